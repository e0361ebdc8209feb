package check

import (
	"io"
	"time"

	"github.com/keyhop/keyhop/internal/lab/junit"
)

// WriteJUnit writes a suite for each group. A CI server shows it as failed just if the run has not
// succeeded: a known failure counts as skipped, and a problem of the whole run is a failed test of its own.
func (r *Report) WriteJUnit(w io.Writer) error {
	var suites []junit.Suite
	if r.Problem != "" {
		suites = append(suites, junit.Suite{Name: "run", Started: r.Started, Cases: []junit.Case{{Name: "run", Result: junit.Failed, Why: r.Problem}}})
	}
	for _, group := range r.groups() {
		suite := junit.Suite{Name: string(group.Name), Started: r.Started}
		for _, c := range group.Cases {
			test := r.junitCase(c)
			suite.Cases, suite.Duration = append(suite.Cases, test), max(suite.Duration, test.Duration)
		}
		suites = append(suites, suite)
	}
	return junit.Write(w, suites...)
}

func (r *Report) junitCase(c *Result) junit.Case {
	test := junit.Case{Name: c.Name, Duration: time.Duration(c.Seconds * float64(time.Second)), Output: c.Clause + ": " + c.Expected}
	switch {
	case c.Result == Skipped:
		test.Result, test.Why = junit.Skipped, c.Reason
	case c.Result == Failed && c.Known:
		test.Result, test.Why = junit.Skipped, "known failure: "+c.Got+"\n"+r.details(c)
	case c.Result == Failed:
		test.Result, test.Why = junit.Failed, c.Got+"\n"+r.details(c)
	case c.Known:
		test.Output += "\nIt is listed as a known failure, but has passed."
	}
	return test
}
