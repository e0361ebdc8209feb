package mme

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

type handoverState uint8

const (
	allocating handoverState = iota // Handover Request sent
	admitted                        // the target answered; the gateway may be making tunnels
	executing                       // Handover Command sent
)

// s1Handover is TS 23.401 5.5.1.2. The source serves the UE until it arrives.
type s1Handover struct {
	conn   *connection
	state  handoverState
	target *s1Connection // nil if it is at a peer
	timer  *loop.Timer

	outgoing *s10.Outgoing // if the target is at a peer
	arrival  *arrival      // if the source is

	toUTRAN   *security.Count // the downlink NAS COUNT of the UMTS keys, if the peer is an SGSN
	fromUTRAN *candidates

	direct  bool // the source forwards over X2
	offered eps.BearerStatus
	ncc     nexthop.NCC
	tunnels tunnelSet
}

var causeTargetFailed = radioCause(s1ap.CauseRadioNetworkHoFailureInTargetEPCENBOrTargetSystem)

// handoverRequired is Handover Preparation (TS 36.413 8.4.1).
func (l *s1Connection) handoverRequired(req *s1ap.HandoverRequired) {
	c, source, ids := l.conn, l.enb, l.ids()
	c.required = req
	c.afterAnswer(func() {
		if c.required != req { // cancelled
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

func (c *connection) prepareHandover(req *s1ap.HandoverRequired) (s1ap.CauseRadioNetwork, error) {
	m, to := c.m, req.TargetID.TargeteNBID
	if req.HandoverType == s1ap.HandoverTypeLtetoutran && req.TargetID.TargetRNCID != nil {
		return c.handOverToUTRAN(req)
	}
	if req.HandoverType != s1ap.HandoverTypeIntralte || to == nil {
		return s1ap.CauseRadioNetworkHoTargetNotAllowed, fmt.Errorf("handover type %v is not served", req.HandoverType)
	}
	key, area := keyOf(to.GlobalENBID), s1.ReadTAI(to.SelectedTAI)
	peer, abroad := m.peerServing(area)
	abroad = abroad && (m.enbs[key] == nil || !m.serves(area))
	switch {
	case !abroad && m.enbs[key] == nil:
		return s1ap.CauseRadioNetworkUnknownTargetID, fmt.Errorf("eNB %d is not connected", key.id)
	case !abroad && !m.serves(area):
		return s1ap.CauseRadioNetworkHoTargetNotAllowed, fmt.Errorf("tracking area %v is not served", area)
	case c.state != established || c.handover != nil || c.radioBearers&c.ue.bearerStatus() == 0:
		return s1ap.CauseRadioNetworkInteractionWithOtherProcedure, errors.New("the UE has no bearers to hand over, or is being handed over already")
	case c.keys.chainSpent():
		return s1ap.CauseRadioNetworkInteractionWithOtherProcedure, errors.New("failed handovers have used up the NH chain; a new K_eNB must come first")
	case abroad:
		return c.handOverTo(peer, req)
	}
	if _, err := c.policyAt(m.enbs[key]); err != nil {
		return s1ap.CauseRadioNetworkHoTargetNotAllowed, err
	}
	target := m.enbs[key].newS1Connection(c, roleTarget)
	if target == nil {
		return s1ap.CauseRadioNetworkHoFailureInTargetEPCENBOrTargetSystem, errors.New("the table of S1 connections is full")
	}
	target.enb.unanswered[target.mmeID] = target
	c.handover = &s1Handover{conn: c, target: target, direct: req.DirectForwardingPathAvailability != nil}
	m.handovers++
	c.interruptRequest()
	if c.handover != nil {
		c.handover.requestResources(req)
	}
	return 0, nil
}

// requestResources is Handover Resource Allocation (8.4.2).
func (h *s1Handover) requestResources(req *s1ap.HandoverRequired) {
	c, u := h.conn, h.conn.ue
	prepare := c.keys.chain.PrepareStandardS1
	if h.target.enb.extensions.Has(extension.CellBound) {
		prepare = c.keys.chain.PrepareS1
	}
	var pair nexthop.Pair
	c.keys.chain, pair = prepare()
	u.logKey(keylog.NH, pair.NH)
	if spare, ok := c.keys.chain.Spare(); ok {
		u.logKey(keylog.NH, spare.NH)
	}
	h.request(pair, req.Cause, req.SourceToTargetTransparentContainer)
}

func (h *s1Handover) request(pair nexthop.Pair, cause s1ap.Cause, container []byte) {
	c, u := h.conn, h.conn.ue
	h.ncc = pair.NCC
	request := &s1ap.HandoverRequest{
		MMEUES1APID:                        h.target.mmeID,
		HandoverType:                       s1ap.HandoverTypeIntralte,
		Cause:                              echoCause(cause),
		UEaggregateMaximumBitrate:          u.ambrIE(),
		SourceToTargetTransparentContainer: container,
		UESecurityCapabilities:             s1.Capabilities(u.capability.algorithms()),
		SecurityContext:                    securityContextIE(pair),
		Extra:                              spareIE(c.keys.chain),
	}
	for _, b := range u.bearers {
		if c.radioBearers.Has(b.ebi) {
			h.offered = h.offered.With(b.ebi)
			request.ERABToBeSetupListHOReq = append(request.ERABToBeSetupListHOReq, s1ap.ERABToBeSetupItemHOReq{
				ERABID: s1ap.ERABID(b.ebi), ERABlevelQosParameters: qosIE(b.qos.Value()), TransportLayerAddress: addressIE(b.uplink), GTPTEID: teidIE(b.uplink)})
		}
	}
	if u.keysExposed() { // the eNB would send forwarded packets under them
		for i := range request.ERABToBeSetupListHOReq {
			request.ERABToBeSetupListHOReq[i].DataForwardingNotPossible = new(s1ap.DataForwardingNotPossibleDataForwardingNotPossible)
		}
	}
	h.fromUTRAN.addTo(request, c.keys.chain)
	h.target.send(request)
	h.supervise("the target eNB did not answer")
}

func (h *s1Handover) supervise(expiry string) {
	m := h.conn.m
	m.env.Loop.Restart(&h.timer, m.cfg.Timers.HandoverOverall, func() { h.fail(causeTargetFailed, expiry) })
}

func (e *enb) handoverAcknowledged(ack *s1ap.HandoverRequestAcknowledge) {
	l := e.byMMEID(ack.MMEUES1APID)
	if l == nil || l.hasENBID {
		e.unknownUE(ueIDs{ack.MMEUES1APID, ack.ENBUES1APID}, ack)
		return
	}
	if l.setENBID(e, ack.ENBUES1APID); l.role != roleTarget { // it crossed the release
		return
	}
	h := l.conn.handover
	h.state = admitted
	for _, item := range ack.ERABAdmittedList {
		if h.offered.Has(ebiOf(item.ERABID)) {
			h.tunnels.add(h.conn.ue, item.ERABID, item.TransportLayerAddress, item.GTPTEID)
		}
	}
	if !h.tunnels.hasDefaultBearer(h.conn.ue) {
		h.fail(causeTargetFailed, "the target eNB admitted no default bearer")
		return
	}
	if h.arrival != nil {
		h.acceptArrival(ack)
		return
	}
	h.arrangeForwarding(ack.ERABAdmittedList, func(forwarding s1ap.ERABSubjecttoDataForwardingList) {
		h.command(ack.TargetToSourceTransparentContainer, forwarding)
	})
}

func (e *enb) handoverFailed(failure *s1ap.HandoverFailure) {
	l := e.byMMEID(failure.MMEUES1APID)
	if l == nil || l.hasENBID {
		e.m.env.Discard("s1ap", "unexpected", "enb", e.key.id, "message", failure.Info().Name)
		return
	}
	if l.role == roleTarget {
		l.role = roleReleasing // it holds nothing, so it needs no command
		l.conn.handover.fail(echoCause(failure.Cause), "the target eNB refused: "+s1.CauseText(failure.Cause))
	}
	l.drop("handover failure")
}

func (h *s1Handover) command(container []byte, forwarding s1ap.ERABSubjecttoDataForwardingList) {
	source := h.conn.s1
	h.state = executing
	command := &s1ap.HandoverCommand{
		MMEUES1APID: source.mmeID, ENBUES1APID: source.enbID,
		HandoverType:                       s1ap.HandoverTypeIntralte,
		ERABSubjecttoDataForwardingList:    forwarding,
		ERABtoReleaseListHOCmd:             releaseList(h.offered &^ h.tunnels.listed),
		TargetToSourceTransparentContainer: container,
	}
	if h.toUTRAN != nil {
		command.HandoverType, command.NASSecurityParametersfromEUTRAN = s1ap.HandoverTypeLtetoutran, []byte{interrat.FromEUTRA(*h.toUTRAN)}
	}
	source.send(command)
	h.supervise("the UE did not arrive at the target")
}

// relayStatus passes the PDCP COUNTs on (8.4.6, 8.4.7).
func (c *connection) relayStatus(msg *s1ap.ENBStatusTransfer) {
	switch h := c.handover; {
	case h == nil || h.state != executing || h.toUTRAN != nil:
	case h.outgoing != nil:
		forwardStatus(h.outgoing, msg)
	default:
		h.target.sendStatus(msg)
	}
}

func (c *connection) relayLateStatus(msg *s1ap.ENBStatusTransfer) {
	if c.departure != nil {
		forwardStatus(c.departure, msg)
	} else {
		c.s1.sendStatus(msg)
	}
}

func (l *s1Connection) sendStatus(msg *s1ap.ENBStatusTransfer) {
	l.send(&s1ap.MMEStatusTransfer{MMEUES1APID: l.mmeID, ENBUES1APID: l.enbID, ENBStatusTransferTransparentContainer: msg.ENBStatusTransferTransparentContainer})
}

// arrived is Handover Notification (8.4.3).
func (h *s1Handover) arrived(notify *s1ap.HandoverNotify) {
	c, m, source := h.conn, h.conn.m, h.conn.s1
	if h.state != executing {
		h.target.enb.unexpected(notify, "unexpected")
		return
	}
	if h.arrival != nil {
		h.completeArrival(notify)
		return
	}
	h.end()
	source.role, h.target.role, c.s1 = roleSource, roleServing, h.target
	source.timer = m.env.Loop.After(m.cfg.Timers.HandoverRelease, func() { source.release(radioCause(s1ap.CauseRadioNetworkSuccessfulHandover)) })
	c.deleteForwardingLater()

	c.keys.chain, c.keys.ueNCC, c.keys.servingNCC = c.keys.chain.CompleteS1(), h.ncc, h.ncc
	c.keys.confirmBinding(notify.Extra)
	c.locate(notify.TAI, notify.EUTRANCGI, notify.Extra)
	c.adoptTunnels(&h.tunnels, h.offered)
	c.repointGateway(func() {
		m.env.Count("s1-handover", "success")
		c.ue.info("handed-over", "enb", h.target.enb.key.id, "source", source.enb.key.id, "mme_ue_id", uint32(h.target.mmeID), "ncc", int(h.ncc))
	})
}

// handoverCancelled is Handover Cancellation (8.4.5).
func (l *s1Connection) handoverCancelled(cancel *s1ap.HandoverCancel) {
	c := l.conn
	if c.required = nil; c.handover != nil {
		c.handover.abandon(radioCause(s1ap.CauseRadioNetworkHandoverCancelled), "the source eNB cancelled: "+s1.CauseText(cancel.Cause))
	}
	l.send(&s1ap.HandoverCancelAcknowledge{MMEUES1APID: l.mmeID, ENBUES1APID: l.enbID})
}

// fail ends the handover, and tells a source that still waits for its command.
func (h *s1Handover) fail(cause s1ap.Cause, why string) {
	if source := h.conn.s1; h.state != executing && h.arrival == nil {
		source.enb.refuseHandover(source.ids(), cause)
	}
	h.abandon(cause, why)
}

// abandon frees the target. The NH that it was given stays spent.
func (h *s1Handover) abandon(cause s1ap.Cause, why string) {
	c := h.conn
	h.end()
	if h.outgoing != nil {
		h.outgoing.Cancel()
	} else {
		h.target.release(cause)
	}
	if h.arrival != nil {
		h.dropArrival(cause)
	}
	if h.toUTRAN != nil {
		c.ue.catchUp(*h.toUTRAN)
	}
	if h.state != allocating && !h.direct {
		c.deleteForwarding()
	}
	c.m.env.Count("s1-handover", "aborted")
	c.ue.warn("handover-failed", errors.New(why), "enb", c.s1.enb.key.id)
}

func (h *s1Handover) end() {
	h.timer.Stop()
	h.conn.handover = nil
	h.conn.m.handovers--
	h.conn.handoverEnded()
}
