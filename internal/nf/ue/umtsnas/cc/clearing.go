package cc

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
)

// HangUp clears the call (5.4.3), or turns away one that is ringing.
func (c *CC) HangUp(done func(error)) {
	if c.call == nil {
		done(domain.Failure("the UE has no call"))
		return
	}
	c.call.waitingEnd.Add(done)
	switch {
	case c.call.clearedBy != "":
	case c.WantsConnection():
		c.Abandon()
	case c.call.state == umts.CallReceived:
		c.disconnect(domain.ByUE, umts.CCUserBusy)
	default:
		c.disconnect(domain.ByUE, umts.CCNormalClearing)
	}
	c.cs.Advance()
}

// Abandon ends the call, if any, without a word, as an IMSI detach does (4.3.4.1).
func (c *CC) Abandon() {
	if c.call != nil {
		c.blame(domain.ByUE, umts.CCNormalClearing)
		c.cleared()
	}
}

// blame notes who began the clearing.
func (c *CC) blame(by domain.Initiator, cause umts.CCCause) {
	if c.call.clearedBy == "" {
		c.call.clearedBy, c.call.cause = by, cause
	}
}

func (c *CC) disconnect(by domain.Initiator, cause umts.CCCause) {
	c.blame(by, cause)
	c.enter(umts.CallDisconnectRequest)
	c.send(&umts.Disconnect{Cause: umts.Cause{Value: cause}})
	c.cs.Start(&c.call.timer, c.cs.Timers.T305, func() { c.release(&umts.Cause{Value: cause}) })
}

// release sends Release, and once more when T308 expires (5.4.3.5).
func (c *CC) release(cause *umts.Cause) {
	c.enter(umts.CallReleaseRequest)
	c.send(&umts.Release{Cause: cause})
	c.cs.Start(&c.call.timer, c.cs.Timers.T308, func() {
		c.send(&umts.Release{Cause: cause})
		c.cs.Start(&c.call.timer, c.cs.Timers.T308, c.cleared)
	})
}

// disconnected follows 5.4.4.1.2 and 5.4.5. There is no in-band tone to wait for.
func (c *CC) disconnected(m *umts.Disconnect) {
	if c.call.state != umts.CallReleaseRequest {
		c.blame(domain.ByNetwork, m.Cause.Value)
		c.release(nil)
	}
}

// released takes Release, which is answered unless it crossed the UE's own, or Release Complete.
func (c *CC) released(cause *umts.Cause, answer bool) {
	if cause == nil {
		cause = &umts.Cause{Value: umts.CCNormalUnspecified}
	}
	c.blame(domain.ByNetwork, cause.Value)
	if answer && c.call.state != umts.CallReleaseRequest {
		c.send(&umts.ReleaseComplete{})
	}
	c.cleared()
}

func (c *CC) cleared() {
	k := c.call
	why := domain.Failure(k.cause.String())
	if !k.wasAnswered && (k.clearedBy == domain.Locally || k.clearedBy == domain.ByNetwork && !k.ti.ToOriginator) {
		c.cs.Env.Count("call", "failed")
		c.cs.Warn("call-failed", why, k.attrs()...)
	} else {
		c.cs.Env.Count("call", "cleared")
		c.cs.Info("call-cleared", append(k.attrs(), "by", string(k.clearedBy), "cause", why.Error())...)
	}
	c.end(fmt.Errorf("call failed: %w", why))
}

// refuse answers a message that belongs to no call.
func (c *CC) refuse(ti umts.TransactionID, cause umts.CCCause) {
	c.sendOn(ti, &umts.ReleaseComplete{Cause: &umts.Cause{Value: cause}})
}
