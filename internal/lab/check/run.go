package check

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/tester"
)

// runner is one run of the suite.
type runner struct {
	Options
	roles
	ctx       context.Context
	n         *tester.Network
	recording *tester.Recording
	started   time.Time

	pool        []tester.Subscriber      // those that no case has, the longest unused first
	attached    map[ident.IMSI]bool      // those that may be attached
	spare       int                      // how many more may be retired
	defaultAPNs map[ident.IMSI]ident.APN // as the first attach has shown
	ids         identities
	freeENBs    int
	loopbacks   loopbacks
	failedDials int       // in a row
	lastDial    time.Time // that succeeded
	noSecondTAC string    // why, if there is none
	problem     string    // why the run cannot pass, whatever its cases do
	died        bool      // whether that is the MME's death

	waiting, running []*C
	repeats          map[*Case][]*C
	results          map[*Case]*Result

	onPoint func() // for tests
}

// Run plays the cases against the MME. It fails the
// network's script if it cannot start. When ctx ends it stops the cases, and still cleans up.
func Run(ctx context.Context, n *tester.Network, o Options) *Report {
	r := newRunner(ctx, n, o)
	r.prepare()
	return r.run()
}

func newRunner(ctx context.Context, n *tester.Network, o Options) *runner {
	n.Must(o.Validate())
	n.PLMN, n.Patience, n.Lull = o.PLMN, o.Patience, o.Settle
	return &runner{
		Options: o, ctx: ctx, n: n, recording: n.Record(), started: n.Now(), ids: newIdentities(o.ENBs), freeENBs: o.ENBs,
		attached: map[ident.IMSI]bool{}, defaultAPNs: map[ident.IMSI]ident.APN{}, repeats: map[*Case][]*C{}, results: map[*Case]*Result{},
	}
}

// prepare starts the roles, and finds out what the MME serves.
func (r *runner) prepare() {
	r.playRoles()
	if err := r.answers(); err != nil && r.ctx.Err() == nil {
		r.n.Fatalf("the MME at %v does not set up S1 for %v, tracking area %d: %v", r.MME, r.PLMN, r.TACs[0], err)
	}
	var needs Need
	want := 0
	for _, c := range r.Cases {
		needs |= c.Needs
		want += c.subscribers() * max(len(c.Over), 1)
	}
	if want > 0 && r.ctx.Err() == nil {
		r.n.Must(r.errand(func() { r.findSubscribers(min(want, r.poolSize())) }).Wait())
	}
	if found := len(r.pool); r.Note != nil && found > 0 && found < min(want, r.ENBs, r.poolSize()) {
		r.Note(fmt.Sprintf("the MME serves %d of the subscribers, so few cases run side by side; for a quick run, add those of --export to its HSS", found))
	}
	if needs&SecondTAC != 0 && len(r.pool) > 0 {
		r.noSecondTAC = r.surveySecondArea()
	}
}

// poolSize is how many subscribers the run may use. One that is told to go gently uses few, as
// an MME keeps something of each: NextEPC has too few buffers for maxPool.
func (r *runner) poolSize() int {
	if r.Parallel == 0 {
		return maxPool
	}
	return min(max(2*r.Parallel, minPool), maxPool)
}

// answers returns an error unless the MME takes an eNB.
func (r *runner) answers() error { return r.errand(func() { r.sharedENB(r.TACs[0]) }).Wait() }

// within is the network's, and ends early if the run is to stop.
func (r *runner) within(limit time.Duration, done func() bool) bool {
	for end := r.n.Now().Add(limit); r.ctx.Err() == nil && r.n.Now().Before(end); {
		if r.n.Within(pollInterval, done) {
			return true
		}
	}
	return done()
}

func (r *runner) run() *Report {
	found := len(r.pool)
	r.spare = found - max(found/2, minPool)
	r.enqueue()
	for len(r.waiting)+len(r.running) > 0 {
		r.stopIfNeeded()
		r.startWhatFits()
		if len(r.running) > 0 {
			r.n.Within(pollInterval, func() bool { return slices.ContainsFunc(r.running, (*C).done) })
		}
		r.collect()
	}
	r.stopIfNeeded()
	r.died = r.gone()
	if !r.died && r.ctx.Err() == nil {
		if err := r.answers(); err != nil {
			r.problem = fmt.Sprint("the MME no longer sets up S1: ", err)
			r.died = true
		}
	}
	r.detachAfresh(r.Subscribers)
	return r.report(found)
}

func (c *C) done() bool { return c.script.Done() }

// enqueue puts the cases that wait for timers first, so that the rest run meanwhile.
// With few subscribers they would only hold up every result, and go last.
func (r *runner) enqueue() {
	slow := 0
	for _, c := range r.Cases {
		variants := c.Over
		if len(variants) == 0 {
			variants = []Variant{{}}
		}
		for _, v := range variants {
			r.repeats[c] = append(r.repeats[c], r.newRepeat(c, v))
		}
		if why := r.whyNot(c); why != "" && r.ctx.Err() == nil {
			r.skip(r.repeats[c], why)
			continue
		}
		r.waiting = append(r.waiting, r.repeats[c]...)
		if c.Group == Timers {
			slow += c.subscribers() * len(variants)
		}
	}
	rank := func(c *C) int {
		switch {
		case c.of.Needs&Alone != 0:
			return 3
		case c.of.Group != Timers:
			return 1
		case slow < len(r.pool) && r.Parallel == 0, r.Parallel > 1:
			return 0
		}
		return 2
	}
	slices.SortStableFunc(r.waiting, func(a, b *C) int { return cmp.Compare(rank(a), rank(b)) })
}

func (r *runner) newRepeat(c *Case, v Variant) *C {
	return &C{Network: r.n, Variant: v.Name, Silence: r.Silence, r: r, of: c, prepare: v.Prepare,
		hssViews: map[ident.IMSI]*tester.HSS{}, gatewayViews: map[ident.IMSI]*tester.Gateway{}}
}

// whyNot returns why a case cannot run at all, or "".
func (r *runner) whyNot(c *Case) string {
	switch unplayed := c.Needs & (HSS | Gateway | PeerMME | SGSN) &^ r.Play.played(); {
	case unplayed != 0:
		return "it needs " + strings.Join(unplayed.Flags(), " and ")
	case c.subscribers() > len(r.pool):
		return fmt.Sprintf("it needs %d subscribers, and the MME knows %d of those given", c.subscribers(), len(r.pool))
	case c.enbs() > r.ENBs:
		return fmt.Sprintf("it needs --enbs %d", c.enbs())
	case c.Needs&SecondTAC != 0:
		return r.noSecondTAC
	}
	return ""
}

func (r *runner) skip(repeats []*C, why string) {
	for _, c := range repeats {
		c.outcome.verdict, c.outcome.words = Skipped, why
		r.conclude(c.of)
	}
}

func (r *runner) stopIfNeeded() {
	switch {
	case r.ctx.Err() != nil:
		r.problem = "the run was stopped"
	case r.gone():
		r.problem = mmeGone
	default:
		return
	}
	r.skip(r.waiting, r.problem)
	r.waiting = nil
	for _, c := range r.running {
		c.script.Stop()
	}
}

func (r *runner) startWhatFits() {
	r.waiting = slices.DeleteFunc(r.waiting, func(c *C) bool {
		alone := len(r.running) > 0 && (c.runsAlone() || r.running[0].runsAlone())
		full := r.Parallel > 0 && len(r.running) >= r.Parallel
		if alone || full || c.of.subscribers() > len(r.pool) || c.of.enbs() > r.freeENBs {
			return false
		}
		taken := c.of.subscribers()
		c.subscribers, r.pool = r.pool[:taken:taken], r.pool[taken:]
		r.freeENBs -= c.of.enbs()
		c.outcome.started, c.outcome.firstFrame = r.n.Now(), len(r.recording.Frames)
		c.script = r.n.Go(c.play)
		r.running = append(r.running, c)
		return true
	})
}

// collect takes back what the cases that have ended had.
func (r *runner) collect() {
	r.running = slices.DeleteFunc(r.running, func(c *C) bool {
		if !c.done() {
			return false
		}
		c.forgetENBs(func(*tester.ENB) bool { return true }) // if its clean-up was cut short
		r.takeBack(c.subscribers)
		r.freeENBs += c.of.enbs()
		r.retryIfAsked(c)
		r.conclude(c.of)
		return true
	})
}

func (c *C) runsAlone() bool { return c.of.Needs&Alone != 0 || c.firstTry != nil }

// retryIfAsked has a new failure played once more, when no other case loads the MME.
func (r *runner) retryIfAsked(c *C) {
	if !r.Retry || c.outcome.verdict != Failed || c.firstTry != nil || r.Known.has(c.of.Name) {
		return
	}
	again := r.newRepeat(c.of, Variant{c.Variant, c.prepare})
	again.firstTry = &c.outcome
	r.repeats[c.of][slices.Index(r.repeats[c.of], c)] = again
	r.waiting = append(r.waiting, again)
}

// takeBack retires a subscriber whom the MME would not even detach, while enough
// are left: its state there could fail a later case for this one's fault.
func (r *runner) takeBack(subscribers []tester.Subscriber) {
	for _, s := range subscribers {
		if r.attached[s.IMSI] && r.spare > 0 {
			r.spare--
			continue
		}
		r.pool = append(r.pool, s)
	}
}

// conclude gives a case its result, once each of its repeats has ended.
func (r *runner) conclude(c *Case) {
	if r.results[c] != nil || slices.ContainsFunc(r.repeats[c], func(repeat *C) bool { return repeat.outcome.verdict == "" || repeat.script != nil && !repeat.done() }) {
		return
	}
	for _, repeat := range r.repeats[c] {
		if repeat.firstTry != nil && repeat.outcome.verdict == Skipped { // Only a pass takes a failure back.
			repeat.outcome = *repeat.firstTry
		}
	}
	r.results[c] = resultOf(c, r.repeats[c])
	r.results[c].Known = r.Known.has(c.Name)
	if r.Ended != nil {
		r.Ended(r.results[c])
	}
}
