package scenario

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/transport/capture"
)

// Report is report.json.
type Report struct {
	Version      int              `json:"version"`
	Scenario     string           `json:"scenario"`
	Passed       bool             `json:"passed"`
	Failures     []string         `json:"failures"`
	Started      time.Time        `json:"started"`
	DurationMS   float64          `json:"duration_ms"`
	Nodes        []*topology.Node `json:"nodes"`
	Steps        []StepReport     `json:"steps"`
	Expectations []Verdict        `json:"expectations"`
	Warnings     []Warning        `json:"warnings"`
	Capture      capture.Totals   `json:"capture"`
	// Analyses holds each analysis's Finding.Data, by name.
	Analyses map[string]any `json:"analyses"`
	// Conclusion says what was observed, in sentences.
	Conclusion []string `json:"conclusion,omitempty"`

	findings []string
}

// StepReport is one step that was played. One that was expected to fail has passed, with an error.
type StepReport struct {
	Step       string  `json:"step"`
	Line       int     `json:"line"`
	Passed     bool    `json:"passed"`
	StartMS    float64 `json:"start_ms"`
	DurationMS float64 `json:"duration_ms"`
	Result     any     `json:"result,omitempty"`
	Error      string  `json:"error,omitempty"`

	relayed bool // the error is that of a step within it
}

// Verdict is how one expectation fared.
type Verdict struct {
	Expectation string `json:"expectation"`
	Line        int    `json:"line"`
	Passed      bool   `json:"passed"`
	Count       uint   `json:"count"`
	Error       string `json:"error,omitempty"`
}

func newReport(s *Scenario, plan *lab.Plan, began time.Time) *Report {
	return &Report{
		Version: 1, Scenario: s.Name, Passed: true, Started: began.UTC(), Nodes: plan.Nodes,
		Failures: []string{}, Steps: []StepReport{}, Expectations: []Verdict{}, Warnings: []Warning{}, Analyses: map[string]any{},
	}
}

func (r *Report) fail(err error) {
	if err != nil {
		r.Passed, r.Failures = false, append(r.Failures, err.Error())
	}
}

// failStep fails a step that seemed to pass when it ended.
func (r *Report) failStep(step Step, entry int, why string) {
	r.Steps[entry].Passed, r.Steps[entry].Error = false, why
	r.fail(step.at.Errorf("%s: %s", step.text, why))
}

// err returns the failures, and the last warnings, which usually name the cause.
func (r *Report) err() error {
	if len(r.Failures) == 0 {
		return nil
	}
	text := strings.Join(r.Failures, "\n")
	if len(r.Warnings) > 0 {
		text += "\nThe nodes warned:"
	}
	earlier := max(len(r.Warnings)-shownWarnings, 0)
	if earlier > 0 {
		text += fmt.Sprintf("\n  (%s has %s before these)", lab.ReportFile, counted(earlier, "other"))
	}
	for _, w := range r.Warnings[earlier:] {
		text += fmt.Sprintf("\n  %s %s", w.Node, w.Text)
		if w.Count > 1 {
			text += fmt.Sprintf(" (%d times)", w.Count)
		}
	}
	return errors.New(text)
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
