package mme

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// This file keeps requests to the serving eNB and handovers out of each other's way.

// enbRequest is the one request that a connection may have outstanding.
type enbRequest struct {
	procedure uint8
	timer     *loop.Timer
	// answer is given nil if the UE left the eNB first. It is not called if the connection ends.
	answer func(s1ap.Message)
}

// deferredRequest is a handover request that crossed an enbRequest.
type deferredRequest struct {
	timer *loop.Timer
	run   func()
}

// ask sends a request to the serving eNB, and releases the UE if it is not answered.
func (c *connection) ask(msg s1ap.Message, answer func(s1ap.Message)) {
	name := msg.Info().Name
	c.request = &enbRequest{procedure: msg.Info().Procedure, answer: answer}
	c.request.timer = c.m.env.Loop.After(c.m.cfg.Timers.S1Response, func() {
		c.ue.warn("enb-silent", fmt.Errorf("%w to %s", procedure.ErrNoAnswer, name), "enb", c.s1.enb.key.id)
		c.release(miscCause(s1ap.CauseMiscUnspecified))
	})
	c.s1.send(msg)
}

// askENB is a step that sends a request to the serving eNB. take sees the answer even if the
// procedure has ended meanwhile, as the eNB has acted on the request. Its outcome is then dropped.
func (c *connection) askENB(request s1ap.Message, take func(s1ap.Message) procedure.Outcome) procedure.Outcome {
	return procedure.Call(func(resume func(procedure.Step)) {
		c.ask(request, func(answer s1ap.Message) {
			outcome := take(answer)
			resume(func() procedure.Outcome { return outcome })
		})
	})
}

// interruptions counts how often handovers have interrupted a procedure's request to the eNB.
type interruptions int

// retry lets a handover go first. suspend says at which step advance will resume the procedure.
func (n *interruptions) retry(c *connection, suspend procedure.Step) procedure.Outcome {
	return procedure.Then(func() procedure.Outcome {
		*n++
		if *n > maxHandoverRetries {
			return procedure.Fail(fmt.Errorf("handovers interrupted it %d times", *n))
		}
		c.expectHandover()
		return suspend()
	})
}

func (c *connection) takeRequest() *enbRequest {
	r := c.request
	c.request = nil
	if r != nil {
		r.timer.Stop()
	}
	return r
}

func (c *connection) answered(msg s1ap.Message) {
	if c.request == nil || c.request.procedure != msg.Info().Procedure {
		c.s1.enb.discardUnexpected(msg)
		return
	}
	c.takeRequest().answer(msg)
	c.runDeferred()
	c.ue.wake()
}

// afterAnswer runs a handover request once the source has answered what it was
// asked. Until then the MME cannot know which bearers and which NH chain move.
func (c *connection) afterAnswer(run func()) {
	if c.request == nil || len(c.deferred) == maxDeferred {
		run()
		return
	}
	d := &deferredRequest{run: run}
	d.timer = c.m.env.Loop.After(c.m.cfg.Timers.HandoverWait, func() {
		c.deferred = slices.DeleteFunc(c.deferred, func(other *deferredRequest) bool { return other == d })
		run()
	})
	c.deferred = append(c.deferred, d)
}

func (c *connection) runDeferred() {
	deferred := c.deferred
	c.deferred = nil
	for _, d := range deferred {
		d.timer.Stop()
		d.run()
	}
}

// interruptRequest gives up on the source's answer, as a handover goes ahead.
func (c *connection) interruptRequest() {
	if r := c.takeRequest(); r != nil {
		r.answer(nil)
	}
}

// moving reports whether a handover is in progress, as far as the MME can tell.
func (c *connection) moving() bool { return c.mobility != noHandover }

// expectHandover holds signalling back while the eNBs are busy with a handover.
// The MME is not told if an X2 handover fails, so the wait has a timer.
func (c *connection) expectHandover() {
	if !c.moving() {
		c.setMobility(handoverExpected)
		c.handoverWait = c.m.env.Loop.After(c.m.cfg.Timers.HandoverWait, c.stopExpectingHandover)
	}
}

// stopExpectingHandover lets the signalling that expectHandover held back go on.
func (c *connection) stopExpectingHandover() {
	if c.mobility == handoverExpected {
		c.handoverWait.Stop()
		c.setMobility(noHandover)
		c.ue.wake()
	}
}
