package mme

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security/nexthop"
)

// pathSwitch is the MME's part in an X2 handover (TS 36.413 8.4.4, TS 23.401 5.5.1.1.2).
type pathSwitch struct {
	target *enb
	req    *s1ap.PathSwitchRequest
	conn   *connection

	tunnels tunnelSet
	chain   nexthop.MME
	answer  nexthop.Answer
}

func (e *enb) pathSwitchRequested(req *s1ap.PathSwitchRequest) {
	s := &pathSwitch{target: e, req: req}
	l := e.m.s1Connections.Get(req.SourceMMEUES1APID)
	if l == nil || l.role != roleServing {
		s.refuse(s1ap.CauseRadioNetworkUnknownMmeUeS1apId, fmt.Errorf("MME UE S1AP ID %d names no connected UE", req.SourceMMEUES1APID))
		return
	}
	s.conn = l.conn
	s.conn.afterAnswer(s.run)
}

// run changes nothing until every check has passed.
func (s *pathSwitch) run() {
	if cause, err := s.checkRequest(); err != nil {
		s.refuse(cause, err)
		return
	}
	s.moveConnection()
	s.conn.repointGateway(s.acknowledge)
}

func (s *pathSwitch) checkRequest() (s1ap.CauseRadioNetwork, error) {
	c := s.conn
	if c.state != established || c.s1.mmeID != s.req.SourceMMEUES1APID || !s.target.ready() {
		return s1ap.CauseRadioNetworkInteractionWithOtherProcedure, errors.New("the UE has no established context to hand over")
	}
	for _, item := range s.req.ERABToBeSwitchedDLList {
		if s.tunnels.listed.Has(ebiOf(item.ERABID)) {
			return s1ap.CauseRadioNetworkMultipleERABIDInstances, fmt.Errorf("E-RAB %d is listed twice", item.ERABID)
		}
		s.tunnels.add(c.ue, item.ERABID, item.TransportLayerAddress, item.GTPTEID)
	}
	if !s.tunnels.hasDefaultBearer(c.ue) {
		return s1ap.CauseRadioNetworkHoFailureInTargetEPCENBOrTargetSystem, errors.New("the target has none of the UE's default bearers")
	}
	return s1ap.CauseRadioNetworkHoTargetNotAllowed, s.checkToken()
}

// checkToken works out the next step of the NH chain. Under cell-bound keys that also checks the target's proof.
func (s *pathSwitch) checkToken() error {
	request, err := cellbound.Request(s.target.global, s.req)
	if err != nil {
		return err
	}
	info, _ := cellbound.From(s.req.Extra)
	s.chain, s.answer, err = s.conn.keys.chain.PathSwitch(request, info.Proof)
	return err
}

func (s *pathSwitch) moveConnection() {
	c, keys := s.conn, &s.conn.keys
	if c.handover != nil && !s.answer.Repeated {
		c.handover.cancel("the UE moved by X2 instead")
	}
	keys.chain = s.chain
	if s.answer.Repeated {
		return
	}
	if keys.chain.Policy().Mode != nexthop.Off {
		keys.ueNCC, keys.servingNCC = keys.servingNCC, s.answer.Pair.NCC
		c.ue.logKey(keylog.NH, s.answer.Pair.NH)
	}
	c.s1.switchPath(s.target, s.req.ENBUES1APID)
	c.locate(s.req.TAI, s.req.EUTRANCGI, s.req.Extra)
	c.adoptTunnels(&s.tunnels, c.radioBearers)
	c.interruptRequest()
	c.expectHandover() // Nothing may reach the target before the acknowledge.
}

func (s *pathSwitch) acknowledge() {
	c, u := s.conn, s.conn.ue
	ack := &s1ap.PathSwitchRequestAcknowledge{
		MMEUES1APID: s.req.SourceMMEUES1APID, ENBUES1APID: s.req.ENBUES1APID,
		SecurityContext:        securityContextIE(s.answer.Pair),
		UESecurityCapabilities: s.correctedCapabilities(),

		NRUESecurityCapabilities: u.capability.nrIE(),
		HandoverRestrictionList:  c.tellRestrictions(),
	}
	s.checkNRCapabilities()
	if c.keys.bound() {
		ack.Extra = cellbound.Info{Binding: s.answer.Pair.Binding}.Extra()
	}
	s.target.sendForUE(ack.MMEUES1APID, ack)
	c.m.env.Count("path-switch", "success")
	u.info("path-switched", "enb", s.target.key.id, "mme_ue_id", uint32(ack.MMEUES1APID),
		"ncc", int(s.answer.Pair.NCC), "verified", s.answer.Verified, "repeated", s.answer.Repeated)
	c.stopExpectingHandover()
	u.wake()
}

// correctedCapabilities returns the UE's security capabilities if the source eNB gave the target
// others, as a source that wants a weaker algorithm would (TS 33.401 7.2.4.2.2).
func (s *pathSwitch) correctedCapabilities() *s1ap.UESecurityCapabilities {
	own := s1.Capabilities(s.conn.ue.capability.algorithms())
	got, want := capabilitiesText(s.req.UESecurityCapabilities), capabilitiesText(own)
	if got == want {
		return nil
	}
	s.reportMismatch(got, want)
	return &own
}

func (s *pathSwitch) reportMismatch(got, want string) {
	s.conn.m.env.Count("capability-check", "mismatch")
	s.conn.ue.warn("capability-mismatch", fmt.Errorf("the target eNB has %s, but the UE supports %s", got, want), "enb", s.target.key.id)
}

func (s *pathSwitch) refuse(cause s1ap.CauseRadioNetwork, why error) {
	u := &ue{m: s.target.m}
	if s.conn != nil {
		u = s.conn.ue
	}
	u.m.env.Count("path-switch", "rejected")
	u.warn("path-switch-refused", why, "enb", s.target.key.id, "mme_ue_id", uint32(s.req.SourceMMEUES1APID))
	s.target.sendForUE(s.req.SourceMMEUES1APID, &s1ap.PathSwitchRequestFailure{
		MMEUES1APID: s.req.SourceMMEUES1APID, ENBUES1APID: s.req.ENBUES1APID, Cause: radioCause(cause)})
}
