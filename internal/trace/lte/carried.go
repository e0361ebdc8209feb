package lte

import (
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// borrow gives a context the K_ASME that a link of the core carried.
func (f *Follower) borrow(c carrier, x *context, from auth.Carried) {
	if from.KASME.IsZero() {
		return
	}
	if c.session.ue().IMSI == "" {
		f.learnIMSI(c.session, from.IMSI)
	}
	x.kasme, x.why = from.KASME, ""
	x.key = f.ledger.Key(verdict.Key{Name: "K_ASME", How: from.How(), Source: from.Link, UE: c.session.ue().UE, Frame: c.Frame, Secret: from.KASME})
}

// borrowLate takes the vector of a challenge, if S6a showed it only afterwards, as a capture with another clock may.
func (n *nasCheck) borrowLate(x *context) {
	if !x.kasme.IsZero() || x.challenge == nil || x.challenge.Genuine {
		return
	}
	if v := n.keys.Vector(x.challenge.RAND, x.challenge.AUTN); v != nil {
		n.borrow(n.carrier, x, v.Carried)
	}
}

// transferred looks for a context's K_ASME among those that passed between MMEs.
func (n *nasCheck) transferred(x *context) (nasTrial, bool) {
	if !x.kasme.IsZero() {
		return nasTrial{}, false
	}
	for _, t := range n.keys.Transfers(n.session.ue().Resolve().IMSI) {
		trial, next := n.trial(x), t.Next[n.direction]
		trial.kasme, trial.Count = t.KASME, n.estimate(next-min(next, countsAround))
		if n.command == nil {
			trial.algorithms = t.Algorithms
		}
		if t.KASME.IsZero() || !trial.holds(n.protectedNAS) {
			continue
		}
		n.borrow(n.carrier, x, t.Carried)
		begun := track{started: true, algorithms: trial.algorithms, next: t.Next, adrift: [2]bool{true, true}}
		for d, next := range begun.next { // stacks differ on whether a COUNT is the last or the next
			begun.next[d] = next - min(next, countsAround)
		}
		x.tracks[n.session.view] = begun
		n.ledger.Excuse(n.session.excusable) // the old MME checked the request before it gave the context
		return trial, true
	}
	return nasTrial{}, false
}
