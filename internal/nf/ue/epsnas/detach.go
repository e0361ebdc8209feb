package epsnas

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/security/termination"
)

// initiator is who ended a registration.
type initiator string

const (
	byUE      initiator = "ue"
	byNetwork initiator = "network"
	locally   initiator = "local" // the UE, without a word to the network
)

const errDetached = failure("the UE was told to detach")

// Detach makes the UE detach, and stay detached (TS 24.301 5.5.2.2). A switch-off
// waits for no answer, and takes no longer than its timer.
func (u *UE) Detach(switchOff bool, done func(error)) {
	u.needs.registration = false
	u.waiting.detach = append(u.waiting.detach, done)
	u.answer(&u.waiting.attach, errDetached)
	switch {
	case u.procedure.switchOff:
	case u.state == Deregistered, u.state == RegisteredInitiated && u.conn.link != connected:
		if switchOff || u.conn.link == connecting {
			u.disconnect()
		}
		u.deregister(byUE, errDetached)
		u.answer(&u.waiting.detach, nil)
	case switchOff:
		u.startSwitchOff()
	case u.state == RegisteredInitiated: // 5.5.1.2.6 f
		u.startDetach()
	}
	u.advance()
}

func (u *UE) startDetach() {
	u.begin(DeregisteredInitiated)
	u.repeatDetach()
}

// repeatDetach sends the request for the first time, or when T3421 expires (5.5.2.2.4 c).
func (u *UE) repeatDetach() {
	if u.procedure.sent == maxAttempts {
		u.abandonConnection(failure("no answer from the network (T3421 expired)"))
		return
	}
	u.procedure.sent++
	u.startProcedureTimer()
	u.sendDetachRequest()
}

func (u *UE) sendDetachRequest() {
	if u.conn.link == connecting {
		u.disconnect()
	}
	if _, hasCell := u.access.Cell(); !hasCell || u.barred() != nil {
		u.abandonConnection(failure("no cell would take the request"))
		return
	}
	kind := eps.DetachEPS
	if u.combined {
		kind = eps.DetachCombined
	}
	request := &eps.DetachRequest{Type: eps.DetachType{Kind: kind, SwitchOff: u.procedure.switchOff}, KSI: u.ksi(), Identity: u.identity()}
	if !u.procedure.switchOff {
		u.send(request)
		return
	}
	u.procedure.signing = true
	u.detachKey.Spend(func(done func(error)) { u.Save(u.stored(), done) }, func(key termination.Key) {
		if !u.procedure.signing {
			return
		}
		u.procedure.signing = false
		// Only in an initial message can the eNB keep the key from an MME that lacks the extension.
		if u.conn.link == idle {
			detachauth.SetKey(request, key)
		}
		u.send(request)
		if u.conn.link == connected {
			u.flushAndSwitchOff()
		}
	})
}

func (u *UE) startSwitchOff() {
	u.enter(DeregisteredInitiated)
	u.procedure.switchOff = true
	u.conn.challenge.Stop()
	u.start(&u.procedure.timer, u.cfg.Timers.SwitchOff, func() {
		u.abandonConnection(failure("the cell did not acknowledge the request in time"))
	})
	u.sendDetachRequest()
}

func (u *UE) flushAndSwitchOff() {
	timer := u.procedure.timer
	u.access.Flush(func() {
		u.env.Loop.Post(func() {
			if timer.Running() {
				u.disconnect()
				u.detached(nil)
				u.advance()
			}
		})
	})
}

// releasedInDetach follows 5.5.2.2.4 a and b. Some cores answer by a release alone.
func (u *UE) releasedInDetach(why eutra.Release) {
	switch {
	case u.procedure.signing: // the request will open a connection of its own
	case why == eutra.ReleasedByNetwork:
		u.detached(nil)
	case why != eutra.NotEstablished || u.procedure.switchOff:
		u.detachUnanswered(failure(why))
	case !u.procedure.timer.Running():
		u.startProcedureTimer()
	}
}

func (u *UE) detachUnanswered(why error) { u.detached(fmt.Errorf("detached locally: %w", why)) }

// detached ends the UE's own detach.
func (u *UE) detached(err error) {
	by, result := byUE, "success"
	if err != nil {
		by, result = locally, "failed"
	}
	u.env.Count("detach", result)
	u.answer(&u.waiting.detach, err)
	attach := u.waiting.attach // asked for since, and still to come
	u.waiting.attach = nil
	u.deregister(by, err)
	u.waiting.attach = attach
}

// detachedByNetwork follows 5.5.2.3.2 and 5.5.2.3.4.
func (u *UE) detachedByNetwork(m *eps.NetworkDetachRequest) {
	r := rejection{protected: true}
	why := error(failure("the network detached the UE"))
	if m.Cause != nil && m.Type != eps.ReattachRequired {
		r.cause, why = *m.Cause, fmt.Errorf("%w: %v", why, *m.Cause)
	}
	nonEPSOnly := m.Type == eps.NetworkDetachIMSI || r.cause == eps.EMMIMSIUnknownInHSS
	if nonEPSOnly && u.state == RegisteredInitiated { // 5.5.1.2.6 g
		return
	}
	u.send(&eps.DetachAccept{})
	switch {
	case u.state == Deregistered: // a retransmission
	case nonEPSOnly:
		if u.combined && m.Type == eps.NetworkDetachIMSI {
			u.needUpdate(recovery)
		}
		u.combined = false
	case u.state == DeregisteredInitiated: // 5.5.2.2.4 d
		u.detached(nil)
	case m.Type == eps.ReattachRequired:
		u.env.Count("network-detach", "reattach")
		u.deregister(byNetwork, why)
	default:
		u.env.Count("network-detach", "success")
		u.forgetIdentity()
		u.deregister(byNetwork, why)
		if !u.bar(r) {
			u.start(&u.retry, u.t3402Value, nil)
		}
	}
}

// deregister enters EMM-DEREGISTERED, for the reason why (nil for the user's wish).
// If the user wants the UE attached, an attach follows the end of the connection.
func (u *UE) deregister(by initiator, why error) {
	wasRegistered := len(u.pdns) > 0 || u.state == Registered || u.state == UpdateInitiated
	u.enter(Deregistered)
	if u.visitor != nil {
		u.visitor, u.guti = nil, nil // the GUTI was only a mapped one
	}
	u.nonCurrent = nil // TS 33.401 7.2.5.1
	u.conn.challenge.Stop()
	u.needs = needs{registration: u.needs.registration, admission: u.needs.admission}
	u.updated, u.updatesExhausted, u.combined, u.serviceAttempts = false, false, false, 0
	u.retry.Stop()
	u.serviceRetry.Stop()
	u.t3412.Stop()
	u.access.SetSTMSI(nil)

	switch {
	case !wasRegistered:
	case why == nil:
		u.info("detached", "by", string(by))
	default:
		u.info("detached", "by", string(by), "cause", why.Error())
	}
	if why == nil {
		why = errDetached
	}
	if wasRegistered {
		u.attempts = 0
	}
	if wasRegistered || !u.needs.registration {
		u.endSessions(why, by != byUE && u.needs.registration)
	}
	u.answer(&u.waiting.attach, why)
	u.answer(&u.waiting.service, why)
	u.answer(&u.waiting.update, why)
	if !u.needs.registration {
		u.answer(&u.waiting.detach, nil)
	}
}
