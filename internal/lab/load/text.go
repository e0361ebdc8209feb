package load

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/internal/node/event"
)

// lateness is the tool's own lag, in ms, from which a report points it out.
const lateness = 50

// Title says what was run.
func (r *Report) Title() string {
	target := fmt.Sprint("the MME at ", r.MME)
	if r.ownCore {
		target = "Keyhop's own core"
	}
	areas := ""
	if len(r.TACs) > 1 {
		areas = fmt.Sprintf(" in %d tracking areas", len(r.TACs))
	}
	return fmt.Sprintf("%d UEs on %d eNBs%s against %s, over %s SCTP", r.UEs, r.ENBs, areas, target, r.SCTP)
}

// Headline gives the rate of the phase that --rate is for: the mix, or without one the attaches.
func (r *Report) Headline() string {
	if len(r.Phases) == 0 {
		return "No procedure was run."
	}
	p, what := r.Phases[0], "attaches"
	if len(r.Phases) > 1 && r.Mix != "" {
		p, what = r.Phases[1], "procedures of the mix"
	}
	asked := "of " + p.Rate + " asked for"
	if p.Rate == "max" {
		asked = "as fast as the core answered"
	}
	line := fmt.Sprintf("%d %s succeeded in %.2f s: %s a second, %s.", p.Succeeded, what, p.Measured, p.Achieved(), asked)
	if p.Failed > 0 {
		line += fmt.Sprintf(" Another %d failed.", p.Failed)
	}
	return line
}

// HasCPU reports whether the MME's CPU time is known for any phase.
func (r *Report) HasCPU() bool { return len(r.Phases) > 0 && r.Phases[0].CPUSeconds != nil }

// Achieved writes PerSecond, with decimals where they matter.
func (p Phase) Achieved() string {
	if p.PerSecond < 100 {
		return strconv.FormatFloat(p.PerSecond, 'g', 3, 64)
	}
	return strconv.FormatFloat(p.PerSecond, 'f', 0, 64)
}

// CPU writes CPUSeconds, or nothing if it is unknown.
func (p Phase) CPU() string {
	if p.CPUSeconds == nil {
		return ""
	}
	return strconv.FormatFloat(*p.CPUSeconds, 'f', 2, 64)
}

// Notes are the findings that are not in the table.
func (r *Report) Notes() (notes []string) {
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	switch c := r.Core; {
	case c == nil:
	case r.ownCore:
		note("The core took %.2f CPU-seconds. It holds %.0f MB, of which %.0f MB is live heap.", c.CPUSeconds, float64(c.RSS)/1e6, float64(c.After.Heap)/1e6)
	default:
		who := "The MME's process"
		if c.Processes > 1 {
			who = fmt.Sprintf("The MME's %d processes", c.Processes)
		}
		note("%s took %.2f CPU-seconds, and went from %.0f MB to %.0f MB resident.", who, c.CPUSeconds, float64(c.StartRSS)/1e6, float64(c.RSS)/1e6)
	}
	note("The tool took %.2f CPU-seconds.", r.ToolCPUSeconds)
	if r.Lag.P99 > lateness {
		note("The tool fell behind its schedule, by %.0f ms at p99, and that is part of the latencies. Give it more --workers, or a machine of its own.", r.Lag.P99)
	}
	if !r.ownCore && r.Attached == 0 && r.Failed > 0 {
		note("No UE attached. If the core does not have these subscribers, --export writes them for it, and --csv takes its own.")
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
	fmt.Fprintf(&b, "%s\n%s\n\n%-12s %9s %9s %9s %9s %9s %9s %9s\n", r.Title(), r.Headline(), "PROCEDURE", "STARTED", "SUCCEEDED", "FAILED", "SKIPPED", "P50 MS", "P99 MS", "MAX MS")
	for _, p := range r.Procedures {
		fmt.Fprintf(&b, "%-12s %9d %9d %9d %9d", p.Procedure, p.Started, p.Succeeded, p.Failed, p.Skipped)
		if p.Succeeded > 0 {
			fmt.Fprintf(&b, " %9.1f %9.1f %9.1f", p.P50, p.P99, p.Max)
		}
		b.WriteString("\n")
	}
	r.writePhases(&b)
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

func (r *Report) writePhases(b *strings.Builder) {
	row := func(cells ...any) {
		fmt.Fprintln(b, strings.TrimRight(fmt.Sprintf("%-12v %9v %9v %9v %12v %10v %9v", cells...), " "))
	}
	cpu := ""
	if r.HasCPU() {
		cpu = "MME CPU S"
	}
	b.WriteString("\n")
	row("PHASE", "SECONDS", "SUCCEEDED", "FAILED", "ASKED", "PER SECOND", cpu)
	for _, p := range r.Phases {
		row(p.Name, fmt.Sprintf("%.2f", p.Measured), p.Succeeded, p.Failed, p.Rate, p.Achieved(), p.CPU())
	}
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
