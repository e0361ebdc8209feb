package gmm

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/security"
)

// Receive implements utra.NAS for this domain.
func (g *GMM) Receive(pdu []byte, protection utra.Protection) {
	in, ok := g.Gate(pdu, protection, g.exempt)
	switch _, detach := in.Message.(*umts.NetworkDetachRequest); {
	case !ok:
	case g.SwitchingOff, g.state == Deregistered && !detach:
		g.Discard(mobility.DiscardWrongState)
	case in.Fault != nil:
		if status := in.Fault.Status(); status != nil {
			g.Send(status)
		}
	case g.RefusesCore(in):
	default:
		g.dispatch(in)
	}
	g.Advance()
}

// exempt names the messages that GMM takes without integrity protection (4.1.1.1.1).
func (g *GMM) exempt(message umts.Message) bool {
	switch m := message.(type) {
	case *umts.GMMAuthenticationRequest, *umts.GMMAuthenticationReject, *umts.GMMIdentityRequest, *umts.NetworkDetachAccept:
		return true
	case *umts.AttachReject:
		return m.Cause != umts.GMMNotAuthorizedForCSG
	case *umts.RoutingAreaUpdateReject:
		return m.Cause != umts.GMMNotAuthorizedForCSG
	case *umts.ServiceReject:
		return m.Cause != umts.GMMNotAuthorizedForCSG
	case *umts.RoutingAreaUpdateAccept:
		return g.procedure.periodic && g.changesNothing(m)
	}
	return false
}

func (g *GMM) changesNothing(m *umts.RoutingAreaUpdateAccept) bool {
	if m.PTMSI != nil && (g.TMSI == nil || *m.PTMSI != *g.TMSI) {
		return false
	}
	if m.T3312Extended != nil {
		if period, _ := m.T3312Extended.Duration(); period != g.Period {
			return false
		}
	}
	return g.Home != nil && *g.Home == m.RAI
}

func (g *GMM) dispatch(in domain.Received) {
	switch m := in.Message.(type) {
	case *umts.GMMIdentityRequest:
		g.Send(&umts.GMMIdentityResponse{Identity: g.Identify(m.Type, g.TMSI)})
	case *umts.GMMAuthenticationRequest:
		g.authenticate(m)
	case *umts.GMMAuthenticationReject:
		g.AuthenticationRejected(in.Protected)
	case *umts.PTMSIReallocationCommand:
		g.reallocatePTMSI(m)
	case *umts.GMMInformation:
		g.TakeNetworkName(m.FullName, m.ShortName)
	case *umts.GMMStatus:
		g.Warn("gmm-status", mobility.Failure(m.Cause.String()))
	case *umts.NetworkDetachRequest:
		g.detachedByNetwork(m)
	case *umts.Other:
		g.Drop(mobility.DiscardNotImplemented, m)
	case umts.Transactional:
		if g.inService() {
			g.inUse = true
			g.Sessions.Receive(m)
		} else {
			g.Drop(mobility.DiscardWrongState, m)
		}
	default:
		g.dispatchAnswer(in)
	}
}

// dispatchAnswer takes the messages that answer a procedure of the UE's.
func (g *GMM) dispatchAnswer(in domain.Received) {
	settled := g.state == Registered || g.state == ServiceRequestInitiated
	switch m := in.Message.(type) {
	case *umts.AttachAccept:
		if g.state == RegisteredInitiated || settled {
			g.attachAccepted(m)
			return
		}
	case *umts.AttachReject:
		if g.state == RegisteredInitiated {
			g.AttachRejected(mobility.Rejected(m.Cause, m.T3346, in.Protected), m.T3302)
			return
		}
	case *umts.RoutingAreaUpdateAccept:
		if g.state == UpdateInitiated || settled {
			g.updateAccepted(m, in.Protected)
			return
		}
	case *umts.RoutingAreaUpdateReject:
		if g.state == UpdateInitiated {
			g.updateRejected(m, in.Protected)
			return
		}
	case *umts.ServiceAccept: // A security mode command or the bearers may have accepted the request already.
		if g.state == ServiceRequestInitiated {
			g.serviceAccepted(m.PDPContextStatus)
		} else if g.t3319.Running() {
			g.Sessions.Reconcile(g.Sessions.Reported(), m.PDPContextStatus)
		}
		return
	case *umts.ServiceReject:
		if g.state == ServiceRequestInitiated || g.state == Registered && g.t3319.Running() {
			g.serviceRejected(m, in.Protected)
			return
		}
	case *umts.NetworkDetachAccept:
		if g.state == DeregisteredInitiated {
			g.detached(nil)
			return
		}
	default:
		g.unusable(in, mobility.DiscardNotImplemented, umts.GMMMessageTypeNonExistent)
		return
	}
	g.unusable(in, mobility.DiscardWrongState, umts.GMMMessageTypeNotCompatible)
}

// unusable discards a message, and answers it with GMM Status if it was protected (8.4).
func (g *GMM) unusable(in domain.Received, reason security.Discard, cause umts.GMMCause) {
	g.Drop(reason, in.Message)
	if in.Protected && g.state != DeregisteredInitiated {
		g.Send(&umts.GMMStatus{Cause: cause})
	}
}
