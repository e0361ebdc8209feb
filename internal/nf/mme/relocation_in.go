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
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// arrival is the target MME's part in an S1 handover from a peer (TS 23.401 5.5.1.2).
// The UE is in no table, and nothing is sent to it, until the source has let go of it.
type arrival struct {
	*s10.Incoming
	session s11.ContextID
	held    []s1ap.Message // what the eNB has sent since Handover Notify
}

// Relocate takes a Forward Relocation Request.
func (p peerHandler) Relocate(in *s10.Incoming, req s10.RelocationRequest) {
	u := &ue{m: p.m}
	u.importMM(req.Context, u.m.cfg.InterRAT)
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
	e := m.targetENB(to.TAI, bits, uint32(to.ENB))
	switch err := m.checkArrival(req.Context); {
	case e == nil:
		return s1ap.CauseRadioNetworkUnknownTargetID, fmt.Errorf("eNB %d is not connected", to.ENB)
	case !m.serves(to.TAI):
		return s1ap.CauseRadioNetworkHoTargetNotAllowed, fmt.Errorf("tracking area %v is not served", to.TAI)
	case err != nil:
		return failed, err
	}
	c := &connection{m: m, ue: u, secured: true, location: location{tai: to.TAI}, enbRestrictsNR: u.nrRestricted()}
	pair, fromUTRAN, err := c.takeKeys(in.Peer(), e, req)
	if err != nil {
		return failed, err
	}
	if c.s1 = e.newS1Connection(c, roleTarget); c.s1 == nil {
		return failed, errors.New("the table of S1 connections is full")
	}
	c.bind(u)
	c.setState(established)
	u.importBearers(req.Context)
	c.radioBearers = u.bearerStatus()

	// It counts as direct forwarding, as any tunnels through the gateway are the source's to make.
	h := &s1Handover{conn: c, target: c.s1, area: to.TAI, direct: true, fromUTRAN: fromUTRAN, arrival: &arrival{Incoming: in, session: req.Session}}
	in.Cancelled = func() { h.cancel("the source node cancelled") }
	in.Status = h.takeStatus
	h.run(h.adopt,
		func() procedure.Outcome { return h.requestResources(pair, req.Cause.S1AP, req.Container) },
		h.answerSource,
		h.awaitNotify,
		h.completeRelocation,
	)
	return 0, nil
}

// takeKeys gives an arriving UE its NAS context and its chain, and returns the pair for the target eNB.
func (c *connection) takeKeys(from s10.Peer, target *enb, req s10.RelocationRequest) (pair nexthop.Pair, _ *utranKeys, err error) {
	u, context := c.ue, req.Context
	policy, err := c.policyAt(target)
	if err != nil {
		return pair, nil, err
	}
	if from.Kind == s10.SGSN {
		keys, key, err := u.mapKeys(from, target, context)
		if err != nil {
			return pair, nil, err
		}
		c.startChain(policy, key)
		return nexthop.Pair{NH: security.NewNH(key.Array())}, keys, nil // The eNB gets K_eNB itself as NH, with NCC 0 (TS 33.401 9.2.2.1).
	}
	if err := c.m.checkPeerNextHop(from, req.NextHop); err != nil {
		return pair, nil, err
	}
	if _, err := u.selectAlgorithms(); err != nil && u.capability.known() {
		return pair, nil, err
	}
	if u.current, err = restoreKeys(context.MM.EPS); err != nil {
		return pair, nil, err
	}
	if context.MM.EPS.NextHop == nil {
		return pair, nil, errors.New("the source MME sent no NH under the UE's current keys")
	}
	pair = *context.MM.EPS.NextHop
	if source, _ := cellbound.Parse(req.NextHop); policy.Mode == nexthop.CellBound && source.Binding == nexthop.Unbound {
		policy = nexthop.Policy{Mode: nexthop.Standard} // It is bound again once the UE has arrived and can be given a new K_eNB.
	}
	c.keys.chain = nexthop.ResumeMME(policy, u.current.KASME(), pair)
	u.auditContext(u.current)
	c.logNextHops(pair)
	return pair, nil, nil
}

// answerSource passes the target eNB's answer on in the Forward Relocation Response.
func (h *s1Handover) answerSource() procedure.Outcome {
	response := s10.RelocationResponse{Container: h.container}
	if h.fromUTRAN == nil {
		response.NextHop = h.conn.describeChain()
	}
	for _, item := range h.admitted {
		if b := h.conn.ue.bearer(ebiOf(item.ERABID)); b != nil && h.tunnels.downlink[b.ebi].IsValid() {
			response.Bearers = append(response.Bearers, forwardingOf(b, item))
		}
	}
	h.beginPhase(executing)
	h.arrival.Accept(response)
	return procedure.Next()
}

func (h *s1Handover) takeStatus(container []byte) {
	var msg s1ap.ENBStatusTransfer
	if err := s1ap.Unmarshal(container, &msg.ENBStatusTransferTransparentContainer); err != nil {
		h.conn.m.env.Discard("s1ap", "malformed", "from", h.arrival.Peer().Address, "cause", err.Error())
	} else if h.target.hasENBID && h.target.role <= roleTarget && len(h.target.x2Sources) == 0 { // The COUNTs are stale once the UE has moved on.
		h.target.sendStatus(&msg)
	}
}

// hold keeps a message from the target eNB back until the source has let go of the UE.
func (h *s1Handover) hold(msg s1ap.Message) {
	if len(h.arrival.held) == maxHeld {
		h.conn.m.env.Discard("s1ap", "handover_queue_full", "imsi", string(h.conn.ue.imsi))
		return
	}
	h.arrival.held = append(h.arrival.held, msg)
}

// completeRelocation tells the source that the UE has arrived, and waits until it has let go.
func (h *s1Handover) completeRelocation() procedure.Outcome {
	c, notify := h.conn, h.notify
	if err := h.fromUTRAN.choose(c, notify); err != nil {
		return targetFailed(err.Error())
	}
	c.keys.confirmBinding(notify.Extra)
	c.locate(notify.TAI, notify.EUTRANCGI, notify.Extra)
	h.beginPhase(completing)
	return h.supervise(procedure.Call(func(resume func(procedure.Step)) {
		h.arrival.Complete(func(err error) {
			if err != nil {
				h.fail(causeTargetFailed, "the source MME did not let go of the UE: "+err.Error())
			}
			resume(procedure.Next)
		})
	}), "the source MME did not confirm")
}

// adopt registers the UE here, and takes its sessions over.
func (h *s1Handover) adopt() {
	c, u, m, a := h.conn, h.conn.ue, h.conn.m, h.arrival
	m.env.Loop.After(m.cfg.Timers.HandoverOverall, a.Close) // The PDCP COUNTs may still be on their way.
	c.s1.setRole(roleServing)
	c.keys.ueNCC, c.keys.servingNCC = h.ncc, h.ncc
	u.registerImported(a.session)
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
	c.adoptTunnels(&h.tunnels, h.offered) // Only now can this MME delete what the eNB did not admit.
	for _, msg := range a.held {
		h.target.receive(msg)
	}
	m.env.Loop.After(m.cfg.Timers.HandoverWait, u.registerWithoutUpdate)
}

// registerWithoutUpdate registers a UE with the HSS and gives it a GUTI after a handover
// that kept it in its tracking area, so that it sends no update.
func (u *ue) registerWithoutUpdate() {
	if !u.needsLocationUpdate || u.state != registered || u.specific != nil || !u.conn.usable() {
		return
	}
	u.enqueue(u.newProcedure("location-update", func(err error) {
		if r, ok := errors.AsType[*refusal](err); ok {
			u.warn("location-update-failed", r)
			u.detach(true, ignoreError)
		} else if err == nil && u.tmsi.Confirmed == 0 {
			u.reallocateGUTI(ignoreError)
		}
	}, u.updateLocation))
}

// dropArrival undoes prepareArrival.
func (h *s1Handover) dropArrival(cause s1ap.Cause) {
	h.arrival.Refuse(s10.RadioCause{S1AP: cause})
	h.conn.setState(releasing)
	h.conn.secured, h.conn.releaseCause = false, s1.CauseText(cause)
	h.conn.ue.deleteSessions()
}
