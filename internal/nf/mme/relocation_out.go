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
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security/nexthop"
)

// This file is the source MME's part in an S1 handover to a peer (TS 23.401
// 5.5.1.2). The keys are the source's until it acknowledges the completion, and the target's from then.

func (c *connection) handOverTo(peer s10.Peer, req *s1ap.HandoverRequired) (s1ap.CauseRadioNetwork, error) {
	u, to := c.ue, req.TargetID.TargeteNBID
	target, ok := targetOf(to)
	if !ok {
		return s1ap.CauseRadioNetworkUnknownTargetID, errors.New("only macro and home eNBs can be reached through another MME")
	}
	// A procedure cannot move with the UE, and after half a re-key the NH would not match the NAS keys.
	if u.state != registered || u.busy() {
		return s1ap.CauseRadioNetworkInteractionWithOtherProcedure, errors.New("a procedure must end before the UE can go to another MME")
	}
	var pair nexthop.Pair
	c.keys.chain, pair = c.keys.chain.PrepareS1()
	u.logKey(keylog.NH, pair.NH)
	request := s10.RelocationRequest{
		Context: u.exportToMME(), Target: target, Cause: s10.RadioCause{S1AP: echoCause(req.Cause)}, NextHop: c.describeChain(),
	}
	request.MM.EPS.NextHop = &pair
	h := &s1Handover{conn: c}
	h.relocate(peer, req, request)
	return 0, nil
}

// targetOf names an eNB for a peer. S10 can name only macro and home eNBs.
func targetOf(to *s1ap.TargeteNBID) (_ gtpv2.Target, ok bool) {
	id := to.GlobalENBID.ENBID
	target := gtpv2.Target{Type: gtpv2.TargetMacroENB, TAI: s1.ReadTAI(to.SelectedTAI), ENB: ident.ENBID(keyOf(to.GlobalENBID).id)}
	if id.HomeENBID != nil {
		target.Type = gtpv2.TargetHomeENB
	}
	return target, id.MacroENBID != nil || id.HomeENBID != nil
}

// relocate runs a handover whose target is at another MME, or at an SGSN.
func (h *s1Handover) relocate(peer s10.Peer, req *s1ap.HandoverRequired, request s10.RelocationRequest) {
	c := h.conn
	h.direct, h.offered = req.DirectForwardingPathAvailability != nil, c.radioBearers&c.ue.bearerStatus()
	request.Container, request.DirectForwarding = req.SourceToTargetTransparentContainer, h.direct
	h.run(h.departed,
		func() procedure.Outcome { return h.askPeer(peer, request) },
		h.arrangeForwarding,
		h.commandSource,
		h.awaitRelocationComplete,
	)
}

// askPeer sends the Forward Relocation Request.
func (h *s1Handover) askPeer(peer s10.Peer, request s10.RelocationRequest) procedure.Outcome {
	send := func(request s10.RelocationRequest, done func(s10.RelocationResponse, error)) {
		h.outgoing = h.conn.m.pool.Relocate(peer, request, done)
	}
	silence := [...]string{s10.MME: "the target MME did not answer", s10.SGSN: "the SGSN did not answer"}[peer.Kind]
	return h.supervise(procedure.Ask(send, request, h.peerAnswered), silence)
}

func (h *s1Handover) peerAnswered(response s10.RelocationResponse, err error) procedure.Outcome {
	if err != nil {
		return procedure.Fail(&handoverFailure{cause: cmp.Or(response.Cause.S1AP, causeTargetFailed), why: "the target MME did not take the UE: " + err.Error()})
	}
	if h.toUTRAN == nil {
		if err := h.conn.m.checkPeerNextHop(h.outgoing.Peer(), response.NextHop); err != nil {
			return procedure.Fail(&handoverFailure{cause: radioCause(s1ap.CauseRadioNetworkHoTargetNotAllowed), why: err.Error()})
		}
	}
	h.conn.setMobility(admitted)
	h.container = response.Container
	for _, item := range forwardingList(response.Bearers) {
		if ebi := ebiOf(item.ERABID); h.offered.Has(ebi) && !h.tunnels.listed.Has(ebi) {
			h.tunnels.listed = h.tunnels.listed.With(ebi)
			h.admitted = append(h.admitted, item)
		}
	}
	if len(h.admitted) == 0 {
		return targetFailed("the target MME set up none of the UE's bearers")
	}
	return procedure.Next()
}

// awaitRelocationComplete waits for the peer's Forward Relocation Complete Notification.
func (h *s1Handover) awaitRelocationComplete() procedure.Outcome {
	if h.toUTRAN != nil { // Only when the UE has arrived is its context sure to protect nothing more.
		h.outgoing.Parting = h.conn.ue.parkKeys
	}
	return h.supervise(procedure.Try(func(done func(error)) { h.outgoing.Completed = func() { done(nil) } }), "the UE did not arrive at the target")
}

// departed ends the UE's registration here. The S1 connection stays for a while, as the source eNB forwards data.
func (h *s1Handover) departed() {
	c, u, m, source := h.conn, h.conn.ue, h.conn.m, h.conn.s1
	c.setState(releasing)
	c.secured, c.downlink, c.departure = false, heldDownlink{}, h.outgoing
	source.setRole(roleSource)
	c.endForwarding.Stop()
	c.takeRequest()
	c.runDeferred()
	m.env.Count("s1-handover", "success")
	u.info("moved-out", "peer", h.outgoing.Peer().Address, "by", "handover")
	was := u.current
	session := u.deregisterMoved()
	u.unbind()
	c.bind(&ue{m: m})
	u.startIdleTimer()
	if h.toUTRAN != nil {
		u.keepNativeContext(was)
	}

	m.env.Loop.After(m.cfg.Timers.HandoverRelease, func() {
		h.outgoing.Close()
		if m.stopped {
			return
		}
		source.release(radioCause(s1ap.CauseRadioNetworkSuccessfulHandover))
		if c.forwarding && session != 0 {
			m.gateway.DeleteForwarding(session, ignoreError)
		}
		u.forgetSession(session)
	})
}
