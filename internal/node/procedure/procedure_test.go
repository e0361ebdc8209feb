package procedure

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// journal records what procedures do, in order.
type journal struct {
	*testing.T
	clock *loop.Loop
	lines []string
}

func newJournal(t *testing.T) *journal { return &journal{T: t, clock: loop.NewVirtual()} }

func (d *journal) note(line string) func() { return func() { d.lines = append(d.lines, line) } }

func (d *journal) step(line string) Step { return Do(d.note(line)) }

func (d *journal) define(name string, steps ...Step) *Procedure {
	p := new(Procedure)
	p.Define(d.clock, func(err error) { d.note(fmt.Sprintf("%s: %v", name, err))() }, steps...)
	return p
}

// since checks what was recorded since the last check.
func (d *journal) since(want string) {
	d.Helper()
	if got := strings.Join(d.lines, "; "); got != want {
		d.Fatalf("got %q, want %q", got, want)
	}
	d.lines = nil
}

var t3460 = Timer{"T3460", 6 * time.Second, 2}

// challenge waits for the string "response".
func (d *journal) challenge() Outcome {
	return Exchange(t3460, d.note("request"), func(m string) Outcome {
		if m != "response" {
			return Ignore()
		}
		return Next()
	})
}

func TestStepsRunInOrderUntilOneEnds(t *testing.T) {
	d := newJournal(t)
	d.define("whole", d.step("a"), d.step("b")).Run()
	d.since("a; b; whole: <nil>")
	d.define("early", Done, d.step("a")).Run()
	d.since("early: <nil>")
	d.define("failed", func() Outcome { return Check(errors.New("no")) }, d.step("a")).Run()
	d.since("failed: no")
}

func TestOnlyTheAnswerEndsAWait(t *testing.T) {
	d := newJournal(t)
	p := d.define("p", d.challenge, d.step("after"))
	p.Run()
	if p.Offer(7) || p.Offer("other") || !p.Awaits("T3460") {
		t.Fatal("another message ended the wait")
	}
	if !p.Offer("response") || p.Offer("response") {
		t.Fatal("the answer must be taken exactly once")
	}
	d.clock.RunFor(time.Hour)
	d.since("request; after; p: <nil>")
}

func TestSilenceIsRetransmittedAndThenFails(t *testing.T) {
	d := newJournal(t)
	d.define("p", d.challenge).Run()
	d.clock.RunFor(17 * time.Second)
	d.since("request; request; request")
	d.clock.RunFor(time.Second)
	d.since("p: no answer: T3460 expired 3 times")

	d.define("q", func() Outcome { return d.challenge().OnTimeout(d.step("give up")) }, d.step("after")).Run()
	d.clock.RunFor(time.Hour)
	d.since("request; request; request; give up; after; q: <nil>")
}

func TestRepeatRestartsTheTimer(t *testing.T) {
	d := newJournal(t)
	p := d.define("p", d.challenge)
	p.Run()
	d.clock.RunFor(5 * time.Second)
	p.Repeat()
	d.clock.RunFor(5 * time.Second)
	d.since("request; request")
}

func TestASuspendedStepBeginsAgain(t *testing.T) {
	d := newJournal(t)
	p := d.define("p", d.step("once"), d.challenge)
	p.Run()
	p.Run()
	p.Suspend()
	d.clock.RunFor(time.Hour)
	if p.Offer("response") {
		t.Fatal("a suspended procedure took a message")
	}
	d.since("once; request")
	p.Run()
	p.Offer("response")
	d.since("request; p: <nil>")
}

func TestRewindRepeatsTheStepBefore(t *testing.T) {
	d := newJournal(t)
	var p *Procedure
	p = d.define("p", d.step("a"), d.step("b"), func() Outcome { return p.Rewind() })
	p.Run()
	p.Run()
	d.since("a; b; b")
}

func TestInsertedStepsRunNext(t *testing.T) {
	d := newJournal(t)
	var p *Procedure
	p = d.define("p", func() Outcome { return p.Insert(d.step("a"), d.step("b")) }, d.step("c"))
	p.Run()
	d.since("a; b; c; p: <nil>")
}

func TestWithinLimitsACall(t *testing.T) {
	d := newJournal(t)
	d.define("p", func() Outcome { return Try(func(func(error)) {}).Within(time.Second, d.step("late")) }).Run()
	d.clock.RunFor(time.Second)
	d.since("late; p: <nil>")
}

func TestALateResultIsDropped(t *testing.T) {
	for _, interrupt := range []func(*Procedure){(*Procedure).Suspend, func(p *Procedure) { p.End(nil) }} {
		d := newJournal(t)
		var answer func(error)
		p := d.define("p", func() Outcome { return Try(func(done func(error)) { answer = done }) }, d.step("after"))
		p.Run()
		interrupt(p)
		d.lines = nil
		answer(nil)
		d.since("")
	}
}

func TestAnAnswerMayComeAtOnce(t *testing.T) {
	d := newJournal(t)
	double := func(n int, done func(int, error)) { done(2*n, nil) }
	d.define("p", func() Outcome {
		return Ask(double, 21, func(n int, _ error) Outcome { return Then(d.step(fmt.Sprint(n))) })
	}).Run()
	d.since("42; p: <nil>")
}

func TestAProcedureEndedDuringItsStepStaysEnded(t *testing.T) {
	d := newJournal(t)
	var p *Procedure
	p = d.define("p", func() Outcome {
		p.End(errors.New("released"))
		return d.challenge()
	})
	p.Run()
	p.End(errors.New("again"))
	d.since("p: released")
	must.Equal(t, "the number of timers", d.clock.Timers(), 0)
}

func TestAllWaitsForEachBranchAndStopsAtAFailure(t *testing.T) {
	d := newJournal(t)
	sleep := func(then Step) Step { return func() Outcome { return Sleep(time.Second, then) } }
	p := d.define("p", func() Outcome { return All(d.step("now"), d.challenge, sleep(d.step("slept"))) }, d.step("after"))
	p.Run()
	p.Offer("response")
	d.since("now; request")
	d.clock.RunFor(time.Hour)
	d.since("slept; after; p: <nil>")

	d.define("q", func() Outcome { return All(d.challenge, sleep(func() Outcome { return Fail(errors.New("no")) })) }).Run()
	d.clock.RunFor(time.Hour)
	d.since("request; q: no")
}

func TestAQueueRunsOneAtATime(t *testing.T) {
	d := newJournal(t)
	var q Queue[*Procedure]
	q.Add(d.define("first", d.challenge), 2)
	q.Add(d.define("second"), 2)
	q.Add(d.define("third"), 2)
	d.since("third: too many procedures wait for the UE")
	q.RunNext()
	q.AddFirst(d.define("urgent"))
	q.RunNext()
	d.since("request")
	q.Offer("response")
	q.RunNext()
	q.RunNext()
	d.since("first: <nil>; urgent: <nil>; second: <nil>")
	if q.Current() != nil || q.Waiting() != 0 {
		t.Fatal("the queue is not empty")
	}
}

func TestEndingAQueueStartsNothing(t *testing.T) {
	d := newJournal(t)
	var q Queue[*Procedure]
	for _, name := range []string{"first", "second"} {
		p := new(Procedure)
		p.Define(d.clock, func(err error) {
			d.note(name + ": " + err.Error())()
			q.RunNext()
		}, d.challenge)
		q.Add(p, 2)
	}
	q.RunNext()
	q.EndAll(errors.New("released"))
	d.since("request; first: released; second: released")
}
