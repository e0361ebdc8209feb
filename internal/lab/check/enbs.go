package check

import (
	"math"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// identities gives out the eNB ids of a run. There are twice as many as may be in use, and the
// one that has rested longest goes first, so that the MME has forgotten its last association.
type identities struct {
	free []ident.ENBID
	held map[*tester.ENB]ident.ENBID // A case may change an eNB's own.
}

func newIdentities(atOnce int) identities {
	ids := identities{held: map[*tester.ENB]ident.ENBID{}}
	for i := range 2 * atOnce {
		ids.free = append(ids.free, ident.ENBID(firstENBID+i))
	}
	return ids
}

// dial opens an association for an eNB in the first tracking area. The caller ends it with hangUp.
func (r *runner) dial() (e *tester.ENB) {
	id := r.ids.free[0]
	r.ids.free = r.ids.free[1:]
	defer func() {
		if e == nil {
			r.ids.free = append(r.ids.free, id)
		}
		if e == nil && r.ctx.Err() == nil {
			r.failedDials++
		}
	}()
	local := r.Address
	if mme := r.MME.Addr(); !local.IsValid() && mme.Is4() && mme.IsLoopback() {
		local = netip.AddrFrom4([4]byte{127, 0, 9, byte(1 + id - firstENBID)}) // A gateway on 127.0.0.1 refuses tunnels to itself.
	}
	e = tester.DialENB(r.n, id, local, r.MME)
	e.TAC, r.ids.held[e], r.failedDials = r.TACs[0], id, 0
	r.lastDial = r.n.Now()
	return e
}

func (r *runner) hangUp(e *tester.ENB) {
	e.ShutDown()
	r.ids.free = append(r.ids.free, r.ids.held[e])
	delete(r.ids.held, e)
}

// gone reports whether the MME no longer takes associations.
func (r *runner) gone() bool { return r.failedDials >= maxFailedDials }

// sharedENB returns an eNB for several errands at once, which lasts as long as the calling script.
func (r *runner) sharedENB(tac ident.TAC) *tester.ENB {
	e := r.dial()
	r.n.Cleanup(func() { r.hangUp(e) })
	e.TAC = tac
	e.SetUp()
	// A UE would take the Error Indication about another for its own.
	e.Ignore = func(msg s1ap.Message) bool {
		switch msg.(type) {
		case *s1ap.Paging, *s1ap.ErrorIndication:
			return true
		}
		return false
	}
	return e
}

func (r *runner) newUE(e *tester.ENB, s tester.Subscriber) *tester.UE {
	u := e.NewUE(s)
	u.USIM.MaxJump = math.MaxInt64 // It is new each time, so the HSS may be any way ahead.
	u.PDN.APN, u.UsualAPN = r.APN, r.defaultAPNs[s.IMSI]
	return u
}

// errand starts a script of the run's own, whose failure is no case's.
func (r *runner) errand(script func()) *tester.Script {
	return r.n.Go(func(tester.T) {
		r.n.Patience, r.n.Lenient, r.n.MaxSent = r.Patience, true, maxErrandMessages
		script()
	})
}
