// Package procedure runs the signalling procedures of every node.
//
// A procedure is a list of steps that reads like its figure in the
// specification. Each step returns an Outcome: go on, fail, or wait. A wait has
// a timer, and its handler returns an Outcome in turn, so a procedure cannot hang
// because of a forgotten call. A Queue runs one UE's procedures one at a time.
//
// Everything here is called on the node's loop.
package procedure

import (
	"slices"

	"github.com/keyhop/keyhop/internal/node/loop"
)

// Step is one part of a procedure, usually a method named for what it does.
type Step func() Outcome

// Procedure is a run through a list of steps. A node embeds it in the type that
// holds the procedure's own data.
type Procedure struct {
	clock  *loop.Loop
	steps  []Step
	finish func(error)
	queue  interface{ remove(*Procedure) }

	phase    phase
	step     int     // the index of the present step
	starts   int     // how often a step has begun, to recognise an outcome of an earlier one
	branches int     // how many more branches of All must finish before the next step
	waits    []*wait // one for each branch that waits
}

type phase uint8

const (
	suspended phase = iota // the present step begins at the next Run
	running
	ended
)

// Define gives a procedure its steps; Run or a Queue starts it. finish is called
// exactly once, with nil after the last step or with the reason why the procedure
// failed, even if it never started.
func (p *Procedure) Define(clock *loop.Loop, finish func(error), steps ...Step) {
	p.clock, p.finish, p.steps = clock, finish, steps
}

// Run starts a new procedure, or begins the step of a suspended one again. It
// does nothing to one that is running or has ended.
func (p *Procedure) Run() {
	if p.phase == suspended {
		p.phase = running
		p.beginStep()
	}
}

// Suspend gives up what the present step waits for. Run begins that step again.
func (p *Procedure) Suspend() {
	if p.phase == running {
		p.phase = suspended
		p.cancelWaits()
	}
}

// Rewind suspends the procedure so that Run begins the step before the present one.
func (p *Procedure) Rewind() Outcome {
	p.step = max(p.step-1, 0)
	return Suspend()
}

// Insert goes on with the given steps, and then with those after the present one.
func (p *Procedure) Insert(steps ...Step) Outcome {
	p.steps = slices.Insert(slices.Clip(p.steps), p.step+1, steps...)
	return Next()
}

// End finishes the procedure from outside, as when its connection is lost. It
// does nothing if the procedure has ended already.
func (p *Procedure) End(err error) {
	if p.phase == ended {
		return
	}
	p.phase = ended
	p.cancelWaits()
	if p.queue != nil {
		p.queue.remove(p)
	}
	p.finish(err)
}

// Ended reports whether the procedure is over.
func (p *Procedure) Ended() bool { return p.phase == ended }

// Offer gives the procedure a message, and reports whether a step was waiting for it.
func (p *Procedure) Offer(message any) bool {
	for _, w := range p.waits {
		if w.take == nil {
			continue
		}
		if outcome := w.take(message); outcome.kind != ignore {
			w.resolve(outcome)
			return true
		}
	}
	return false
}

// Awaits reports whether the procedure waits under the timer of this name.
func (p *Procedure) Awaits(timer string) bool {
	return slices.ContainsFunc(p.waits, func(w *wait) bool { return w.timer.Name == timer })
}

// Repeat sends the unanswered request again and restarts its timer, as when a
// lower layer has reported the request lost.
func (p *Procedure) Repeat() {
	for _, w := range p.waits {
		if w.take != nil {
			w.startTimer()
			w.transmit()
			return
		}
	}
}

func (p *Procedure) beginStep() {
	p.cancelWaits()
	if p.step == len(p.steps) {
		p.End(nil)
	} else {
		p.do(p.steps[p.step])
	}
}

// do calls a step and follows its outcome, unless the procedure was ended or
// suspended from outside while the step ran.
func (p *Procedure) do(step Step) {
	start := p.starts
	if outcome := step(); p.starts == start {
		p.follow(outcome)
	}
}

func (p *Procedure) follow(o Outcome) {
	switch o.kind {
	case next:
		if p.branches > 0 {
			p.branches--
			return
		}
		p.step++
		p.beginStep()
	case end:
		p.End(o.err)
	case suspend:
		p.Suspend()
	case then:
		p.do(o.step)
	case all:
		p.branches += len(o.steps)
		start := p.starts
		p.do(o.step)
		for _, branch := range o.steps {
			if p.starts == start {
				p.do(branch)
			}
		}
	case await:
		p.waits = append(p.waits, o.wait)
		o.wait.begin(p)
	default:
		panic("procedure: a step returned Ignore, which only the handler of a message may")
	}
}

func (p *Procedure) cancelWaits() {
	for _, w := range p.waits {
		w.running.Stop()
	}
	if len(p.waits) > 0 { // Offer may be ranging over the array. An empty one serves the next step.
		p.waits = nil
	}
	p.branches = 0
	p.starts++
}
