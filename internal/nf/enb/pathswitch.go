package enb

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// switchPath asks the MME to send the UE's traffic here (TS 36.413 8.4.4). After a
// hop that is bound to its cell, the request carries a token that proves the hop.
func (u *ue) switchPath() procedure.Outcome {
	request := &s1ap.PathSwitchRequest{
		ENBUES1APID:              u.id,
		SourceMMEUES1APID:        u.mmeID,
		EUTRANCGI:                s1.ECGI(u.cell.ecgi),
		TAI:                      s1.TAI(u.cell.tai),
		UESecurityCapabilities:   s1.Capabilities(u.capabilities),
		NRUESecurityCapabilities: u.nrCapabilities,
	}
	address := u.enb.transportAddress()
	for _, relayed := range u.enb.cfg.Relayed {
		if u.mme != nil && relayed.MME == u.mme.address {
			address = s1.Address(relayed.Address)
		}
	}
	for _, b := range u.erabs {
		request.ERABToBeSwitchedDLList = append(request.ERABToBeSwitchedDLList,
			s1ap.ERABToBeSwitchedDLItem{ERABID: b.id(), TransportLayerAddress: address, GTPTEID: s1.TEID(b.downlink)})
	}
	if covered, err := cellbound.Request(u.enb.globalID(), request); err == nil && u.chain.Prove(covered) != nil {
		request.Extra = cellbound.Info{Proof: u.chain.Prove(covered)}.Extra()
	}
	u.lastSwitch = request
	refused := func(cause s1ap.Cause) procedure.Outcome {
		u.log().Warn("handover-failed", "cause", "the path switch failed: "+s1.CauseText(cause))
		return u.giveUp(cause)
	}
	u.sendS1(request)
	return procedure.Await(pathSwitchTimer, nil, func(answer s1ap.Message) procedure.Outcome {
		switch m := answer.(type) {
		case *s1ap.PathSwitchRequestAcknowledge:
			return u.pathSwitched(m)
		case *s1ap.PathSwitchRequestFailure:
			return refused(m.Cause)
		}
		return procedure.Ignore()
	}).OnTimeout(func() procedure.Outcome { return refused(causeUnspecified) })
}

// pathSwitchAnswered reports whether a UE was waiting for the answer.
func (m *mme) pathSwitchAnswered(id s1ap.ENBUES1APID, answer s1ap.Message) bool {
	u := m.enb.ues.Get(id)
	return u != nil && u.mme == m && u.dispatch(answer)
}

func (u *ue) pathSwitched(m *s1ap.PathSwitchRequestAcknowledge) procedure.Outcome {
	u.setMMEID(m.MMEUES1APID)
	if m.MMEUES1APID_2 != nil {
		u.setMMEID(*m.MMEUES1APID_2)
	}
	pair := readPair(m.SecurityContext)
	extension, _ := u.enb.extensionIn(m.Extra)
	pair.Binding = extension.Binding
	u.chain = u.withPair(u.chain, pair)

	u.storeAMBR(m.UEaggregateMaximumBitrate)
	u.storeNRCapabilities(m.NRUESecurityCapabilities)
	for _, item := range m.ERABToBeSwitchedULList {
		if endpoint, err := u.enb.readEndpoint(item.TransportLayerAddress, item.GTPTEID); err == nil && u.erab(item.ERABID) != nil {
			u.erab(item.ERABID).setUplink(endpoint)
		}
	}
	if len(m.ERABToBeReleasedList) > 0 {
		u.releaseUnswitched(m.ERABToBeReleasedList)
	}
	// The source may have understated the capabilities (TS 33.401 7.2.4.2.2).
	if m.UESecurityCapabilities != nil {
		u.capabilities = s1.ReadCapabilities(*m.UESecurityCapabilities)
		if !u.hasBestAlgorithms() {
			u.log().Warn("capabilities-corrected", "cause", "the source eNB gave other security capabilities than the MME has")
			u.refreshKeys()
		}
	}
	return procedure.Next()
}
