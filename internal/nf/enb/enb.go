// Package enb is the LTE base station: RRC towards UEs, S1AP and GTP-U towards
// the core, and X2AP towards its neighbours. Each procedure has its file.
package enb

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/congestion"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/ran"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
)

// ENB is a running eNB.
type ENB struct {
	env  *node.Env
	cfg  Config
	side lteuu.Side
	gate *congestion.Gate

	cells      []*cell
	mmes       []*mme
	neighbours []*neighbour
	extensions *extension.Peers
	gtp        *ran.UserPlane
	opened     []io.Closer
	diallers   map[netip.AddrPort]io.Closer // those of opened that a reload may close

	ues    node.Table[s1ap.ENBUES1APID, ue]
	lastID s1ap.ENBUES1APID
	// accessing counts the UEs in that state. They have no connection, and so must not keep each other from one.
	accessing int
	// expected holds the UEs that are on their way here, by the identity that they
	// would re-establish with if their handover failed.
	expected map[rrc.Source]*ue

	steered     bool // see Steer
	heldPagings int
	capability  latestCapability
	scratch     []byte
	// These last only while one message is handled, or sent.
	uplink    uplink
	initial   s1ap.InitialUEMessage
	uplinkNAS s1ap.UplinkNASTransport
}

// Start opens the eNB's sockets and starts dialling its peers.
func Start(env *node.Env, cfg Config) (*ENB, error) {
	e := &ENB{
		env:        env,
		cfg:        cfg,
		side:       lteuu.Side{Env: env, Role: security.Network},
		gate:       congestion.NewGate(env.Loop),
		extensions: extension.NewPeers(env, cfg.Fallback),
		diallers:   map[netip.AddrPort]io.Closer{},
		expected:   map[rrc.Source]*ue{},
	}
	if err := e.open(); err != nil {
		e.Stop(func() {})
		return nil, err
	}
	return e, nil
}

func (e *ENB) open() (err error) {
	if e.gtp, err = ran.ListenGTPU(e.env, e.cfg.Address); err != nil {
		return err
	}
	e.gtp.Advertised = cmp.Or(e.cfg.Advertise, e.cfg.Address)
	e.opened = append(e.opened, e.gtp)
	for i, cfg := range e.cfg.Cells {
		c, err := e.startCell(i, cfg)
		if err != nil {
			return fmt.Errorf("air link of cell %d: %w", cfg.PCI, err)
		}
		e.cells, e.opened = append(e.cells, c), append(e.opened, c)
	}
	listener, err := e.env.Net.ListenSCTP(netip.AddrPortFrom(e.cfg.Address, x2Port), node.PPIDX2AP, x2Handler{enb: e})
	if err != nil {
		return fmt.Errorf("X2: %w", err)
	}
	e.opened = append(e.opened, listener)
	for _, address := range e.cfg.MMEs {
		if _, err := e.dialMME(address); err != nil {
			return fmt.Errorf("S1: %w", err)
		}
	}
	for _, address := range e.cfg.Neighbours {
		if err := e.dialNeighbour(address); err != nil {
			return fmt.Errorf("X2: %w", err)
		}
	}
	return nil
}

// Gauges implements node.Node.
func (e *ENB) Gauges() map[string]int {
	gauges := map[string]int{"ues": e.ues.Len(), "tunnels": len(e.gtp.Tunnels) + len(e.gtp.Forwarded), "expected_ues": len(e.expected), "neighbours": len(e.neighbours)}
	gauges["setups"] = e.gate.Setups()
	for _, c := range e.cells {
		gauges["rntis"] += c.ues.Len()
	}
	for _, m := range e.mmes {
		gauges["s1_connections"] += len(m.ues)
		if m.ready {
			gauges["mmes"]++
		}
	}
	for _, n := range e.neighbours {
		gauges["x2_handovers"] += len(n.ues)
	}
	return gauges
}

// Stop implements node.Node. Each UE is sent one RRC release.
func (e *ENB) Stop(done func()) {
	for _, u := range e.sortedUEs() {
		if u.state == connected {
			u.sendRelease(causeOperator)
		}
		u.mme = nil // the end of the association tells the MME
		u.drop(causeOperator)
	}
	for _, m := range e.mmes {
		m.retry.Stop()
		m.extensions.Close()
	}
	for _, n := range e.neighbours {
		n.extensions.Close()
	}
	for _, c := range e.opened {
		c.Close()
	}
	done()
}

func (e *ENB) sortedUEs() []*ue {
	return slices.SortedFunc(e.ues.Values, func(a, b *ue) int { return cmp.Compare(a.id, b.id) })
}
