package sigtran

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// aspState is that of RFC 4666 4.3.1, with the two waits of the dialling end.
type aspState uint8

const (
	aspDown aspState = iota
	aspInactive
	aspRegistering
	aspActivating
	aspActive
)

// link is one M3UA association. A dialled one outlives its SCTP associations.
type link struct {
	s           *Service
	dial        *Link // nil if the peer dialled
	association node.Association
	state       aspState
	// contexts is what DATA carries: none, or the one of this ASP.
	contexts     []m3ua.RoutingContext
	destinations map[PointCode]*destination

	heard, probed         bool // since the last tick of the heartbeat
	heartbeat, activation *loop.Timer
}

// associations is the node.SCTPHandler of the listener, or of one dialled link.
type associations struct {
	*Service
	dialling *link
}

func (h associations) Up(a node.Association) {
	l := h.dialling
	if l == nil {
		if h.accepted == maxAcceptedASPs {
			h.env.Discard("m3ua", "too many associations", "peer", a.Remote())
			a.Abort()
			return
		}
		h.accepted++
		l = &link{s: h.Service}
	}
	h.links[a], l.association, l.heard, l.probed = l, a, false, false
	l.heartbeat = h.env.Loop.After(h.cfg.Heartbeat, l.tick)
	if l.dial != nil {
		l.start()
	}
}

func (h associations) Receive(a node.Association, _ uint16, message []byte) {
	l := h.links[a]
	if l == nil {
		return
	}
	l.heard = true
	m, err := m3ua.Decode(message)
	if fault, ok := errors.AsType[*m3ua.Error](err); ok {
		h.env.Discard("m3ua", "malformed", "cause", err)
		// An ERR is never answered with one (3.8.1).
		if isERR := len(message) >= 4 && message[2] == 0 && message[3] == 0; !isERR {
			l.send(&m3ua.Message{Type: m3ua.ERR, Error: fault.Code, Diagnostic: message[:min(len(message), 40)]})
		}
		return
	}
	l.receive(m)
}

func (h associations) Down(a node.Association, cause error) {
	if l := h.links[a]; l != nil {
		l.deactivate(aspDown, cause)
		l.stop()
	}
}

func (l *link) stop() {
	if l.association == nil {
		return
	}
	l.heartbeat.Stop()
	l.activation.Stop()
	delete(l.s.links, l.association)
	l.association = nil
	if l.dial == nil {
		l.s.accepted--
	}
}

func (l *link) remote() netip.AddrPort {
	if l.dial != nil {
		return l.dial.Address
	}
	return l.association.Remote()
}

func (l *link) receive(m *m3ua.Message) {
	switch m.Type {
	case m3ua.DATA:
		if l.state == aspActivating { // it overtook the ASPAC ACK on another stream
			l.activate()
		}
		if l.state != aspActive {
			l.refuse(m, m3ua.UnexpectedMessage)
			return
		}
		l.s.receiveData(l, m.Data)
	case m3ua.BEAT:
		l.send(&m3ua.Message{Type: m3ua.BEATAck, Heartbeat: m.Heartbeat})
	case m3ua.BEATAck, m3ua.SCON:
	default:
		if l.dial != nil {
			l.receiveAsClient(m)
		} else {
			l.receiveAsServer(m)
		}
	}
}

func (l *link) refuse(m *m3ua.Message, code m3ua.ErrorCode) {
	l.s.env.Discard("m3ua", code.String(), "message", m.Type.String())
	l.send(&m3ua.Message{Type: m3ua.ERR, Error: code})
}

// send puts DATA on the stream of its SLS, and the rest on stream 0 (1.4.7).
func (l *link) send(m *m3ua.Message) {
	if l.association == nil {
		return
	}
	wire, err := m3ua.Append(l.s.m3uaBuffer[:0], m)
	if err != nil { // an answer that outgrew its request
		l.s.env.Discard("m3ua", "unanswerable", "cause", err)
		return
	}
	var stream uint16
	if m.Data != nil {
		stream = node.UEStream(l.association, uint32(m.Data.SLS))
	}
	l.s.m3uaBuffer = wire
	l.association.Send(stream, wire)
}

func (l *link) tick() {
	if !l.heard && l.probed {
		l.abort(errors.New("no answer to BEAT"))
		return
	}
	l.probed, l.heard = !l.heard, false
	if l.probed {
		l.send(&m3ua.Message{Type: m3ua.BEAT})
	}
	l.heartbeat = l.s.env.Loop.After(l.s.cfg.Heartbeat, l.tick)
}

func (l *link) abort(cause error) {
	a := l.association
	if l.state != aspActive {
		l.s.env.Log.Warn("m3ua-failed", "peer", l.remote(), "cause", cause)
	}
	l.deactivate(aspDown, cause)
	l.stop()
	a.Abort()
}

func (l *link) activate() {
	if l.state == aspActive {
		return
	}
	l.state = aspActive
	l.activation.Stop()
	l.s.env.Log.Info("m3ua-up", "peer", l.remote())
	for _, d := range inOrder(l.destinations) {
		if l.dial != nil && l.contexts != nil { // behind an STP, the destination may be down though the link is up
			d.askSTP()
		}
		d.update(nil)
	}
}

// deactivate ends all that goes through the link.
func (l *link) deactivate(next aspState, cause error) {
	if l.state == aspActive && !l.s.closed {
		l.s.env.Log.Warn("m3ua-down", "peer", l.remote(), "cause", cause)
	}
	l.state = next
	for _, d := range inOrder(l.destinations) {
		d.forget(fmt.Errorf("link down: %w", cause))
	}
}
