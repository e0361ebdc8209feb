package epsnas

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security"
)

// ReceiveNAS implements eutra.NAS.
func (u *UE) ReceiveNAS(pdu []byte) {
	if u.Conn.Link == mobility.Idle || u.procedure.switchOff {
		u.Discard(mobility.DiscardWrongState)
		return
	}
	if in, err := u.gate(pdu); err != nil {
		u.refused(pdu, err)
	} else {
		if in.protected {
			u.Conn.Unused.Stop() // the network still has use for the connection
			u.conn.securityMode = nil
		}
		if u.Env.Intercept.IsArmed() {
			u.interceptAdmitted(in, pdu)
		} else {
			u.dispatch(in, pdu)
		}
	}
	u.Advance()
}

func (u *UE) dispatch(in received, pdu []byte) {
	if _, detach := in.message.(*eps.NetworkDetachRequest); u.state == Deregistered && !detach {
		u.Discard(mobility.DiscardWrongState, "message", in.message.MessageType().String())
		return
	}
	if in.protected && u.refusesMME(in.message) {
		return
	}
	switch m := in.message.(type) {
	case *eps.IdentityRequest:
		u.identify(m)
	case *eps.AuthenticationRequest:
		u.authenticate(m)
	case *eps.AuthenticationReject:
		u.authenticationRejected(in.protected)
	case *eps.SecurityModeCommand:
		if in.commanded == nil {
			u.Discard(security.DiscardHeaderType)
			return
		}
		u.securityMode(m, in.commanded, pdu)
	case *eps.GUTIReallocationCommand:
		u.reallocateGUTI(m)
	case *eps.EMMInformation:
		u.TakeNetworkName(m.FullName, m.ShortName)
		if t, err := nas.ParseTimeAndZone(m.TimeAndZone); err == nil {
			u.networkTime = t
		}
	case *eps.DownlinkNASTransport:
		u.receiveSMS(m)
	case *eps.CSServiceNotification:
		u.notifiedOfCall(m)
	case *eps.EMMStatus:
		u.Warn("emm-status", mobility.Failure(m.Cause.String()))
	case *eps.NetworkDetachRequest:
		u.detachedByNetwork(m)
	case eps.ESMMessage:
		u.dispatchESM(m)
	default:
		u.dispatchAnswer(in)
	}
}

// dispatchAnswer takes the messages that answer a procedure of the UE's.
func (u *UE) dispatchAnswer(in received) {
	switch m := in.message.(type) {
	case *eps.AttachAccept:
		if u.state == RegisteredInitiated {
			u.attachAccepted(m)
			return
		}
		if u.conn.attachedHere && u.IsRegistered() {
			u.completeAttach(m, u.pdns[0]) // the network has not had the first one yet
			return
		}
	case *eps.AttachReject:
		if u.state == RegisteredInitiated {
			u.attachRejected(m, in.protected)
			return
		}
	case *eps.TrackingAreaUpdateAccept:
		if u.state == UpdateInitiated || u.state == Registered {
			u.updateAccepted(m)
			return
		}
	case *eps.TrackingAreaUpdateReject:
		if u.state == UpdateInitiated {
			u.pageAnswer = false
			u.UpdateRejected(rejection(m.Cause, m.T3346, in.protected))
			return
		}
	case *eps.ServiceReject:
		if u.procedure.fallback {
			u.fallbackRejected(rejection(m.Cause, m.T3346, in.protected))
			return
		}
		if u.state == ServiceRequestInitiated {
			u.serviceRejected(rejection(m.Cause, m.T3346, in.protected))
			return
		}
	case *eps.DetachAccept:
		if u.state == DeregisteredInitiated {
			u.Detached(nil)
			return
		}
	default:
		u.unusable(in, mobility.DiscardNotImplemented, eps.EMMMessageTypeNonExistent)
		return
	}
	u.unusable(in, mobility.DiscardWrongState, eps.EMMMessageNotCompatible)
}

// unusable discards a message, and answers it with EMM Status if it was protected (TS 24.301 7.4).
func (u *UE) unusable(in received, reason security.Discard, cause eps.EMMCause) {
	u.Discard(reason, "message", in.message.MessageType().String())
	if in.protected && u.state != DeregisteredInitiated {
		u.send(&eps.EMMStatus{Cause: cause})
	}
}

func (u *UE) dispatchESM(message eps.ESMMessage) {
	if u.state == DeregisteredInitiated {
		u.Discard(mobility.DiscardWrongState, "message", message.MessageType().String())
		return
	}
	switch m := message.(type) {
	case *eps.ESMInformationRequest:
		u.giveESMInformation(m)
	case *eps.ActivateDefaultBearerRequest:
		u.activateDefaultBearer(m)
	case *eps.ActivateDedicatedBearerRequest:
		u.activateDedicatedBearer(m)
	case *eps.ModifyBearerRequest:
		u.modifyBearer(m)
	case *eps.DeactivateBearerRequest:
		u.deactivateBearer(m)
	case *eps.PDNConnectivityReject:
		u.transactionRejected(m.PTI, m.Cause)
	case *eps.PDNDisconnectReject:
		u.transactionRejected(m.PTI, m.Cause)
	case *eps.BearerResourceAllocationReject:
		u.resourcesRejected(m.PTI, m.Cause)
	case *eps.BearerResourceModificationReject:
		u.resourcesRejected(m.PTI, m.Cause)
	case *eps.ESMStatus:
		u.takeESMStatus(m)
	case *eps.ESMDummy, *eps.Notification:
	default:
		u.Discard(mobility.DiscardNotImplemented, "message", m.MessageType().String())
		u.send(&eps.ESMStatus{ESMHeader: *m.Header(), Cause: eps.ESMMessageTypeNonExistent})
	}
}
