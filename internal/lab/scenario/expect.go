package scenario

import (
	"fmt"
	"math"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node/event"
)

// Expectation bounds how often something happened between the start and the end of the steps.
type Expectation struct {
	pattern     Pattern
	least, most uint
}

// UnmarshalConfig implements config.Unmarshaler.
func (x *Expectation) UnmarshalConfig(v *config.Value) error {
	*x = Expectation{least: 1, most: math.MaxUint}
	if v.Kind == config.Scalar {
		return v.Decode(&x.pattern)
	}
	var w struct {
		Event *Pattern `yaml:"event"`
		Never *Pattern `yaml:"never"`
		Count *uint    `yaml:"count"`
		Min   *uint    `yaml:"min"`
		Max   *uint    `yaml:"max"`
	}
	switch err := v.Decode(&w); {
	case err != nil:
		return err
	case w.Never != nil && len(v.Entries) == 1:
		*x = Expectation{pattern: *w.Never}
		return nil
	case w.Event == nil || w.Never != nil || w.Count != nil && len(v.Entries) > 2:
		return v.Errorf("an expectation is \"never\" alone, or \"event\" with either count or min and max")
	case w.Count != nil:
		w.Min, w.Max = w.Count, w.Count
	}
	x.pattern = *w.Event
	if w.Max != nil {
		x.least, x.most = 0, *w.Max
	}
	if w.Min != nil {
		x.least = *w.Min
	}
	if x.least > x.most {
		return v.Errorf("min is above max")
	}
	return nil
}

func (x Expectation) String() string {
	switch {
	case x.most == 0:
		return fmt.Sprint("never ", x.pattern)
	case x.least == x.most:
		return fmt.Sprintf("%v, exactly %d", x.pattern, x.least)
	case x.most != math.MaxUint:
		return fmt.Sprintf("%v, %d to %d", x.pattern, x.least, x.most)
	case x.least != 1:
		return fmt.Sprintf("%v, at least %d", x.pattern, x.least)
	}
	return x.pattern.String()
}

func (x Expectation) judge(events []event.Event) Verdict {
	v := Verdict{Expectation: x.String(), Line: x.pattern.at.Line}
	var excess string
	for _, e := range events {
		if x.pattern.matches(e) {
			if v.Count == x.most {
				excess = fmt.Sprintf(": %s %v", e.Node, e)
			}
			v.Count++
		}
	}
	switch {
	case v.Count > x.most:
		v.Error = fmt.Sprintf("%d seen%s", v.Count, excess)
	case v.Count < x.least:
		v.Error = fmt.Sprintf("%d seen%s", v.Count, x.pattern.nearMiss(events))
	}
	v.Passed = v.Error == ""
	return v
}
