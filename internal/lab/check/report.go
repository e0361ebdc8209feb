package check

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/tester"
)

// Verdict is how a case has ended.
type Verdict string

// The verdicts.
const (
	Passed  Verdict = "passed"
	Failed  Verdict = "failed"
	Skipped Verdict = "skipped"
)

// Report is the result of a run.
type Report struct {
	MME     string `json:"mme"`
	Passed  int    `json:"passed"`
	Failed  int    `json:"failed"`
	Skipped int    `json:"skipped"`
	// Known is how many of the failures are known ones, and PassingAgain the known failures that have passed.
	Known        int      `json:"known_failures"`
	PassingAgain []string `json:"passing_again,omitempty"`
	// Flaky is the cases that have failed, and then passed when they were played again.
	Flaky []string `json:"flaky,omitempty"`
	// Problem is why the run has not succeeded, even if no case has failed.
	Problem string `json:"problem,omitempty"`
	// InFlight is the cases that were running when the MME died.
	InFlight []string  `json:"in_flight,omitempty"`
	Started  time.Time `json:"started"`
	Seconds  float64   `json:"seconds"`
	// Subscribers is how many the cases had between them.
	Subscribers int `json:"subscribers"`
	// Sent counts the messages of all the tester's peers.
	Sent int `json:"messages_sent"`
	// LeftAttached is the subscribers whose detach the MME has not confirmed.
	LeftAttached []ident.IMSI `json:"left_attached,omitempty"`
	// CaptureFile is where the caller has put Capture.
	CaptureFile string    `json:"capture,omitempty"`
	Cases       []*Result `json:"cases"`
	// Capture is the whole run as pcapng, with NAS deciphered. It holds session keys.
	Capture []byte `json:"-"`
}

// Unstarted returns the report of a run that could not start.
func Unstarted(o Options, started time.Time, why error) *Report {
	return &Report{MME: o.MME.String(), Started: started, Problem: printable(why.Error()), Cases: []*Result{}}
}

// Succeeded reports whether the MME has passed, but for its known failures.
func (r *Report) Succeeded() bool { return r.Failed == r.Known && r.Problem == "" }

// AcceptFailures makes the run's failures the known ones.
func (r *Report) AcceptFailures() {
	for _, c := range r.Cases {
		c.Known = c.Result == Failed || c.Known && c.Result == Skipped
	}
	r.Known, r.PassingAgain = r.Failed, nil
}

// failures returns the known ones, or the new ones.
func (r *Report) failures(known bool) []*Result {
	return slices.DeleteFunc(slices.Clone(r.Cases), func(c *Result) bool { return c.Result != Failed || c.Known != known })
}

// groupResult is one group's part of a report.
type groupResult struct {
	Name                    Group
	Cases                   []*Result
	Passed, Failed, Skipped int
}

func (r *Report) groups() (groups []groupResult) {
	for _, name := range Groups {
		cases := slices.DeleteFunc(slices.Clone(r.Cases), func(c *Result) bool { return c.Group != name })
		if len(cases) > 0 {
			groups = append(groups, groupResult{name, cases, count(cases, Passed), count(cases, Failed), count(cases, Skipped)})
		}
	}
	return groups
}

func count(cases []*Result, v Verdict) (n int) {
	for _, c := range cases {
		if c.Result == v {
			n++
		}
	}
	return n
}

// Result is that of one case.
type Result struct {
	Name   string  `json:"name"`
	Group  Group   `json:"group"`
	Clause string  `json:"clause"`
	Result Verdict `json:"result"`
	// Known says that the file of known failures lists it.
	Known    bool   `json:"known,omitempty"`
	Expected string `json:"expected"`
	// Got is what the MME did in a case that has failed, and Reason is why one was skipped.
	Got     string  `json:"got,omitempty"`
	Reason  string  `json:"reason,omitempty"`
	Seconds float64 `json:"seconds"`
	// Frames is the numbers in the capture of the case's messages, up to its verdict. It is set once the run has ended.
	Frames []int `json:"frames,omitempty"`

	deciding *outcome
}

// outcome is the result of one repeat of a case.
type outcome struct {
	verdict    Verdict
	words      string
	started    time.Time // zero if it never ran
	took       time.Duration
	cleanedUp  time.Time
	firstFrame int // of the recording
	endFrame   int // the first after its verdict
	frames     []*tester.Frame
	stack      []byte // if the script has panicked
}

// resultOf tells of the first repeat that has failed, or else of the first that has passed.
func resultOf(c *Case, repeats []*C) *Result {
	worstFirst := []Verdict{Failed, Passed, Skipped}
	deciding := slices.MinFunc(repeats, func(a, b *C) int {
		return cmp.Compare(slices.Index(worstFirst, a.outcome.verdict), slices.Index(worstFirst, b.outcome.verdict))
	})
	o, words := &deciding.outcome, printable(strings.TrimPrefix(deciding.outcome.words, "got "))
	if deciding.Variant != "" && !o.started.IsZero() {
		words = "with " + deciding.Variant + ", " + words
	}
	r := &Result{Name: c.Name, Group: c.Group, Clause: c.Clause, Result: o.verdict, Expected: c.Expected, Seconds: seconds(o.took), deciding: o}
	switch o.verdict {
	case Failed:
		r.Got = words
	case Skipped:
		r.Reason = words
	}
	return r
}

func seconds(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }

func (r *runner) report(subscribers int) *Report {
	var capture bytes.Buffer
	r.n.Must(r.recording.WriteCapture(&capture))
	report := &Report{MME: r.MME.String(), Problem: printable(r.problem), Started: r.started,
		Seconds: seconds(r.n.Now().Sub(r.started)), Subscribers: subscribers, Capture: capture.Bytes()}
	if r.died {
		report.InFlight = r.inFlight()
		report.Problem += blame(report.InFlight)
	}
	ran := false
	for _, c := range r.Cases {
		result := r.results[c]
		for _, f := range result.deciding.frames {
			result.Frames = append(result.Frames, f.Number)
		}
		if result.Result == Passed && slices.ContainsFunc(r.repeats[c], func(repeat *C) bool { return repeat.firstTry != nil }) {
			report.Flaky = append(report.Flaky, c.Name)
		}
		if result.Known && result.Result == Passed {
			report.PassingAgain = append(report.PassingAgain, c.Name)
		}
		ran = ran || !result.deciding.started.IsZero()
		report.Cases = append(report.Cases, result)
	}
	report.Passed, report.Failed, report.Skipped = count(report.Cases, Passed), count(report.Cases, Failed), count(report.Cases, Skipped)
	report.Known = len(report.failures(true))
	if ran && report.Passed+report.Failed == 0 {
		report.Problem = cmp.Or(report.Problem, "no case that ran has reached a verdict")
	}
	for _, f := range r.recording.Frames {
		if f.Sent {
			report.Sent++
		}
	}
	for _, s := range r.Subscribers {
		if r.attached[s.IMSI] {
			report.LeftAttached = append(report.LeftAttached, s.IMSI)
		}
	}
	return report
}
