package eutra

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/congestion"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/nf/ue/coverage"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// Radio is the cells and the indexes that all of a process's terminals share.
type Radio struct {
	env       *node.Env
	side      lteuu.Side
	cellBound bool
	coverage  *coverage.Radio
	cells     []*cell
	// capabilities has two entries at most for each of the 64 bands.
	capabilities map[capabilityKind]*rrc.CapabilityInformation

	terminals []*Terminal
	byIMSI    map[ident.IMSI]*Terminal
	bySTMSI   map[ident.STMSI]*Terminal
	accessing map[uint32]*Terminal // by the token of their preamble
	// requesting counts the terminals that wait for an answer on CCCH.
	requesting int
	// patience is the least time between their repeats, for a while after lateGrant.
	patience  time.Duration
	lateGrant time.Time
	// Those who ask for service have a queue of their own, so that a rush of registrations does not hold them up.
	registrations, services *congestion.Queue
}

// NewRadio starts looking for cells. Each is one of the peers, for the report of a lost guard.
func NewRadio(env *node.Env, cfg Config, peers *extension.Peers) (*Radio, error) {
	r := &Radio{
		env:       env,
		side:      lteuu.Side{Env: env, Role: security.UE},
		cellBound: cfg.NextHop == nexthop.CellBound,
		byIMSI:    map[ident.IMSI]*Terminal{},
		bySTMSI:   map[ident.STMSI]*Terminal{},
		accessing: map[uint32]*Terminal{},

		capabilities:  map[capabilityKind]*rrc.CapabilityInformation{},
		registrations: congestion.NewQueue(env.Loop, cfg.MaxSetups),
		services:      congestion.NewQueue(env.Loop, cfg.MaxSetups),
	}
	var err error
	if r.coverage, err = coverage.Open(env, intercept.LTEAir, cfg.Cells, r.reconsiderCells); err != nil {
		return nil, fmt.Errorf("air link: %w", err)
	}
	for _, address := range cfg.Cells {
		c := &cell{radio: r}
		c.extensions = peers.Add(slog.String("cell", address.String()))
		r.cells = append(r.cells, c)
		r.coverage.Add(&c.Cell, address, c)
	}
	return r, nil
}

// UseCourier is for a program whose eNBs all use c too. It is called before the first connection.
func (r *Radio) UseCourier(c *lteuu.Courier) { r.side.Courier = c }

// Waiting returns how many terminals wait their turn to connect.
func (r *Radio) Waiting() int { return r.registrations.Waiting() + r.services.Waiting() }

// Close switches the radio off. No NAS is told.
func (r *Radio) Close() {
	r.coverage.Close()
	for _, t := range r.terminals {
		t.Disconnect()
	}
}
