package sigtran

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// destination is another signalling point and the link to it. One that is not
// configured was learned from a routing key or from traffic, and goes with its link.
type destination struct {
	pointCode  PointCode
	link       *link
	configured bool
	context    m3ua.RoutingContext // that it registered here
	conns      map[sccp.Reference]*Conn

	paused     bool // by DUNA
	prohibited bool // by SSP or DUPU
	reachable  bool
	announced  bool // what the Handler was last told
	audit      *loop.Timer
}

// inOrder returns a map's values by key, so that events come in the same order in every run.
func inOrder[K cmp.Ordered, V any](m map[K]V) []V {
	values := make([]V, 0, len(m))
	for _, key := range slices.Sorted(maps.Keys(m)) {
		values = append(values, m[key])
	}
	return values
}

func (s *Service) add(p PointCode, l *link) *destination {
	d := &destination{pointCode: p, link: l, conns: map[sccp.Reference]*Conn{}}
	if l.destinations == nil {
		l.destinations = map[PointCode]*destination{}
	}
	s.destinations[p], l.destinations[p] = d, d
	return d
}

// learn returns the destination that was heard on l, or nil if it may not be there.
func (s *Service) learn(p PointCode, l *link) *destination {
	d := s.destinations[p]
	switch {
	case d != nil && d.link == l:
		return d
	case d != nil && d.configured, d == nil && len(s.destinations) >= maxDestinations, l.dial == nil && len(l.destinations) >= maxLearnedPerASP:
		return nil
	case d != nil && l.dial == nil && d.link.remote().Addr() != l.remote().Addr():
		s.env.Log.Warn("point-code-refused", "point_code", p, "peer", l.remote(), "holder", d.link.remote(),
			"cause", "another host has this point code: give each node its own point-code")
		return nil
	case d != nil:
		// A peer that restarted is back before its old association has timed out.
		s.env.Log.Warn("point-code-moved", "point_code", p, "from", d.link.remote(), "to", l.remote())
		d.forget(errors.New("the point code moved to another association"))
		if s.closed {
			return nil
		}
	}
	return s.add(p, l)
}

// route returns the destination for what the user sends.
func (s *Service) route(to Address) (*destination, error) {
	p := to.PointCode
	if !to.HasPointCode || p > sccp.MaxPointCode || !s.Reachable(p) {
		return nil, fmt.Errorf("%w: %v", ErrUnreachable, to)
	}
	d := s.destinations[p]
	if d == nil {
		if len(s.destinations) >= maxDestinations {
			return nil, fmt.Errorf("%w: %d destinations", ErrLimit, maxDestinations)
		}
		d = s.add(p, s.defaultRoute)
		d.reachable = true // announced when it answers
	}
	return d, nil
}

// update acts on a change of the link's or the destination's state. cause is why it may be lost.
func (d *destination) update(cause error) {
	s := d.link.s
	if d.reachable = d.link.state == aspActive && !d.paused && !d.prohibited; d.reachable {
		d.audit.Stop()
	} else {
		d.lose(cause)
	}
	if d.announced != d.reachable && !s.closed {
		d.announced = d.reachable
		s.handler.Reachable(d.pointCode, d.reachable)
	}
}

func (d *destination) lose(cause error) {
	if d.link.state == aspActive && !d.audit.Running() {
		d.audit = d.link.s.env.Loop.After(auditInterval, d.askAgain)
	}
	for key, r := range d.link.s.reassemblies {
		if key.origin == d.pointCode {
			r.end()
		}
	}
	cause = fmt.Errorf("%w: %v: %w", ErrUnreachable, d.pointCode, cause)
	for _, c := range inOrder(d.conns) {
		c.end(cause)
	}
}

// forget ends all that goes to d because its link is no longer the way there.
func (d *destination) forget(cause error) {
	d.paused = true
	d.update(cause)
	d.paused, d.prohibited = false, false
	d.audit.Stop()
	if !d.configured {
		delete(d.link.destinations, d.pointCode)
		delete(d.link.s.destinations, d.pointCode)
	}
}

// askAgain keeps asking about an unreachable destination, in case no DAVA or SSA comes unasked.
func (d *destination) askAgain() {
	if d.paused {
		d.askSTP()
	} else {
		d.manage(sccp.Management{Type: sccp.SST, SSN: sccp.SSNRANAP, PointCode: d.pointCode})
	}
	d.audit = d.link.s.env.Loop.After(auditInterval, d.askAgain)
}

func (d *destination) askSTP() {
	d.link.send(&m3ua.Message{Type: m3ua.DAUD, RoutingContexts: d.link.contexts, Affected: []m3ua.PointCodes{{PointCode: uint32(d.pointCode)}}})
}

// send keeps the order of messages that have the same selector.
func (d *destination) send(selector sccp.Reference, m *sccp.Message) error {
	s := d.link.s
	wire, err := sccp.Append(s.sccpBuffer[:0], m)
	if err != nil {
		return err
	}
	s.sccpBuffer = wire
	d.link.send(&m3ua.Message{Type: m3ua.DATA, RoutingContexts: d.link.contexts, Data: &m3ua.ProtocolData{
		OPC: uint32(s.cfg.PointCode), DPC: uint32(d.pointCode),
		Service: m3ua.ServiceSCCP, Network: s.cfg.NetworkIndicator, SLS: uint8(selector & 15), Payload: wire,
	}})
	return nil
}

// signal sends a message of SCCP's own. No user waits on it, so a failure is only counted.
func (d *destination) signal(selector sccp.Reference, m *sccp.Message) {
	if err := d.send(selector, m); err != nil {
		d.link.s.env.Discard("sccp", "unanswerable", "cause", err)
	}
}

func (s *Service) receiveData(l *link, data *m3ua.ProtocolData) {
	if data.DPC != uint32(s.cfg.PointCode) || data.OPC == data.DPC || data.OPC > uint32(sccp.MaxPointCode) || data.Service != m3ua.ServiceSCCP {
		s.env.Discard("m3ua", "not for this SCCP", "opc", data.OPC, "dpc", data.DPC, "service", data.Service)
		return
	}
	m, err := sccp.Decode(data.Payload)
	if err != nil {
		s.env.Discard("sccp", "malformed", "cause", err)
		return
	}
	d := s.learn(PointCode(data.OPC), l)
	if d == nil {
		s.env.Discard("m3ua", "origin not allowed on this link", "opc", PointCode(data.OPC))
		return
	}
	if !d.announced && m.Called.SSN != sccp.SSNManagement {
		d.paused, d.prohibited = false, false // a message from it shows that it is reachable
		d.update(nil)
	}
	if s.closed {
		return
	}
	switch m.Type {
	case sccp.UDT, sccp.XUDT:
		s.receiveUnitdata(d, m)
	case sccp.UDTS, sccp.XUDTS:
		s.env.Discard("sccp", "unitdata came back", "from", d.pointCode, "cause", m.Return.String())
	case sccp.CR:
		s.receiveRequest(d, m)
	default:
		s.receiveOnConnection(d, m)
	}
}

// callingAddress returns the address at which m's sender can be answered.
func (d *destination) callingAddress(m *sccp.Message) Address {
	a := m.Calling
	if a == (Address{}) {
		return RANAP(d.pointCode)
	}
	a.HasPointCode, a.PointCode = true, d.pointCode
	return a
}
