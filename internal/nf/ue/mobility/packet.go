package mobility

import (
	"cmp"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

// PacketProtocol is EMM or GMM, as its Packet sees it.
type PacketProtocol interface {
	Protocol
	// BarByCause reports whether the cause shuts the UE out, and if so calls Bar.
	BarByCause(r Rejection) bool
	// StayRegistered ends the running procedure and keeps the registration.
	StayRegistered()
	// AbortUpdate ends an update in an abnormal case and keeps the registration.
	AbortUpdate()
	// DropPackets drops the uplink packets that wait for a bearer.
	DropPackets()
}

// Packet is how EMM and GMM go on after an attach, an update or a detach, in which
// TS 24.301 5.5 repeats TS 24.008 4.7. Its comments cite the clause of each, in that order.
type Packet struct {
	entity   *Entity
	protocol PacketProtocol

	// Period is the network's value for T3412 or T3312, or 0 for no periodic updates.
	Period time.Duration
	// longPause is the network's value for T3402 or T3302, or 0 if it gave none.
	longPause       time.Duration
	ServiceAttempts uint8
	// updatesExhausted says that the attempts at an update have run out once.
	updatesExhausted bool
}

// NewPacket returns the Packet of the protocol whose entity is e.
func NewPacket(e *Entity, p PacketProtocol) Packet { return Packet{entity: e, protocol: p} }

// TakeTimers notes the timers of an Accept. Each may be nil.
func (p *Packet) TakeTimers(period *nas.GPRSTimer, extended *nas.GPRSTimer3, longPause *nas.GPRSTimer) {
	if extended != nil {
		p.Period, _ = extended.Duration()
	} else if period != nil {
		p.Period, _ = period.Duration()
	}
	p.TakeLongPause(longPause)
}

// TakeLongPause notes the T3402 or T3302 of a protected message, which may be nil.
func (p *Packet) TakeLongPause(t *nas.GPRSTimer) {
	p.longPause = 0
	if t != nil {
		if d, active := t.Duration(); active {
			p.longPause = max(d, p.protocol.Parameters().RetryPause) // Zero must not make the UE spin.
		}
	}
}

func (p *Packet) pause() time.Duration { return cmp.Or(p.longPause, p.protocol.Parameters().LongPause) }

// Register notes that the network has accepted an attach or an update.
func (p *Packet) Register() {
	p.entity.Accepted()
	p.ServiceAttempts, p.updatesExhausted = 0, false
}

// AttachRejected acts on the cause of an Attach Reject, and on its T3402 or T3302 (5.5.1.2.5, 4.7.3.1.4).
func (p *Packet) AttachRejected(r Rejection, longPause *nas.GPRSTimer) {
	e, why := p.entity, r.Why
	e.report(p.protocol.Parameters().Attach, "attach", "rejected", &e.Waiting.Attach, why)
	if r.Protected {
		p.TakeLongPause(longPause)
	}
	switch {
	case p.protocol.BarByCause(r):
		p.protocol.ForgetIdentity()
		p.protocol.Deregister(ByNetwork, why)
	case e.BackOff(r):
		p.protocol.Deregister(ByNetwork, why)
	default:
		if r.IsProtocolError() {
			e.SkipAttempts()
		}
		p.retryAttach(why)
	}
}

// AttachFailed ends an attach in an abnormal case (5.5.1.2.6, 4.7.3.1.5).
func (p *Packet) AttachFailed(why error) {
	p.entity.report(p.protocol.Parameters().Attach, "attach", "failed", &p.entity.Waiting.Attach, why)
	p.retryAttach(why)
}

func (p *Packet) retryAttach(why error) {
	p.protocol.Deregister(Locally, why)
	if p.entity.CountAttempt(p.pause()) {
		p.protocol.ForgetIdentity()
	}
}

// UpdateRejected acts on the cause of an update's reject (5.5.3.2.5, 4.7.5.1.4).
func (p *Packet) UpdateRejected(r Rejection) {
	p.entity.ReportUpdate("rejected", r.Why)
	if p.ObeyWhileRegistered(r) {
		p.entity.Updated = false
		return
	}
	if r.IsProtocolError() {
		p.entity.SkipAttempts()
	}
	p.retryUpdate(r.Why)
}

// UpdateFailed ends an update in an abnormal case (5.5.3.2.6, 4.7.5.1.5).
func (p *Packet) UpdateFailed(why error) {
	p.entity.ReportUpdate("failed", why)
	p.retryUpdate(why)
}

// retryUpdate departs from the specifications, by which the UE would update for ever.
// It attaches afresh after a second round of attempts, in case the network has lost
// the UE's identity or keys and ignores its requests.
func (p *Packet) retryUpdate(why error) {
	p.protocol.AbortUpdate()
	if !p.entity.CountAttempt(p.pause()) {
		return
	}
	p.entity.Updated = false
	p.protocol.DropPackets()
	if p.updatesExhausted {
		p.protocol.ForgetIdentity()
		p.protocol.Deregister(Locally, why)
		return
	}
	p.updatesExhausted = true
}

// ObeyWhileRegistered acts on the causes that update and service rejects share
// (5.6.1.5, 4.7.13.4). It reports false for an abnormal case.
func (p *Packet) ObeyWhileRegistered(r Rejection) bool {
	switch {
	case r.Cause == eps.EMMImplicitlyDetached:
		p.protocol.Deregister(ByNetwork, r.Why)
	case p.entity.BackOff(r):
		p.protocol.StayRegistered()
	case r.Cause != eps.EMMUEIdentityCannotBeDerived && !p.protocol.BarByCause(r):
		return false
	case r.Cause == eps.EMMRoamingNotAllowed, r.Cause == eps.EMMNoSuitableCells: // Another area may serve.
		p.entity.Updated = false
		p.protocol.StayRegistered()
	default:
		p.protocol.ForgetIdentity()
		p.protocol.Deregister(ByNetwork, r.Why)
	}
	return true
}

// Detached ends the UE's own detach, which failed unless why is nil.
func (p *Packet) Detached(why error) {
	by, result := ByUE, "success"
	if why != nil {
		by, result = Locally, "failed"
	}
	e := p.entity
	e.Env.Count(p.protocol.Parameters().Detach, result)
	e.Answer(&e.Waiting.Detach, why)
	// An attach that was asked for during the detach is still to come, so it must not fail with it.
	attach := e.Waiting.Attach
	e.Waiting.Attach = nil
	p.protocol.Deregister(by, why)
	e.Waiting.Attach = attach
}

// DetachedByNetwork obeys the network's Detach Request (5.5.2.3.2, 4.7.4.2.2).
func (p *Packet) DetachedByNetwork(reattach bool, r Rejection, why error) {
	e := p.entity
	if reattach {
		e.Env.Count("network-detach", "reattach")
		p.protocol.Deregister(ByNetwork, why)
		return
	}
	e.Env.Count("network-detach", "success")
	p.protocol.ForgetIdentity()
	p.protocol.Deregister(ByNetwork, why)
	if !p.protocol.BarByCause(r) {
		e.Start(&e.Retry, p.pause(), nil)
	}
}

// EndRegistration stops the timers and counters that only a registration needs.
func (p *Packet) EndRegistration() {
	e := p.entity
	e.Due, p.ServiceAttempts, p.updatesExhausted = NoUpdate, 0, false
	e.Conn.Challenge.Stop()
	e.Retry.Stop()
	e.ServiceRetry.Stop()
	e.Periodic.Stop()
}

// FailCommands answers the commands that wait for an attach, a service request or an update.
func (p *Packet) FailCommands(why error) {
	e := p.entity
	e.Answer(&e.Waiting.Attach, why)
	e.Answer(&e.Waiting.Service, why)
	e.Answer(&e.Waiting.Update, why)
}

// RetryService ends a service request that failed, and starts the pause before the next.
func (p *Packet) RetryService() {
	p.protocol.StayRegistered()
	p.entity.Start(&p.entity.ServiceRetry, servicePause, nil)
}
