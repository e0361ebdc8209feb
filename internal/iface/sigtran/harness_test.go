package sigtran

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

const msc, rnc, sgsn PointCode = 185, 187, 188

var serverAddress = netip.MustParseAddrPort("127.0.0.1:2905")

// user records the events of a Service.
type user struct {
	*Service
	host     *sim.Host
	changes  []string
	unitdata [][]byte
	accepted []*Conn
	received [][]byte
	causes   []error
	refuse   bool
}

func (u *user) Reachable(p PointCode, up bool)  { u.changes = append(u.changes, fmt.Sprint(int(p), up)) }
func (u *user) Unitdata(_ Address, data []byte) { u.unitdata = append(u.unitdata, data) }
func (u *user) Receive(_ *Conn, data []byte)    { u.received = append(u.received, data) }
func (u *user) Closed(_ *Conn, cause error)     { u.causes = append(u.causes, cause) }

func (u *user) Accept(c *Conn) ConnHandler {
	if u.refuse {
		return nil
	}
	u.accepted = append(u.accepted, c)
	return u
}

func (u *user) connect(p PointCode) *Conn { return must.Get(u.Connect(RANAP(p), []byte{1}, u)) }

func (u *user) expectChanges(t *testing.T, want ...string) {
	t.Helper()
	if !slices.Equal(u.changes, want) {
		t.Fatalf("%s saw %q, want %q", u.host.Name, u.changes, want)
	}
	u.changes = nil
}

// expectClosed checks the causes since the last call, and how many connections are left.
func (u *user) expectClosed(t *testing.T, left int, want ...error) {
	t.Helper()
	if !slices.EqualFunc(u.causes, want, errors.Is) || len(u.conns) != left {
		t.Fatalf("%s has %d connections after %v; want %d after %v", u.host.Name, len(u.conns), u.causes, left, want)
	}
	u.causes = nil
}

func start(w *sim.World, cfg Config) *user {
	u := &user{host: w.Host(cfg.PointCode.String(), netip.AddrFrom4([4]byte{127, 0, 0, byte(cfg.PointCode)}))}
	u.Service = must.Get(Start(u.host.Env, cfg, u))
	settle(w)
	return u
}

func settle(w *sim.World) { w.Loop.RunFor(time.Second) }

func dialling(own PointCode, behind ...PointCode) Config {
	return Config{PointCode: own, Links: []Link{{Address: serverAddress, PointCodes: behind}}}
}

func pair() (w *sim.World, client, server *user) {
	w = sim.New(1)
	server = start(w, Config{PointCode: msc, Listen: serverAddress})
	return w, start(w, dialling(rnc, msc)), server
}

// dropSCCP loses the messages of some types.
func dropSCCP(w *sim.World, types ...sccp.Type) {
	w.OnSCTP = func(p *sim.Packet) bool {
		m := must.Get(m3ua.Decode(p.Payload))
		return m.Data == nil || !slices.Contains(types, sccp.Type(m.Data.Payload[0]))
	}
}

// stp relays DATA between the ASPs that register, and tells them of each other.
type stp struct {
	routes map[uint32]node.Association
}

func startSTP(w *sim.World) *stp {
	s := &stp{routes: map[uint32]node.Association{}}
	must.Get(w.Host("stp", serverAddress.Addr()).ListenSCTP(serverAddress, m3ua.PPID, s))
	return s
}

func (s *stp) Up(node.Association) {}

func (s *stp) Down(a node.Association, _ error) {
	for p, b := range s.routes {
		if a == b {
			delete(s.routes, p)
			s.announce(p)
		}
	}
}

func (s *stp) announce(p uint32) {
	m := &m3ua.Message{Type: m3ua.DAVA, Affected: []m3ua.PointCodes{{PointCode: p}}}
	if s.routes[p] == nil {
		m.Type = m3ua.DUNA
	}
	for _, a := range inOrder(s.routes) {
		a.Send(0, must.Get(m3ua.Append(nil, m)))
	}
}

func (s *stp) Receive(a node.Association, stream uint16, b []byte) {
	answer := func(m m3ua.Message) { a.Send(0, must.Get(m3ua.Append(nil, &m))) }
	switch m := must.Get(m3ua.Decode(b)); m.Type {
	case m3ua.ASPUP:
		answer(m3ua.Message{Type: m3ua.ASPUPAck})
	case m3ua.BEAT:
		answer(m3ua.Message{Type: m3ua.BEATAck})
	case m3ua.RegReq:
		answer(m3ua.Message{Type: m3ua.RegRsp, Registrations: []m3ua.Registration{{ID: 1, RoutingContext: m3ua.RoutingContext(m.RoutingKeys[0].Destinations[0].PointCode)}}})
	case m3ua.ASPAC:
		answer(m3ua.Message{Type: m3ua.ASPACAck})
		s.routes[uint32(m.RoutingContexts[0])] = a
		s.announce(uint32(m.RoutingContexts[0]))
	case m3ua.DAUD:
		s.announce(m.Affected[0].PointCode)
	case m3ua.DATA:
		if to := s.routes[m.Data.DPC]; to != nil {
			to.Send(stream, b)
		}
	}
}
