package scenario

import (
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/node/event"
)

// detail is which events a console prints.
type detail int

const (
	onlyErrors  detail = iota
	firstEvents        // of each name in each step
	infoEvents
	everyEvent
)

// console prints a run as it happens.
type console struct {
	mu      sync.Mutex
	out     io.Writer
	began   time.Time
	detail  detail
	shown   map[[2]string]int // in this step, by node and event
	closing bool
}

func newConsole(out io.Writer, d detail) *console {
	return &console{out: out, began: time.Now(), detail: d, shown: map[[2]string]int{}}
}

func (c *console) elapsed(t time.Time) float64 { return milliseconds(t.Sub(c.began)) }

func (c *console) line(at time.Time, text string) {
	fmt.Fprintf(c.out, "%7.3f  %s\n", at.Sub(c.began).Seconds(), text)
}

func (c *console) print(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintln(c.out, text)
}

func (c *console) step(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.shown)
	c.line(time.Now(), text)
}

func (c *console) result(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.line(time.Now(), "  "+event.Printable(text))
}

func (c *console) wants(e event.Event) bool {
	switch {
	case c.detail == everyEvent || e.Level >= slog.LevelError:
		return true
	case c.detail == onlyErrors || c.closing: // nodes that are stopped in turn have much to say about losing each other
		return false
	}
	return e.Level >= slog.LevelInfo && e.Name != "ready" && e.Name != noInternet
}

func (c *console) event(e event.Event) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.wants(e) {
		return
	}
	text, key := e.String(), [2]string{e.Node, e.Name}
	if c.detail <= firstEvents {
		if c.shown[key]++; c.shown[key] > shownPerStep+1 {
			return
		} else if c.shown[key] > shownPerStep {
			text = event.Printable(e.Name) + " (more in events.jsonl)"
		}
	}
	flag := " "
	if e.Level >= slog.LevelWarn {
		flag = "!"
	}
	c.line(e.Time, fmt.Sprintf("%s %-5s %s", flag, e.Node, text))
}

func (c *console) showAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.detail = infoEvents
}

func (c *console) finish() {
	c.step("tear down")
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closing = true
}

func (c *console) verdict(v Verdict) {
	outcome := "ok"
	if !v.Passed {
		outcome = "FAILED"
	}
	c.step(fmt.Sprintf("expect %s: %s", event.Printable(v.Expectation), outcome))
}

func (c *console) table(rows [][]string) {
	w := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, "           "+strings.Join(row, "\t"))
	}
	w.Flush()
}

func (c *console) purpose(s *Scenario, plan *lab.Plan) {
	c.print("Scenario " + event.Printable(s.Name))
	if s.Description != "" {
		c.print("To show: " + event.Printable(strings.Join(strings.Fields(s.Description), " ")))
	}
	if len(plan.Words) > 0 {
		c.print("With:    " + event.Printable(strings.Join(settings(plan), " ")))
	}
	c.print("")
}

func (c *console) summary(r *Report, folder string) {
	outcome := "PASS"
	if !r.Passed {
		outcome = "FAIL"
	}
	fmt.Fprintf(c.out, "\nConclusion:\n  %s\n\n", strings.Join(r.Conclusion, "\n  "))
	fmt.Fprintf(c.out, "%s %s in %.2f s; %d frames captured; output in %s\n", outcome, r.Scenario, r.DurationMS/1000, r.Capture.Frames, folder)
	if r.Capture.Dropped > 0 {
		fmt.Fprintf(c.out, "The capture could not keep up and lacks %d frames.\n", r.Capture.Dropped)
	}
}
