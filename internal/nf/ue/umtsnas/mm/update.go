package mm

import (
	"cmp"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

var updatingNames = [...]string{umts.UpdatingNormal: "normal", umts.UpdatingPeriodic: "periodic", umts.UpdatingIMSIAttach: "imsi-attach"}

// Attach makes the UE register, and stay registered (4.4.3). Like a power cycle,
// it ends what a reject imposed. done, if not nil, gets the result of the next attempt.
func (m *MM) Attach(done func(error)) {
	m.Wanted = true
	m.StopHoldingBack()
	m.waitingUpdate.Add(done)
	if m.state != DetachInitiated {
		m.Answer(&m.waitingDetach, domain.ErrReattached)
		if m.inNormalService() && m.due == nil {
			m.Answer(&m.waitingUpdate, nil)
		}
	}
	m.Advance()
}

// Update runs a normal or a periodic location update, once the UE has no call.
func (m *MM) Update(periodic bool, done func(error)) {
	if !m.attached || !m.Wanted {
		done(domain.ErrNotAttached)
		return
	}
	m.due = new(umts.UpdatingNormal)
	if periodic {
		*m.due = umts.UpdatingPeriodic
	}
	m.StopHoldingBack()
	m.waitingUpdate.Add(done)
	m.Advance()
}

func (m *MM) mustUpdate() bool { return m.due != nil || !m.inNormalService() }

func (m *MM) prepareUpdate() {
	if m.attached {
		m.startUpdate()
	} else {
		m.Enrol(m.startUpdate)
	}
}

// updatingKind differs from 4.4.3 in one case: where no IMSI attach is wanted,
// a UE that is switched on still updates, as its VLR may have restarted.
func (m *MM) updatingKind() umts.UpdatingKind {
	switch cell, _ := m.Cell(); {
	case m.inNormalService() && m.due != nil:
		return *m.due
	case m.AtHome() && cell.IMSIAttach:
		return umts.UpdatingIMSIAttach
	}
	return umts.UpdatingNormal
}

func (m *MM) startUpdate() {
	m.updating = m.updatingKind()
	m.enter(UpdatingInitiated)
	classmark := umts.NewClassmark2()
	m.Initiate(utra.Registration, &umts.LocationUpdatingRequest{
		Type: umts.UpdatingType{Kind: m.updating, FollowOn: m.Calls.WantsConnection()},
		CKSN: m.CKSN(), OldLAI: m.OldArea().LAI(), Identity: m.Identity(),
		Classmark1: classmark.Classmark1(), Classmark2: &classmark,
	})
}

// updateAccepted follows 4.4.4.6.
func (m *MM) updateAccepted(accept *umts.LocationUpdatingAccept, protected bool) {
	m.enter(WaitForNetworkCommand)
	m.attached, m.Updated, m.Attempts, m.due, m.followOn = true, true, 0, nil, accept.FollowOnProceed
	m.t3212.Stop()
	m.Conn.Challenge.Forget()
	if protected {
		m.takePeriod(accept.T3212)
	}
	switch id := accept.Identity; {
	case id != nil && id.TMSI != nil:
		m.confirm(accept, accept.LAI, id.TMSI)
	case id != nil && id.IMSI != "":
		m.Assign(areaOf(accept.LAI), nil)
	default:
		m.Assign(areaOf(accept.LAI), m.TMSI)
	}
	if !m.AtHome() { // the network calls the area something else: asking again at once would never end
		m.Start(&m.Retry, m.Timers.T3211, nil)
	}
	m.Env.Count("location-update", "success")
	m.Info("location-updated", "tmsi", m.TMSIText(), "lai", accept.LAI.String(), "type", updatingNames[m.updating])
	m.Answer(&m.waitingUpdate, nil)
}

// reallocateTMSI follows 4.3.1.2. An IMSI in the command deletes the TMSI.
func (m *MM) reallocateTMSI(command *umts.TMSIReallocationCommand) {
	m.confirm(command, command.LAI, command.Identity.TMSI)
	m.Env.Count("tmsi-reallocation", "success")
	m.Info("tmsi-reallocated", "tmsi", m.TMSIText())
}

func (m *MM) confirm(accept umts.Message, lai ident.LAI, tmsi *ident.TMSI) {
	m.Assign(areaOf(lai), tmsi)
	m.Confirm(accept, &umts.TMSIReallocationComplete{})
}

func areaOf(lai ident.LAI) ident.RAI { return ident.RAI{PLMN: lai.PLMN, LAC: lai.LAC} }

// updateRejected follows 4.4.4.7, without waiting for the release.
func (m *MM) updateRejected(reject *umts.LocationUpdatingReject, protected bool) {
	r := rejection(reject.Cause, reject.T3246, protected)
	m.Env.Count("location-update", "rejected")
	m.Warn("location-update-rejected", r.Cause)
	m.Answer(&m.waitingUpdate, fmt.Errorf("location update rejected: %w", r.Cause))
	m.rest()
	switch reject.Cause {
	case umts.MMIMSIUnknownInHLR, umts.MMIllegalMS, umts.MMIllegalME:
		m.shutOut(r, domain.USIM)
	case umts.MMPLMNNotAllowed:
		m.shutOut(r, domain.PLMN|domain.BothDomains)
	case umts.MMLocationAreaNotAllowed:
		m.shutOut(r, domain.LocationArea|domain.BothDomains)
	case umts.MMRoamingNotAllowed, umts.MMNoSuitableCells: // another area may serve
		m.Bar(r, domain.LocationArea|domain.BothDomains)
		m.Updated = false
	default:
		if reject.Cause == umts.MMCongestion && m.BackOff(r) {
			m.Updated = false
			return
		}
		if reject.Cause == umts.MMCongestion || domain.IsProtocolError(reject.Cause) {
			m.Attempts = maxAttempts - 1
		}
		m.retryUpdate()
	}
}

func rejection(cause umts.MMCause, t3246 *nas.GPRSTimer, protected bool) domain.Rejection {
	return domain.Rejection{Cause: domain.Failure(cause.String()), BackOff: t3246, Protected: protected}
}

func (m *MM) shutOut(r domain.Rejection, scope domain.Scope) {
	m.Bar(r, scope)
	m.ForgetIdentity()
	m.Deregister(domain.ByNetwork, r.Cause)
}

func (m *MM) updateFailed(why error) {
	m.Env.Count("location-update", "failed")
	m.Warn("location-update-failed", why, "attempt", m.Attempts+1)
	m.Answer(&m.waitingUpdate, fmt.Errorf("location update failed: %w", why))
	m.retryUpdate()
}

// retryUpdate follows 4.4.4.9. In a cell without periodic updates, T3302 stands in for T3212.
func (m *MM) retryUpdate() {
	m.Attempts++
	if !m.AtHome() || m.Attempts >= maxAttempts {
		m.ForgetIdentity()
	}
	if m.Attempts < maxAttempts {
		m.Start(&m.Retry, m.Timers.T3211, nil)
		return
	}
	m.Attempts = 0
	m.Start(&m.Retry, cmp.Or(m.period(), m.Timers.T3302), nil)
}

func (m *MM) takePeriod(t *nas.GPRSTimer3) {
	if m.ownT3212 = nil; t != nil {
		period, _ := t.Duration()
		m.ownT3212 = &period
	}
}

// period returns T3212's value, or 0 if there are no periodic updates.
func (m *MM) period() time.Duration {
	switch cell, _ := m.Cell(); {
	case m.Timers.T3212 > 0:
		return m.Timers.T3212
	case m.ownT3212 != nil:
		return *m.ownT3212
	default:
		return time.Duration(cell.T3212) * t3212Unit
	}
}

// watchPeriod runs T3212 from the last time that the network was heard (4.4.2).
func (m *MM) watchPeriod() {
	if m.state != Idle || !m.attached || m.t3212.Running() || m.due != nil {
		return
	}
	if period := m.period(); period > 0 {
		m.Start(&m.t3212, period, func() { m.due = cmp.Or(m.due, new(umts.UpdatingPeriodic)) })
	}
}
