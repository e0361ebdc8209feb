package enb

import (
	"cmp"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// overS1 is the source's side of an S1 handover (TS 23.401 5.5.1.2.2).
func (d *departure) overS1(u *ue) procedure.Outcome {
	return d.run(u, d.prepareOverS1, d.commandUE, d.transferStatusOverS1, d.forwardData, d.awaitReleaseOverS1)
}

// prepareOverS1 derives no keys, because the target gets its own from the MME.
func (d *departure) prepareOverS1() procedure.Outcome {
	u, to := d.ue, d.target
	context, err := u.rrcContext(to, func(cellInfo) security.KeNB { return security.KeNB{} })
	if err != nil {
		return procedure.Fail(err)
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
	if m.SourceToTargetTransparentContainer, err = s1ap.Marshal(&container); err != nil {
		return procedure.Fail(err)
	}
	return d.requireHandover(m, u.commandToENB)
}

// requireHandover is Handover Preparation (TS 36.413 8.4.1). read finds the UE's message in the MME's answer.
func (d *departure) requireHandover(m *s1ap.HandoverRequired, read func(*s1ap.HandoverCommand) ([]byte, error)) procedure.Outcome {
	d.ue.sendS1(m)
	return procedure.Await(tRelocPrep, nil, func(answer s1ap.Message) procedure.Outcome {
		switch answer := answer.(type) {
		case *s1ap.HandoverPreparationFailure:
			return fail(answer.Cause)
		case *s1ap.HandoverCommand:
			for _, item := range answer.ERABSubjecttoDataForwardingList {
				if item.DLTransportLayerAddress != nil && item.DLGTPTEID != nil {
					d.forwardTo(item.ERABID, *item.DLTransportLayerAddress, *item.DLGTPTEID)
				}
			}
			return d.takeCommand(read(answer))
		}
		return procedure.Ignore()
	}).OnTimeout(d.unprepared)
}

func (u *ue) commandToENB(m *s1ap.HandoverCommand) ([]byte, error) {
	var container s1ap.TargeteNBToSourceeNBTransparentContainer
	if err := s1ap.Unmarshal(m.TargetToSourceTransparentContainer, &container); err != nil {
		u.discard("s1ap", "malformed", err)
	}
	return rrc.ReadHandoverCommand(container.RRCContainer)
}

func (d *departure) transferStatusOverS1() procedure.Outcome {
	value := func(c security.Count) s1ap.COUNTvalue {
		hfn, sn := pdcp.SplitCount(c)
		return s1ap.COUNTvalue{PDCPSN: s1ap.PDCPSN(sn), HFN: s1ap.HFN(hfn)}
	}
	m := &s1ap.ENBStatusTransfer{MMEUES1APID: d.ue.mmeID, ENBUES1APID: d.ue.id}
	list := &m.ENBStatusTransferTransparentContainer.BearersSubjectToStatusTransferList
	for _, b := range d.ue.erabs {
		counts := b.data.PDCP().State()
		*list = append(*list, s1ap.BearersSubjectToStatusTransferItem{ERABID: b.id(), ULCOUNTvalue: value(counts.FirstMissing), DLCOUNTvalue: value(counts.NextSend)})
	}
	d.ue.sendS1(m)
	return procedure.Next()
}

func (d *departure) awaitReleaseOverS1() procedure.Outcome {
	return procedure.Await(tRelocOverall, nil, func(m *s1ap.UEContextReleaseCommand) procedure.Outcome {
		if !s1.HasCause(m.Cause, s1ap.CauseRadioNetworkSuccessfulHandover) {
			return procedure.Ignore()
		}
		return procedure.Next()
	}).OnTimeout(func() procedure.Outcome { return d.ue.giveUp(causeS1Overall) })
}

func (u *ue) s1StatusTransferred(m *s1ap.MMEStatusTransfer) {
	count := func(v s1ap.COUNTvalue) security.Count { return pdcp.JoinCount(uint32(v.HFN), pdcp.SN(v.PDCPSN)) }
	counts := map[s1ap.ERABID]pdcp.State{}
	for _, item := range m.ENBStatusTransferTransparentContainer.BearersSubjectToStatusTransferList {
		counts[item.ERABID] = pdcp.State{NextSend: count(item.DLCOUNTvalue), FirstMissing: count(item.ULCOUNTvalue)}
	}
	u.takeCounts(counts)
}

// handoverRequested is the target's side of an S1 handover, and of one from UTRAN
// (TS 23.401 5.5.1.2.2 and 5.5.2.2).
func (m *mme) handoverRequested(msg *s1ap.HandoverRequest) {
	a, err := m.admit(msg)
	if err != nil {
		m.enb.refusedHandover(err)
		m.send(uint32(msg.MMEUES1APID), &s1ap.HandoverFailure{MMEUES1APID: msg.MMEUES1APID, Cause: causeOf(err)})
		return
	}
	a.ue.setMMEID(msg.MMEUES1APID)
	a.start(a.ue, func(error) {},
		a.acknowledgeOverS1,
		a.expectUE,
		a.awaitConfirmation,
		a.notifyMME,
		a.awaitForwarding,
		a.complete,
	)
}

// admit is Handover Resource Allocation (TS 36.413 8.4.2).
func (m *mme) admit(msg *s1ap.HandoverRequest) (*arrival, error) {
	e := m.enb
	var container s1ap.SourceeNBToTargeteNBTransparentContainer
	if err := s1ap.Unmarshal(msg.SourceToTargetTransparentContainer, &container); err != nil {
		return nil, &refusal{causeSemantic, err.Error()}
	}
	pair, spare := readPair(msg.SecurityContext), e.spareIn(msg.Extra)
	e.env.Keys.Add(keylog.NH, pair.NH, keylog.Entry{})
	if spare != nil {
		e.env.Keys.Add(keylog.NH, spare.NH, keylog.Entry{})
	}
	request := admission{
		kind: ViaS1, mme: m, target: s1.ReadECGI(container.TargetCellID), rrcContext: container.RRCContainer,
		record: record{capabilities: s1.ReadCapabilities(msg.UESecurityCapabilities), ambr: msg.UEaggregateMaximumBitrate},
		chainAt: func(c *cell, _ *security.KeNB) nexthop.ENB {
			chain := nexthop.ArriveS1(e.cfg.NextHop, pair, c.Cell)
			if spare != nil {
				chain = chain.WithPair(*spare)
			}
			return chain
		},
	}
	request.storeNRCapabilities(msg.NRUESecurityCapabilities)
	proposed := map[s1ap.ERABID]bool{}
	policies := map[s1ap.ERABID]*s1ap.SecurityIndication{} // the source's, which the MME's replace (TS 33.401 7.3.3)
	for _, item := range container.ERABInformationList {
		policies[item.ERABID] = item.SecurityIndication
		proposed[item.ERABID] = item.DLForwarding != nil
	}
	for _, item := range msg.ERABToBeSetupListHOReq {
		request.bearers = append(request.bearers, bearerRequest{
			id: item.ERABID, qos: item.ERABlevelQosParameters, address: item.TransportLayerAddress, teid: item.GTPTEID,
			integrity: requiresIntegrity(cmp.Or(item.SecurityIndication, policies[item.ERABID])),
		})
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
		return e.admitFromUTRAN(request, msg)
	}
	// Within LTE the MME sends a spare pair only for a UE that has accepted cell-bound keys.
	request.cellBound = spare != nil
	return e.admitUE(request)
}

func readPair(context s1ap.SecurityContext) nexthop.Pair {
	return nexthop.Pair{NH: security.NewNH(context.NextHopParameter), NCC: nexthop.NCC(context.NextHopChainingCount)}
}

func (a *arrival) acknowledgeOverS1() procedure.Outcome {
	u := a.ue
	m := &s1ap.HandoverRequestAcknowledge{MMEUES1APID: u.mmeID, ENBUES1APID: u.id}
	// The container has nothing but octets, so it encodes.
	m.TargetToSourceTransparentContainer, _ = s1ap.Marshal(&s1ap.TargeteNBToSourceeNBTransparentContainer{RRCContainer: a.command})
	address := u.enb.transportAddress()
	for _, b := range u.erabs {
		item := s1ap.ERABAdmittedItem{ERABID: b.id(), TransportLayerAddress: address, GTPTEID: s1.TEID(b.downlink)}
		if b.inbound != nil {
			item.DLTransportLayerAddress, item.DLGTPTEID = &address, new(s1ap.GTPTEID(s1.TEID(b.inbound.teid)))
		}
		m.ERABAdmittedList = append(m.ERABAdmittedList, item)
	}
	for _, item := range a.notAdmitted {
		m.ERABFailedToSetupListHOReqAck = append(m.ERABFailedToSetupListHOReqAck, s1ap.ERABFailedToSetupItemHOReqAck{ERABID: item.ERABID, Cause: item.Cause})
	}
	u.sendS1(m)
	return procedure.Next()
}

func (a *arrival) notifyMME() procedure.Outcome {
	u := a.ue
	u.sendS1(&s1ap.HandoverNotify{
		MMEUES1APID: u.mmeID, ENBUES1APID: u.id, EUTRANCGI: s1.ECGI(u.cell.ecgi), TAI: s1.TAI(u.cell.tai), Extra: u.acceptance(a.offer.outcome()),
	})
	return procedure.Next()
}
