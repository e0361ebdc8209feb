package verdict

import (
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/trace/packet"
)

// Result is how a procedure ended. It is apart from Outcome, which is about the checks:
// an attach can fail with every MAC right.
type Result string

// The results.
const (
	Succeeded    Result = "succeeded"
	Unsuccessful Result = "failed"
	// Unfinished is for a procedure whose start or end the capture does not show.
	Unfinished Result = "incomplete"
	// NoProcedures is the result of a capture that has none.
	NoProcedures Result = "none"
)

// Step is one link in a chain of causes.
type Step struct {
	Frame packet.Frame
	// Text is a clause, such as "the HSS answered 5004".
	Text string
	// Aside says that the next step only came after this one, which need not have caused it.
	Aside bool
}

// Procedure is something that a UE or a node set out to do, such as an attach, with all that
// it took on other interfaces. It is final only once the Summary is given.
type Procedure struct {
	// ID counts from 1.
	ID   int
	Name string
	// UE is nil for a procedure between nodes.
	UE         *UE
	Start, End packet.Frame
	Result     Result
	// Chain says why it failed or is unfinished, or what a success lacks. The first cause comes first.
	Chain []Step
}

// Duration is the time from its first message to its last.
func (p *Procedure) Duration() time.Duration { return max(p.End.Time.Sub(p.Start.Time), 0) }

// Reason joins the chain into one clause, which may be empty.
func (p *Procedure) Reason() string {
	var text strings.Builder
	joint := ""
	for _, step := range p.Chain {
		text.WriteString(joint + step.Text)
		if joint = ", so "; step.Aside {
			joint = "; then "
		}
	}
	return text.String()
}

// Tally is how many procedures had each result.
type Tally struct {
	Succeeded  int `json:"succeeded"`
	Failed     int `json:"failed"`
	Incomplete int `json:"incomplete"`
}

// Total is how many procedures there were.
func (t Tally) Total() int { return t.Succeeded + t.Failed + t.Incomplete }

// Result is the worst of the procedures' results.
func (t Tally) Result() Result {
	switch {
	case t.Failed > 0:
		return Unsuccessful
	case t.Incomplete > 0:
		return Unfinished
	case t.Succeeded > 0:
		return Succeeded
	}
	return NoProcedures
}

// Conclude counts a procedure that has ended, and lists it if there is room. Failures have room of their own.
func (l *Ledger) Conclude(p *Procedure) {
	s := &l.summary
	switch p.Result {
	case Succeeded:
		s.Tally.Succeeded++
	case Unsuccessful:
		s.Tally.Failed++
	default:
		s.Tally.Incomplete++
	}
	if len(s.Procedures) < MaxProcedures || p.Result == Unsuccessful && s.Tally.Failed <= MaxFindings {
		s.Procedures = append(s.Procedures, p)
	} else {
		s.LeftOut.Procedures++
	}
}
