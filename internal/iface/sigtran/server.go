package sigtran

import (
	"errors"

	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/codec/sccp"
)

// receiveAsServer plays the SGP towards an ASP that dialled. Each ASP is an AS
// of its own. A routing key that names no context gets its point code as one.
func (l *link) receiveAsServer(m *m3ua.Message) {
	switch m.Type {
	case m3ua.ASPUP:
		l.send(&m3ua.Message{Type: m3ua.ASPUPAck})
		if l.state == aspActive { // 4.3.4.1
			l.refuse(m, m3ua.UnexpectedMessage)
		}
		if l.state != aspInactive {
			l.contexts = nil
			l.deactivate(aspInactive, errors.New("the peer sent ASPUP"))
			l.notify(m3ua.ASInactive)
		}
	case m3ua.ASPDN:
		l.send(&m3ua.Message{Type: m3ua.ASPDNAck})
		l.deactivate(aspDown, errors.New("the peer sent ASPDN"))
	case m3ua.ERR:
		l.s.env.Discard("m3ua", "error from the peer", "cause", m.Error.String())
	case m3ua.NTFY:
	default:
		if l.state == aspDown || !l.serve(m) {
			l.refuse(m, m3ua.UnexpectedMessage)
		}
	}
}

// serve answers a request from an ASP that is up. It reports false if m is no such request.
func (l *link) serve(m *m3ua.Message) bool {
	switch m.Type {
	case m3ua.RegReq:
		answer := &m3ua.Message{Type: m3ua.RegRsp}
		for _, key := range m.RoutingKeys {
			answer.Registrations = append(answer.Registrations, l.registerKey(key))
		}
		l.send(answer)
	case m3ua.DeregReq:
		answer := &m3ua.Message{Type: m3ua.DeregRsp}
		for _, c := range m.RoutingContexts {
			answer.Deregistrations = append(answer.Deregistrations, m3ua.Deregistration{RoutingContext: c, Status: l.deregisterKey(c)})
		}
		l.send(answer)
	case m3ua.ASPAC:
		l.send(&m3ua.Message{Type: m3ua.ASPACAck, TrafficMode: m.TrafficMode, RoutingContexts: m.RoutingContexts})
		if l.state != aspActive {
			l.contexts = m.RoutingContexts[:min(1, len(m.RoutingContexts))]
			l.notify(m3ua.ASActive)
			l.activate()
		}
	case m3ua.ASPIA:
		l.send(&m3ua.Message{Type: m3ua.ASPIAAck, RoutingContexts: m.RoutingContexts})
		l.deactivate(aspInactive, errors.New("the peer sent ASPIA"))
	case m3ua.DAUD:
		l.answerAudit(m)
	default:
		return false
	}
	return true
}

func (l *link) notify(status m3ua.Status) {
	l.send(&m3ua.Message{Type: m3ua.NTFY, Status: status, RoutingContexts: l.contexts})
}

func (l *link) registerKey(key m3ua.RoutingKey) m3ua.Registration {
	r, p := m3ua.Registration{ID: key.ID}, key.Destinations[0]
	if len(key.Destinations) > 1 || p.Mask != 0 || p.PointCode > uint32(sccp.MaxPointCode) || PointCode(p.PointCode) == l.s.cfg.PointCode {
		r.Status = m3ua.RegistrationInvalidDPC
		return r
	}
	d := l.s.learn(PointCode(p.PointCode), l)
	if d == nil {
		r.Status = m3ua.RegistrationDenied
		return r
	}
	d.context = m3ua.RoutingContext(p.PointCode)
	if key.RoutingContext != nil && *key.RoutingContext != 0 {
		d.context = *key.RoutingContext
	}
	r.RoutingContext = d.context
	if l.state == aspActive { // after the answer
		l.s.env.Loop.Post(func() {
			if l.destinations[d.pointCode] == d {
				d.update(nil)
			}
		})
	}
	return r
}

func (l *link) deregisterKey(c m3ua.RoutingContext) m3ua.DeregistrationStatus {
	if l.state == aspActive {
		return m3ua.DeregistrationStillActive
	}
	for _, d := range inOrder(l.destinations) {
		if d.context == c {
			d.forget(nil)
			return m3ua.DeregistrationSucceeded
		}
	}
	return m3ua.DeregistrationNotRegistered
}

// answerAudit tells that nothing but this signalling point can be reached here.
func (l *link) answerAudit(m *m3ua.Message) {
	own := m3ua.PointCodes{PointCode: uint32(l.s.cfg.PointCode)}
	var others []m3ua.PointCodes
	askedForOwn := false
	for _, p := range m.Affected {
		if p != own {
			others = append(others, p)
		}
		askedForOwn = askedForOwn || p.Contains(own.PointCode)
	}
	if others != nil {
		l.send(&m3ua.Message{Type: m3ua.DUNA, RoutingContexts: m.RoutingContexts, Affected: others})
	}
	if askedForOwn {
		l.send(&m3ua.Message{Type: m3ua.DAVA, RoutingContexts: m.RoutingContexts, Affected: []m3ua.PointCodes{own}})
	}
}
