package nexthop

import "github.com/keyhop/keyhop/security"

// ResumeMME returns the chain of the target MME of an S1 handover, from the pair
// that the source MME prepared (TS 33.401 7.2.8.4.3). The policy may be CellBound
// only if the source's was, as only then has the source spent the spare pair too.
func ResumeMME(policy Policy, kasme security.KASME, pair Pair) MME {
	pair.Binding = policy.binding()
	if policy.Mode == CellBound {
		pair = pair.next(kasme)
	}
	return MME{policy: policy, kasme: kasme, head: pair, serving: pair}
}
