package enb

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// overX2 is the source's side of an X2 handover (TS 36.300 10.1.2.1.1).
func (d *departure) overX2(u *ue) procedure.Outcome {
	return d.run(u, d.prepareOverX2, d.commandUE, d.transferStatusOverX2, d.forwardData, d.awaitReleaseOverX2)
}

// prepareOverX2 is Handover Preparation (TS 36.423 8.2.1).
func (d *departure) prepareOverX2() procedure.Outcome {
	u := d.ue
	hop, err := u.chain.PrepareX2(d.target.Cell)
	if err != nil {
		return procedure.Fail(err)
	}
	u.enb.env.Keys.Add(keylog.KeNBStar, hop.Star, keylog.Entry{RNTI: u.rnti})
	context, err := u.rrcContext(d.target, func(c cellInfo) security.KeNB {
		other, _ := u.chain.PrepareX2(c.Cell) // as it worked for the target cell
		u.enb.env.Keys.Add(keylog.KeNBStar, other.Star, keylog.Entry{RNTI: u.rnti})
		return other.Star
	})
	if err != nil {
		return procedure.Fail(err)
	}
	if d.x2 = d.target.x2.openConnection(u); d.x2 == nil {
		return procedure.Fail(errors.New("X2 to the target is down, or has no identity left"))
	}
	m := &x2ap.HandoverRequest{
		OldENBUEX2APID: d.x2.id,
		Cause:          x2Cause(causeHandover),
		TargetCellID:   x2ECGI(d.target.ecgi),
		GUMMEIID:       x2GUMMEI(u.mme.gummei()),
		UEContextInformation: x2ap.UEContextInformation{
			MMEUES1APID:               x2ap.UES1APID(u.mmeID),
			UESecurityCapabilities:    x2Capabilities(u.capabilities),
			ASSecurityInformation:     x2ap.ASSecurityInformation{KeyENodeBStar: hop.Star.Array(), NextHopChainingCount: x2ap.NextHopChainingCount(hop.NCC)},
			UEaggregateMaximumBitRate: x2AMBR(u.ambr),
			RRCContext:                context,
		},
		NRUESecurityCapabilities: x2NRCapabilities(u.nrCapabilities),
	}
	for _, b := range u.erabs {
		m.UEContextInformation.ERABsToBeSetupList = append(m.UEContextInformation.ERABsToBeSetupList, x2ap.ERABsToBeSetupItem{
			ERABID: x2ap.ERABID(b.id()), ERABLevelQoSParameters: x2QoS(b.qos),
			DLForwarding: new(x2ap.DLForwardingDLForwardingProposed), ULGTPtunnelEndpoint: x2Endpoint(b.uplink),
		})
	}
	for _, v := range u.visited() {
		m.UEHistoryInformation = append(m.UEHistoryInformation, x2ap.LastVisitedCellItem{
			EUTRANCell: &x2ap.LastVisitedEUTRANCellInformation{GlobalCellID: x2ECGI(v.cell), TimeUEStayedInCell: x2ap.TimeUEStayedInCell(v.seconds)},
		})
	}
	if hop.Binding != nexthop.Unbound {
		m.Extra = cellbound.Info{Binding: hop.Binding}.Extra()
	}
	d.x2.send(m)
	return procedure.Await(tRelocPrep, nil, d.answeredOverX2).OnTimeout(d.unprepared)
}

func (d *departure) answeredOverX2(answer x2ap.Message) procedure.Outcome {
	switch m := answer.(type) {
	case *x2ap.HandoverPreparationFailure:
		return procedure.Fail(x2Refusal(m.Cause))
	case *x2ap.HandoverRequestAcknowledge:
		d.x2.peerID = &m.NewENBUEX2APID
		for _, item := range m.ERABsAdmittedList {
			if t := item.DLGTPTunnelEndpoint; t != nil {
				d.forwardTo(s1ap.ERABID(item.ERABID), s1ap.TransportLayerAddress(t.TransportLayerAddress), t.GTPTEID)
			}
		}
		return d.takeCommand(rrc.ReadHandoverCommand(m.TargeteNBtoSourceENBTransparentContainer))
	}
	return procedure.Ignore()
}

func (d *departure) transferStatusOverX2() procedure.Outcome {
	value := func(c security.Count) x2ap.COUNTvalue {
		hfn, sn := pdcp.SplitCount(c)
		return x2ap.COUNTvalue{PDCPSN: x2ap.PDCPSN(sn), HFN: x2ap.HFN(hfn)}
	}
	m := &x2ap.SNStatusTransfer{OldENBUEX2APID: d.x2.id, NewENBUEX2APID: *d.x2.peerID}
	for _, b := range d.ue.erabs {
		counts := b.data.PDCP().State()
		m.ERABsSubjectToStatusTransferList = append(m.ERABsSubjectToStatusTransferList,
			x2ap.ERABsSubjectToStatusTransferItem{ERABID: x2ap.ERABID(b.id()), ULCOUNTvalue: value(counts.FirstMissing), DLCOUNTvalue: value(counts.NextSend)})
	}
	d.x2.send(m)
	return procedure.Next()
}

func (d *departure) awaitReleaseOverX2() procedure.Outcome {
	return procedure.Await(tRelocOverall, nil, func(m *x2ap.UEContextRelease) procedure.Outcome {
		if m.NewENBUEX2APID != *d.x2.peerID {
			return procedure.Ignore()
		}
		return procedure.Next()
	}).OnTimeout(func() procedure.Outcome { return d.ue.giveUp(causeX2Overall) })
}

func (u *ue) x2StatusTransferred(m *x2ap.SNStatusTransfer) {
	count := func(v x2ap.COUNTvalue) security.Count { return pdcp.JoinCount(uint32(v.HFN), pdcp.SN(v.PDCPSN)) }
	counts := map[s1ap.ERABID]pdcp.State{}
	for _, item := range m.ERABsSubjectToStatusTransferList {
		counts[s1ap.ERABID(item.ERABID)] = pdcp.State{NextSend: count(item.DLCOUNTvalue), FirstMissing: count(item.ULCOUNTvalue)}
	}
	u.takeCounts(counts)
}

// handoverRequested is the target's side of an X2 handover (TS 36.300 10.1.2.1.1).
func (n *neighbour) handoverRequested(m *x2ap.HandoverRequest) {
	a, err := n.admit(m)
	if err != nil {
		n.enb.refusedHandover(err)
		n.send(uint32(m.OldENBUEX2APID), &x2ap.HandoverPreparationFailure{OldENBUEX2APID: m.OldENBUEX2APID, Cause: x2Cause(causeOf(err))})
		return
	}
	u := a.ue
	a.x2 = n.openConnection(u)
	a.x2.peerID, u.cellBound = &m.OldENBUEX2APID, a.chain.Binding() != nexthop.Unbound
	u.setS1(s1Opening)
	a.start(u, func(error) {},
		a.acknowledgeOverX2,
		a.expectUE,
		a.awaitConfirmation,
		u.switchPath,
		a.releaseSource,
		a.awaitForwarding,
		a.complete,
	)
}

func (a *arrival) acknowledgeOverX2() procedure.Outcome {
	m := &x2ap.HandoverRequestAcknowledge{OldENBUEX2APID: *a.x2.peerID, NewENBUEX2APID: a.x2.id, TargeteNBtoSourceENBTransparentContainer: a.command}
	for _, b := range a.ue.erabs {
		item := x2ap.ERABsAdmittedItem{ERABID: x2ap.ERABID(b.id())}
		if b.inbound != nil {
			item.DLGTPTunnelEndpoint = new(x2Endpoint(gtpu.Endpoint{Addr: a.ue.enb.gtp.Advertised, TEID: b.inbound.teid}))
		}
		m.ERABsAdmittedList = append(m.ERABsAdmittedList, item)
	}
	for _, item := range a.notAdmitted {
		m.ERABsNotAdmittedList = append(m.ERABsNotAdmittedList, x2ap.ERABItem{ERABID: x2ap.ERABID(item.ERABID), Cause: x2Cause(item.Cause)})
	}
	a.x2.send(m)
	return procedure.Next()
}

func (a *arrival) releaseSource() procedure.Outcome {
	a.x2.send(&x2ap.UEContextRelease{OldENBUEX2APID: *a.x2.peerID, NewENBUEX2APID: a.x2.id})
	return procedure.Next()
}

func (n *neighbour) admit(m *x2ap.HandoverRequest) (*arrival, error) {
	e, context, gummei := n.enb, m.UEContextInformation, readX2GUMMEI(m.GUMMEIID)
	mme := node.Find(e.mmes, func(m *mme) bool { return m.ready && m.serves(gummei) })
	if mme == nil {
		return nil, &refusal{causeUnspecified, fmt.Sprintf("this eNB has no S1 to the UE's MME %v", gummei)}
	}
	if len(n.ues) > maxX2ID {
		return nil, &refusal{causeTargetFull, "X2 has no identity left"}
	}
	extension, _ := e.extensionIn(m.Extra)
	request := admission{
		kind: ViaX2, mme: mme, target: readX2ECGI(m.TargetCellID), rrcContext: context.RRCContext,
		record: record{mmeID: s1ap.MMEUES1APID(context.MMEUES1APID), capabilities: readX2Capabilities(context.UESecurityCapabilities), ambr: readX2AMBR(context.UEaggregateMaximumBitRate)},
		chainAt: func(c *cell, star *security.KeNB) nexthop.ENB {
			keys := context.ASSecurityInformation
			if star == nil {
				star = new(security.NewKeNB(keys.KeyENodeBStar))
			}
			return nexthop.ArriveX2(e.cfg.NextHop, nexthop.Hop{Cell: c.Cell, Star: *star, NCC: nexthop.NCC(keys.NextHopChainingCount), Binding: extension.Binding})
		},
	}
	request.storeNRCapabilities(readX2NRCapabilities(m.NRUESecurityCapabilities))
	for _, item := range context.ERABsToBeSetupList {
		id, uplink := s1ap.ERABID(item.ERABID), item.ULGTPtunnelEndpoint
		request.bearers = append(request.bearers, bearerRequest{
			id: id, qos: readX2QoS(item.ERABLevelQoSParameters),
			address: s1ap.TransportLayerAddress(uplink.TransportLayerAddress), teid: s1ap.GTPTEID(uplink.GTPTEID),
			integrity: item.SecurityIndication != nil && item.SecurityIndication.IntegrityProtectionIndication == x2ap.IntegrityProtectionIndicationRequired,
		})
		if item.DLForwarding != nil {
			request.forwarded = append(request.forwarded, id)
		}
	}
	for _, item := range m.UEHistoryInformation {
		if c := item.EUTRANCell; c != nil {
			request.history = append(request.history, visit{readX2ECGI(c.GlobalCellID), uint16(c.TimeUEStayedInCell)})
		}
	}
	return e.admitUE(request)
}

func x2Endpoint(e gtpu.Endpoint) x2ap.GTPtunnelEndpoint {
	return x2ap.GTPtunnelEndpoint{TransportLayerAddress: x2ap.TransportLayerAddress(s1.Address(e.Addr)), GTPTEID: s1.TEID(e.TEID)}
}
