package mme

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// arrival is the target MME's part in an S1 handover from a peer (TS 23.401
// 5.5.1.2). The UE is an unauthenticated UE, and nothing is sent to it, until the source has let go.
type arrival struct {
	*s10.Incoming
	session  s11.ContextID
	notified bool
	held     []s1ap.Message // what the eNB has sent since Handover Notify
}

// Relocate takes a Forward Relocation Request.
func (p peerHandler) Relocate(in *s10.Incoming, req s10.RelocationRequest) {
	u := &ue{m: p.m}
	u.importMM(req.Context)
	if cause, err := u.prepareArrival(in, req); err != nil {
		p.m.env.Count("s1-handover", "rejected")
		u.warn("handover-failed", err, "peer", in.Peer().Address)
		in.Refuse(s10.RadioCause{S1AP: radioCause(cause)})
	}
}

func (u *ue) prepareArrival(in *s10.Incoming, req s10.RelocationRequest) (s1ap.CauseRadioNetwork, error) {
	const failed = s1ap.CauseRadioNetworkHoFailureInTargetEPCENBOrTargetSystem
	m, to := u.m, req.Target
	bits := map[gtpv2.TargetType]uint8{gtpv2.TargetMacroENB: 20, gtpv2.TargetHomeENB: 28}[to.Type]
	e := m.enbs[enbKey{to.TAI.PLMN, bits, uint32(to.ENB)}]
	switch err := m.checkArrival(req.Context); {
	case e == nil:
		return s1ap.CauseRadioNetworkUnknownTargetID, fmt.Errorf("eNB %d is not connected", to.ENB)
	case !m.serves(to.TAI):
		return s1ap.CauseRadioNetworkHoTargetNotAllowed, fmt.Errorf("tracking area %v is not served", to.TAI)
	case err != nil:
		return failed, err
	}
	c := &connection{m: m, ue: u, state: established, secured: true, location: location{tai: to.TAI}}
	pair, candidates, err := c.takeKeys(in.Peer(), e, req)
	if err != nil {
		return failed, err
	}
	if c.s1 = e.newS1Connection(c, roleTarget); c.s1 == nil {
		return failed, errors.New("the table of S1 connections is full")
	}
	e.unanswered[c.s1.mmeID] = c.s1
	u.conn = c
	u.importBearers(req.Context)
	c.radioBearers = u.bearerStatus()

	h := &s1Handover{conn: c, target: c.s1, direct: true, fromUTRAN: candidates, arrival: &arrival{Incoming: in, session: req.Session}} // any tunnels are the source's to make
	c.handover = h
	m.handovers++
	in.Cancelled = func() {
		if c.handover == h {
			h.abandon(radioCause(s1ap.CauseRadioNetworkHandoverCancelled), "the source node cancelled")
		}
	}
	in.Status = h.takeStatus
	h.request(pair, req.Cause.S1AP, req.Container)
	return 0, nil
}

// takeKeys gives an arriving UE its NAS context and its chain, and returns the pair for the target eNB.
func (c *connection) takeKeys(from s10.Peer, target *enb, req s10.RelocationRequest) (pair nexthop.Pair, _ *candidates, err error) {
	u, context := c.ue, req.Context
	policy, err := c.policyAt(target)
	if err != nil {
		return pair, nil, err
	}
	if from.Kind == s10.SGSN {
		candidates, key, err := u.mapKeys(from, target, context)
		if err != nil {
			return pair, nil, err
		}
		c.startChain(policy, key)
		return nexthop.Pair{NH: security.NewNH(key.Array())}, candidates, nil // K_eNB itself, with NCC 0
	}
	if err := c.m.judgePeer(from, req.NextHop); err != nil {
		return pair, nil, err
	}
	if _, err := u.selectAlgorithms(); err != nil && u.capability.known() {
		return pair, nil, err
	}
	if u.current, err = c.m.restoreKeys(context.MM.EPS); err != nil {
		return pair, nil, err
	}
	if context.MM.EPS.NextHop == nil {
		return pair, nil, errors.New("the source MME sent no NH under the UE's current keys")
	}
	pair = *context.MM.EPS.NextHop
	if source, _ := cellbound.Parse(req.NextHop); policy.Mode == nexthop.CellBound && source.Binding == nexthop.Unbound {
		policy = nexthop.Policy{Mode: nexthop.Standard} // until the UE has arrived, and can be given a new K_eNB
	}
	c.keys.chain = nexthop.ResumeMME(policy, u.current.KASME(), pair)
	u.logNASKeys(u.current)
	u.logKey(keylog.NH, pair.NH)
	if spare, ok := c.keys.chain.Spare(); ok {
		u.logKey(keylog.NH, spare.NH)
	}
	return pair, nil, nil
}

// acceptArrival passes the target eNB's answer to the source MME.
func (h *s1Handover) acceptArrival(ack *s1ap.HandoverRequestAcknowledge) {
	response := s10.RelocationResponse{Container: ack.TargetToSourceTransparentContainer}
	if h.fromUTRAN == nil {
		response.NextHop = h.conn.describeChain()
	}
	for _, item := range ack.ERABAdmittedList {
		if b := h.conn.ue.bearer(ebiOf(item.ERABID)); b != nil && h.tunnels.downlink[b.ebi].IsValid() {
			response.Bearers = append(response.Bearers, forwardingOf(b, item))
		}
	}
	h.state = executing
	h.arrival.Accept(response)
	h.supervise("the UE did not arrive at the target")
}

func (h *s1Handover) takeStatus(container []byte) {
	var msg s1ap.ENBStatusTransfer
	if err := s1ap.Unmarshal(container, &msg.ENBStatusTransferTransparentContainer); err != nil {
		h.conn.m.env.Discard("s1ap", "malformed", "from", h.arrival.Peer().Address, "cause", err.Error())
	} else if h.state == executing && h.target.role <= roleTarget && len(h.target.x2Sources) == 0 { // stale once the UE has moved on
		h.target.sendStatus(&msg)
	}
}

// holds keeps a message back while the source MME is asked to let go. h may be nil.
func (h *s1Handover) holds(msg s1ap.Message) bool {
	if h == nil || h.arrival == nil || !h.arrival.notified {
		return false
	}
	if len(h.arrival.held) == maxHeld {
		h.conn.m.env.Discard("s1ap", "handover_queue_full", "imsi", string(h.conn.ue.imsi))
	} else {
		h.arrival.held = append(h.arrival.held, msg)
	}
	return true
}

func (h *s1Handover) completeArrival(notify *s1ap.HandoverNotify) {
	if err := h.fromUTRAN.choose(h.conn, notify); err != nil {
		h.abandon(causeTargetFailed, err.Error())
		return
	}
	h.conn.keys.confirmBinding(notify.Extra)
	h.arrival.notified = true
	h.conn.locate(notify.TAI, notify.EUTRANCGI, notify.Extra)
	h.supervise("the source MME did not confirm")
	h.arrival.Complete(func(err error) {
		if err != nil {
			h.abandon(causeTargetFailed, "the source MME did not let go of the UE: "+err.Error())
		} else {
			h.adopt()
		}
	})
}

func (h *s1Handover) adopt() {
	c, u, m, a := h.conn, h.conn.ue, h.conn.m, h.arrival
	h.end()
	m.env.Loop.After(m.cfg.Timers.HandoverOverall, a.Close) // the PDCP COUNTs may still be on their way
	c.s1.role, c.keys.ueNCC, c.keys.servingNCC = roleServing, h.ncc, h.ncc
	u.settleIn(a.session)
	for _, b := range u.bearers {
		b.downlink = h.tunnels.downlink[b.ebi]
	}
	u.info("moved-in", "peer", a.Peer().Address, "by", "handover")
	c.holdDataIfExposed()
	u.takeOverSessions(func(err error) {
		m.env.Count("s1-handover", outcome(err))
		if err != nil {
			u.warn("handover-failed", err, "peer", a.Peer().Address)
			return
		}
		u.info("handed-over", "enb", h.target.enb.key.id, "peer", a.Peer().Address, "mme_ue_id", uint32(h.target.mmeID), "ncc", int(h.ncc))
	})
	c.adoptTunnels(&h.tunnels, h.offered) // only now can this MME delete what the eNB did not admit
	for _, msg := range a.held {
		h.target.receive(msg)
	}
	m.env.Loop.After(m.cfg.Timers.HandoverWait, u.locateUnasked)
}

// locateUnasked does the work of the update for a UE that has stayed in its tracking area, and so sends none.
func (u *ue) locateUnasked() {
	if !u.unlocated || u.state != registered || u.specific != nil || !u.conn.usable() {
		return
	}
	p := new(procedure)
	p.define(u, "location-update", func(err error) {
		if r, ok := errors.AsType[*refusal](err); ok {
			u.warn("location-update-failed", r)
			u.detach(true, ignoreError)
		} else if err == nil && u.tmsi == 0 {
			u.reallocateGUTI(ignoreError)
		}
	}, p.updateLocation)
	u.enqueue(p)
}

// dropArrival undoes prepareArrival.
func (h *s1Handover) dropArrival(cause s1ap.Cause) {
	h.arrival.Refuse(s10.RadioCause{S1AP: cause})
	h.conn.state, h.conn.secured, h.conn.releaseCause = releasing, false, s1.CauseText(cause)
	h.conn.ue.deleteSessions()
}
