package iucore

import (
	"errors"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Step is a part of a procedure. It ends, now or in a later event, by calling Next or End.
type Step func(*Procedure)

// Procedure is a list of steps: a UE's request (Conn.Serve), or a job of the network's (Subscriber.Enqueue).
type Procedure struct {
	// Conn is nil for a job that has not started.
	Conn *Conn

	core   *Core
	name   string
	steps  []Step
	finish func(error) // called once, however the procedure ends
	ended  bool

	timer  *loop.Timer
	take   func(umts.Message) bool // offered each NAS message; reports whether it was awaited
	answer func(ranap.Message)     // takes the RNC's answer to a security mode command
	keying bool                    // it is changing keys, so a secured UE's request must wait

	request []byte       // the UE's, to know it if it comes again
	accept  umts.Message // and the answer to it
	paging  ranap.PagingCause
}

// Timer guards a message that the UE must answer.
type Timer struct {
	Name            string
	Duration        time.Duration
	Retransmissions int
}

// Start sends at once and at each expiry but the last, which fails. The timer runs in slot.
func (t Timer) Start(clock *loop.Loop, slot **loop.Timer, send func(), failed func(error)) {
	left := t.Retransmissions
	var expired func()
	expired = func() {
		if left--; left < 0 {
			failed(fmt.Errorf("%w from the UE before %s expired", ErrNoAnswer, t.Name))
			return
		}
		*slot = clock.After(t.Duration, expired)
		send()
	}
	clock.Restart(slot, t.Duration, expired)
	send()
}

func (n *Core) newProcedure(name string, finish func(error), steps []Step) *Procedure {
	n.procedures++
	return &Procedure{core: n, name: name, finish: finish, steps: steps}
}

// Request describes a procedure that a UE starts.
type Request struct {
	// Name labels the metric, and the events NAME-rejected and NAME-failed.
	Name string
	// Identity must leave out a TMSI that another node gave.
	Identity nas.MobileIdentity
	CKSN     umts.CKSN
	Steps    []Step
	// Reject returns the message for a Refusal; it may be nil.
	Reject func(cause uint8) umts.Message
}

// Serve answers the message that has just been received, in place of what was running.
func (c *Conn) Serve(r Request) {
	if c.state != open || c.running.repeats(c.lastNAS) {
		return
	}
	if c.Subscriber == nil {
		// The RNC's answer to a security mode command must not prove an identity that was given after it.
		if c.running != nil && c.running.answer != nil {
			c.core.Env.Discard("nas", "unexpected", "imsi", string(c.IMSI()), "message", r.Name)
			return
		}
		if c.requests++; c.requests > maxUnsecuredRequests {
			c.Release(errors.New("too many requests came before security"))
			return
		}
		c.running.End(ErrSuperseded)
		c.identify(r.Identity, r.CKSN)
	}
	p := c.core.newProcedure(r.Name, func(err error) { c.served(r, err) }, r.Steps)
	p.Conn, p.request = c, c.lastNAS
	c.waiting.End(ErrSuperseded)
	if c.running != nil && c.running.keying {
		c.waiting = p
		return
	}
	c.running.End(ErrSuperseded)
	p.start(c)
}

// repeats reports whether a request is the one that p serves, and if so sends
// the accept again (TS 24.008 4.7.3.1.6 d and e, 4.7.5.1.6 d and e). p may be nil.
func (p *Procedure) repeats(request []byte) bool {
	if p == nil || string(p.request) != string(request) {
		return false
	}
	if p.accept != nil {
		p.Conn.Send(p.accept)
	}
	return true
}

func (c *Conn) served(r Request, err error) {
	refusal, refused := errors.AsType[*Refusal](err)
	switch {
	case err == nil, errors.Is(err, errAuthentication): // which has its own event
	case !refused:
		c.Warn(r.Name+"-failed", err)
	default:
		if c.Warn(r.Name+"-rejected", err); r.Reject != nil {
			c.Send(r.Reject(refusal.Cause))
		}
	}
}

func (p *Procedure) start(c *Conn) {
	p.Conn, c.running = c, p
	p.Next()
}

// Next starts the next step.
func (p *Procedure) Next() {
	p.stopWaiting()
	switch {
	case p.ended:
	case len(p.steps) == 0:
		p.End(nil)
	default:
		step := p.steps[0]
		p.steps = p.steps[1:]
		step(p)
	}
}

// Proceed is Next, or End if there is an error. It does nothing once p has ended, so it suits a callback.
func (p *Procedure) Proceed(err error) {
	if err != nil {
		p.End(err)
	} else {
		p.Next()
	}
}

// Ended reports whether the procedure is over.
func (p *Procedure) Ended() bool { return p.ended }

// End finishes the procedure. p may be nil or have ended.
func (p *Procedure) End(err error) {
	if p == nil || p.ended {
		return
	}
	p.ended = true
	p.stopWaiting()
	if c := p.Conn; c != nil && c.running == p {
		c.running = nil
	} else if c != nil && c.waiting == p {
		c.waiting = nil
	}
	p.core.procedures--
	p.core.Env.Count(p.name, outcome(err))
	p.finish(err)
	p.Conn.Wake()
}

func (p *Procedure) stopWaiting() {
	p.timer.Stop()
	p.timer, p.take, p.answer, p.keying = nil, nil, nil, false
}

// Exchange sends a message, again as its timer says, until take ends the step.
func (p *Procedure) Exchange(t Timer, msg umts.Message, take func(umts.Message) bool) {
	p.take = take
	t.Start(p.core.Env.Loop, &p.timer, func() { p.Conn.Send(msg) }, p.End)
}

// after runs then once a delay has passed.
func (p *Procedure) after(delay time.Duration, then func()) {
	if delay == 0 {
		then()
	} else {
		p.core.Env.Loop.Restart(&p.timer, delay, then)
	}
}

// Do makes a step of something that neither waits nor fails.
func Do(action func(*Conn)) Step {
	return func(p *Procedure) {
		action(p.Conn)
		p.Next()
	}
}
