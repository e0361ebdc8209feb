package enb

import (
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// setUpContext is Initial Context Setup (TS 36.413 8.3.1): security, then the
// UE's capability, then its bearers.
func (u *ue) setUpContext(m *s1ap.InitialContextSetupRequest) {
	u.submit(job{
		run: func() {
			if u.link.Keys() != nil {
				u.fail(causeWrongState)
				return
			}
			u.capabilities, u.ambr = s1.ReadCapabilities(m.UESecurityCapabilities), m.UEaggregateMaximumBitrate
			u.startSecurity(security.NewKeNB(m.SecurityKey), u.enb.spareIn(m.Extra), func() {
				u.learnCapability(m.UERadioCapability, func() { u.setUpFirstBearers(m) })
			})
		},
		refuse: func(cause s1ap.Cause) {
			u.enb.env.Count("context_setup", "failure")
			u.sendS1(&s1ap.InitialContextSetupFailure{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, Cause: cause})
		},
	})
}

// learnCapability asks the UE only if the MME has no copy (TS 23.401 5.11.2).
func (u *ue) learnCapability(stored s1ap.UERadioCapability, then func()) {
	if list, ok := readCapability(stored); ok {
		u.radioCapability = list
		then()
		return
	}
	u.send(rrc.Message{Transaction: u.nextTransaction(), Body: &rrc.CapabilityEnquiry{UeCapabilityRequest: lterrc.UECapabilityRequest{lterrc.RATTypeEutra}}})
	await(u, answerTime, func(answer *rrc.CapabilityInformation) {
		u.radioCapability = answer.UeCapabilityRATContainerList
		if encoded, err := encodeCapability(answer); err != nil {
			u.discard("s1ap", "not_sent", err)
		} else {
			u.sendS1(&s1ap.UECapabilityInfoIndication{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, UERadioCapability: encoded})
		}
		then()
	})
}

func encodeCapability(body *rrc.CapabilityInformation) (s1ap.UERadioCapability, error) {
	var message lterrc.UECapabilityInformation
	message.CriticalExtensions.C1 = &lterrc.UECapabilityInformationC1{UeCapabilityInformationR8: body}
	inner, err := lterrc.Marshal(&message)
	if err != nil {
		return nil, err
	}
	var container lterrc.UERadioAccessCapabilityInformation
	container.CriticalExtensions.C1 = &lterrc.UERadioAccessCapabilityInformationC1{
		UeRadioAccessCapabilityInformationR8: &lterrc.UERadioAccessCapabilityInformationR8IEs{UeRadioAccessCapabilityInfo: inner},
	}
	return lterrc.Marshal(&container)
}

func readCapability(encoded s1ap.UERadioCapability) (lterrc.UECapabilityRATContainerList, bool) {
	var container lterrc.UERadioAccessCapabilityInformation
	if lterrc.Unmarshal(encoded, &container) != nil {
		return nil, false
	}
	message, err := rrc.Optional(rrc.Optional(container.CriticalExtensions.C1).UeRadioAccessCapabilityInformationR8).UeRadioAccessCapabilityInfo.Decode()
	if err != nil {
		return nil, false
	}
	list := rrc.Optional(rrc.Optional(message.CriticalExtensions.C1).UeCapabilityInformationR8).UeCapabilityRATContainerList
	return list, len(list) > 0
}

func (u *ue) setUpFirstBearers(m *s1ap.InitialContextSetupRequest) {
	var requests []bearerRequest
	for _, item := range m.ERABToBeSetupListCtxtSUReq {
		requests = append(requests, bearerRequest{item.ERABID, item.ERABlevelQoSParameters, item.TransportLayerAddress, item.GTPTEID, item.NASPDU})
	}
	added, failed := u.admit(requests, nil)
	if len(added) == 0 {
		u.fail(failed[0].Cause)
		return
	}
	u.reconfigure(&reconfiguration{first: true, added: added, nas: nasOf(added), done: func() {
		response := &s1ap.InitialContextSetupResponse{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, ERABFailedToSetupListCtxtSURes: failed, Extra: u.acceptance(nil)}
		for _, b := range added {
			response.ERABSetupListCtxtSURes = append(response.ERABSetupListCtxtSURes,
				s1ap.ERABSetupItemCtxtSURes{ERABID: b.id(), TransportLayerAddress: u.enb.transportAddress(), GTPTEID: s1.TEID(b.downlink)})
		}
		u.enb.env.Count("context_setup", "success")
		u.sendS1(response)
		u.finish()
	}})
}

// modifyContext is UE Context Modification (8.3.4). A new key, or capabilities
// that lead to other algorithms, take an intra-cell handover (TS 33.401 7.2.9.2).
func (u *ue) modifyContext(m *s1ap.UEContextModificationRequest) {
	answer := func() {
		u.sendS1(&s1ap.UEContextModificationResponse{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, Extra: u.acceptance(nil)})
		u.finish()
	}
	u.submit(job{
		run: func() {
			if m.UEaggregateMaximumBitrate != nil {
				u.ambr = *m.UEaggregateMaximumBitrate
			}
			if m.UESecurityCapabilities != nil {
				u.capabilities = s1.ReadCapabilities(*m.UESecurityCapabilities)
			}
			switch {
			case len(u.erabs) == 0:
				u.fail(causeWrongState)
			case m.SecurityKey != nil:
				u.changeKey(security.NewKeNB(*m.SecurityKey), u.enb.spareIn(m.Extra), answer)
			case u.hasBestAlgorithms():
				answer()
			default:
				u.handOverLocally(u.cell, answer)
			}
		},
		refuse: func(cause s1ap.Cause) {
			u.sendS1(&s1ap.UEContextModificationFailure{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, Cause: cause})
		},
	})
}

// changeKey starts a new chain. A UE that is not on cell-bound keys yet, having
// come from a standard node, is offered them if the MME has sent a spare pair.
func (u *ue) changeKey(kenb security.KeNB, spare *nexthop.Pair, then func()) {
	a := &arrival{cell: u.cell, chain: nexthop.NewENB(u.enb.cfg.NextHop, kenb), spare: spare, then: then}
	if spare != nil && u.cellBound {
		a.chain, a.spare = u.withPair(a.chain, *spare), nil
	}
	u.moveLocally(a, true)
}
