package scenario

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/node/event"
)

// Observations are the events that a conclusion speaks of, by the names that it gives them.
type Observations map[string]observation

// observation picks events, if need be only those that certain steps brought about.
type observation struct {
	pattern Pattern
	during  string
	steps   *regexp.Regexp // nil for the whole run
}

var observationName = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)

// UnmarshalConfig implements config.Unmarshaler.
func (all *Observations) UnmarshalConfig(v *config.Value) error {
	switch {
	case v.Kind != config.Mapping:
		return v.Errorf(`observe gives names to events, as in "moved: ue handed-over"`)
	case len(v.Entries) > maxObservations:
		return v.Errorf("more than %d observations", maxObservations)
	}
	*all = Observations{}
	for _, e := range v.Entries {
		if !observationName.MatchString(e.Key) {
			return e.Errorf("an observation's name is small letters, digits and dashes, not %q", e.Key)
		}
		o, err := readObservation(e.Value)
		if err != nil {
			return err
		}
		(*all)[e.Key] = o
	}
	return nil
}

func readObservation(v *config.Value) (o observation, err error) {
	var w struct {
		Event  Pattern `yaml:"event"`
		During string  `yaml:"during"`
	}
	if v.Kind == config.Mapping {
		err = v.Decode(&w)
	} else {
		err = v.Decode(&w.Event)
	}
	if err == nil && w.Event.name == nil {
		err = v.Errorf(`an observation is an event, or "event" with "during"`)
	}
	o = observation{pattern: w.Event, during: w.During}
	if w.During != "" {
		o.steps = glob(w.During)
	}
	return o, err
}

// check refuses an observation that could never be made, as its sentences would silently be missing or untrue.
func (o observation) check(plan *lab.Plan, steps []Step) error {
	if err := o.pattern.check(plan, true); err != nil {
		return o.pattern.at.Errorf("observe: %v", err)
	}
	if o.steps != nil && !o.fitsAny(steps) {
		return o.pattern.at.Errorf("observe: no step that does something is printed as %q", o.during)
	}
	return nil
}

func (o observation) fitsAny(steps []Step) bool {
	return slices.ContainsFunc(steps, func(step Step) bool {
		switch a := step.action.(type) {
		case *repeat:
			return o.fitsAny(a.Steps)
		case *wait, *finish, *sleep, *note:
			return false
		}
		return o.steps.MatchString(step.text)
	})
}

// act is the start of a step that did something. It lasts until the next.
type act struct {
	step string
	time time.Time
}

// history is what happened in a run, up to the end of its steps.
type history struct {
	events []event.Event
	acts   []act
}

// history adds to the events until end the counts of those left out, which a node may give only as it stops.
func (p *player) history(events []event.Event, end time.Time) history {
	h := history{slices.Clone(events), p.acts}
	for _, e := range p.Events.All() {
		if e.Name == eventsOmitted && e.Time.After(end) {
			h.events = append(h.events, e)
		}
	}
	return h
}

// stepAt returns the step that was the last to do something before t.
func (h history) stepAt(t time.Time) string {
	i, _ := slices.BinarySearchFunc(h.acts, t, func(a act, t time.Time) int { return a.time.Compare(t) })
	if i == 0 {
		return ""
	}
	return h.acts[i-1].step
}

// sighting is what came of an observation.
type sighting struct {
	events []event.Event
	// omitted counts those that a node left out of its log.
	omitted int
}

func (o observation) in(h history) (s sighting) {
	for _, e := range h.events {
		named := e
		if e.Name == eventsOmitted {
			named.Name = e.Get("name")
		}
		if !o.pattern.names(named) || o.steps != nil && !o.steps.MatchString(h.stepAt(e.Time)) {
			continue
		}
		if o.pattern.matches(e) {
			s.events = append(s.events, e)
		}
		if len(o.pattern.fields) == 0 { // those left out have no fields to test
			s.omitted += omittedBefore(e)
		}
	}
	return s
}

func (s sighting) count() int { return len(s.events) + s.omitted }

func (s sighting) sum(field string) (total int) {
	for _, e := range s.events {
		n, _ := strconv.Atoi(e.Get(field))
		total += n
	}
	return total
}

// values returns the different values of a field, in the order in which they came.
func (s sighting) values(field string) (values []string) {
	seen := map[string]bool{"": true}
	for _, e := range s.events {
		value := e.Node
		if field != "node" {
			value = e.Get(field)
		}
		if !seen[value] {
			seen[value], values = true, append(values, event.Printable(value))
		}
	}
	return values
}

// listed joins values as a sentence does.
func listed(values []string) string {
	if len(values) > shownValues {
		values = append(slices.Clone(values[:shownValues-1]), fmt.Sprint(len(values)-shownValues+1, " others"))
	}
	last := len(values) - 1
	if last < 1 || slices.ContainsFunc(values, func(v string) bool { return strings.Count(v, " ") > 1 }) { // phrases have commas of their own
		return strings.Join(values, "; ")
	}
	return strings.Join(values[:last], ", ") + " and " + values[last]
}

// counted returns a number with its noun.
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
