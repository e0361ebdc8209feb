package load

import (
	"fmt"
	"io"
	"strings"

	"github.com/keyhop/keyhop/internal/node/event"
)

// lateness is the tool's own lag, in ms, from which a report points it out.
const lateness = 50

// Title says what was run.
func (r *Report) Title() string {
	target := fmt.Sprint("the MME at ", r.MME)
	if r.Core != nil {
		target = "Keyhop's own core"
	}
	rate := "at " + r.Rate + " a second"
	if r.Rate == "max" {
		rate = "as fast as it answered"
	}
	return fmt.Sprintf("%d UEs on %d eNBs against %s, over %s SCTP, %s", r.UEs, r.ENBs, target, r.SCTP, rate)
}

// Notes are the findings that are not in the table.
func (r *Report) Notes() (notes []string) {
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	if r.Seconds > 0 {
		note("%d procedures succeeded in %.2f s: %.0f a second.", r.Succeeded, r.Seconds, float64(r.Succeeded)/r.Seconds)
	}
	if c := r.Core; c != nil && c.CPUSeconds > 0 {
		note("The core took %.2f CPU-seconds: %.0f procedures for each. It holds %.0f MB, of which %.0f MB is live heap.",
			c.CPUSeconds, float64(r.Succeeded)/c.CPUSeconds, float64(c.RSS)/1e6, float64(c.After.Heap)/1e6)
	}
	note("The tool took %.2f CPU-seconds.", r.ToolCPUSeconds)
	if r.Lag.P99 > lateness {
		note("The tool fell behind its schedule, by %.0f ms at p99, and that is part of the latencies. Give it more --workers, or a machine of its own.", r.Lag.P99)
	}
	if r.Skipped > 0 {
		note("%d were skipped, as no UE was in a state to run them. Raise --ues, or see --spare and --connected.", r.Skipped)
	}
	if r.Stopped != "" {
		note("The run stopped early, with %d unfinished: %s.", r.Unfinished, r.Stopped)
	}
	return notes
}

// WriteText writes the report for a terminal.
func (r *Report) WriteText(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n\n%-12s %9s %9s %9s %9s %9s %9s %9s\n", r.Title(), "PROCEDURE", "STARTED", "SUCCEEDED", "FAILED", "SKIPPED", "P50 MS", "P99 MS", "MAX MS")
	for _, p := range r.Procedures {
		fmt.Fprintf(&b, "%-12s %9d %9d %9d %9d", p.Procedure, p.Started, p.Succeeded, p.Failed, p.Skipped)
		if p.Succeeded > 0 {
			fmt.Fprintf(&b, " %9.1f %9.1f %9.1f", p.P50, p.P99, p.Max)
		}
		b.WriteString("\n")
	}
	list := func(title string, causes []Cause) {
		if len(causes) > 0 {
			fmt.Fprintf(&b, "\n%s:\n", title)
		}
		for _, c := range causes {
			fmt.Fprintf(&b, "%9d  %s\n", c.Count, event.Printable(c.Cause))
		}
	}
	for _, p := range r.Procedures {
		list(fmt.Sprint("Failures of ", p.Procedure), p.Causes)
	}
	list("Warnings of the eNBs", r.Warnings)
	fmt.Fprintf(&b, "\n%s\n", strings.Join(r.Notes(), "\n"))
	_, err := io.WriteString(w, b.String())
	return err
}

// Progress is one short line on a run so far.
func (r *Report) Progress() string {
	line := fmt.Sprintf("%.0fs  %d ok  %d failed  %d in flight", r.Seconds, r.Succeeded, r.Failed, r.Unfinished)
	worst := 0.0
	for _, p := range r.Procedures {
		worst = max(worst, p.P99)
	}
	return fmt.Sprintf("%s  p99 %.1f ms", line, worst)
}
