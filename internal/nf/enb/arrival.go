package enb

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// arrival is the target's side of a handover, from within this eNB or another.
type arrival struct {
	kind  string
	cell  *cell
	rnti  ident.CRNTI
	chain nexthop.ENB
	keys  *pdcp.Keys
	// fallback is what the UE re-establishes with if it never gets here.
	fallback identity
	local    bool
	x2       *x2Leg
	offer    *offer // of a cached context, to a UE from UTRAN
	// spare waits for the UE to say in its confirmation that it accepts cell-bound keys.
	spare *nexthop.Pair

	entered     bool // the UE made random access, and the keys are in use
	confirmed   bool // it has shown that it has them
	uncounted   bool // the source has yet to send the PDCP COUNTs
	unannounced bool // the MME has yet to take the UE as being here
	// announce tells the MME, for a UE from another eNB. then runs when all is over.
	announce func(announced func())
	then     func()
	timer    *loop.Timer
}

func (u *ue) expect(a *arrival) {
	u.state, u.arrival, u.enb.expected[a.fallback.source] = arriving, a, u
}

func (u *ue) awaitArrival() {
	await(u, recoveryTime, func(m *rrc.ReconfigurationComplete) {
		if !u.takeChoice(m) {
			return
		}
		if !u.agreeOnChain(u.arrival.spare, u.arrival.accepts(m)) {
			u.abandon(causeENBReason)
			return
		}
		u.resume()
		u.arrived()
	})
}

// accepts reports whether a confirmation accepts cell-bound keys.
func (a *arrival) accepts(confirm *rrc.ReconfigurationComplete) bool {
	extension := rrc.Optional(confirm.NonCriticalExtension).LateNonCriticalExtension
	if !a.local {
		return interrat.AcceptsCellBound(extension)
	}
	_, accepted := cellbound.Parse(extension)
	return accepted
}

// enter answers the random access of a handover. The UE's address may change until
// a message from it has verified.
func (u *ue) enter(c *cell, rnti ident.CRNTI, from netip.AddrPort) bool {
	a := u.arrival
	if a == nil || a.confirmed || a.cell != c || a.rnti != rnti || u.abandoned != nil {
		return false
	}
	if !a.entered {
		if err := u.restart(c, rnti, a.chain, a.keys); err != nil {
			u.discard("handover", "keys_used", err)
			return false
		}
		if a.offer != nil {
			u.link.Allow(a.offer.keys)
		}
	}
	a.entered, u.address = true, from
	return true
}

// arrived follows the UE's confirmation, by handover or by re-establishment.
func (u *ue) arrived() {
	a := u.arrival
	u.state, a.confirmed = connected, true
	u.forgetFallback()
	u.watchInactivity()
	if a.announce == nil {
		u.settleArrival()
		return
	}
	a.announce(func() {
		a.unannounced = false
		u.flushNAS()
		a.timer = u.enb.env.Loop.After(endMarkerTime, u.stopWaitingForSource)
		u.settleArrival()
	})
}

func (u *ue) stopWaitingForSource() {
	if u.arrival.uncounted {
		u.log().Warn("handover-failed", "cause", "the source eNB's PDCP COUNTs never came")
		u.abandon(causeRadioProcedure)
		return
	}
	u.drainInbound(true)
	u.settleArrival()
}

// settleArrival ends the handover once nothing more is to come. Until then other
// jobs wait, so the next handover cannot reorder forwarded packets.
func (u *ue) settleArrival() {
	a := u.arrival
	forwarding := slices.ContainsFunc(u.erabs, func(b *erab) bool { return b.inbound != nil })
	if a == nil || !a.confirmed || a.uncounted || a.unannounced || forwarding || u.abandoned != nil {
		return
	}
	u.endArrival()
	algorithms := u.link.Keys().Algorithms()
	u.enb.env.Count("handover", "success")
	u.log().Info("handover-completed", "kind", a.kind, "pci", u.cell.PCI, "ncc", u.chain.NCC(),
		"ciphering", algorithms.Ciphering, "integrity", algorithms.Integrity)
	u.whenConnected(a.then)
}

func (u *ue) forgetFallback() {
	if source := u.arrival.fallback.source; u.enb.expected[source] == u {
		delete(u.enb.expected, source)
	}
}

func (u *ue) endArrival() {
	a := u.arrival
	if a == nil {
		return
	}
	u.forgetFallback()
	a.timer.Stop()
	a.x2.close()
	if (a.cell != u.cell || a.rnti != u.rnti) && a.cell.ues[a.rnti] == u {
		delete(a.cell.ues, a.rnti)
	}
	u.arrival = nil
}
