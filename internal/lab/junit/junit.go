// Package junit writes test results as the XML that CI servers show.
package junit

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"
	"time"
)

// Suite is a group of cases.
type Suite struct {
	Name    string
	Started time.Time
	// Duration is given, not summed, as cases may run side by side.
	Duration time.Duration
	Cases    []Case
}

// Result is how a case ended.
type Result int

// The results.
const (
	Passed Result = iota
	Failed
	Skipped
)

// Case is one test.
type Case struct {
	Name     string
	Duration time.Duration
	Result   Result
	// Why says what failed, or why the case was skipped. Its first line is the summary.
	Why string
	// Output is anything else that helps a reader.
	Output string
}

type totals struct {
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"` // always 0, but some readers need it
	Skipped  int    `xml:"skipped,attr"`
	Time     string `xml:"time,attr"`
}

func (t *totals) count(r Result) {
	t.Tests++
	switch r {
	case Failed:
		t.Failures++
	case Skipped:
		t.Skipped++
	}
}

type document struct {
	XMLName xml.Name `xml:"testsuites"`
	totals
	Suites []suiteElement `xml:"testsuite"`
}

type suiteElement struct {
	Name string `xml:"name,attr"`
	totals
	Timestamp string        `xml:"timestamp,attr,omitempty"`
	Cases     []caseElement `xml:"testcase"`
}

type caseElement struct {
	Name    string  `xml:"name,attr"`
	Class   string  `xml:"classname,attr"`
	Time    string  `xml:"time,attr"`
	Failure *reason `xml:"failure"`
	Skipped *reason `xml:"skipped"`
	Output  string  `xml:"system-out,omitempty"`
}

type reason struct {
	Summary string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// Write writes one document. Characters that XML cannot hold become U+FFFD.
func Write(w io.Writer, suites ...Suite) error {
	var all document
	var duration time.Duration
	for _, s := range suites {
		element := suiteElement{Name: s.Name, totals: totals{Time: seconds(s.Duration)}}
		if !s.Started.IsZero() {
			element.Timestamp = s.Started.UTC().Format("2006-01-02T15:04:05") // Ant's schema allows no zone
		}
		for _, c := range s.Cases {
			element.count(c.Result)
			all.count(c.Result)
			element.Cases = append(element.Cases, c.element(s.Name))
		}
		all.Suites = append(all.Suites, element)
		duration += s.Duration
	}
	all.Time = seconds(duration)
	text, err := xml.MarshalIndent(all, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	return err
}

func (c Case) element(suite string) caseElement {
	element := caseElement{Name: c.Name, Class: suite, Time: seconds(c.Duration), Output: c.Output}
	summary, _, _ := strings.Cut(c.Why, "\n")
	switch c.Result {
	case Failed:
		element.Failure = &reason{summary, c.Why}
	case Skipped:
		element.Skipped = &reason{summary, c.Why}
	}
	return element
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()) }
