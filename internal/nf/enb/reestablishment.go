package enb

import (
	"crypto/subtle"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// identity is one way for a UE to re-establish.
type identity struct {
	source     rrc.Source
	algorithms security.Algorithms
	// at returns the shortMAC-I that the UE must show at a cell, and the keys there.
	at func(*cell) (lterrc.ShortMACI, nexthop.ENB, bool)
}

// linkFailed gives the UE time to re-establish.
func (u *ue) linkFailed() {
	if u.state == releasing {
		u.leaveRadio()
		return
	}
	u.suspend()
	if u.state == leaving || u.state == arriving {
		return // it may be in its new cell; the handover's timer decides
	}
	u.log().Warn("radio-link-failure", "cause", "the UE stopped acknowledging")
	u.state = lost
	if len(u.erabs) == 0 {
		u.abandon(causeUELost)
	} else {
		u.after(recoveryTime, func() { u.abandon(causeUELost) })
	}
}

// reestablishmentRequested is asked of the new context that random access made.
// If the request holds, the old context takes its place (TS 36.331 5.3.7, TS 33.401 7.4.3).
func (u *ue) reestablishmentRequested(m *rrc.ReestablishmentRequest) {
	source := rrc.Source{PCI: ident.PCI(m.UeIdentity.PhysCellId), RNTI: ident.CRNTI(m.UeIdentity.CRNTI)}
	old, claimed, fellBack := u.enb.claimant(source)
	if old == nil || old.abandoned != nil {
		u.rejectReestablishment("this eNB has no context for the UE")
		return
	}
	if old.choseOffer(source, u.cell, m.UeIdentity.ShortMACI) {
		claimed = old.presentIdentity()
	}
	want, chain, prepared := claimed.at(u.cell)
	if !prepared {
		u.rejectReestablishment("this cell was not prepared")
		return
	}
	if subtle.ConstantTimeEq(int32(want), int32(m.UeIdentity.ShortMACI)) != 1 {
		u.discard("rrc", "bad_short_mac", "the shortMAC-I is wrong")
		u.rejectReestablishment("the shortMAC-I is wrong")
		return
	}
	keys, err := pdcp.NewKeys(chain.KeNB(), claimed.algorithms)
	if err != nil {
		u.rejectReestablishment(err.Error())
		return
	}
	u.leaveRadio()
	old.address = u.address
	old.reestablish(u.cell, u.rnti, chain, keys, fellBack)
}

// claimant returns the context that source names, and whether that is the identity
// from before a handover which the UE did not complete.
func (e *ENB) claimant(source rrc.Source) (u *ue, claimed identity, fellBack bool) {
	if u = e.expected[source]; u != nil {
		return u, u.arrival.fallback, true
	}
	if c := e.cellWithPCI(source.PCI); c != nil {
		u = c.ues[source.RNTI]
	}
	if u == nil || len(u.erabs) == 0 || u.rnti != source.RNTI || u.arrival != nil && !u.arrival.entered {
		return nil, identity{}, false
	}
	return u, u.presentIdentity(), false
}

func (u *ue) rejectReestablishment(why string) {
	u.enb.env.Count("reestablishment", "rejected")
	u.log().Warn("reestablishment-rejected", "cause", why)
	u.answerOnCCCH(rrc.Message{Body: new(rrc.ReestablishmentReject)})
}

func (u *ue) reestablish(c *cell, rnti ident.CRNTI, chain nexthop.ENB, keys *pdcp.Keys, fellBack bool) {
	if err := u.restart(c, rnti, chain, keys); err != nil {
		u.discard("rrc", "keys_used", err)
		u.state = lost
		u.abandon(causeRadioProcedure)
		return
	}
	u.state = arriving
	u.abortHandover(fellBack)

	m := &rrc.Reestablishment{
		RadioResourceConfigDedicated: lterrc.RadioResourceConfigDedicated{SrbToAddModList: srbs(1)},
		NextHopChainingCount:         lterrc.NextHopChainingCount(chain.NCC()),
	}
	if extension := bindingExtension(chain); extension != nil {
		m.NonCriticalExtension = &lterrc.RRCConnectionReestablishmentV8a0IEs{LateNonCriticalExtension: extension}
	}
	u.answerOnCCCH(rrc.Message{Transaction: u.nextTransaction(), Body: m})
	await(u, recoveryTime, func(*rrc.ReestablishmentComplete) {
		u.ccchAnswer = nil
		u.restoreBearers()
	})
}

// abortHandover settles what a re-establishment means for a handover under way.
// At the target, or on the new keys, it takes the place of the UE's confirmation.
func (u *ue) abortHandover(fellBack bool) {
	switch a := u.arrival; {
	case u.departure != nil:
		u.cancelDeparture(causeCancelled)
		u.fail(causeRadioProcedure)
	case a != nil && a.local && fellBack:
		u.endArrival()
		u.fail(causeRadioProcedure)
	case a != nil:
		u.forgetFallback()
		a.entered = true
	}
}

// restoreBearers resumes SRB2 and data with a reconfiguration, which also repeats
// any that the failure cut short.
func (u *ue) restoreBearers() {
	interrupted := rrc.Optional(u.unconfirmed)
	u.sendReconfiguration(&reconfiguration{first: true, added: u.erabs, released: interrupted.released, nas: interrupted.nas}, func() {
		u.state = connected
		u.enb.env.Count("reestablishment", "success")
		u.log().Info("reestablished", "pci", u.cell.PCI, "ncc", u.chain.NCC())
		u.carryOn(interrupted.done)
	})
}

func (u *ue) carryOn(interrupted func()) {
	deferred := u.deferred
	u.deferred = nil
	switch {
	case interrupted != nil:
		interrupted()
	case deferred != nil:
		deferred()
	case u.arrival != nil && !u.arrival.confirmed:
		u.arrived()
	default:
		u.runNext()
	}
}

// whenConnected runs the next step of the present job once the UE can hear it.
func (u *ue) whenConnected(step func()) {
	if u.state == connected {
		step()
	} else {
		u.deferred = step
	}
}
