package mme

import (
	"cmp"
	"errors"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security/nexthop"
)

// This file is the source MME's part in an S1 handover to a peer (TS 23.401
// 5.5.1.2). The keys are the source's until it acknowledges the completion, and the target's from then.

func (c *connection) handOverTo(peer s10.Peer, req *s1ap.HandoverRequired) (s1ap.CauseRadioNetwork, error) {
	m, u, to := c.m, c.ue, req.TargetID.TargeteNBID
	key := keyOf(to.GlobalENBID)
	target := gtpv2.Target{Type: gtpv2.TargetMacroENB, TAI: s1.ReadTAI(to.SelectedTAI), ENB: ident.ENBID(key.id)}
	switch id := to.GlobalENBID.ENBID; {
	case id.HomeENBID != nil:
		target.Type = gtpv2.TargetHomeENB
	case id.MacroENBID == nil:
		return s1ap.CauseRadioNetworkUnknownTargetID, errors.New("only macro and home eNBs can be reached through another MME")
	}
	// A procedure cannot move with the UE, and a re-key would part the NAS keys from the chain.
	if u.state != registered || u.specific != nil || u.job != nil || c.request != nil {
		return s1ap.CauseRadioNetworkInteractionWithOtherProcedure, errors.New("a procedure must end before the UE can go to another MME")
	}
	h := &s1Handover{conn: c, direct: req.DirectForwardingPathAvailability != nil, offered: c.radioBearers & u.bearerStatus()}
	c.handover = h
	m.handovers++

	var pair nexthop.Pair
	c.keys.chain, pair = c.keys.chain.PrepareS1()
	u.logKey(keylog.NH, pair.NH)
	request := s10.RelocationRequest{
		Context: u.export(), Target: target, Cause: s10.RadioCause{S1AP: echoCause(req.Cause)},
		Container: req.SourceToTargetTransparentContainer, DirectForwarding: h.direct, NextHop: c.describeChain(),
	}
	request.MM.EPS.NextHop = &pair
	h.outgoing = m.pool.Relocate(peer, request, h.peerAnswered)
	h.supervise("the target MME did not answer")
	return 0, nil
}

func (h *s1Handover) peerAnswered(response s10.RelocationResponse, err error) {
	if err != nil {
		h.fail(cmp.Or(response.Cause.S1AP, causeTargetFailed), "the target MME did not take the UE: "+err.Error())
		return
	}
	if h.toUTRAN == nil {
		if err := h.conn.m.judgePeer(h.outgoing.Peer(), response.NextHop); err != nil {
			h.fail(radioCause(s1ap.CauseRadioNetworkHoTargetNotAllowed), err.Error())
			return
		}
	}
	h.state = admitted
	var list s1ap.ERABAdmittedList
	for _, item := range forwardingList(response.Bearers) {
		if ebi := ebiOf(item.ERABID); h.offered.Has(ebi) && !h.tunnels.listed.Has(ebi) {
			h.tunnels.listed = h.tunnels.listed.With(ebi)
			list = append(list, s1ap.ERABAdmittedItem{
				ERABID:                  item.ERABID,
				DLTransportLayerAddress: item.DLTransportLayerAddress, DLGTPTEID: item.DLGTPTEID,
				ULTransportLayerAddress: item.ULTransportLayerAddress, ULGTPTEID: item.ULGTPTEID,
			})
		}
	}
	if len(list) == 0 {
		h.fail(causeTargetFailed, "the target MME set up none of the UE's bearers")
		return
	}
	h.arrangeForwarding(list, func(forwarding s1ap.ERABSubjecttoDataForwardingList) {
		h.outgoing.Completed = h.departed
		h.command(response.Container, forwarding)
	})
}

func forwardStatus(to *s10.Outgoing, msg *s1ap.ENBStatusTransfer) {
	if container, err := s1ap.Marshal(&msg.ENBStatusTransferTransparentContainer); err == nil { // it was decoded, so it encodes
		to.ForwardStatus(container)
	}
}

// departed parts the UE from its connection, which stays while the source eNB forwards data.
func (h *s1Handover) departed() {
	c, u, m, source := h.conn, h.conn.ue, h.conn.m, h.conn.s1
	h.end()
	c.state, c.secured, c.downlink, c.departure = releasing, false, heldDownlink{}, h.outgoing
	source.role = roleSource
	c.endForwarding.Stop()
	c.takeRequest()
	c.runDeferred()
	m.env.Count("s1-handover", "success")
	u.info("moved-out", "peer", h.outgoing.Peer().Address, "by", "handover")
	was := u.current
	session := u.leave()
	c.ue, u.conn = &ue{m: m, conn: c}, nil
	if u.startIdleTimer(); h.toUTRAN != nil {
		u.stayBehind(was)
	}

	m.env.Loop.After(m.cfg.Timers.HandoverRelease, func() {
		if h.outgoing.Close(); m.stopped {
			return
		}
		source.release(radioCause(s1ap.CauseRadioNetworkSuccessfulHandover))
		if c.forwarding && session != 0 {
			m.gateway.DeleteForwarding(session, ignoreError)
		}
		u.forgetSession(session)
	})
}
