package cc

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// HangUp clears the call (5.4.3), or turns away one that is ringing.
func (c *CC) HangUp(done func(error)) {
	if c.state == umts.CallNull {
		done(mobility.Failure("the UE has no call"))
		return
	}
	c.call.waitingEnd.Add(done)
	switch {
	case c.state == umts.CallDisconnectRequest, c.state == umts.CallReleaseRequest:
	case c.WantsConnection():
		c.Abandon()
	case c.state == umts.CallReceived:
		c.disconnect(mobility.ByUE, umts.CCUserBusy)
	default:
		c.disconnect(mobility.ByUE, umts.CCNormalClearing)
	}
	c.cs.Advance()
}

// Abandon ends the call, if any, without signalling, as an IMSI detach does (4.3.4.1).
func (c *CC) Abandon() {
	if c.state != umts.CallNull {
		c.noteClearing(mobility.ByUE, umts.CCNormalClearing)
		c.cleared()
	}
}

// noteClearing notes who began the clearing.
func (c *CC) noteClearing(by mobility.Initiator, cause umts.CCCause) {
	if c.call.clearedBy == "" {
		c.call.clearedBy, c.call.cause = by, cause
	}
}

func (c *CC) disconnect(by mobility.Initiator, cause umts.CCCause) {
	c.noteClearing(by, cause)
	c.enter(umts.CallDisconnectRequest)
	c.send(&umts.Disconnect{Cause: umts.Cause{Value: cause}})
	c.cs.Start(&c.call.timer, c.cs.Timers.T305, func() { c.release(&umts.Cause{Value: cause}) })
}

// release sends Release, and once more when T308 expires (5.4.3.5).
func (c *CC) release(cause *umts.Cause) {
	c.enter(umts.CallReleaseRequest)
	send := func() { c.send(&umts.Release{Cause: cause}) }
	send()
	t308 := procedure.Timer{Name: "T308", Duration: c.cs.Timers.T308, Retransmissions: 1}
	c.cs.Guard(t308, &c.call.timer, send, func(error) { c.cleared() })
}

// disconnected follows 5.4.4.1.2 and 5.4.5. There is no in-band tone to wait for.
func (c *CC) disconnected(m *umts.Disconnect) {
	if c.state != umts.CallReleaseRequest {
		c.noteClearing(mobility.ByNetwork, m.Cause.Value)
		c.release(nil)
	}
}

// released takes Release, which is answered unless it crossed the UE's own, or Release Complete.
func (c *CC) released(cause *umts.Cause, answer bool) {
	if cause == nil {
		cause = &umts.Cause{Value: umts.CCNormalUnspecified}
	}
	c.noteClearing(mobility.ByNetwork, cause.Value)
	if answer && c.state != umts.CallReleaseRequest {
		c.send(&umts.ReleaseComplete{})
	}
	c.cleared()
}

func (c *CC) cleared() {
	k := c.call
	why := mobility.Failure(k.cause.String())
	if !k.wasAnswered && (k.clearedBy == mobility.Locally || k.clearedBy == mobility.ByNetwork && !k.ti.ToOriginator) {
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
