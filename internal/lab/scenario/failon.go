package scenario

import (
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/node/event"
)

// A step can end before the lab has read an event that a node logged during it.
// So fail-on, which cuts a step short, is judged again when all the logs are in.

// guardedStep is a step that has passed, and the time in which its events must not have occurred.
type guardedStep struct {
	step     Step
	entry    int // in the report's steps
	failOn   Patterns
	from, to time.Time
}

// failOnOf returns the events that fail a step.
func (p *player) failOnOf(step Step) Patterns {
	if must, _ := step.expectedFailure(); must || step.verb == "repeat" {
		return step.FailOn
	}
	return slices.Concat(step.FailOn, p.failOn)
}

// noteGuards remembers a step that has ended. The events of a step that was expected
// to fail count against no step, neither one within it nor the next.
func (p *player) noteGuards(step Step, entry int, began time.Time) {
	if must, _ := step.expectedFailure(); must {
		p.guarded = slices.DeleteFunc(p.guarded, func(g guardedStep) bool { return g.entry > entry })
		p.excusedUntil = time.Now()
		return
	}
	if failOn := p.failOnOf(step); len(failOn) > 0 {
		from := slices.MinFunc([]time.Time{began, p.lastAction.time}, time.Time.Compare)
		if from.Before(p.excusedUntil) {
			from = p.excusedUntil
		}
		p.guarded = append(p.guarded, guardedStep{step, entry, failOn, from, time.Now()})
	}
}

// judgeGuards fails the first step during which one of its fail-on events occurred.
func (p *player) judgeGuards(report *Report, events []event.Event) {
	events = slices.SortedFunc(slices.Values(events), func(a, b event.Event) int { return a.Time.Compare(b.Time) })
	at := func(t time.Time) int {
		i, _ := slices.BinarySearchFunc(events, t, func(e event.Event, t time.Time) int { return e.Time.Compare(t) })
		return i
	}
	for _, g := range p.guarded {
		during := events[at(g.from):max(at(g.from), at(g.to))]
		if i := slices.IndexFunc(during, g.failOn.match); i >= 0 {
			report.failStep(g.step, g.entry, during[i].Node+" logged "+during[i].String())
			return
		}
	}
}
