package mm

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/security"
)

// Receive implements utra.NAS for this domain.
func (m *MM) Receive(pdu []byte, protection utra.Protection) {
	switch in, ok := m.Gate(pdu, protection, m.exempt); {
	case !ok:
	case m.state == DetachInitiated:
		m.Discard(mobility.DiscardWrongState)
	case in.Fault != nil && in.Fault.Type.Protocol() == umts.CC:
		m.Calls.ReceiveFault(in.Fault)
	case in.Fault != nil:
		if status := in.Fault.Status(); status != nil {
			m.Send(status)
		}
	case m.RefusesCore(in):
	default:
		m.dispatch(in)
	}
	m.Advance()
}

// exempt names the messages that MM takes without integrity protection
// (4.1.1.1.1). The list's CM Service Accept is for emergency calls, which this UE does not make.
func (m *MM) exempt(message umts.Message) bool {
	switch message := message.(type) {
	case *umts.AuthenticationRequest, *umts.AuthenticationReject, *umts.IdentityRequest, *umts.Abort:
		return true
	case *umts.LocationUpdatingReject:
		return message.Cause != umts.MMNotAuthorizedForCSG
	case *umts.CMServiceReject:
		return message.Cause != umts.MMNotAuthorizedForCSG
	case *umts.LocationUpdatingAccept:
		return m.updating == umts.UpdatingPeriodic && m.changesNothing(message)
	}
	return false
}

func (m *MM) changesNothing(accept *umts.LocationUpdatingAccept) bool {
	if id := accept.Identity; id != nil && (id.TMSI == nil || m.TMSI == nil || *id.TMSI != *m.TMSI) {
		return false
	}
	if accept.T3212 != nil {
		if period, _ := accept.T3212.Duration(); m.ownT3212 == nil || period != *m.ownT3212 {
			return false
		}
	}
	return m.Home != nil && *m.Home == areaOf(accept.LAI)
}

func (m *MM) dispatch(in domain.Received) {
	switch message := in.Message.(type) {
	case *umts.IdentityRequest:
		m.Send(&umts.IdentityResponse{Identity: m.Identify(message.Type, m.TMSI)})
	case *umts.AuthenticationRequest:
		m.authenticate(message)
	case *umts.AuthenticationReject:
		m.AuthenticationRejected(in.Protected)
	case *umts.TMSIReallocationCommand:
		m.reallocateTMSI(message)
	case *umts.MMInformation:
		m.TakeNetworkName(message.FullName, message.ShortName)
	case *umts.MMStatus:
		m.Warn("mm-status", mobility.Failure(message.Cause.String()))
	case *umts.Other:
		m.Drop(mobility.DiscardNotImplemented, message)
	case umts.Transactional:
		if m.attached && m.state != UpdatingInitiated {
			m.Calls.Receive(message)
		} else {
			m.Drop(mobility.DiscardWrongState, message)
		}
	default:
		m.dispatchAnswer(in)
	}
}

// dispatchAnswer takes the messages that answer a procedure of the UE's.
func (m *MM) dispatchAnswer(in domain.Received) {
	switch message := in.Message.(type) {
	case *umts.LocationUpdatingAccept:
		if m.state == UpdatingInitiated {
			m.updateAccepted(message, in.Protected)
			return
		}
	case *umts.LocationUpdatingReject:
		if m.state == UpdatingInitiated {
			m.updateRejected(message, in.Protected)
			return
		}
	case *umts.CMServiceAccept:
		if m.state == WaitForOutgoing {
			m.serviceAccepted()
		}
		return // Some networks send it after the security mode command, which has accepted the request already.
	case *umts.CMServiceReject:
		if m.state == WaitForOutgoing {
			m.serviceRejected(message, in.Protected)
			return
		}
	case *umts.Abort:
		if m.state == WaitForOutgoing || m.state == ConnectionActive {
			m.aborted(message, in.Protected)
			return
		}
	default:
		m.unusable(in, mobility.DiscardNotImplemented, umts.MMMessageTypeNonExistent)
		return
	}
	m.unusable(in, mobility.DiscardWrongState, umts.MMMessageTypeNotCompatible)
}

// unusable discards a message, and answers it with MM Status if it was protected (8.4).
func (m *MM) unusable(in domain.Received, reason security.Discard, cause umts.MMCause) {
	m.Drop(reason, in.Message)
	if in.Protected {
		m.Send(&umts.MMStatus{Cause: cause})
	}
}

func (m *MM) authenticate(request *umts.AuthenticationRequest) {
	m.Authenticate(domain.Challenge{
		CKSN: request.CKSN, RAND: request.RAND, AUTN: request.AUTN,
		Response: func(res []byte) umts.Message {
			response := &umts.AuthenticationResponse{}
			response.SetRES(res)
			return response
		},
		Failure: func(cause umts.MMCause, auts *[14]byte) umts.Message {
			return &umts.AuthenticationFailure{Cause: cause, AUTS: auts}
		},
	})
}
