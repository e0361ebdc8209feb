package epsnas

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security/termination"
)

// Detach makes the UE detach, and stay detached (TS 24.301 5.5.2.2). A switch-off
// waits for no answer, and takes no longer than its timer.
func (u *UE) Detach(switchOff bool, done func(error)) {
	u.Wanted = false
	u.Waiting.Detach.Add(done)
	u.Answer(&u.Waiting.Attach, mobility.ErrDetached)
	switch {
	case u.procedure.switchOff:
	case u.state == Deregistered, u.state == RegisteredInitiated && u.Conn.Link != mobility.Connected:
		if switchOff || u.Conn.Link == mobility.Connecting {
			u.disconnect()
		}
		u.Deregister(mobility.ByUE, mobility.ErrDetached)
		u.Answer(&u.Waiting.Detach, nil)
	case switchOff:
		u.startSwitchOff()
	case u.state == RegisteredInitiated: // 5.5.1.2.6 f
		u.startDetach()
	}
	u.Advance()
}

func (u *UE) startDetach() {
	u.enter(DeregisteredInitiated)
	u.Supervise("T3421", u.cfg.Timers.T3421, u.sendDetachRequest) // 5.5.2.2.4 c
	u.sendDetachRequest()
}

func (u *UE) sendDetachRequest() {
	if u.Conn.Link == mobility.Connecting {
		u.disconnect()
	}
	if _, hasCell := u.access.Cell(); !hasCell || u.barred() != nil {
		u.Abandon(mobility.Failure("no cell would take the request"))
		return
	}
	kind := eps.DetachEPS
	if u.combined {
		kind = eps.DetachCombined
	}
	request := &eps.DetachRequest{Type: eps.DetachType{Kind: kind, SwitchOff: u.procedure.switchOff}, KSI: u.ksi(), Identity: u.identity()}
	if !u.procedure.switchOff {
		u.MoveDetach(mobility.DetachSent)
		u.send(request)
		return
	}
	u.SpendDetachKey(&u.DetachKey, func(key termination.Key) {
		// Only in an initial message can the eNB keep the key from an MME that lacks the extension.
		if u.Conn.Link == mobility.Idle {
			u.reveal(request, key)
		}
		u.sendSwitchOff(request)
	})
}

func (u *UE) sendSwitchOff(request *eps.DetachRequest) {
	u.procedure.lastSent = request
	u.send(request)
	if u.Conn.Link == mobility.Connected {
		u.flushAndSwitchOff()
	}
}

// reveal puts the key in a switch-off, or else its first half.
func (u *UE) reveal(request *eps.DetachRequest, key termination.Key) {
	parts := u.Termination.Split.KeyParts(key)
	if len(parts) > 1 {
		u.procedure.secondHalf = new(*request)
		detachauth.SetKeyPart(u.procedure.secondHalf, parts[1], key)
	}
	detachauth.SetKeyPart(request, parts[0], key)
}

// requestDelivered ends a detach whose connection is over, unless half of the key is still to go.
func (u *UE) requestDelivered() {
	if request := u.procedure.secondHalf; request != nil {
		u.procedure.secondHalf = nil
		u.sendSwitchOff(request)
	} else {
		u.Detached(nil)
	}
}

func (u *UE) startSwitchOff() {
	u.enter(DeregisteredInitiated)
	u.procedure.switchOff = true
	u.Conn.Challenge.Stop()
	u.Start(&u.ProcedureTimer, u.cfg.Timers.SwitchOff, func() {
		u.Abandon(mobility.Failure("the cell did not acknowledge the request in time"))
	})
	u.sendDetachRequest()
}

// flushAndSwitchOff ends a switch-off once the eNB has acknowledged the request.
func (u *UE) flushAndSwitchOff() {
	last := u.procedure.secondHalf == nil
	u.AfterFlush(u.access.Flush, func() {
		if last || u.procedure.secondHalf != nil { // Otherwise a release has let the second half go already.
			u.disconnect()
			u.requestDelivered()
		}
	})
}

// releasedInDetach follows 5.5.2.2.4 a and b. Some cores answer by a release alone.
func (u *UE) releasedInDetach(why eutra.Release) {
	_, hasCell := u.access.Cell()
	switch {
	case u.DetachRequest == mobility.DetachSigning: // The request will open a connection of its own.
	case why == eutra.ReleasedByNetwork, why == eutra.Redirected:
		u.requestDelivered()
	case why == eutra.NotEstablished && u.procedure.switchOff && hasCell: // The UE tries for all its time (5.5.2.2.1).
		u.sendSwitchOff(u.procedure.lastSent)
	case why != eutra.NotEstablished || u.procedure.switchOff:
		u.detachUnanswered(mobility.Failure(why))
	case !u.ProcedureTimer.Running():
		u.ResumeProcedure()
	}
}

func (u *UE) detachUnanswered(why error) { u.Detached(fmt.Errorf("detached locally: %w", why)) }

// detachedByNetwork follows 5.5.2.3.2 and 5.5.2.3.4.
func (u *UE) detachedByNetwork(m *eps.NetworkDetachRequest) {
	var r mobility.Rejection
	why := error(mobility.Failure("the network detached the UE"))
	if m.Cause != nil && m.Type != eps.ReattachRequired {
		r, why = rejection(*m.Cause, nil, true), fmt.Errorf("%w: %v", why, *m.Cause)
	}
	nonEPSOnly := m.Type == eps.NetworkDetachIMSI || r.Cause == eps.EMMIMSIUnknownInHSS
	if nonEPSOnly && u.state == RegisteredInitiated { // 5.5.1.2.6 g
		return
	}
	u.send(&eps.DetachAccept{})
	switch {
	case u.state == Deregistered: // a retransmission
	case nonEPSOnly:
		if u.combined && m.Type == eps.NetworkDetachIMSI {
			u.NeedUpdate(mobility.Recovery)
		}
		u.combined = false
	case u.state == DeregisteredInitiated: // 5.5.2.2.4 d
		u.Detached(nil)
	default:
		u.DetachedByNetwork(m.Type == eps.ReattachRequired, r, why)
	}
}

// Deregister implements mobility.Protocol. If the user wants the UE attached, an
// attach follows the end of the connection.
func (u *UE) Deregister(by mobility.Initiator, why error) {
	wasRegistered := len(u.pdns) > 0 || u.state == Registered || u.state == UpdateInitiated
	u.enter(Deregistered)
	u.EndRegistration()
	u.wakeUp()
	u.takePowerSaving(nil, nil)
	if u.fromUMTS != nil {
		u.fromUMTS, u.GUTI = nil, nil // The GUTI was only a mapped one.
	}
	u.nonCurrent = nil // TS 33.401 7.2.5.1
	u.Updated, u.combined, u.activeFlag, u.pageAnswer = false, false, false, false
	u.access.SetSTMSI(nil)
	if wasRegistered {
		u.Attempts = 0
		u.LogDetached(by, why)
	}
	if why == nil {
		why = mobility.ErrDetached
	}
	if wasRegistered || !u.Wanted {
		u.endSessions(why, by != mobility.ByUE && u.Wanted)
	}
	u.FailCommands(why)
	u.sms.Fail(why)
	u.failFallback(why)
	if !u.Wanted {
		u.Answer(&u.Waiting.Detach, nil)
	}
}
