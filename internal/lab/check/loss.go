package check

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// This file is what a run makes of an MME that dies under it.

// lastHeard returns the index of the last frame that the MME has sent to a case or an errand, or -1.
func (r *runner) lastHeard() int {
	for i, f := range slices.Backward(r.recording.Frames) {
		if !f.Sent && f.Script != nil {
			return i
		}
	}
	return -1
}

// lastAlive returns when the MME last showed life. A kernel takes associations
// for a program that hangs, so they count only if the MME has since refused them.
func (r *runner) lastAlive() (alive time.Time) {
	if i := r.lastHeard(); i >= 0 {
		alive = r.recording.Frames[i].Time
	}
	if r.gone() && r.lastDial.After(alive) {
		return r.lastDial
	}
	return alive
}

// inFlight returns the cases that were running, or cleaning up, when the MME last showed life.
func (r *runner) inFlight() (names []string) {
	alive := r.lastAlive()
	for _, c := range r.Cases {
		if slices.ContainsFunc(r.repeats[c], func(repeat *C) bool { return repeat.outcome.spans(alive) }) {
			names = append(names, c.Name)
		}
	}
	return names
}

func (o *outcome) spans(t time.Time) bool {
	return !o.started.IsZero() && !o.started.After(t) && (o.cleanedUp.IsZero() || o.cleanedUp.After(t))
}

// confirmVerdict takes back a verdict that a dead MME has caused: its silence
// would pass one case, and fail every other. A case that ran alone has killed it.
func (c *C) confirmVerdict() {
	r, o := c.r, &c.outcome
	if r.lastHeard() >= o.endFrame {
		return
	}
	for !r.gone() && r.ctx.Err() == nil {
		if r.errand(func() { r.hangUp(r.dial()) }).Wait() == nil {
			return
		}
	}
	switch {
	case !r.gone():
	case !o.spans(r.lastAlive()):
		o.verdict, o.words = Skipped, mmeGone
	case len(r.inFlight()) == 1:
		o.verdict, o.words = Failed, "the MME died, and no other case was running"
	default:
		o.verdict, o.words = Skipped, "it was in flight when the MME died"
	}
}

const mmeGone = "the MME no longer takes associations"

// blame continues the problem of a run whose MME has died, with the cases that were in flight.
func blame(names []string) string {
	switch len(names) {
	case 0:
		return ". No case was in flight when it last answered; if too many attaches at once are the cause, --parallel sets fewer"
	case 1:
		return fmt.Sprintf(". When it last answered, only %s was in flight; --skip leaves that out", names[0])
	}
	return fmt.Sprintf(". When it last answered, %d cases were in flight. To find the cause, restart it and run them one at a time: --parallel 1 --only %s",
		len(names), strings.Join(names, ","))
}
