package procedure

import (
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/node/loop"
)

// Exchange sends a request, and again as the timer says, until take accepts a
// message that Offer brings. take sees only messages of its own type, and returns
// Ignore for any that is not the answer. The last expiry fails the procedure with
// a *Timeout.
func Exchange[M any](t Timer, send func(), take func(M) Outcome) Outcome {
	o := Await(t, send, take)
	o.wait.start = (*wait).transmit
	return o
}

// Await waits for a message as Exchange does, but sends nothing at first: the step has
// sent the request already, or none is needed. resend may be nil if nothing is repeated.
func Await[M any](t Timer, resend func(), take func(M) Outcome) Outcome {
	offer := func(message any) Outcome {
		if m, ok := message.(M); ok {
			return take(m)
		}
		return Ignore()
	}
	return Outcome{kind: await, wait: &wait{timer: t, send: resend, take: offer}}
}

// OnTimeout replaces the failure at the last expiry of an Exchange or an Await.
func (o Outcome) OnTimeout(step Step) Outcome {
	o.wait.expired = step
	return o
}

// Within ends any wait, a Call included, after a time, and continues with expired.
func (o Outcome) Within(limit time.Duration, expired Step) Outcome {
	o.wait.timer = Timer{Name: o.wait.timer.Name, Duration: limit}
	return o.OnTimeout(expired)
}

// Sleep continues the present step after a delay.
func Sleep(delay time.Duration, then Step) Outcome {
	return Outcome{kind: await, wait: &wait{timer: Timer{Duration: delay}, expired: then}}
}

// Call waits for an operation that has a timer of its own, such as a transaction
// with a peer. start begins it, and passes resume the rest of the step when the
// result is there. That is dropped if the procedure has ended or been suspended.
func Call(start func(resume func(Step))) Outcome {
	return waitFor(func(w *wait) { start(w.resume) })
}

// Ask makes a request through a peer's client, and continues the step with the answer.
func Ask[Request, Answer any](call func(Request, func(Answer, error)), request Request, then func(Answer, error) Outcome) Outcome {
	return waitFor(func(w *wait) {
		call(request, func(answer Answer, err error) {
			w.resume(func() Outcome { return then(answer, err) })
		})
	})
}

// Try waits for an operation whose only result is success or an error, and goes on or fails.
func Try(start func(done func(error))) Outcome {
	return waitFor(func(w *wait) {
		start(func(err error) { w.resolve(Check(err)) })
	})
}

func waitFor(start func(*wait)) Outcome { return Outcome{kind: await, wait: &wait{start: start}} }

// wait is a step, or a branch of one, that waits for a message, a time or a call.
type wait struct {
	procedure *Procedure
	timer     Timer
	running   loop.Timer
	expiries  int // since the timer was started

	start   func(*wait)
	send    func()
	take    func(any) Outcome
	expired Step
}

func (w *wait) begin(p *Procedure) {
	w.procedure = p
	if w.take != nil || w.expired != nil {
		w.startTimer()
	}
	if w.start != nil {
		w.start(w)
	}
}

func (w *wait) startTimer() {
	w.expiries = 0
	w.procedure.clock.Reset(&w.running, w.timer.Duration, w.expire)
}

// expire does as Timer.Start, with the timer and its count in the wait, as nearly every message makes one.
func (w *wait) expire() {
	switch w.expiries++; {
	case w.expiries <= w.timer.Retransmissions:
		w.procedure.clock.Reset(&w.running, w.timer.Duration, w.expire)
		w.transmit()
	case w.expired != nil:
		w.resume(w.expired)
	default:
		w.resolve(Fail(&Timeout{w.timer}))
	}
}

func (w *wait) transmit() {
	if w.send != nil {
		w.send()
	}
}

// resolve ends the wait and follows the outcome, unless the wait was cancelled.
func (w *wait) resolve(o Outcome) {
	if w.end() {
		w.procedure.follow(o)
	}
}

// resume ends the wait and runs the rest of the step, unless the wait was cancelled.
func (w *wait) resume(rest Step) {
	if w.end() {
		w.procedure.do(rest)
	}
}

// end reports whether the procedure was still waiting.
func (w *wait) end() bool {
	p := w.procedure
	i := slices.Index(p.waits, w)
	if i >= 0 {
		w.running.Stop()
		p.waits = slices.Delete(p.waits, i, i+1)
	}
	return i >= 0
}
