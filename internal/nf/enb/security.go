package enb

import (
	"fmt"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// startSecurity runs the AS security mode procedure (TS 36.331 5.3.4) as a step
// of the present job. spare is the MME's offer of the cell-bound extension.
func (u *ue) startSecurity(kenb security.KeNB, spare *nexthop.Pair, secured func()) {
	keys, refused := u.chooseKeys(kenb)
	if refused != nil {
		u.log().Warn("as-security-refused", "cause", refused)
		u.fail(refused.cause)
		return
	}
	if spare == nil && u.mme.extensions.FallBack(u.enb.cfg.guards(), "the MME does not offer cell-bound keys") != nil {
		u.fail(causeENBReason)
		return
	}
	command := &rrc.SecurityModeCommand{SecurityConfigSMC: lterrc.SecurityConfigSMC{SecurityAlgorithmConfig: rrc.Algorithms(keys.Algorithms())}}
	if spare != nil {
		command.NonCriticalExtension = &lterrc.SecurityModeCommandV8a0IEs{LateNonCriticalExtension: cellbound.Info{}.Bytes()}
	}
	srb := u.link.SRB1()
	srb.StartIntegrity(security.Downlink, keys)
	u.send(rrc.Message{Transaction: u.nextTransaction(), Body: command})

	// Ciphering starts with the answer, so that a UE that refuses can still be
	// released. If the job ends unanswered, the UE has most likely accepted.
	refuse := u.current.refuse
	u.current.refuse = func(cause s1ap.Cause) {
		if u.awaited != nil && u.link.Keys() == nil {
			u.activate(kenb, keys)
		}
		refuse(cause)
	}
	u.after(answerTime, func() { u.abandon(causeRadioProcedure) })
	u.awaited = func(m rrc.Message, received pdcp.Received) bool {
		switch body := m.Body.(type) {
		case *rrc.SecurityModeFailure:
			u.stopWaiting()
			u.log().Warn("as-security-refused", "cause", "the UE answered with Security Mode Failure")
			u.fail(causeRadioProcedure)
		case *rrc.SecurityModeComplete:
			if err := srb.Verify(received, keys); err != nil {
				owner{u}.RefusedRRC(err)
				break
			}
			u.stopWaiting()
			u.activate(kenb, keys)
			_, accepted := cellbound.Parse(rrc.Optional(body.NonCriticalExtension).LateNonCriticalExtension)
			if !u.agreeOnChain(spare, accepted) {
				u.fail(causeENBReason)
				break
			}
			u.log().Info("as-secured", "ciphering", keys.Algorithms().Ciphering, "integrity", keys.Algorithms().Integrity)
			secured()
		default:
			return false
		}
		return true
	}
}

func (u *ue) activate(kenb security.KeNB, keys *pdcp.Keys) {
	u.chain = nexthop.NewENB(u.enb.cfg.NextHop, kenb)
	u.link.Activate(keys)
	u.link.LogKeys(keylog.Entry{RNTI: u.rnti})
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

// acceptance tells the MME that the eNB and the UE use cell-bound keys, after a
// message's other private IEs. others may be nil.
func (u *ue) acceptance(others *per.Extra) *per.Extra {
	if !u.cellBound {
		return others
	}
	return cellbound.Info{}.After(others)
}

// spareIn returns the pair that the extension adds to a message, if this eNB runs it.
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
func (u *ue) chooseKeys(kenb security.KeNB) (*pdcp.Keys, *refusal) {
	algorithms, err := u.capabilities.Select(u.enb.cfg.Ciphering, u.enb.cfg.Integrity)
	var keys *pdcp.Keys
	if err == nil {
		keys, err = pdcp.NewKeys(kenb, algorithms)
	}
	if err != nil {
		return nil, &refusal{causeAlgorithms, fmt.Sprint(err)}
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
		u.abandon(causeENBReason)
	case u.link.Used() >= u.enb.cfg.KeyRefresh && len(u.erabs) > 0:
		u.refreshKeys()
	}
}

// refreshKeys asks for an intra-cell handover, unless one is waiting already.
func (u *ue) refreshKeys() {
	if u.refreshing {
		return
	}
	u.refreshing = true
	stale := u.link.Keys()
	done := func() {
		u.refreshing = false
		u.finish()
	}
	u.submit(job{
		run: func() {
			if u.link.Keys() == stale {
				u.handOverLocally(u.cell, done)
			} else {
				done()
			}
		},
		refuse: func(s1ap.Cause) { u.refreshing = false },
	})
}
