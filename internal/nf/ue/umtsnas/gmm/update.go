package gmm

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

// updateReason is why a routing area update is due, other than a new area
// (4.7.5.1). An update for one reason serves the lower ones too.
type updateReason uint8

const (
	noUpdate updateReason = iota
	periodic
	commanded
	recovery // of the connection, or of agreement with the network
)

// Update runs a routing area update. With active, the radio access bearers follow.
func (g *GMM) Update(asPeriodic, active bool, done func(error)) {
	if !g.inService() {
		done(domain.ErrNotAttached)
		return
	}
	g.stopHoldingBack()
	if asPeriodic {
		g.needUpdate(periodic)
	} else {
		g.needUpdate(commanded)
	}
	g.needs.bearers = g.needs.bearers || active
	g.waitingUpdate.Add(done)
	g.Advance()
}

// inService reports whether the UE is attached and means to stay so.
func (g *GMM) inService() bool { return g.attached && g.Wanted && g.state != DeregisteredInitiated }

func (g *GMM) needUpdate(why updateReason) { g.needs.update = max(g.needs.update, why) }

func (g *GMM) mustUpdate() bool { return g.needs.update != noUpdate || !g.AtHome() }

func (g *GMM) startUpdate() {
	if g.TMSI == nil {
		g.Deregister(domain.Locally, domain.Failure("the network gave no P-TMSI to update with"))
		g.Advance()
		return
	}
	g.enter(UpdateInitiated)
	g.procedure.periodic = g.needs.update == periodic && g.AtHome()
	g.StartProcedureTimer()
	g.sendUpdateRequest()
}

func (g *GMM) sendUpdateRequest() {
	g.procedure.contexts = g.Sessions.Reported()
	g.signFromLTE()
	request := &umts.RoutingAreaUpdateRequest{
		Type: umts.UpdateType{Kind: umts.UpdatePeriodic, FollowOn: g.wantsToFollowOn()},
		CKSN: g.CKSN(), OldRAI: g.OldArea(), PTMSI: g.TMSI, OldPTMSISignature: g.oldSignature(),
		RadioAccessCapability: umts.NewRadioAccessCapability(), PDPContextStatus: new(g.procedure.contexts),
	}
	if !g.procedure.periodic {
		request.Type.Kind, request.MSNetworkCapability = umts.UpdateRA, networkCapability
		request.UENetworkCapability = g.EPSCapability
	}
	if g.fromLTE != nil {
		request.MappedPTMSI = new(true)
	}
	g.Initiate(utra.Registration, request)
}

func (g *GMM) wantsToFollowOn() bool {
	return g.inUse || g.needs.followOn || g.Sessions.HasSignalling() || g.needsBearers()
}

// updateAccepted follows 4.7.5.1.3. The network repeats the message until it has the Complete.
func (g *GMM) updateAccepted(m *umts.RoutingAreaUpdateAccept, protected bool) {
	first, request := g.state == UpdateInitiated, g.procedure
	if protected {
		g.takeTimers(m.T3312, m.T3312Extended, m.T3302)
	}
	g.assign(m.RAI, m.PTMSI, m.PTMSISignature, m, &umts.RoutingAreaUpdateComplete{})
	if !first {
		return
	}
	if protected {
		g.Sessions.Reconcile(request.contexts, m.PDPContextStatus)
	}
	g.register(g.wantsToFollowOn())
	g.Env.Count("routing-area-update", "success")
	g.Info("routing-area-updated", "ptmsi", g.TMSIText(), "rai", m.RAI.String(), "periodic", request.periodic)
	g.Answer(&g.waitingUpdate, nil)
}

// register ends an attach or update that the network accepted. A UE with more to
// do goes on, whatever the Accept says of follow-on: a release only makes it connect again.
func (g *GMM) register(followOn bool) {
	g.enter(Registered)
	g.attached, g.Updated, g.inUse = true, true, followOn && g.Conn.Secured
	g.Attempts, g.serviceAttempts, g.updatesExhausted = 0, 0, false
	g.needs.update, g.needs.followOn, g.fromLTE = noUpdate, false, nil
	g.Conn.Challenge.Forget()
	g.t3312.Stop()
	if !g.AtHome() { // the network calls the area something else: asking again at once would never end
		g.Start(&g.Retry, g.Timers.T3311, nil)
	}
}

// updateRejected follows 4.7.5.1.4.
func (g *GMM) updateRejected(m *umts.RoutingAreaUpdateReject, protected bool) {
	r := rejection(m.Cause, m.T3346, protected)
	g.Env.Count("routing-area-update", "rejected")
	g.Warn("routing-area-update-rejected", r.Cause)
	g.Answer(&g.waitingUpdate, fmt.Errorf("routing area update rejected: %w", r.Cause))
	if protected {
		g.takeT3302(m.T3302)
	}
	if g.obeyWhileRegistered(m.Cause, r) {
		g.Updated = false
		return
	}
	if domain.IsProtocolError(m.Cause) {
		g.Attempts = maxAttempts - 1
	}
	g.retryUpdate(r.Cause)
}

func (g *GMM) updateFailed(why error) {
	g.Env.Count("routing-area-update", "failed")
	g.Warn("routing-area-update-failed", why, "attempt", g.Attempts+1)
	g.Answer(&g.waitingUpdate, fmt.Errorf("routing area update failed: %w", why))
	g.retryUpdate(why)
}

// retryUpdate follows 4.7.5.1.5, which would go on for ever. This UE attaches
// afresh after a second round, in case the network ignores a P-TMSI that it has lost.
func (g *GMM) retryUpdate(why error) {
	g.enter(Registered)
	g.Updated, g.inUse = g.AtHome(), false
	if !g.countAttempt() {
		return
	}
	g.Updated = false
	g.Sessions.DropPackets()
	if g.updatesExhausted {
		g.ForgetIdentity()
		g.Deregister(domain.Locally, why)
		return
	}
	g.updatesExhausted = true
}

func (g *GMM) takeTimers(t3312 nas.GPRSTimer, extended *nas.GPRSTimer3, t3302 *nas.GPRSTimer) {
	if g.t3312Value, _ = t3312.Duration(); extended != nil {
		g.t3312Value, _ = extended.Duration()
	}
	g.takeT3302(t3302)
}

func (g *GMM) takeT3302(t *nas.GPRSTimer) {
	g.t3302Value = g.Timers.T3302
	if t != nil {
		if d, active := t.Duration(); active {
			g.t3302Value = max(d, g.Timers.T3311) // zero must not make the UE spin
		}
	}
}
