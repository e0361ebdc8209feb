package story

import "github.com/keyhop/keyhop/codec/nas/umts"

func (s *scene) readUMTS(message umts.Message) {
	switch message.MessageType().Protocol() {
	case umts.MM, umts.RR:
		s.readMM(message)
	case umts.GMM:
		s.readGMM(message)
	case umts.CC, umts.SM:
		if m, ok := message.(umts.Transactional); ok {
			id := uint64(m.Transaction().Value) << 1
			if m.Transaction().ToOriginator == s.uplink() { // the network chose the value
				id |= 1
			}
			s.readCC(m, id)
			s.readSM(m, id)
		}
	}
}

func (s *scene) readMM(message umts.Message) {
	switch message.(type) {
	case *umts.LocationUpdatingRequest:
		s.begin(locationUpdate, 0)
	case *umts.LocationUpdatingAccept:
		s.succeed(locationUpdate, 0)
	case *umts.LocationUpdatingReject:
		s.reject(locationUpdate, 0, "")
	case *umts.CMServiceRequest, *umts.CMReestablishmentRequest:
		s.do(event{kind: cmService, unsure: s.Layers[0].Protocol == "NAS"}) // ciphering may be its answer
	case *umts.CMServiceAccept:
		s.succeed(cmService, 0)
	case *umts.CMServiceReject:
		s.reject(cmService, 0, "")
	case *umts.CMServiceAbort:
		s.do(event{kind: cmService, act: withdraws, text: s.said()})
	case *umts.PagingResponse:
		s.settle(paging, 0)
	case *umts.IMSIDetachIndication:
		s.switchOff(imsiDetach, true)
	case *umts.AuthenticationRequest:
		s.begin(csAuthentication, 0)
	case *umts.AuthenticationResponse:
		s.succeed(csAuthentication, 0)
	case *umts.AuthenticationFailure:
		s.fail(csAuthentication, 0)
	case *umts.AuthenticationReject:
		s.refuseAuthentication(csAuthentication)
	case *umts.IdentityRequest:
		s.begin(csIdentification, 0)
	case *umts.IdentityResponse:
		s.identified(csIdentification)
	case *umts.TMSIReallocationCommand:
		s.begin(tmsiReallocation, 0)
	case *umts.TMSIReallocationComplete:
		s.do(event{kind: locationUpdate, act: trails})
		s.settle(tmsiReallocation, 0)
	case *umts.MMStatus, *umts.Abort:
		s.complain()
	}
}

func (s *scene) readGMM(message umts.Message) {
	switch m := message.(type) {
	case *umts.AttachRequest:
		s.answerPaging(event{kind: gprsAttach})
	case *umts.AttachAccept:
		s.accept(gprsAttach, succeeds, "GPRS")
	case *umts.AttachComplete:
		s.do(event{kind: gprsAttach, act: trails})
	case *umts.AttachReject:
		s.reject(gprsAttach, 0, "")
	case *umts.RoutingAreaUpdateRequest:
		s.answerPaging(event{kind: routingAreaUpdate})
	case *umts.RoutingAreaUpdateAccept:
		s.accept(routingAreaUpdate, succeeds, "GPRS")
	case *umts.RoutingAreaUpdateComplete:
		s.do(event{kind: routingAreaUpdate, act: trails})
	case *umts.RoutingAreaUpdateReject:
		s.reject(routingAreaUpdate, 0, "")
	case *umts.ServiceRequest:
		s.answerPaging(event{kind: gprsService, unsure: s.Layers[0].Protocol == "NAS"})
	case *umts.ServiceAccept:
		s.succeed(gprsService, 0)
	case *umts.ServiceReject:
		s.reject(gprsService, 0, "")
	case *umts.DetachRequest:
		if m.Type.SwitchOff {
			s.switchOff(gprsDetach, true)
		} else {
			s.begin(gprsDetach, 0)
		}
	case *umts.NetworkDetachRequest:
		s.do(event{kind: gprsDetach, text: s.said()})
	case *umts.DetachAccept, *umts.NetworkDetachAccept:
		s.succeed(gprsDetach, 0)
	case *umts.GMMAuthenticationRequest:
		s.begin(psAuthentication, 0)
	case *umts.GMMAuthenticationResponse:
		s.succeed(psAuthentication, 0)
	case *umts.GMMAuthenticationFailure:
		s.fail(psAuthentication, 0)
	case *umts.GMMAuthenticationReject:
		s.refuseAuthentication(psAuthentication)
	case *umts.GMMIdentityRequest:
		s.begin(psIdentification, 0)
	case *umts.GMMIdentityResponse:
		s.identified(psIdentification)
	case *umts.PTMSIReallocationCommand:
		s.begin(ptmsiReallocation, 0)
	case *umts.PTMSIReallocationComplete:
		s.succeed(ptmsiReallocation, 0)
	case *umts.GMMStatus:
		s.complain()
	}
}

func (s *scene) readCC(message umts.Message, id uint64) {
	switch message.(type) {
	case *umts.Setup, *umts.EmergencySetup:
		s.settle(cmService, 0)
		s.begin(call, id)
	case *umts.Connect:
		s.succeed(call, id)
		s.converse(id)
	case *umts.ConnectAcknowledge:
		s.do(event{kind: call, act: trails, id: id})
	case *umts.Disconnect, *umts.Release, *umts.ReleaseComplete:
		s.settle(activeCall, id)
		a := breaks
		if s.Detail == "" || s.Detail == umts.CCCause(normalClearing).String() { // someone hung up
			a = withdraws
		}
		s.Refusal = a == breaks && s.find(call, id) != nil
		s.do(event{kind: call, act: a, id: id, text: s.said()})
	}
}

const normalClearing = 16 // TS 24.008 10.5.4.11

func (s *scene) readSM(message umts.Message, id uint64) {
	switch m := message.(type) {
	case *umts.ActivatePDPContextRequest:
		s.settle(gprsService, 0)
		s.begin(pdpActivation, id)
		s.noteAPN(m.APN)
	case *umts.ActivateSecondaryPDPContextRequest:
		s.begin(pdpActivation, id)
	case *umts.ActivatePDPContextAccept, *umts.ActivateSecondaryPDPContextAccept:
		s.succeed(pdpActivation, id)
	case *umts.ActivatePDPContextReject, *umts.ActivateSecondaryPDPContextReject:
		s.reject(pdpActivation, id, s.forAPN(pdpActivation, id))
	case *umts.ModifyPDPContextRequest, *umts.NetworkModifyPDPContextRequest:
		s.begin(pdpModification, id)
	case *umts.ModifyPDPContextAccept, *umts.NetworkModifyPDPContextAccept:
		s.succeed(pdpModification, id)
	case *umts.ModifyPDPContextReject:
		s.fail(pdpModification, id)
	case *umts.DeactivatePDPContextRequest:
		s.begin(pdpDeactivation, id)
	case *umts.DeactivatePDPContextAccept:
		s.succeed(pdpDeactivation, id)
	case *umts.SMStatus:
		s.complain()
	}
}
