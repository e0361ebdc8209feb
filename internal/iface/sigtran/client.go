package sigtran

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/m3ua"
)

// start begins ASPUP, then registration if it is wanted, then ASPAC.
func (l *link) start() {
	l.contexts = nil
	if c := l.dial.RoutingContext; c != 0 {
		l.contexts = []m3ua.RoutingContext{c}
	}
	l.send(&m3ua.Message{Type: m3ua.ASPUP})
	l.awaitActive()
}

// awaitActive makes the link start afresh, on a new association, unless it gets active in time.
func (l *link) awaitActive() {
	if l.association != nil {
		l.s.env.Loop.Restart(&l.activation, activationTimeout, func() { l.abort(errors.New("the peer did not let the ASP go active")) })
	}
}

func (l *link) receiveAsClient(m *m3ua.Message) {
	switch m.Type {
	case m3ua.ASPUPAck:
		if l.state == aspDown {
			l.register()
		}
	case m3ua.RegRsp:
		if l.state == aspRegistering {
			l.registered(m.Registrations[0])
		}
	case m3ua.ASPACAck:
		if l.state == aspActivating {
			l.activate()
		}
	case m3ua.ASPDNAck, m3ua.ASPIAAck: // unasked for (4.3.4.2, 4.3.4.4)
		l.standBy(errors.New("the peer sent " + m.Type.String()))
	case m3ua.NTFY:
		l.notified(m.Status)
	case m3ua.ERR:
		if l.state == aspRegistering {
			l.notRegistered(m.Error.String())
			return
		}
		l.s.env.Discard("m3ua", "error from the peer", "cause", m.Error.String())
	case m3ua.DUNA, m3ua.DAVA, m3ua.DRST, m3ua.DUPU:
		l.destinationsChanged(m)
	default:
		l.refuse(m, m3ua.UnexpectedMessage)
	}
}

func (l *link) register() {
	if l.contexts != nil || l.dial.SkipRegistration {
		l.goActive()
		return
	}
	l.state = aspRegistering
	key := m3ua.RoutingKey{ID: 1, Destinations: []m3ua.PointCodes{{PointCode: uint32(l.s.cfg.PointCode)}}}
	l.send(&m3ua.Message{Type: m3ua.RegReq, RoutingKeys: []m3ua.RoutingKey{key}})
}

func (l *link) registered(r m3ua.Registration) {
	if r.Status != m3ua.RegistrationSucceeded && r.Status != m3ua.RegistrationAlreadyDone {
		l.notRegistered(r.Status.String())
		return
	}
	l.contexts = []m3ua.RoutingContext{r.RoutingContext}
	l.goActive()
}

// notRegistered carries on, as the peer may have this ASP configured.
func (l *link) notRegistered(cause string) {
	l.s.env.Log.Warn("m3ua-registration-refused", "peer", l.remote(), "cause", cause)
	l.goActive()
}

func (l *link) goActive() {
	l.state = aspActivating
	l.send(&m3ua.Message{Type: m3ua.ASPAC, RoutingContexts: l.contexts})
}

func (l *link) notified(status m3ua.Status) {
	switch {
	case status == m3ua.AlternateASPActive:
		l.standBy(errors.New("another ASP took over this point code"))
	case status == m3ua.ASPending && l.state == aspInactive:
		l.goActive()
	}
}

func (l *link) standBy(cause error) {
	if l.state == aspActive {
		l.deactivate(aspInactive, cause)
		l.awaitActive()
	}
}

func (l *link) destinationsChanged(m *m3ua.Message) {
	if l.state != aspActive || m.Type == m3ua.DUPU && m.Unavailable.User != m3ua.ServiceSCCP {
		return
	}
	for _, d := range inOrder(l.destinations) {
		if !slices.ContainsFunc(m.Affected, func(p m3ua.PointCodes) bool { return p.Contains(uint32(d.pointCode)) }) {
			continue
		}
		d.paused, d.prohibited = m.Type == m3ua.DUNA, m.Type == m3ua.DUPU
		d.update(errors.New("the STP sent " + m.Type.String()))
	}
}
