package check

import (
	"bytes"
	"cmp"
	"slices"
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
	// Problem is why the run has not succeeded, even if no case has failed.
	Problem string  `json:"problem,omitempty"`
	Seconds float64 `json:"seconds"`
	// Subscribers is how many the cases had between them.
	Subscribers int `json:"subscribers"`
	// Sent counts the messages of all the tester's peers.
	Sent int `json:"messages_sent"`
	// LeftAttached is the subscribers whose detach the MME has not confirmed.
	LeftAttached []ident.IMSI `json:"left_attached,omitempty"`
	Cases        []*Result    `json:"cases"`
	// Capture is the whole run as pcapng, with NAS deciphered. It holds session keys.
	Capture []byte `json:"-"`
}

// Succeeded reports whether the MME has passed.
func (r *Report) Succeeded() bool { return r.Failed == 0 && r.Problem == "" }

// Result is that of one case.
type Result struct {
	Name     string  `json:"name"`
	Group    Group   `json:"group"`
	Clause   string  `json:"clause"`
	Result   Verdict `json:"result"`
	Expected string  `json:"expected"`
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
	firstFrame int // of the recording
	frames     []*tester.Frame
	stack      []byte // if the script has panicked
}

// resultOf tells of the first repeat that has failed, or else of the first that has passed.
func resultOf(c *Case, repeats []*C) *Result {
	worstFirst := []Verdict{Failed, Passed, Skipped}
	deciding := slices.MinFunc(repeats, func(a, b *C) int {
		return cmp.Compare(slices.Index(worstFirst, a.outcome.verdict), slices.Index(worstFirst, b.outcome.verdict))
	})
	o, words := &deciding.outcome, deciding.outcome.words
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
	report := &Report{MME: r.MME.String(), Problem: r.problem, Seconds: seconds(r.n.Now().Sub(r.started)), Subscribers: subscribers, Capture: capture.Bytes()}
	counts, ran := map[Verdict]int{}, false
	for _, c := range r.Cases {
		result := r.results[c]
		for _, f := range result.deciding.frames {
			result.Frames = append(result.Frames, f.Number)
		}
		counts[result.Result]++
		ran = ran || !result.deciding.started.IsZero()
		report.Cases = append(report.Cases, result)
	}
	report.Passed, report.Failed, report.Skipped = counts[Passed], counts[Failed], counts[Skipped]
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
