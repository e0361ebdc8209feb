package check

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// C is what a case's script is given. It is a tester.T, and has the network's waits.
type C struct {
	*tester.Network
	// Variant is the name of the repeat that is being played.
	Variant string
	// Silence is how long to listen to be sure that nothing comes.
	Silence time.Duration

	r           *runner
	of          *Case
	prepare     func(*tester.UE)
	script      *tester.Script
	subscribers []tester.Subscriber
	enbs        []*tester.ENB // those whose identity it holds
	ues         []*tester.UE
	usedIMSIs   int

	hssViews     map[ident.IMSI]*tester.HSS
	gatewayViews map[ident.IMSI]*tester.Gateway

	atPoint  bool
	aside    string // why a failure of the present steps is no verdict
	outcome  outcome
	firstTry *outcome // the failure for which it is played again
}

// Point ends the set-up: what follows is what the case is about. Until now the UEs have passed
// over faults that need not stop them, as other cases judge those. From now on any fault fails the case.
func (c *C) Point() {
	c.atPoint, c.Lenient = true, false
	if c.r.onPoint != nil {
		c.r.onPoint()
	}
}

// Aside plays steps that come after the point, and whose failure is another case's to judge, or no fault.
// If they fail, the case is skipped for the reason given.
func (c *C) Aside(why string, steps func()) {
	lenient := c.Lenient
	c.aside, c.Lenient = why, true
	steps()
	c.aside, c.Lenient = "", lenient
}

// skip is why a case cannot judge this MME.
type skip struct{ error }

// Skip ends the case without a verdict, even after its point, as when the MME has made a choice that it may make.
func (c *C) Skip(format string, args ...any) { c.Must(skip{fmt.Errorf(format, args...)}) }

// Require fails the script unless a condition holds. The words say what the MME did instead.
func (c *C) Require(condition bool, format string, args ...any) {
	if !condition {
		c.Fatalf(format, args...)
	}
}

// declared skips a case that uses what it has not asked for, which its test then shows.
func (c *C) declared(need Need) {
	if c.of.Needs&need == 0 {
		c.Skip("the case does not declare that it needs %s", need.Flags()[0])
	}
}

// ENB returns a new eNB in the first tracking area, which has done S1 Setup.
func (c *C) ENB() *tester.ENB { return c.Dial().SetUp() }

// SecondAreaENB returns one in the second tracking area.
func (c *C) SecondAreaENB() *tester.ENB {
	c.declared(SecondTAC)
	e := c.Dial()
	e.TAC = c.r.TACs[1]
	return e.SetUp()
}

// Dial returns a new eNB that has sent nothing. It is the case's alone, and is not told of the paging of other cases' UEs.
func (c *C) Dial() *tester.ENB {
	c.forgetENBs(func(e *tester.ENB) bool { return e.Down })
	if len(c.enbs) == c.of.enbs() {
		c.Skip("the case uses more eNBs than the %d that it declares", c.of.enbs())
	}
	e := c.r.dial()
	e.Ignore = func(msg s1ap.Message) bool {
		paging, ok := msg.(*s1ap.Paging)
		return ok && !slices.ContainsFunc(c.ues, func(u *tester.UE) bool { return u.IsPaged(paging) })
	}
	c.enbs = append(c.enbs, e)
	return e
}

func (c *C) forgetENBs(which func(*tester.ENB) bool) {
	c.enbs = slices.DeleteFunc(c.enbs, func(e *tester.ENB) bool {
		if !which(e) {
			return false
		}
		c.r.hangUp(e)
		return true
	})
}

// UE returns a UE that has sent nothing, of the case's next subscriber, at the case's first eNB.
func (c *C) UE() *tester.UE {
	if c.usedIMSIs == len(c.subscribers) {
		c.Skip("the case uses more subscribers than the %d that it declares", len(c.subscribers))
	}
	if len(c.enbs) == 0 {
		c.ENB()
	}
	c.usedIMSIs++
	return c.newUE(c.enbs[0], c.subscribers[c.usedIMSIs-1])
}

// Twin returns another UE with the USIM of u, in the same cell, which has neither keys nor a GUTI.
func (c *C) Twin(u *tester.UE) *tester.UE { return c.newUE(u.ENB, c.Subscriber(u)) }

// Subscriber returns what the UE's USIM was made from.
func (c *C) Subscriber(u *tester.UE) tester.Subscriber {
	return c.subscribers[slices.IndexFunc(c.subscribers, func(s tester.Subscriber) bool { return s.IMSI == u.IMSI })]
}

func (c *C) newUE(e *tester.ENB, s tester.Subscriber) *tester.UE {
	u := c.r.newUE(e, s)
	if c.prepare != nil {
		c.prepare(u)
	}
	c.ues = append(c.ues, u)
	return u
}

// StillServed shows that the MME still has the UE registered, with the UE's keys and COUNTs.
// Silence alone does not show that a message was discarded. The UE ends up connected.
func (c *C) StillServed(u *tester.UE) {
	lenient, keys := c.Lenient, u.Context
	c.Lenient = true
	u.GoIdle().Connect()
	c.Lenient = lenient
	c.Require(u.Context == keys, "the MME no longer has the UE's keys: it authenticated the UE's next Service Request")
}

// play is the script of one repeat.
func (c *C) play(t tester.T) {
	defer t.Cleanup(c.finish) // It is the last to be added, so it runs while the eNBs are still up.
	defer func() {
		// A message that lacks what a script takes for granted must not end the run.
		value := recover()
		if fault, ok := value.(runtime.Error); ok {
			c.outcome.stack = debug.Stack()
			t.Fatalf("the case cannot read what the MME has sent: %v", fault)
		} else if value != nil {
			panic(value)
		}
	}()
	c.Lenient, c.MaxSent = true, MaxCaseMessages
	c.of.Script(c)
}

// finish gives the verdict, and then cleans up.
func (c *C) finish() {
	o, err := &c.outcome, c.script.Err()
	_, skipped := errors.AsType[skip](err)
	switch {
	case errors.Is(err, tester.ErrStopped):
		o.verdict, o.words = Skipped, c.r.problem
	case skipped:
		o.verdict, o.words = Skipped, err.Error()
	case err != nil && c.aside != "":
		o.verdict, o.words = Skipped, c.aside+": "+err.Error()
	case err != nil && c.atPoint:
		o.verdict, o.words = Failed, err.Error()
	case err != nil:
		o.verdict, o.words = Skipped, "its set-up failed: "+err.Error()
	case !c.atPoint:
		o.verdict, o.words = Skipped, "it ended before its point"
	default:
		o.verdict = Passed
	}
	o.took, o.frames = c.Now().Sub(o.started), c.ownFrames()
	o.endFrame = len(c.r.recording.Frames)
	c.cleanUp()
	c.confirmVerdict()
	o.cleanedUp = c.Now()
}

// ownFrames returns what the case's peers have sent and received, and what the shared ones have about its subscribers.
func (c *C) ownFrames() (own []*tester.Frame) {
	for _, f := range c.r.recording.Frames[c.outcome.firstFrame:] {
		if f.Script == c.script && !f.Ignored || slices.ContainsFunc(c.subscribers, func(s tester.Subscriber) bool { return slices.Contains(f.About, s.IMSI) }) {
			own = append(own, f)
		}
	}
	return own
}
