package check

import (
	"slices"

	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// cleanUp leaves the MME without the case's UEs and eNBs, whatever state the case has left them in.
func (c *C) cleanUp() {
	c.releaseRoles()
	for _, s := range c.subscribers[:c.usedIMSIs] {
		c.r.attached[s.IMSI] = c.mayBeAttached(s)
	}
	for _, u := range slices.Backward(c.ues) {
		c.takeLeave(u)
	}
	c.forgetENBs(func(*tester.ENB) bool { return true })
	c.r.detachAfresh(c.subscribers[:c.usedIMSIs])
}

// mayBeAttached is false for a subscriber that has never had keys, and that no peer can have handed over.
func (c *C) mayBeAttached(s tester.Subscriber) bool {
	return c.r.attached[s.IMSI] || c.of.Needs&(PeerMME|SGSN) != 0 || slices.ContainsFunc(c.ues, func(u *tester.UE) bool {
		return u.IMSI == s.IMSI && (u.Attached || u.Context != nil || u.Partial != nil || u.USIM != nil && u.USIM.Highest() > 0)
	})
}

// takeLeave ends what a UE has in the ordinary way, without waiting long for an MME that the case has confused.
func (c *C) takeLeave(u *tester.UE) {
	if u.Down || c.r.gone() {
		return
	}
	_ = c.r.errand(func() { // detachAfresh makes up for a failure.
		c.Patience = c.Silence
		if u.Attached && u.Context != nil {
			c.r.detach(u)
		} else if u.MMEID != 0 {
			u.GoIdle()
		}
	}).Wait()
}

// detach believes only a protected Detach Accept, as an MME also accepts the detach of a UE that it does not know.
func (r *runner) detach(u *tester.UE) {
	u.Detach(false)
	if u.Heard.Header != nassec.Plain {
		r.attached[u.IMSI] = false
	}
}

// detachAfresh removes those of the subscribers that may still be attached. It needs nothing
// of their past, as a new attach ends any earlier registration (TS 24.301 5.5.1.2.7 f).
func (r *runner) detachAfresh(subscribers []tester.Subscriber) {
	left := slices.DeleteFunc(slices.Clone(subscribers), func(s tester.Subscriber) bool { return !r.attached[s.IMSI] })
	if len(left) == 0 || r.gone() {
		return
	}
	_ = r.errand(func() { // The report names those that stay attached.
		e := r.sharedENB(r.TACs[0])
		for wave := range slices.Chunk(left, r.attachesAtOnce()) {
			var errands []*tester.Script
			for _, s := range wave {
				errands = append(errands, r.errand(func() { r.detach(r.newUE(e, s).Attach()) }))
			}
			for _, errand := range errands {
				_ = errand.Wait()
			}
		}
	}).Wait()
}
