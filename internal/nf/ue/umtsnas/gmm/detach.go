package gmm

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

// Detach makes the UE detach, and stay detached (4.7.4.1). A switch-off waits
// for no answer, and takes no longer than its timer.
func (g *GMM) Detach(switchOff bool, done func(error)) {
	g.Wanted = false
	g.waitingDetach.Add(done)
	g.Answer(&g.waitingAttach, domain.ErrDetached)
	switch {
	case g.state == DeregisteredInitiated && (g.procedure.switchOff || !switchOff):
	case g.attached:
		g.startDetach(switchOff)
	default:
		g.Deregister(domain.ByUE, nil)
		g.Abandon(domain.ErrDetached)
	}
	g.Advance()
}

// startDetach leaves a connection that the network may be about to release.
func (g *GMM) startDetach(switchOff bool) {
	if g.Conn.Link != domain.Idle && !g.inUse {
		g.enter(Registered)
		g.Abandon(domain.ErrDetached)
	}
	g.enter(DeregisteredInitiated)
	g.procedure.switchOff = switchOff
	g.StartProcedureTimer()
	if why := g.OutOfService(); why != nil {
		g.Abandon(why)
		return
	}
	g.sendDetachRequest()
}

// sendDetachRequest opens no connection beside an IMSI detach, whose release
// would end the RRC connection under it and pass for the SGSN's answer.
func (g *GMM) sendDetachRequest() {
	if g.procedure.held = g.Other.Indicating && g.Conn.Link == domain.Idle; g.procedure.held {
		return
	}
	request := &umts.DetachRequest{
		Type: umts.DetachType{Kind: umts.DetachGPRS, SwitchOff: g.procedure.switchOff}, PTMSI: g.TMSI, PTMSISignature: g.oldSignature(),
	}
	if !g.procedure.switchOff {
		g.Initiate(utra.Detach, request)
		return
	}
	g.Conn.Challenge.Stop()
	g.SignDetach(request, func() bool { return g.procedure.switchOff && g.procedure.sent == 0 }, func() {
		g.procedure.sent++
		g.Initiate(utra.Detach, request)
		g.awaitDelivery()
	})
}

// awaitDelivery ends a switch-off once the RNC has the request.
func (g *GMM) awaitDelivery() {
	if g.procedure.switchOff && g.procedure.sent > 0 && g.Conn.Link == domain.Connected {
		g.Flush(func() {
			g.detached(nil)
			g.Abandon(domain.ErrDetached)
		})
	}
}

// releasedInDetach follows 4.7.4.1.4. Some cores answer by a release alone.
func (g *GMM) releasedInDetach(why error) {
	switch {
	case !errors.Is(why, domain.Released(utra.ReleasedByNetwork)):
		g.detached(why)
	case g.procedure.switchOff && g.procedure.sent == 0: // the request will open a connection of its own
	default:
		g.detached(nil)
	}
}

// detached ends the UE's own detach, which failed unless why is nil.
func (g *GMM) detached(why error) {
	by, result := domain.ByUE, "success"
	if why != nil {
		by, result = domain.Locally, "failed"
		g.Answer(&g.waitingDetach, fmt.Errorf("detached locally: %w", why))
	}
	g.Env.Count("gprs-detach", result)
	g.signature = nil         // it has been shown (4.7.4.1.2)
	attach := g.waitingAttach // asked for since, and still to come
	g.waitingAttach = nil
	g.Deregister(by, why)
	g.waitingAttach = attach
}

// detachedByNetwork follows 4.7.4.2.2.
func (g *GMM) detachedByNetwork(m *umts.NetworkDetachRequest) {
	why, cause := error(domain.Failure("the network detached the UE")), umts.GMMCause(0)
	if m.Cause != nil && m.Type != umts.ReattachRequired {
		why, cause = fmt.Errorf("%w: %v", why, *m.Cause), *m.Cause
	}
	if g.state == RegisteredInitiated && m.Type == umts.ReattachRequired { // 4.7.3.1.5 f
		return
	}
	g.Send(&umts.DetachAccept{})
	switch {
	case g.state == Deregistered: // a retransmission
	case m.Type == umts.NetworkIMSIDetach, cause == umts.GMMIMSIUnknownInHLR: // for a combined attach, which this UE does not make
	case g.state == DeregisteredInitiated:
		g.detached(nil)
	case m.Type == umts.ReattachRequired:
		g.Env.Count("network-detach", "reattach")
		g.Deregister(domain.ByNetwork, why)
	default:
		g.Env.Count("network-detach", "success")
		g.ForgetIdentity()
		g.Deregister(domain.ByNetwork, why)
		if !g.bar(cause, rejection(cause, nil, true)) {
			g.Start(&g.Retry, g.t3302Value, nil)
		}
	}
}

// Deregister implements domain.Protocol. why is nil for the user's wish. If the
// user wants the UE attached, an attach follows the end of the connection.
func (g *GMM) Deregister(by domain.Initiator, why error) {
	was := g.attached
	if g.fromLTE != nil {
		g.fromLTE = nil
		g.ForgetIdentity() // it was only a mapped one
	}
	g.ForgetMapped()
	g.enter(Deregistered)
	g.attached, g.inUse, g.needs, g.updatesExhausted, g.serviceAttempts = false, false, needs{}, false, 0
	g.Conn.Challenge.Stop()
	g.Retry.Stop()
	g.serviceRetry.Stop()
	g.t3312.Stop()
	g.t3319.Stop()

	attrs := []any{"by", string(by)}
	if why == nil {
		why = domain.ErrDetached
	} else {
		attrs = append(attrs, "cause", why.Error())
	}
	g.Sessions.EndAll(by, why, by != domain.ByUE && g.Wanted)
	if was {
		g.Attempts = 0
		g.Info("detached", attrs...)
	}
	g.Answer(&g.waitingAttach, why)
	g.Answer(&g.waitingService, why)
	g.Answer(&g.waitingUpdate, why)
	g.Answer(&g.waitingDetach, nil)
}
