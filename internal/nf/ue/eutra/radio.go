package eutra

import (
	"fmt"
	"log/slog"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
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
	intercept.Pass(&r.env.Intercept, intercept.LTEAir, c, r.datagram, (*cell).transmit)
}

func (c *cell) transmit(datagram []byte) {
	if !c.radio.closed {
		c.radio.socket.Send(c.address, datagram)
	}
}

func (r *Radio) receive(from netip.AddrPort, datagram []byte) {
	c := r.byAddress[from]
	if c == nil {
		r.env.Discard("air", "unknown_cell", "from", from)
		return
	}
	intercept.Pass(&r.env.Intercept, intercept.LTEAir, c, datagram, (*cell).receive)
}
