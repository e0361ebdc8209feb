package enb

import (
	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// requestOverS1 is Handover Preparation (TS 36.413 8.4.1). The target's keys
// come from the MME, so the source prepares none.
func (u *ue) requestOverS1() error {
	to := u.departure.target
	context, err := u.rrcContext(to, func(cellInfo) security.KeNB { return security.KeNB{} })
	if err != nil {
		return err
	}
	container := s1ap.SourceeNBToTargeteNBTransparentContainer{RRCContainer: context, TargetCellID: s1.ECGI(to.ecgi)}
	for _, b := range u.erabs {
		container.ERABInformationList = append(container.ERABInformationList, s1ap.ERABInformationListItem{ERABID: b.id(), DLForwarding: new(s1ap.DLForwardingDLForwardingProposed)})
	}
	for _, v := range u.visited() {
		container.UEHistoryInformation = append(container.UEHistoryInformation, s1ap.LastVisitedCellItem{
			EUTRANCell: &s1ap.LastVisitedEUTRANCellInformation{GlobalCellID: s1.ECGI(v.cell), TimeUEStayedInCell: s1ap.TimeUEStayedInCell(v.seconds)},
		})
	}
	m := &s1ap.HandoverRequired{
		MMEUES1APID: u.mmeID, ENBUES1APID: u.id, HandoverType: s1ap.HandoverTypeIntralte, Cause: causeHandover,
		TargetID: s1ap.TargetID{TargeteNBID: &s1ap.TargeteNBID{GlobalENBID: s1.GlobalENBID(to.ecgi.PLMN, to.enb), SelectedTAI: s1.TAI(to.tai)}},
	}
	if to.x2 != nil {
		m.DirectForwardingPathAvailability = new(s1ap.DirectForwardingPathAvailabilityDirectPathAvailable)
	}
	if m.SourceToTargetTransparentContainer, err = s1ap.Marshal(&container); err == nil {
		u.sendS1(m)
	}
	return err
}

func (u *ue) s1Prepared(m *s1ap.HandoverCommand) {
	if d := u.departure; d == nil || d.x2 != nil || d.commanded {
		return // it crossed a cancel
	}
	if u.departure.target.utran != nil {
		if u.sendAway(u.commandToUTRAN(m)) {
			u.startForwarding(u.enb.readForwarding(m))
		}
		return
	}
	var container s1ap.TargeteNBToSourceeNBTransparentContainer
	if err := s1ap.Unmarshal(m.TargetToSourceTransparentContainer, &container); err != nil {
		u.discard("s1ap", "malformed", err)
	}
	u.prepared(container.RRCContainer, u.enb.readForwarding(m), u.transferOverS1)
}

func (e *ENB) readForwarding(m *s1ap.HandoverCommand) map[s1ap.ERABID]gtpu.Endpoint {
	forwarding := map[s1ap.ERABID]gtpu.Endpoint{}
	for _, item := range m.ERABSubjecttoDataForwardingList {
		if item.DLTransportLayerAddress != nil && item.DLGTPTEID != nil {
			if endpoint, err := e.readEndpoint(*item.DLTransportLayerAddress, *item.DLGTPTEID); err == nil {
				forwarding[item.ERABID] = endpoint
			}
		}
	}
	return forwarding
}

func (u *ue) transferOverS1(counts []bearerCounts) {
	value := func(c security.Count) s1ap.COUNTvalue {
		hfn, sn := pdcp.SplitCount(c)
		return s1ap.COUNTvalue{PDCPSN: s1ap.PDCPSN(sn), HFN: s1ap.HFN(hfn)}
	}
	m := &s1ap.ENBStatusTransfer{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}
	list := &m.ENBStatusTransferTransparentContainer.BearersSubjectToStatusTransferList
	for _, c := range counts {
		*list = append(*list, s1ap.BearersSubjectToStatusTransferItem{ERABID: c.id, ULCOUNTvalue: value(c.state.FirstMissing), DLCOUNTvalue: value(c.state.NextSend)})
	}
	u.sendS1(m)
}

func (u *ue) s1StatusTransferred(m *s1ap.MMEStatusTransfer) {
	count := func(v s1ap.COUNTvalue) security.Count { return pdcp.JoinCount(uint32(v.HFN), pdcp.SN(v.PDCPSN)) }
	var counts []bearerCounts
	for _, item := range m.ENBStatusTransferTransparentContainer.BearersSubjectToStatusTransferList {
		counts = append(counts, bearerCounts{item.ERABID, pdcp.State{NextSend: count(item.DLCOUNTvalue), FirstMissing: count(item.ULCOUNTvalue)}})
	}
	u.takeCounts(counts)
}

// handoverRequested is Handover Resource Allocation (8.4.2).
func (m *mme) handoverRequested(msg *s1ap.HandoverRequest) {
	e := m.enb
	request, refused := m.readHandoverRequest(msg)
	var result admitted
	if refused == nil {
		result, refused = e.admitUE(request)
	}
	if refused != nil {
		e.refusedHandover(refused)
		m.send(uint32(msg.MMEUES1APID), &s1ap.HandoverFailure{MMEUES1APID: msg.MMEUES1APID, Cause: refused.cause})
		return
	}
	u := result.ue
	u.setMMEID(msg.MMEUES1APID)
	u.arrival.announce = func(announced func()) {
		u.sendS1(&s1ap.HandoverNotify{
			MMEUES1APID: u.mmeID, ENBUES1APID: u.id, EUTRANCGI: s1.ECGI(u.cell.ecgi), TAI: s1.TAI(u.cell.tai), Extra: u.acceptance(u.arrival.offer.outcome()),
		})
		announced()
	}
	// Within LTE the MME sends a spare pair only for a UE that has accepted cell-bound keys.
	u.cellBound = request.utran == nil && e.spareIn(msg.Extra) != nil
	u.sendS1(u.s1Acknowledge(result))
}

func (m *mme) readHandoverRequest(msg *s1ap.HandoverRequest) (admission, *refusal) {
	e := m.enb
	var container s1ap.SourceeNBToTargeteNBTransparentContainer
	if err := s1ap.Unmarshal(msg.SourceToTargetTransparentContainer, &container); err != nil {
		return admission{}, &refusal{causeSemantic, err.Error()}
	}
	pair, spare := readPair(msg.SecurityContext), e.spareIn(msg.Extra)
	e.env.Keys.Add(keylog.NH, pair.NH, keylog.Entry{})
	if spare != nil {
		e.env.Keys.Add(keylog.NH, spare.NH, keylog.Entry{})
	}
	request := admission{
		kind: ViaS1, mme: m, target: s1.ReadECGI(container.TargetCellID), rrcContext: container.RRCContainer,
		capabilities: s1.ReadCapabilities(msg.UESecurityCapabilities), ambr: msg.UEaggregateMaximumBitrate,
		chainAt: func(c *cell, _ *security.KeNB) nexthop.ENB {
			chain := nexthop.ArriveS1(e.cfg.NextHop, pair, c.Cell)
			if spare != nil {
				chain = chain.WithPair(*spare)
			}
			return chain
		},
	}
	proposed := map[s1ap.ERABID]bool{}
	for _, item := range container.ERABInformationList {
		proposed[item.ERABID] = item.DLForwarding != nil
	}
	for _, item := range msg.ERABToBeSetupListHOReq {
		request.bearers = append(request.bearers, bearerRequest{id: item.ERABID, qos: item.ERABlevelQosParameters, address: item.TransportLayerAddress, teid: item.GTPTEID})
		if proposed[item.ERABID] && item.DataForwardingNotPossible == nil {
			request.forwarded = append(request.forwarded, item.ERABID)
		}
	}
	for _, item := range container.UEHistoryInformation {
		if c := item.EUTRANCell; c != nil {
			request.history = append(request.history, visit{s1.ReadECGI(c.GlobalCellID), uint16(c.TimeUEStayedInCell)})
		}
	}
	if msg.HandoverType == s1ap.HandoverTypeUtrantolte {
		return request.fromUTRAN(msg)
	}
	return request, nil
}

func readPair(context s1ap.SecurityContext) nexthop.Pair {
	return nexthop.Pair{NH: security.NewNH(context.NextHopParameter), NCC: nexthop.NCC(context.NextHopChainingCount)}
}

func (u *ue) s1Acknowledge(result admitted) *s1ap.HandoverRequestAcknowledge {
	m := &s1ap.HandoverRequestAcknowledge{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}
	// The container has nothing but octets, so it encodes.
	m.TargetToSourceTransparentContainer, _ = s1ap.Marshal(&s1ap.TargeteNBToSourceeNBTransparentContainer{RRCContainer: result.command})
	address := u.enb.transportAddress()
	for _, b := range u.erabs {
		item := s1ap.ERABAdmittedItem{ERABID: b.id(), TransportLayerAddress: address, GTPTEID: s1.TEID(b.downlink)}
		if b.inbound != nil {
			item.DLTransportLayerAddress, item.DLGTPTEID = &address, new(s1ap.GTPTEID(s1.TEID(b.inbound.teid)))
		}
		m.ERABAdmittedList = append(m.ERABAdmittedList, item)
	}
	for _, item := range result.failed {
		m.ERABFailedToSetupListHOReqAck = append(m.ERABFailedToSetupListHOReqAck, s1ap.ERABFailedToSetupItemHOReqAck{ERABID: item.ERABID, Cause: item.Cause})
	}
	return m
}
