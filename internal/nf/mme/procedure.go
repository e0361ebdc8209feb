package mme

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// procedure runs a list of steps for one UE. A step ends, now or in a later
// event, by calling next or end.
type procedure struct {
	ue    *ue
	name  string
	steps []func()
	step  int
	// finish is called once, however the procedure ends, even before its first step.
	finish func(err error)
	ended  bool
	// achieved says that the UE has done its part, so the end of its connection is no failure.
	achieved bool

	timer *loop.Timer
	take  func(uplink) bool // offered each NAS message; reports whether it was the awaited one

	onSilence error // what the step fails with if the UE never answers; nil for errNoAnswer

	securing bool // a Security Mode Command is outstanding
	parked   bool // the step starts again after a handover or a tracking area update
	retries  int

	requested bool        // it serves an ESM request from the UE
	pti       eps.PTI     // of that request
	opener    []byte      // the attach or update request, to know it if it comes again
	accepted  eps.Message // and the answer to it
	backlogOf *enb        // whose share of the backlog it takes
}

// define sets what a procedure does. It has to be started or queued next.
func (p *procedure) define(u *ue, name string, finish func(error), steps ...func()) {
	p.ue, p.name, p.finish, p.steps = u, name, finish, steps
	u.m.procedures++
}

// run starts the current step.
func (p *procedure) run() {
	p.stopWaiting()
	switch {
	case p.ended:
	case p.step == len(p.steps):
		p.end(nil)
	default:
		p.steps[p.step]()
	}
}

func (p *procedure) next() {
	p.step++
	p.run()
}

// afterBoth returns a function whose second call is next, for a step that waits for both UE and eNB.
func (p *procedure) afterBoth() func() {
	waiting := 2
	return func() {
		if waiting--; waiting == 0 {
			p.next()
		}
	}
}

// end finishes the procedure. p may be nil or have ended.
func (p *procedure) end(err error) {
	if p == nil || p.ended {
		return
	}
	u := p.ue
	if p.achieved && u.state == registered && (errors.Is(err, errConnectionEnded) || errors.Is(err, errSuperseded)) {
		err = nil
	}
	p.ended = true
	p.stopWaiting()
	u.remove(p)
	u.m.procedures--
	p.leaveBacklog()
	u.m.env.Count(p.name, outcome(err))
	p.finish(err)
	u.wake()
}

func (p *procedure) stopWaiting() {
	p.timer.Stop()
	p.timer, p.take, p.onSilence, p.securing = nil, nil, nil, false
}

// nasTimer guards a message that the UE must answer.
type nasTimer struct {
	name            string
	duration        time.Duration
	retransmissions int
}

// exchange sends a message, again at each expiry of its timer, until take ends the step.
func (p *procedure) exchange(t nasTimer, msg eps.Message, take func(uplink) bool) {
	p.await(t, func() { p.ue.send(msg) }, take)
	p.ue.send(msg)
}

// await is exchange for a message whose first copy goes some other way.
func (p *procedure) await(t nasTimer, resend func(), take func(uplink) bool) {
	clock := p.ue.m.env.Loop
	var expired func()
	left := t.retransmissions
	expired = func() {
		if left--; left < 0 {
			p.end(cmp.Or(p.onSilence, fmt.Errorf("%w from the UE: %s expired %d times", errNoAnswer, t.name, t.retransmissions+1)))
			return
		}
		p.timer = clock.After(t.duration, expired)
		resend()
	}
	clock.Restart(&p.timer, t.duration, expired)
	p.take = take
}

// waitsForHandover parks the step if the UE is between eNBs.
func (p *procedure) waitsForHandover() bool {
	p.parked = p.ue.conn.moving()
	return p.parked
}

// resume starts a parked step again.
func (p *procedure) resume() {
	if p.parked {
		p.parked = false
		p.run()
	}
}

// retryAfterHandover parks a step that a handover interrupted.
func (p *procedure) retryAfterHandover() {
	if p.retries++; p.retries > maxHandoverRetries {
		p.end(fmt.Errorf("handovers interrupted it %d times", p.retries))
		return
	}
	p.stopWaiting()
	p.parked = true
	p.ue.conn.expectHandover()
}
