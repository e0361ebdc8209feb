package check

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// Line returns the result in one line.
func (r *Result) Line() string {
	line := fmt.Sprintf("%-7s  %-44s  %s", r.Result, r.Name, r.Clause)
	if r.Result == Skipped {
		line += ": " + r.Reason
	}
	return line
}

// WriteSummary writes what follows the lines of the cases: each failure in full, and the counts.
// capture is the file that has the frames, or "".
func (r *Report) WriteSummary(w io.Writer, capture string) error {
	var text strings.Builder
	for _, c := range r.Cases {
		if c.Result != Failed {
			continue
		}
		fmt.Fprintf(&text, "\n%s\n  clause:   %s\n  expected: %s\n  got:      %s\n", c.Name, c.Clause, c.Expected, strings.TrimPrefix(c.Got, "got "))
		if capture != "" && len(c.Frames) > 0 {
			fmt.Fprintf(&text, "  frames:   %s in %s\n", c.Filter(), capture)
		}
	}
	fmt.Fprintf(&text, "\n%d passed, %d failed, %d skipped in %.1f s\n", r.Passed, r.Failed, r.Skipped, r.Seconds)
	if len(r.LeftAttached) > 0 {
		fmt.Fprintf(&text, "the MME has not confirmed the detach of %d of the subscribers, such as %s\n", len(r.LeftAttached), r.LeftAttached[0])
	}
	if r.Problem != "" {
		fmt.Fprintln(&text, r.Problem)
	}
	_, err := io.WriteString(w, text.String())
	return err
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
