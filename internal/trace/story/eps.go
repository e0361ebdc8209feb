package story

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// accept continues or ends a procedure that the network accepts, perhaps only in part (TS 24.301 5.5.1.3.4.3).
func (s *scene) accept(k kind, a act, only string) {
	e := event{kind: k, act: a}
	if s.Detail != "" {
		e.text = fmt.Sprintf("%s accepted it for %s only, with %s", s.sender, only, s.Detail)
	}
	s.do(e)
}

// answerPaging begins a procedure that may be the answer to paging.
func (s *scene) answerPaging(e event) {
	s.settle(paging, 0)
	s.do(e)
}

func (s *scene) readEMM(message eps.Message) {
	nasOnly := s.Layers[0].Protocol == "NAS"
	switch m := message.(type) {
	case *eps.AttachRequest:
		s.answerPaging(event{kind: attach})
		if inner, ok := contained(m.ESM, nas.Uplink).(*eps.PDNConnectivityRequest); ok {
			s.noteAPN(inner.APN)
		}
	case *eps.AttachAccept:
		s.accept(attach, continues, "EPS")
	case *eps.AttachComplete:
		if inner := contained(m.ESM, nas.Uplink); causeIn(inner) != "" {
			s.Detail = fmt.Sprintf("%v, %s", inner.MessageType(), causeIn(inner))
			s.fail(attach, 0)
			return
		}
		s.succeed(attach, 0)
	case *eps.AttachReject:
		more := ""
		if inner := causeIn(contained(m.ESM, nas.Downlink)); inner != "" {
			s.Detail += ", and within it " + inner
			more = s.forAPN(attach, 0)
		}
		s.reject(attach, 0, more)
	case *eps.TrackingAreaUpdateRequest:
		s.answerPaging(event{kind: trackingAreaUpdate})
	case *eps.TrackingAreaUpdateAccept:
		s.accept(trackingAreaUpdate, succeeds, "EPS")
	case *eps.TrackingAreaUpdateComplete:
		s.do(event{kind: trackingAreaUpdate, act: trails})
	case *eps.TrackingAreaUpdateReject:
		s.reject(trackingAreaUpdate, 0, "")
	case *eps.ServiceRequest:
		s.answerPaging(event{kind: serviceRequest, unsure: nasOnly}) // a bearer is its answer
	case *eps.ExtendedServiceRequest:
		s.answerPaging(event{kind: extendedService})
	case *eps.ControlPlaneServiceRequest:
		s.answerPaging(event{kind: controlPlane})
	case *eps.ServiceAccept:
		s.succeed(s.service(), 0)
	case *eps.ServiceReject:
		s.reject(s.service(), 0, "")
	case *eps.DetachRequest:
		protected := len(s.Checks) > 0 // anyone can send a plain one, and an MME may ignore it
		if m.Type.SwitchOff {
			s.switchOff(detach, protected)
		} else {
			s.do(event{kind: detach, unsure: !protected})
		}
	case *eps.NetworkDetachRequest:
		s.do(event{kind: detach, text: s.said()})
	case *eps.DetachAccept:
		s.succeed(detach, 0)
	case *eps.AuthenticationRequest:
		s.begin(authentication, 0)
	case *eps.AuthenticationResponse:
		s.succeed(authentication, 0)
	case *eps.AuthenticationFailure:
		s.fail(authentication, 0)
	case *eps.AuthenticationReject:
		s.refuseAuthentication(authentication)
	case *eps.IdentityRequest:
		s.begin(identification, 0)
	case *eps.IdentityResponse:
		s.identified(identification)
	case *eps.SecurityModeCommand:
		s.begin(securityMode, 0)
	case *eps.SecurityModeComplete:
		s.succeed(securityMode, 0)
	case *eps.SecurityModeReject:
		s.fail(securityMode, 0)
	case *eps.GUTIReallocationCommand:
		s.begin(gutiReallocation, 0)
	case *eps.GUTIReallocationComplete:
		s.succeed(gutiReallocation, 0)
	case *eps.EMMStatus:
		s.complain()
	case eps.ESMMessage:
		s.readESM(m)
	}
}

func contained(c eps.ESMContainer, d nas.Direction) eps.ESMMessage {
	m, _ := c.Decode(d) // one that is absent or unreadable adds nothing
	return m
}

// service returns the kind of service request that is under way.
func (s *scene) service() kind {
	for _, k := range []kind{extendedService, controlPlane} {
		if s.find(k, 0) != nil {
			return k
		}
	}
	return serviceRequest
}

// identified ends an identification, which makes up for an old node that did not know the UE.
func (s *scene) identified(k kind) {
	s.succeed(k, 0)
	if p := s.leader(k); p != nil && !p.hindered() {
		p.clues = nil
	}
}

// refuseAuthentication fails whatever the authentication was for (TS 24.301 5.4.2.5).
func (s *scene) refuseAuthentication(k kind) {
	if p := s.leader(k); p != nil && p.kind.domain == k.domain {
		k = p.kind
	}
	s.do(event{kind: k, act: fails, id: anyID, text: s.said()})
}

func (s *scene) readESM(message eps.ESMMessage) {
	pti, ebi := uint64(message.Header().PTI), uint64(message.Header().EBI)
	switch m := message.(type) {
	case *eps.PDNConnectivityRequest:
		s.begin(pdnConnection, pti)
		s.noteAPN(m.APN)
	case *eps.PDNConnectivityReject:
		s.reject(pdnConnection, pti, s.forAPN(pdnConnection, pti))
	case *eps.ESMInformationRequest:
		s.begin(esmInformation, pti)
	case *eps.ESMInformationResponse:
		s.noteAPN(m.APN)
		s.succeed(esmInformation, pti)
	case *eps.ActivateDefaultBearerRequest:
		s.do(event{kind: pdnConnection, act: continues, id: pti})
		if p := s.find(pdnConnection, pti); p != nil {
			p.id = ebi << 8 // the UE's answer names the bearer, and not the transaction
		}
	case *eps.ActivateDefaultBearerAccept:
		s.succeed(pdnConnection, ebi<<8)
	case *eps.ActivateDefaultBearerReject:
		s.fail(pdnConnection, ebi<<8)
	case *eps.PDNDisconnectRequest:
		s.begin(pdnDisconnection, pti)
	case *eps.PDNDisconnectReject:
		s.reject(pdnDisconnection, pti, "")
	case *eps.BearerResourceAllocationRequest, *eps.BearerResourceModificationRequest:
		s.begin(bearerResources, pti)
	case *eps.BearerResourceAllocationReject, *eps.BearerResourceModificationReject:
		s.reject(bearerResources, pti, "")
	case *eps.ActivateDedicatedBearerRequest:
		s.command(bearerActivation, pti, ebi)
	case *eps.ModifyBearerRequest:
		s.command(bearerModification, pti, ebi)
	case *eps.DeactivateBearerRequest:
		s.command(bearerDeactivation, pti, ebi)
	case *eps.ActivateDedicatedBearerAccept:
		s.succeed(bearerActivation, ebi)
	case *eps.ModifyBearerAccept:
		s.succeed(bearerModification, ebi)
	case *eps.DeactivateBearerAccept:
		s.succeed(bearerDeactivation, ebi)
	case *eps.ActivateDedicatedBearerReject:
		s.fail(bearerActivation, ebi)
	case *eps.ModifyBearerReject:
		s.fail(bearerModification, ebi)
	case *eps.ESMStatus:
		s.complain()
	}
}

// command begins what the network does to a bearer, which may be its answer to a request of the UE's.
func (s *scene) command(k kind, pti, ebi uint64) {
	s.begin(k, ebi)
	own := s.touched
	s.settle(bearerResources, pti)
	s.settle(pdnDisconnection, pti)
	if s.touched = own; own.parent != nil && own.parent.Result == verdict.Succeeded {
		own.blamed = false // if it fails, that is a failure of its own
	}
}
