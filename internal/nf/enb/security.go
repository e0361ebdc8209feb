package enb

import (
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

func (s *contextSetup) chooseAlgorithms() procedure.Outcome {
	u := s.ue
	keys, err := u.chooseKeys(security.NewKeNB(s.request.SecurityKey))
	if err != nil {
		u.log().Warn("as-security-refused", "cause", err)
		return procedure.Fail(err)
	}
	if s.spare == nil && u.mme.extensions.FallBack(u.enb.cfg.guards(), "the MME does not offer cell-bound keys") != nil {
		return fail(causeENBReason)
	}
	s.keys = keys
	return procedure.Next()
}

var cellBoundOffer = &lterrc.SecurityModeCommandV8a0IEs{LateNonCriticalExtension: cellbound.Info{}.Bytes()}

// commandSecurityMode is initial security activation (TS 36.331 5.3.4). Ciphering
// starts only with the answer, so that a UE that refuses can still be released.
func (s *contextSetup) commandSecurityMode() procedure.Outcome {
	u := s.ue
	command := &rrc.SecurityModeCommand{SecurityConfigSMC: lterrc.SecurityConfigSMC{SecurityAlgorithmConfig: rrc.Algorithms(s.keys.Algorithms())}}
	if s.spare != nil {
		command.NonCriticalExtension = cellBoundOffer
	}
	u.link.SRB1().StartIntegrity(security.Downlink, s.keys)
	u.send(u.newTransaction(command))
	return procedure.Await(answerTimer, nil, s.securityModeAnswered).OnTimeout(u.unanswered)
}

func (s *contextSetup) securityModeAnswered(in *uplink) procedure.Outcome {
	switch u := s.ue; body := in.Body.(type) {
	case *rrc.SecurityModeFailure:
		s.keys = nil
		u.log().Warn("as-security-refused", "cause", "the UE answered with Security Mode Failure")
		return fail(causeRadioProcedure)
	case *rrc.SecurityModeComplete:
		if in.badMAC = u.link.SRB1().Verify(in.received, s.keys); in.badMAC != nil {
			break
		}
		s.activateKeys()
		_, accepted := cellbound.Parse(rrc.Optional(body.NonCriticalExtension).LateNonCriticalExtension)
		if !u.agreeOnChain(s.spare, accepted) {
			return fail(causeENBReason)
		}
		u.place.Leave()
		u.log().Info("as-secured", "ciphering", s.keys.Algorithms().Ciphering, "integrity", s.keys.Algorithms().Integrity)
		return procedure.Next()
	}
	return procedure.Ignore()
}

func (s *contextSetup) activateKeys() {
	u := s.ue
	u.chain = nexthop.NewENB(u.enb.cfg.NextHop, s.keys.KeNB())
	u.link.Activate(s.keys)
	u.link.LogKeys(keylog.Entry{RNTI: u.rnti})
}

// abandonSecurityMode stops waiting for the answer to a Security Mode Command. The UE has most likely
// accepted it, and will take its release only under those keys. But the answer may still be on its way,
// and is not ciphered (TS 36.331 5.3.4.3), so the uplink's keys start only after it.
func (u *ue) abandonSecurityMode(keys *pdcp.Keys) {
	u.answerOverdue = true
	u.link.ActivateSending(keys)
	u.link.LogKeys(keylog.Entry{RNTI: u.rnti})
}

// takeOverdueAnswer reports whether a message is the Security Mode Complete of an abandoned command.
func (u *ue) takeOverdueAnswer(in *uplink) bool {
	if _, complete := in.Body.(*rrc.SecurityModeComplete); !complete || !u.answerOverdue {
		return false
	}
	if in.badMAC = u.link.SRB1().Verify(in.received, u.link.Keys()); in.badMAC != nil {
		return false
	}
	u.answerOverdue = false
	u.link.Activate(u.link.Keys())
	return true
}

// agreeOnChain takes the MME's spare pair, if there is one, into use for a UE that
// has accepted cell-bound keys. It reports whether the UE may be served.
func (u *ue) agreeOnChain(spare *nexthop.Pair, accepted bool) bool {
	switch {
	case spare == nil:
	case !accepted:
		return u.cell.terminals.FallBack(extension.CellBound, "a UE does not accept cell-bound keys") == nil
	default:
		u.cellBound, u.chain = true, u.withPair(u.chain, *spare)
	}
	return true
}

// acceptance adds to a message's private IEs, which may be nil, the one that tells
// the MME that the eNB and the UE use cell-bound keys.
func (u *ue) acceptance(others *per.Extra) *per.Extra {
	if !u.cellBound {
		return others
	}
	return cellbound.Info{}.After(others)
}

// spareIn returns the spare {NH, NCC} pair of a message, if this eNB runs cell-bound keys.
func (e *ENB) spareIn(extra *per.Extra) *nexthop.Pair {
	info, _ := e.extensionIn(extra)
	return info.Spare
}

func (e *ENB) extensionIn(extra *per.Extra) (cellbound.Info, bool) {
	if e.cfg.NextHop != nexthop.CellBound {
		return cellbound.Info{}, false
	}
	return cellbound.From(extra)
}

func (u *ue) withPair(chain nexthop.ENB, pair nexthop.Pair) nexthop.ENB {
	u.enb.env.Keys.Add(keylog.NH, pair.NH, keylog.Entry{RNTI: u.rnti})
	return chain.WithPair(pair)
}

// chooseKeys picks the best algorithms that the UE supports (TS 33.401 7.2.4.2).
func (u *ue) chooseKeys(kenb security.KeNB) (*pdcp.Keys, error) {
	algorithms, err := u.capabilities.Select(u.enb.cfg.Ciphering, u.enb.cfg.Integrity)
	var keys *pdcp.Keys
	if err == nil {
		keys, err = pdcp.NewKeys(kenb, algorithms)
	}
	if err != nil {
		return nil, &refusal{causeAlgorithms, err.Error()}
	}
	return keys, nil
}

func (u *ue) hasBestAlgorithms() bool {
	best, err := u.capabilities.Select(u.enb.cfg.Ciphering, u.enb.cfg.Integrity)
	return err == nil && best == u.link.Keys().Algorithms()
}

// watchCounts acts long before a PDCP COUNT could repeat (TS 36.331 5.3.1.2).
func (u *ue) watchCounts() {
	switch {
	case u.link.DataNearWrap():
		u.requestRelease(causeENBReason)
	case u.link.Used() >= u.enb.cfg.KeyRefresh && len(u.erabs) > 0:
		u.refreshKeys()
	}
}

// refreshKeys asks for an intra-cell handover, unless one is waiting already.
func (u *ue) refreshKeys() {
	if u.jobs.Find(func(j *job) bool { return j.keyRefresh }) != nil {
		return
	}
	j, stale := &job{keyRefresh: true}, u.link.Keys()
	u.submit(j.define(u, func(error) {}, func() procedure.Outcome {
		if u.link.Keys() != stale { // an earlier job has changed them
			return procedure.Done()
		}
		return u.handOverLocally(u.cell)
	}))
}
