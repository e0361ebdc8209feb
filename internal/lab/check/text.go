package check

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
)

// nameWidth is that of the column of names.
const nameWidth = 48

// printable keeps words that may quote the MME to one line of bounded length, which cannot drive a terminal.
func printable(words string) string {
	var text strings.Builder
	for i, r := range []rune(words) {
		switch {
		case i == maxWords:
			return text.String() + "..."
		case strconv.IsPrint(r):
			text.WriteRune(r)
		default:
			text.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return text.String()
}

// Line returns the result in one line.
func (r *Result) Line() string {
	line := fmt.Sprintf("%-7s  %-*s  %s", r.Result, nameWidth, r.Name, r.Clause)
	switch {
	case r.Result == Skipped:
		return line + ": " + r.Reason
	case r.Known && r.Result == Failed:
		return line + " (known)"
	case r.Known:
		return line + " (listed as a known failure)"
	}
	return line
}

// WriteSummary writes what follows the lines of the cases: each failure in full, the new ones last, and the counts.
func (r *Report) WriteSummary(w io.Writer) error {
	var text strings.Builder
	for _, c := range r.failures(true) {
		fmt.Fprintf(&text, "\n%s (known)\n%s", c.Name, r.details(c))
	}
	for _, c := range r.failures(false) {
		fmt.Fprintf(&text, "\n%s\n%s", c.Name, r.details(c))
	}
	fmt.Fprintf(&text, "\n%s\n", r.Headline())
	for _, note := range r.Notes() {
		fmt.Fprintln(&text, note)
	}
	if r.Problem != "" {
		fmt.Fprintln(&text, r.Problem)
	}
	if r.Problem != "" && r.CaptureFile != "" {
		fmt.Fprintln(&text, "the capture is", r.CaptureFile)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// details tells of a failure, in lines.
func (r *Report) details(c *Result) string {
	text := fmt.Sprintf("  clause:   %s\n  expected: %s\n  got:      %s\n", c.Clause, c.Expected, c.Got)
	if r.CaptureFile != "" && len(c.Frames) > 0 {
		text += fmt.Sprintf("  frames:   %s in %s\n", c.Filter(), r.CaptureFile)
	}
	return text
}

// Headline returns the counts.
func (r *Report) Headline() string {
	known := ""
	if r.Known > 0 {
		known = fmt.Sprintf(" (%d known, %d new)", r.Known, r.Failed-r.Known)
	}
	return fmt.Sprintf("%d passed, %d failed%s, %d skipped in %.1f s", r.Passed, r.Failed, known, r.Skipped, r.Seconds)
}

// Notes returns what a reader should know, though it does not fail the run.
func (r *Report) Notes() (notes []string) {
	if len(r.PassingAgain) > 0 {
		notes = append(notes, "these known failures have passed, and can leave the list: "+strings.Join(r.PassingAgain, ", "))
	}
	if len(r.Flaky) > 0 {
		notes = append(notes, "these have failed, and then passed alone: "+strings.Join(r.Flaky, ", "))
	}
	if len(r.LeftAttached) > 0 {
		notes = append(notes, fmt.Sprintf("the MME has not confirmed the detach of %d of the subscribers, such as %s", len(r.LeftAttached), r.LeftAttached[0]))
	}
	return notes
}

// Filter returns the Wireshark display filter for the case's frames.
func (r *Result) Filter() string {
	var ranges []string
	for i := 0; i < len(r.Frames); i++ {
		first := r.Frames[i]
		for i+1 < len(r.Frames) && r.Frames[i+1] == r.Frames[i]+1 {
			i++
		}
		if r.Frames[i] == first {
			ranges = append(ranges, fmt.Sprint(first))
		} else {
			ranges = append(ranges, fmt.Sprint(first, "..", r.Frames[i]))
		}
	}
	return "frame.number in {" + strings.Join(ranges, ",") + "}"
}

// Listed is a case as --list shows it.
type Listed struct {
	Name     string   `json:"name"`
	Group    Group    `json:"group"`
	Clause   string   `json:"clause"`
	Expected string   `json:"expected"`
	Needs    []string `json:"needs,omitempty"`
}

// List describes cases.
func List(cases []*Case) (list []Listed) {
	for _, c := range cases {
		list = append(list, Listed{c.Name, c.Group, c.Clause, c.Expected, c.Needs.Flags()})
	}
	return list
}

// WriteList writes a line a case.
func WriteList(w io.Writer, cases []*Case) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, c := range List(cases) {
		if len(c.Needs) > 0 {
			c.Expected += " Needs " + strings.Join(c.Needs, " and ") + "."
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", c.Name, c.Group, c.Clause, c.Expected)
	}
	return table.Flush()
}
