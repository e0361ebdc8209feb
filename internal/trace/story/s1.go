package story

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// exchange follows an elementary procedure of class 1, whose messages' headers say all (TS 36.413 8.1).
func (s *scene) exchange(k kind, info per.MessageInfo) {
	switch id := uint64(info.Procedure); info.Kind {
	case per.Initiating:
		s.begin(k, id)
	case per.Successful:
		s.succeed(k, id)
	default:
		s.fail(k, id)
	}
}

func (s *scene) readS1(message s1ap.Message) {
	s.Refusal = message.Info().Kind == per.Unsuccessful
	switch m := message.(type) {
	case *s1ap.S1SetupRequest:
		s.do(event{kind: s1Setup, offer: broadcast(m)})
	case *s1ap.S1SetupResponse:
		s.succeed(s1Setup, 0)
	case *s1ap.S1SetupFailure:
		s.refuseSetup(m)
	case *s1ap.Reset, *s1ap.ResetAcknowledge:
		s.exchange(reset, m.Info())
	case *s1ap.ENBConfigurationUpdate, *s1ap.ENBConfigurationUpdateAcknowledge, *s1ap.ENBConfigurationUpdateFailure,
		*s1ap.MMEConfigurationUpdate, *s1ap.MMEConfigurationUpdateAcknowledge, *s1ap.MMEConfigurationUpdateFailure:
		s.exchange(configurationUpdate, m.Info())
	case *s1ap.InitialContextSetupRequest:
		has := s1.ReadCapabilities(m.UESecurityCapabilities)
		s.do(event{kind: contextSetup, offer: fmt.Sprintf("%v and %v", has.Ciphering, has.Integrity)})
	case *s1ap.InitialContextSetupResponse:
		s.bearers(contextSetup, 0, m.ERABFailedToSetupListCtxtSURes)
		s.settle(s.service(), 0)
	case *s1ap.InitialContextSetupFailure:
		s.refuseContext(m)
	case *s1ap.UEContextModificationRequest, *s1ap.UEContextModificationFailure:
		s.exchange(contextModification, m.Info())
	case *s1ap.UEContextModificationResponse:
		s.exchange(contextModification, m.Info())
		s.settle(extendedService, 0)
	case *s1ap.ERABSetupRequest:
		s.beginEach(erabSetup)
	case *s1ap.ERABSetupResponse:
		s.bearers(erabSetup, anyID, m.ERABFailedToSetupListBearerSURes)
	case *s1ap.ERABModifyRequest, *s1ap.ERABModificationIndication:
		s.beginEach(erabModification)
	case *s1ap.ERABModifyResponse:
		s.bearers(erabModification, anyID, m.ERABFailedToModifyList)
	case *s1ap.ERABModificationConfirm:
		s.bearers(erabModification, anyID, m.ERABFailedToModifyListBearerModConf)
	case *s1ap.ERABReleaseCommand:
		s.beginEach(erabRelease)
	case *s1ap.ERABReleaseResponse:
		s.succeed(erabRelease, anyID)
	case *s1ap.Paging:
		s.page()
	case *s1ap.HandoverRequired:
		s.begin(handover, 0)
	case *s1ap.HandoverRequest, *s1ap.PathSwitchRequest:
		s.do(event{kind: handover, act: joins})
	case *s1ap.HandoverRequestAcknowledge, *s1ap.HandoverCommand:
		s.prepared()
	case *s1ap.HandoverNotify, *s1ap.PathSwitchRequestAcknowledge:
		s.succeed(handover, 0)
	case *s1ap.HandoverFailure, *s1ap.HandoverPreparationFailure, *s1ap.HandoverCancel, *s1ap.PathSwitchRequestFailure:
		s.fail(handover, 0)
	case *s1ap.UEContextReleaseRequest:
		s.askRelease(s1.HasCause(m.Cause, s1ap.CauseRadioNetworkRadioConnectionWithUeLost, s1ap.CauseRadioNetworkFailureInRadioInterfaceProcedure))
	case *s1ap.UEContextReleaseCommand:
		if m.Cause.Nas != nil && *m.Cause.Nas == s1ap.CauseNasDetach {
			s.settle(detach, 0)
		}
		if s1.HasCause(m.Cause, s1ap.CauseRadioNetworkCsFallbackTriggered, s1ap.CauseRadioNetworkUeNotAvailableForPsService, s1ap.CauseRadioNetworkInterratRedirection) {
			s.settle(extendedService, 0)
		}
		s.release(s1.HasCause(m.Cause, s1ap.CauseRadioNetworkSuccessfulHandover))
	case *s1ap.UEContextReleaseComplete:
		s.succeed(release, s.releaseID())
	case *s1ap.ErrorIndication, *s1ap.NASNonDeliveryIndication:
		s.complain()
	}
}

// beginEach begins a procedure of which several may be under way, and be answered in turn.
func (s *scene) beginEach(k kind) { s.begin(k, packet.Mix(s.Message)>>1) }

// bearers ends a procedure whose answer lists the E-RABs that failed.
func (s *scene) bearers(k kind, id uint64, failed s1ap.ERABList) {
	if len(failed) == 0 {
		s.succeed(k, id)
		return
	}
	s.Detail = fmt.Sprintf("%s for E-RAB %d", s1.CauseText(failed[0].Cause), failed[0].ERABID)
	s.fail(k, id)
}

func (s *scene) page() {
	if s.UE != nil {
		s.receiver = "the UE"
		s.begin(paging, 0)
	}
}

// prepared continues a handover, which then waits for the UE. The source's capture cannot show that it arrives.
func (s *scene) prepared() {
	s.name, s.receiver = "the handover command", "the UE"
	if p := s.find(handover, 0); p != nil {
		p.request = "" // it is one command, on several links
	}
	s.do(event{kind: handover, act: continues})
}

func (s *scene) releaseID() uint64 { return packet.Mix(s.radioNode()) ^ s.Connection }

// askRelease begins a release. lost says that its cause is a failure of the radio link.
func (s *scene) askRelease(lost bool) {
	if lost {
		s.lose()
	}
	s.do(event{kind: release, id: s.releaseID(), text: s.askedRelease()})
}

func (s *scene) askedRelease() string {
	return fmt.Sprintf("%s asked for a release with %s", s.sender, s.Detail)
}

// release begins or continues the release of a connection, which ends what was under way on it unless the UE has moved.
func (s *scene) release(moved bool) {
	why := []verdict.Step{step(s.Frame, "%s released the connection with %s", s.sender, s.Detail)}
	if asked := s.find(release, s.releaseID()); asked != nil && len(asked.Chain) > 0 {
		why = []verdict.Step{asked.Chain[0], why[0]}
	}
	if moved {
		s.settle(handover, 0)
	} else {
		if p := s.find(handover, 0); p != nil && p.node == s.radioNode() {
			s.interrupt(p, why[0], true)
		}
		s.disconnect(why...)
	}
	s.do(event{kind: release, act: joins, id: s.releaseID(), text: why[0].Text})
}

func broadcast(m *s1ap.S1SetupRequest) string {
	var networks []string
	for _, area := range m.SupportedTAs {
		for _, plmn := range area.BroadcastPLMNs {
			if name := s1.ReadPLMN(plmn).String(); !slices.Contains(networks, name) && len(networks) < maxChain {
				networks = append(networks, name)
			}
		}
	}
	return strings.Join(networks, " and ")
}

func (s *scene) refuseSetup(m *s1ap.S1SetupFailure) {
	if p := s.find(s1Setup, 0); p != nil && m.Cause.Misc != nil && *m.Cause.Misc == s1ap.CauseMiscUnknownPLMN {
		serves := cmp.Or(s.From.Serves, "a PLMN that the capture does not show")
		p.add(clue{Step: step(p.Start, "the eNB broadcasts the PLMN %s and the MME serves %s", p.offer, serves)})
	}
	s.fail(s1Setup, 0)
}

func (s *scene) refuseContext(m *s1ap.InitialContextSetupFailure) {
	p := s.find(contextSetup, 0)
	if p != nil && s1.HasCause(m.Cause, s1ap.CauseRadioNetworkEncryptionAndOrIntegrityProtectionAlgorithmsNotSupported) {
		p.add(clue{Step: step(p.Start, "the eNB and the UE share no cipher or no integrity algorithm (the UE has %s)", p.offer)})
	}
	s.fail(contextSetup, 0)
}

func (s *scene) readX2(message x2ap.Message) {
	s.Refusal = message.Info().Kind == per.Unsuccessful
	// Without S1 a handover has no UE, and is known by the source's number for it.
	id := func(old x2ap.UEX2APID) uint64 {
		if s.UE != nil {
			return 0
		}
		return uint64(old)
	}
	switch m := message.(type) {
	case *x2ap.X2SetupRequest, *x2ap.X2SetupResponse, *x2ap.X2SetupFailure:
		s.setUpX2(m.Info())
	case *x2ap.ResetRequest, *x2ap.ResetResponse:
		s.exchange(reset, m.Info())
	case *x2ap.ENBConfigurationUpdate, *x2ap.ENBConfigurationUpdateAcknowledge, *x2ap.ENBConfigurationUpdateFailure:
		s.exchange(configurationUpdate, m.Info())
	case *x2ap.HandoverRequest:
		s.begin(handover, id(m.OldENBUEX2APID))
	case *x2ap.HandoverRequestAcknowledge:
		s.name, s.receiver = "the handover command", "the UE"
		s.do(event{kind: handover, act: continues, id: id(m.OldENBUEX2APID)})
	case *x2ap.HandoverPreparationFailure:
		s.fail(handover, id(m.OldENBUEX2APID))
	case *x2ap.HandoverCancel:
		s.fail(handover, id(m.OldENBUEX2APID))
	case *x2ap.UEContextRelease:
		s.settle(handover, id(m.OldENBUEX2APID))
	case *x2ap.ErrorIndication:
		s.complain()
	}
}

// setUpX2 tells the two directions apart, as both eNBs may ask at once.
func (s *scene) setUpX2(info per.MessageInfo) {
	switch info.Kind {
	case per.Initiating:
		s.begin(x2Setup, packet.Mix(s.From))
	case per.Successful:
		s.succeed(x2Setup, packet.Mix(s.To))
	default:
		s.fail(x2Setup, packet.Mix(s.To))
	}
}
