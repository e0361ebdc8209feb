package mme

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security/nexthop"
)

// handoverRequired starts the Handover Preparation procedure (TS 36.413 8.4.1).
func (l *s1Connection) handoverRequired(req *s1ap.HandoverRequired) {
	c, source, ids := l.conn, l.enb, l.ids()
	c.required = req
	c.afterAnswer(func() {
		if c.required != req { // The source has cancelled it meanwhile.
			return
		}
		c.required = nil
		cause, err := s1ap.CauseRadioNetworkInteractionWithOtherProcedure, errors.New("the UE has left the eNB")
		if c.s1.enb == source && c.s1.ids() == ids {
			cause, err = c.prepareHandover(req)
		}
		if err != nil {
			c.m.env.Count("s1-handover", "rejected")
			c.ue.warn("handover-failed", err, "enb", source.key.id)
			source.refuseHandover(ids, radioCause(cause))
		}
	})
}

func (e *enb) refuseHandover(ids ueIDs, cause s1ap.Cause) {
	e.sendForUE(ids.mme, &s1ap.HandoverPreparationFailure{MMEUES1APID: ids.mme, ENBUES1APID: ids.enb, Cause: cause})
}

var errNothingToHandOver = errors.New("the UE has no bearers to hand over, or is being handed over already")

func (c *connection) mayHandOver() bool {
	return c.state == established && c.handover == nil && c.radioBearers&c.ue.bearerStatus() != 0
}

// prepareHandover starts the handover that a source asks for, or returns why not.
func (c *connection) prepareHandover(req *s1ap.HandoverRequired) (s1ap.CauseRadioNetwork, error) {
	m, to := c.m, req.TargetID.TargeteNBID
	if req.HandoverType == s1ap.HandoverTypeLtetoutran && req.TargetID.TargetRNCID != nil {
		return c.handOverToUTRAN(req)
	}
	if req.HandoverType != s1ap.HandoverTypeIntralte || to == nil {
		return s1ap.CauseRadioNetworkHoTargetNotAllowed, fmt.Errorf("handover type %v is not served", req.HandoverType)
	}
	key, area := keyOf(to.GlobalENBID), s1.ReadTAI(to.SelectedTAI)
	peer, atPeer := m.peerServing(area)
	atPeer = atPeer && (m.enbs[key] == nil || !m.serves(area))
	switch {
	case !atPeer && m.enbs[key] == nil:
		return s1ap.CauseRadioNetworkUnknownTargetID, fmt.Errorf("eNB %d is not connected", key.id)
	case !atPeer && !m.serves(area):
		return s1ap.CauseRadioNetworkHoTargetNotAllowed, fmt.Errorf("tracking area %v is not served", area)
	case !c.mayHandOver():
		return s1ap.CauseRadioNetworkInteractionWithOtherProcedure, errNothingToHandOver
	case c.keys.chainSpent():
		return s1ap.CauseRadioNetworkInteractionWithOtherProcedure, errors.New("failed handovers have used up the NH chain; a new K_eNB must come first")
	case atPeer:
		return c.handOverTo(peer, req)
	}
	if _, err := c.policyAt(m.enbs[key]); err != nil {
		return s1ap.CauseRadioNetworkHoTargetNotAllowed, err
	}
	target := m.enbs[key].newS1Connection(c, roleTarget)
	if target == nil {
		return s1ap.CauseRadioNetworkHoFailureInTargetEPCENBOrTargetSystem, errors.New("the table of S1 connections is full")
	}
	h := &s1Handover{conn: c, target: target, area: area, direct: req.DirectForwardingPathAvailability != nil}
	h.run(h.arrived,
		procedure.Do(c.interruptRequest),
		func() procedure.Outcome {
			return h.requestResources(c.nextPair(target.enb), req.Cause, req.SourceToTargetTransparentContainer)
		},
		h.arrangeForwarding,
		h.commandSource,
		h.awaitNotify,
	)
	return 0, nil
}

// nextPair advances the NH chain, and returns the {NH, NCC} pair for a target eNB (TS 33.401 7.2.8.4.3).
func (c *connection) nextPair(target *enb) (pair nexthop.Pair) {
	prepare := c.keys.chain.PrepareStandardS1
	if target.extensions.Has(extension.CellBound) {
		prepare = c.keys.chain.PrepareS1
	}
	c.keys.chain, pair = prepare()
	c.logNextHops(pair)
	return pair
}

func (c *connection) logNextHops(pair nexthop.Pair) {
	c.ue.logKey(keylog.NH, pair.NH)
	if spare, ok := c.keys.chain.Spare(); ok {
		c.ue.logKey(keylog.NH, spare.NH)
	}
}

// requestResources is the Handover Resource Allocation procedure (8.4.2).
func (h *s1Handover) requestResources(pair nexthop.Pair, cause s1ap.Cause, container []byte) procedure.Outcome {
	c, u := h.conn, h.conn.ue
	h.ncc = pair.NCC
	request := &s1ap.HandoverRequest{
		MMEUES1APID:                        h.target.mmeID,
		HandoverType:                       s1ap.HandoverTypeIntralte,
		Cause:                              echoCause(cause),
		UEaggregateMaximumBitrate:          u.ambrIE(),
		SourceToTargetTransparentContainer: container,
		UESecurityCapabilities:             s1.Capabilities(u.capability.algorithms()),
		NRUESecurityCapabilities:           u.capability.nrIE(),
		HandoverRestrictionList:            c.restrictionList(h.area.PLMN),
		SecurityContext:                    securityContextIE(pair),
		Extra:                              spareIE(c.keys.chain),
	}
	for _, b := range u.bearers {
		if !c.radioBearers.Has(b.ebi) {
			continue
		}
		item := s1ap.ERABToBeSetupItemHOReq{
			ERABID: s1ap.ERABID(b.ebi), ERABlevelQosParameters: qosIE(b.qos.Value()), TransportLayerAddress: addressIE(b.uplink), GTPTEID: teidIE(b.uplink)}
		if u.keysExposed() { // The eNB would send forwarded packets under keys that an RNC may have.
			item.DataForwardingNotPossible = new(s1ap.DataForwardingNotPossibleDataForwardingNotPossible)
		}
		h.offered = h.offered.With(b.ebi)
		request.ERABToBeSetupListHOReq = append(request.ERABToBeSetupListHOReq, item)
	}
	h.fromUTRAN.addTo(request, c.keys.chain)
	h.target.send(request)
	return h.supervise(procedure.Await(procedure.Timer{}, nil, h.takeAcknowledge), "the target eNB did not answer")
}

func (h *s1Handover) takeAcknowledge(ack *s1ap.HandoverRequestAcknowledge) procedure.Outcome {
	h.conn.setMobility(admitted)
	h.container = ack.TargetToSourceTransparentContainer
	for _, item := range ack.ERABAdmittedList {
		if h.offered.Has(ebiOf(item.ERABID)) {
			h.tunnels.add(h.conn.ue, item.ERABID, item.TransportLayerAddress, item.GTPTEID)
			h.admitted = append(h.admitted, s1ap.ERABDataForwardingItem{
				ERABID:                  item.ERABID,
				DLTransportLayerAddress: item.DLTransportLayerAddress, DLGTPTEID: item.DLGTPTEID,
				ULTransportLayerAddress: item.ULTransportLayerAddress, ULGTPTEID: item.ULGTPTEID,
			})
		}
	}
	if !h.tunnels.hasDefaultBearer(h.conn.ue) {
		return targetFailed("the target eNB admitted no default bearer")
	}
	return procedure.Next()
}

func (e *enb) handoverAcknowledged(ack *s1ap.HandoverRequestAcknowledge) {
	l := e.byMMEID(ack.MMEUES1APID)
	if l == nil || l.hasENBID {
		e.unknownUE(ueIDs{ack.MMEUES1APID, ack.ENBUES1APID}, ack)
		return
	}
	l.setENBID(e, ack.ENBUES1APID)
	if l.role == roleTarget { // Otherwise it has crossed the release.
		l.conn.handover.Offer(ack)
	}
}

func (e *enb) handoverFailed(failure *s1ap.HandoverFailure) {
	l := e.byMMEID(failure.MMEUES1APID)
	if l == nil || l.hasENBID {
		e.discardUnexpected(failure)
		return
	}
	if l.role == roleTarget {
		l.setRole(roleReleasing) // The target holds nothing, so it needs no release command.
		l.conn.handover.fail(echoCause(failure.Cause), "the target eNB refused: "+s1.CauseText(failure.Cause))
	}
	l.drop("handover failure")
}

// commandSource ends the preparation with a Handover Command.
func (h *s1Handover) commandSource() procedure.Outcome {
	source := h.conn.s1
	h.beginPhase(executing)
	command := &s1ap.HandoverCommand{
		MMEUES1APID: source.mmeID, ENBUES1APID: source.enbID,
		HandoverType:                       s1ap.HandoverTypeIntralte,
		ERABSubjecttoDataForwardingList:    h.forwarding,
		ERABtoReleaseListHOCmd:             releaseList(h.offered &^ h.tunnels.listed),
		TargetToSourceTransparentContainer: h.container,
	}
	if h.toUTRAN != nil {
		command.HandoverType, command.NASSecurityParametersfromEUTRAN = s1ap.HandoverTypeLtetoutran, []byte{interrat.FromEUTRA(*h.toUTRAN)}
	}
	source.send(command)
	return procedure.Next()
}

// awaitNotify is the Handover Notification procedure (8.4.3).
func (h *s1Handover) awaitNotify() procedure.Outcome {
	return h.supervise(procedure.Await(procedure.Timer{}, nil, func(notify *s1ap.HandoverNotify) procedure.Outcome {
		h.notify = notify
		return procedure.Next()
	}), "the UE did not arrive at the target")
}

// relayStatus passes the source's PDCP COUNTs on (8.4.6, 8.4.7). They may come after the UE has reached the target.
func (c *connection) relayStatus(from *s1Connection, msg *s1ap.ENBStatusTransfer) {
	target, peer := c.s1, c.departure
	if from.role != roleSource {
		if c.mobility != executing || c.handover.toUTRAN != nil {
			return
		}
		target, peer = c.handover.target, c.handover.outgoing
	}
	if peer == nil {
		target.sendStatus(msg)
	} else if container, err := s1ap.Marshal(&msg.ENBStatusTransferTransparentContainer); err == nil { // It was decoded, so it encodes.
		peer.ForwardStatus(container)
	}
}

func (l *s1Connection) sendStatus(msg *s1ap.ENBStatusTransfer) {
	l.send(&s1ap.MMEStatusTransfer{MMEUES1APID: l.mmeID, ENBUES1APID: l.enbID, ENBStatusTransferTransparentContainer: msg.ENBStatusTransferTransparentContainer})
}

// arrived moves the connection to the target. The source is kept for a while, to forward data.
func (h *s1Handover) arrived() {
	c, m, source, notify := h.conn, h.conn.m, h.conn.s1, h.notify
	source.setRole(roleSource)
	h.target.setRole(roleServing)
	c.s1 = h.target
	source.timer = m.env.Loop.After(m.cfg.Timers.HandoverRelease, func() { source.release(radioCause(s1ap.CauseRadioNetworkSuccessfulHandover)) })
	if c.forwarding {
		m.env.Loop.Restart(&c.endForwarding, m.cfg.Timers.HandoverRelease, c.deleteForwarding)
	}

	c.keys.chain, c.keys.ueNCC, c.keys.servingNCC = c.keys.chain.CompleteS1(), h.ncc, h.ncc
	c.keys.confirmBinding(notify.Extra)
	c.locate(notify.TAI, notify.EUTRANCGI, notify.Extra)
	c.adoptTunnels(&h.tunnels, h.offered)
	c.repointGateway(func() {
		m.env.Count("s1-handover", "success")
		c.ue.info("handed-over", "enb", h.target.enb.key.id, "source", source.enb.key.id, "mme_ue_id", uint32(h.target.mmeID), "ncc", int(h.ncc))
	})
}

// handoverCancelled takes a Handover Cancel (8.4.5).
func (l *s1Connection) handoverCancelled(cancel *s1ap.HandoverCancel) {
	c := l.conn
	c.required = nil
	if c.handover != nil {
		c.handover.cancel("the source eNB cancelled: " + s1.CauseText(cancel.Cause))
	}
	l.send(&s1ap.HandoverCancelAcknowledge{MMEUES1APID: l.mmeID, ENBUES1APID: l.enbID})
}
