package output

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// Story is, in JSON, what a summary says beside its checks.
type Story struct {
	Result     verdict.Result `json:"outcome"`
	Tally      verdict.Tally  `json:"procedure_counts"`
	Procedures []Procedure    `json:"procedures"`
	RestOn     []Count        `json:"keys_from_capture"`
	Skipped    []Count        `json:"skipped"`
}

// Procedure is a verdict.Procedure in JSON. Its Place is its first frame.
type Procedure struct {
	ID     int            `json:"id"`
	Name   string         `json:"name"`
	UE     int            `json:"ue,omitempty"`
	Result verdict.Result `json:"outcome"`
	Place
	End     Place   `json:"end"`
	Seconds float64 `json:"seconds"`
	Reason  string  `json:"reason,omitempty"`
	Chain   []Step  `json:"causes,omitempty"`
}

// Step is a verdict.Step in JSON.
type Step struct {
	Text string `json:"text"`
	Place
}

// Count is a verdict.Count in JSON.
type Count struct {
	Name string `json:"name"`
	Place
	Times int `json:"times"`
}

func newCounts(list []*verdict.Count) []Count {
	counts := []Count{}
	for _, c := range list {
		counts = append(counts, Count{c.Name, placeOf(c.Frame), c.Times})
	}
	return counts
}

func newStory(s *verdict.Summary) Story {
	story := Story{s.Tally.Result(), s.Tally, []Procedure{}, newCounts(s.RestOn), newCounts(s.Skipped)}
	for _, p := range s.Procedures {
		item := Procedure{p.ID, p.Name, ID(p.UE), p.Result, placeOf(p.Start), placeOf(p.End), p.Duration().Seconds(), p.Reason(), nil}
		for _, step := range p.Chain {
			item.Chain = append(item.Chain, Step{step.Text, placeOf(step.Frame)})
		}
		story.Procedures = append(story.Procedures, item)
	}
	return story
}

// ProcedureID returns the number of a message's procedure, or 0 for none.
func ProcedureID(m *verdict.Message) int {
	if m.Procedure == nil {
		return 0
	}
	return m.Procedure.ID
}

// ProceduresHeadline says whether the procedures succeeded. It is empty if there is nothing to say.
func ProceduresHeadline(s *verdict.Summary) string {
	text := tallyInWords(s)
	if slices.ContainsFunc(s.Findings, func(f *verdict.Finding) bool { return f.Cause == verdict.OneWay }) {
		text += " User data went only one way."
	}
	return strings.TrimSpace(text)
}

func tallyInWords(s *verdict.Summary) string {
	const named = 3
	t := s.Tally
	var failed []string
	for _, p := range s.Procedures {
		if p.Result == verdict.Unsuccessful && !slices.Contains(failed, p.Name) && len(failed) <= named {
			failed = append(failed, p.Name)
		}
	}
	if len(failed) > named {
		failed[named] = "others"
	}
	switch {
	case t.Total() == 0:
		return ""
	case t.Total() == 1 && len(s.Procedures) == 1:
		return fmt.Sprintf("The %s %s.", s.Procedures[0].Name, strings.Replace(string(t.Result()), "incomplete", "is incomplete", 1))
	case t.Failed == 1 && len(failed) == 1:
		return fmt.Sprintf("The %s failed (1 of %s).", failed[0], Plural(t.Total(), "procedure"))
	case t.Failed > 0:
		return fmt.Sprintf("%d of %s failed (%s).", t.Failed, Plural(t.Total(), "procedure"), strings.Join(failed, ", "))
	case t.Incomplete > 0:
		return fmt.Sprintf("%d of %s succeeded, %d incomplete.", t.Succeeded, Plural(t.Total(), "procedure"), t.Incomplete)
	}
	return fmt.Sprintf("All %d procedures succeeded.", t.Succeeded)
}

var resultColours = map[verdict.Result]string{verdict.Succeeded: green, verdict.Unsuccessful: red, verdict.Unfinished: yellow, verdict.NoProcedures: yellow}

// procedures lists a few. If there are more, those that did not succeed come first in the choice.
func (l *Ladder) procedures(s *verdict.Summary) {
	const shown = 40
	var chosen []*verdict.Procedure
	for _, result := range []verdict.Result{verdict.Unsuccessful, verdict.Unfinished, verdict.Succeeded} {
		for _, p := range s.Procedures {
			if p.Result == result && len(chosen) < shown {
				chosen = append(chosen, p)
			}
		}
	}
	slices.SortFunc(chosen, func(a, b *verdict.Procedure) int { return a.ID - b.ID })
	for _, p := range chosen {
		text := fmt.Sprintf("%s at %s, %v", p.Name, s.Place(p.Start), p.Duration().Round(100*time.Microsecond))
		if p.UE != nil {
			text = fmt.Sprintf("ue %d: %s", ID(p.UE), text)
		}
		if p.Result != verdict.Unsuccessful && len(p.Chain) > 0 { // a failure's reason is a finding
			text += ": " + p.Reason()
		}
		fmt.Fprintln(l.w, l.paint(resultColours[p.Result], fmt.Sprintf("%-10s", p.Result)), printable(text))
	}
	if rest := s.Tally.Total() - len(chosen); rest > 0 {
		fmt.Fprintf(l.w, "and %s\n", Plural(rest, "more procedure"))
	}
}

func (l *Ladder) counts(s *verdict.Summary) {
	for _, c := range s.RestOn {
		fmt.Fprintf(l.w, "%s from %s in the capture are behind %s, from %s on\n", l.paint(yellow, "keys"), c.Name, Plural(c.Times, "verified check"), printable(s.Place(c.Frame)))
	}
	var skipped []string
	for _, c := range s.Skipped {
		skipped = append(skipped, fmt.Sprintf("%s (%d)", printable(c.Name), c.Times))
	}
	if len(skipped) > 0 {
		fmt.Fprintln(l.w, l.paint(dim, "skipped"), strings.Join(skipped, ", "))
	}
}
