package eutra

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/transport/air"
)

// Radio is the socket and the view of the cells that all of a process's
// terminals share: they stand in one place.
type Radio struct {
	env       *node.Env
	side      lteuu.Side
	cellBound bool
	socket    node.UDPSocket
	datagram  []byte

	faults  air.Faults
	fate    *rand.Rand
	delayed int

	cells     []*cell
	byAddress map[netip.AddrPort]*cell
	scanning  *loop.Timer

	terminals []*Terminal
	byIMSI    map[ident.IMSI]*Terminal
	bySTMSI   map[ident.STMSI]*Terminal
	accessing map[uint32]*Terminal // by the token of their preamble
	// requesting counts the terminals that wait for an answer on CCCH.
	requesting int
	closed     bool
}

// NewRadio starts looking for cells. Each is one of the peers, for the report of a lost guard.
func NewRadio(env *node.Env, cfg Config, peers *extension.Peers) (*Radio, error) {
	r := &Radio{
		env:       env,
		side:      lteuu.Side{Env: env, Role: security.UE},
		cellBound: cfg.NextHop == nexthop.CellBound,
		faults:    cfg.Link.faults(),
		fate:      rand.New(rand.NewPCG(cfg.Link.Seed, 0)),
		byAddress: map[netip.AddrPort]*cell{},
		byIMSI:    map[ident.IMSI]*Terminal{},
		bySTMSI:   map[ident.STMSI]*Terminal{},
		accessing: map[uint32]*Terminal{},
	}
	var err error
	if r.socket, err = env.Net.ListenUDP(node.LocalFor(cfg.Cells), r.receive); err != nil {
		return nil, fmt.Errorf("air link: %w", err)
	}
	r.scanning = env.Loop.After(scanTime, r.cellsChanged)
	for _, address := range cfg.Cells {
		c := &cell{radio: r, address: address, terminals: map[ident.CRNTI]*Terminal{}}
		c.extensions = peers.Add(slog.String("cell", address.String()))
		r.cells, r.byAddress[address] = append(r.cells, c), c
		c.listen()
	}
	return r, nil
}

// Close switches the radio off. No NAS is told.
func (r *Radio) Close() {
	r.closed = true
	r.scanning.Stop()
	for _, t := range r.terminals {
		t.Disconnect()
	}
	for _, c := range r.cells {
		c.timer.Stop()
	}
	r.socket.Close()
}

func (r *Radio) sendFrame(c *cell, f air.Frame) {
	r.datagram = f.Append(r.datagram[:0])
	r.send(c)
}

func (r *Radio) sendSignal(c *cell, s air.Signal) {
	r.datagram = s.Append(r.datagram[:0])
	r.send(c)
}

func (r *Radio) send(c *cell) {
	r.throughLink(r.datagram, func(datagram []byte) { r.socket.Send(c.address, datagram) })
}

func (r *Radio) receive(from netip.AddrPort, datagram []byte) {
	c := r.byAddress[from]
	if c == nil {
		r.env.Discard("air", "unknown_cell", "from", from)
		return
	}
	r.throughLink(datagram, c.receive)
}

// throughLink subjects a datagram to the link's faults.
func (r *Radio) throughLink(datagram []byte, arrive func([]byte)) {
	switch delay, lost := r.faults.Fate(r.fate); {
	case lost || r.delayed == maxDelayed:
	case delay == 0:
		arrive(datagram)
	default:
		held := slices.Clone(datagram)
		r.delayed++
		r.env.Loop.After(delay, func() {
			if r.delayed--; !r.closed {
				arrive(held)
			}
		})
	}
}
