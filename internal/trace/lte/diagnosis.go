package lte

import (
	"fmt"
	"iter"

	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// This file has the causes that NAS, RRC and S1AP share.

// laterCycle looks for the COUNT of a message that follows many missed ones.
func laterCycle(in security.Input, period, cycles security.Count, holds func(security.Input) bool) (security.Input, bool) {
	for range cycles {
		in.Count += period
		if holds(in) {
			return in, true
		}
	}
	return in, false
}

// otherInput looks for the COUNT, BEARER or DIRECTION that a sender wrongly used.
func otherInput(due security.Input, period security.Count, protocol string, holds func(security.Input) bool) (security.Input, *verdict.Finding) {
	for n := range int64(countsAround) {
		for _, offset := range []int64{n + 1, -n - 1, (n + 1) * int64(period), -(n + 1) * int64(period)} {
			in := due
			in.Count += security.Count(offset)
			if int64(due.Count)+offset >= 0 && holds(in) {
				return in, verdict.Because(verdict.CountOffset, "COUNT off by %+d: the %v %s message was protected with COUNT %d, but its sequence number gives its receiver %d.",
					offset, due.Direction, protocol, in.Count, due.Count)
			}
		}
	}
	if in := (security.Input{Count: due.Count, Bearer: due.Bearer + 1, Direction: due.Direction}); holds(in) {
		return in, verdict.Because(verdict.MACInput, "Wrong BEARER: the %v %s message was protected with BEARER %d, not %d.", due.Direction, protocol, in.Bearer, due.Bearer)
	}
	if in := (security.Input{Count: due.Count, Bearer: due.Bearer, Direction: due.Direction ^ 1}); holds(in) {
		return in, verdict.Because(verdict.MACInput, "Wrong DIRECTION: the %v %s message was protected as if it were %v.", due.Direction, protocol, in.Direction)
	}
	return due, nil
}

// origin is a K_eNB and where it comes from.
type origin struct {
	kenb    security.KeNB
	chain   *nexthop.UE // nil without K_ASME
	context *context
	parent  *verdict.Key
	how     string
	// nh is the standard chain's NH for the NCC in use. It is zero before the first.
	nh       security.NH
	initial  security.KeNB
	vertical bool
	place    place // that a K_eNB* is for
	// fault is nil for a key that its sender was right to use.
	fault *verdict.Finding
}

func (r root) origin(fault *verdict.Finding) origin {
	kenb := r.context.kasme.KeNB(r.count)
	return origin{
		kenb: kenb, chain: new(nexthop.NewUE(r.context.kasme, kenb)), context: r.context, initial: kenb,
		parent: r.context.key, how: fmt.Sprint("uplink NAS COUNT ", r.count), fault: fault,
	}
}

// rootSuspects yields the initial K_eNBs that a sender may have. If the message
// that K_eNB is due to come from was missed, none of them is a fault.
func (s *session) rootSuspects() iter.Seq[origin] {
	due, earlier, contexts := s.root, s.earlier, s.ue().contexts
	return func(yield func(origin) bool) {
		// After a second Security Mode Complete, a K_eNB from the first may be under way.
		if earlier.known() && earlier.context == due.context && earlier.context.recommanded && !yield(earlier.origin(nil)) {
			return
		}
		for _, x := range contexts {
			for count := range min(x.next(security.Uplink), countsBeyond) + countsBeyond {
				if x.kasme.IsZero() {
					break
				}
				var fault *verdict.Finding
				switch {
				case due == root{x, count}:
				case due.context == x:
					fault = verdict.Because(verdict.KeNBCount, "K_eNB from the wrong COUNT: it was derived from uplink NAS COUNT %d, but the UE derives it from %d (TS 33.401 A.3).", count, due.count)
				case due.known():
					fault = verdict.Because(verdict.WrongKeNB, "K_eNB from the wrong context: it was derived from the K_ASME with KSI %v, but the one in use has KSI %v.", x.ksi, due.context.ksi)
				}
				if !yield(root{x, count}.origin(fault)) {
					return
				}
			}
		}
	}
}

// enter puts a K_eNB in the key tree.
func (f *Follower) enter(o origin, m *verdict.Message) *verdict.Key {
	name := "K_eNB"
	if o.initial != o.kenb && o.parent != nil {
		name = "K_eNB*"
	}
	if o.fault != nil {
		o.how += ", wrongly"
	}
	source := ""
	if o.parent == nil && f.onWire.Contains(o.kenb) {
		source = "S1 or X2"
	}
	return f.ledger.Key(verdict.Key{Name: name, How: o.how, Source: source, Parent: o.parent, UE: m.UE, Frame: m.Frame, Secret: o.kenb})
}
