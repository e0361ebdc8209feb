package gmm

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

// networkCapability is that of a UE of Release 99 or later with no GPRS cipher (10.5.5.12).
var networkCapability = nas.MSNetworkCapability{0x05, 0x00}

// Attach makes the UE attach, and stay attached (4.7.3.1). Like a power cycle, it
// ends what a reject imposed. done, if not nil, gets the result of the next
// attempt, and of the PDP context that follows it.
func (g *GMM) Attach(done func(error)) {
	g.Wanted = true
	g.stopHoldingBack()
	if done != nil {
		g.waitingAttach.Add(func(err error) {
			if err == nil && g.Config.ActivatePDP {
				g.Sessions.AwaitContext(done)
				g.Advance()
			} else {
				done(err)
			}
		})
	}
	if g.state != DeregisteredInitiated {
		g.Answer(&g.waitingDetach, domain.ErrReattached)
		if g.attached {
			g.ensureContext()
			g.Answer(&g.waitingAttach, nil)
		}
	}
	g.Advance()
}

func (g *GMM) stopHoldingBack() {
	g.StopHoldingBack()
	g.serviceRetry.Stop()
}

func (g *GMM) ensureContext() {
	if g.Config.ActivatePDP {
		g.Sessions.EnsureContext()
	}
}

func (g *GMM) startAttach() {
	g.ensureContext()
	g.enter(RegisteredInitiated)
	g.StartProcedureTimer()
	g.sendAttachRequest()
}

func (g *GMM) sendAttachRequest() {
	g.Initiate(utra.Registration, &umts.AttachRequest{
		Type: umts.AttachType{Kind: umts.AttachGPRS, FollowOn: g.Sessions.HasSignalling()},
		CKSN: g.CKSN(), Identity: g.Identity(), OldRAI: g.OldArea(), OldPTMSISignature: g.oldSignature(),
		MSNetworkCapability: networkCapability, RadioAccessCapability: umts.NewRadioAccessCapability(),
		UENetworkCapability: g.EPSCapability,
	})
}

// attachAccepted follows 4.7.3.1.3. The network repeats the message until it has the Complete.
func (g *GMM) attachAccepted(m *umts.AttachAccept) {
	first := g.state == RegisteredInitiated
	g.takeTimers(m.T3312, m.T3312Extended, m.T3302)
	g.assign(m.RAI, m.PTMSI, m.PTMSISignature, m, &umts.AttachComplete{})
	if first {
		g.register(g.Sessions.HasSignalling())
		g.Env.Count("gprs-attach", "success")
		g.Info("attached", "ptmsi", g.TMSIText(), "rai", m.RAI.String())
		g.Answer(&g.waitingAttach, nil)
	}
}

// attachRejected follows 4.7.3.1.4.
func (g *GMM) attachRejected(m *umts.AttachReject, protected bool) {
	r := rejection(m.Cause, m.T3346, protected)
	g.Env.Count("gprs-attach", "rejected")
	g.Warn("attach-rejected", r.Cause)
	g.Answer(&g.waitingAttach, fmt.Errorf("attach rejected: %w", r.Cause))
	if protected {
		g.takeT3302(m.T3302)
	}
	switch {
	case g.bar(m.Cause, r):
		g.ForgetIdentity()
		g.Deregister(domain.ByNetwork, r.Cause)
	case m.Cause == umts.GMMCongestion && g.BackOff(r):
		g.Deregister(domain.ByNetwork, r.Cause)
	default:
		if domain.IsProtocolError(m.Cause) {
			g.Attempts = maxAttempts - 1
		}
		g.retryAttach(r.Cause)
	}
}

// attachFailed follows 4.7.3.1.5.
func (g *GMM) attachFailed(why error) {
	g.Env.Count("gprs-attach", "failed")
	g.Warn("attach-failed", why, "attempt", g.Attempts+1)
	g.Answer(&g.waitingAttach, fmt.Errorf("attach failed: %w", why))
	g.retryAttach(why)
}

func (g *GMM) retryAttach(why error) {
	g.Deregister(domain.Locally, why)
	if g.countAttempt() {
		g.ForgetIdentity()
	}
}

// countAttempt starts T3311, or T3302 if that was the last attempt, which it reports.
func (g *GMM) countAttempt() (exhausted bool) {
	if g.Attempts++; g.Attempts < maxAttempts {
		g.Start(&g.Retry, g.Timers.T3311, nil)
		return false
	}
	g.Attempts = 0
	g.Start(&g.Retry, g.t3302Value, nil)
	return true
}
