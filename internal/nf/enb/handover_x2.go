package enb

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// requestOverX2 is Handover Preparation (TS 36.423 8.2.1).
func (u *ue) requestOverX2() error {
	d := u.departure
	hop, err := u.chain.PrepareX2(d.target.Cell)
	if err != nil {
		return err
	}
	u.enb.env.Keys.Add(keylog.KeNBStar, hop.Star, keylog.Entry{RNTI: u.rnti})
	context, err := u.rrcContext(d.target, func(c cellInfo) security.KeNB {
		other, _ := u.chain.PrepareX2(c.Cell) // as it worked for the target cell
		u.enb.env.Keys.Add(keylog.KeNBStar, other.Star, keylog.Entry{RNTI: u.rnti})
		return other.Star
	})
	if err != nil {
		return err
	}
	if d.x2 = d.target.x2.openLeg(u); d.x2 == nil {
		return errors.New("X2 to the target is down, or has no identity left")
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
	return nil
}

func (leg *x2Leg) prepared(m *x2ap.HandoverRequestAcknowledge) {
	u := leg.ue
	if u.departure.commanded {
		return
	}
	leg.peerID = &m.NewENBUEX2APID
	forwarding := map[s1ap.ERABID]gtpu.Endpoint{}
	for _, item := range m.ERABsAdmittedList {
		if t := item.DLGTPTunnelEndpoint; t != nil {
			if endpoint, err := u.enb.readEndpoint(s1ap.TransportLayerAddress(t.TransportLayerAddress), t.GTPTEID); err == nil {
				forwarding[s1ap.ERABID(item.ERABID)] = endpoint
			}
		}
	}
	u.prepared(m.TargeteNBtoSourceENBTransparentContainer, forwarding, leg.transfer)
}

func (leg *x2Leg) transfer(counts []bearerCounts) {
	value := func(c security.Count) x2ap.COUNTvalue {
		hfn, sn := pdcp.SplitCount(c)
		return x2ap.COUNTvalue{PDCPSN: x2ap.PDCPSN(sn), HFN: x2ap.HFN(hfn)}
	}
	m := &x2ap.SNStatusTransfer{OldENBUEX2APID: leg.id, NewENBUEX2APID: *leg.peerID}
	for _, c := range counts {
		m.ERABsSubjectToStatusTransferList = append(m.ERABsSubjectToStatusTransferList,
			x2ap.ERABsSubjectToStatusTransferItem{ERABID: x2ap.ERABID(c.id), ULCOUNTvalue: value(c.state.FirstMissing), DLCOUNTvalue: value(c.state.NextSend)})
	}
	leg.send(m)
}

func (leg *x2Leg) transferred(m *x2ap.SNStatusTransfer) {
	count := func(v x2ap.COUNTvalue) security.Count { return pdcp.JoinCount(uint32(v.HFN), pdcp.SN(v.PDCPSN)) }
	var counts []bearerCounts
	for _, item := range m.ERABsSubjectToStatusTransferList {
		counts = append(counts, bearerCounts{s1ap.ERABID(item.ERABID), pdcp.State{NextSend: count(item.DLCOUNTvalue), FirstMissing: count(item.ULCOUNTvalue)}})
	}
	leg.ue.takeCounts(counts)
}

func (leg *x2Leg) cancel(cause s1ap.Cause) {
	leg.send(&x2ap.HandoverCancel{OldENBUEX2APID: leg.id, NewENBUEX2APID: leg.peerID, Cause: x2Cause(cause)})
}

// cancelled comes too late for a UE that has confirmed: the path switch decides.
func (leg *x2Leg) cancelled() {
	if u := leg.ue; !u.arrival.confirmed {
		u.drop(causeCancelled)
	}
}

func (n *neighbour) handoverRequested(m *x2ap.HandoverRequest) {
	request, refused := n.readHandoverRequest(m)
	var result admitted
	if refused == nil {
		result, refused = n.enb.admitUE(request)
	}
	if refused != nil {
		n.enb.refusedHandover(refused)
		n.send(uint32(m.OldENBUEX2APID), &x2ap.HandoverPreparationFailure{OldENBUEX2APID: m.OldENBUEX2APID, Cause: x2Cause(refused.cause)})
		return
	}
	u := result.ue
	leg := n.openLeg(u)
	leg.peerID, u.arrival.x2 = &m.OldENBUEX2APID, leg
	u.mmeID, u.cellBound = s1ap.MMEUES1APID(m.UEContextInformation.MMEUES1APID), u.arrival.chain.Binding() != nexthop.Unbound
	u.arrival.announce = func(announced func()) {
		u.switchPath(func() {
			leg.send(&x2ap.UEContextRelease{OldENBUEX2APID: m.OldENBUEX2APID, NewENBUEX2APID: leg.id})
			announced()
		})
	}
	acknowledge := &x2ap.HandoverRequestAcknowledge{OldENBUEX2APID: m.OldENBUEX2APID, NewENBUEX2APID: leg.id, TargeteNBtoSourceENBTransparentContainer: result.command}
	for _, b := range u.erabs {
		item := x2ap.ERABsAdmittedItem{ERABID: x2ap.ERABID(b.id())}
		if b.inbound != nil {
			item.DLGTPTunnelEndpoint = new(x2Endpoint(gtpu.Endpoint{Addr: n.enb.cfg.Address, TEID: b.inbound.teid}))
		}
		acknowledge.ERABsAdmittedList = append(acknowledge.ERABsAdmittedList, item)
	}
	for _, item := range result.failed {
		acknowledge.ERABsNotAdmittedList = append(acknowledge.ERABsNotAdmittedList, x2ap.ERABItem{ERABID: x2ap.ERABID(item.ERABID), Cause: x2Cause(item.Cause)})
	}
	leg.send(acknowledge)
}

func (n *neighbour) readHandoverRequest(m *x2ap.HandoverRequest) (admission, *refusal) {
	e, context, gummei := n.enb, m.UEContextInformation, readX2GUMMEI(m.GUMMEIID)
	mme := find(e.mmes, func(m *mme) bool { return m.ready && m.serves(gummei) })
	if mme == nil {
		return admission{}, &refusal{causeUnspecified, fmt.Sprintf("this eNB has no S1 to the UE's MME %v", gummei)}
	}
	if len(n.ues) > maxX2ID {
		return admission{}, &refusal{causeTargetFull, "X2 has no identity left"}
	}
	extension, _ := e.extensionIn(m.Extra)
	request := admission{
		kind: ViaX2, mme: mme, target: readX2ECGI(m.TargetCellID), rrcContext: context.RRCContext,
		capabilities: readX2Capabilities(context.UESecurityCapabilities), ambr: readX2AMBR(context.UEaggregateMaximumBitRate),
		chainAt: func(c *cell, star *security.KeNB) nexthop.ENB {
			keys := context.ASSecurityInformation
			if star == nil {
				star = new(security.NewKeNB(keys.KeyENodeBStar))
			}
			return nexthop.ArriveX2(e.cfg.NextHop, nexthop.Hop{Cell: c.Cell, Star: *star, NCC: nexthop.NCC(keys.NextHopChainingCount), Binding: extension.Binding})
		},
	}
	for _, item := range context.ERABsToBeSetupList {
		id, uplink := s1ap.ERABID(item.ERABID), item.ULGTPtunnelEndpoint
		request.bearers = append(request.bearers, bearerRequest{
			id: id, qos: readX2QoS(item.ERABLevelQoSParameters),
			address: s1ap.TransportLayerAddress(uplink.TransportLayerAddress), teid: s1ap.GTPTEID(uplink.GTPTEID),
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
	return request, nil
}

func x2Endpoint(e gtpu.Endpoint) x2ap.GTPtunnelEndpoint {
	return x2ap.GTPtunnelEndpoint{TransportLayerAddress: x2ap.TransportLayerAddress(s1.Address(e.Addr)), GTPTEID: s1.TEID(e.TEID)}
}
