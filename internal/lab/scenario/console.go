package scenario

import (
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/keyhop/keyhop/internal/node/event"
)

// console prints a run as it happens.
type console struct {
	mu      sync.Mutex
	out     io.Writer
	began   time.Time
	shown   map[[2]string]int // in this step, by node and event; nil for no limit
	closing bool
}

func newConsole(out io.Writer) *console {
	return &console{out: out, began: time.Now(), shown: map[[2]string]int{}}
}

func (c *console) elapsed(t time.Time) float64 { return milliseconds(t.Sub(c.began)) }

func (c *console) line(at time.Time, text string) {
	fmt.Fprintf(c.out, "%7.3f  %s\n", at.Sub(c.began).Seconds(), text)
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

func (c *console) event(e event.Event) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// Nodes that are stopped one after another have much to say about losing each other.
	if e.Level < slog.LevelInfo || e.Name == "ready" || c.closing && e.Level < slog.LevelError {
		return
	}
	text, key := e.String(), [2]string{e.Node, e.Name}
	if c.shown != nil {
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
	c.shown = nil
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

func (c *console) summary(r *Report, folder string) {
	outcome := "PASS"
	if !r.Passed {
		outcome = "FAIL"
	}
	fmt.Fprintf(c.out, "%s %s in %.2f s; %d frames captured; output in %s\n", outcome, r.Scenario, r.DurationMS/1000, r.Capture.Frames, folder)
	if r.Capture.Dropped > 0 {
		fmt.Fprintf(c.out, "The capture could not keep up and lacks %d frames.\n", r.Capture.Dropped)
	}
}
