//go:build netns

package peertest

import (
	"iter"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience is how long only a failing test waits.
const Patience = 4 * time.Minute

const endedUnasked = "ENDED UNASKED"

// journal is output, a line at a time. In a rig's, each line starts with its process's name.
type journal struct {
	mu    sync.Mutex
	lines []string
	mark  int           // where the last action began
	grown chan struct{} // closed by the next line
}

func (j *journal) add(line string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.lines = append(j.lines, line)
	if j.grown != nil {
		close(j.grown)
		j.grown = nil
	}
}

// Begin notes an action, and hides what came before it from Wait.
func (j *journal) Begin(action ...string) {
	j.add("> " + strings.Join(action, " "))
	j.mu.Lock()
	defer j.mu.Unlock()
	j.mark = len(j.lines)
}

// since returns the lines from an index on, and a channel that closes when there are more.
func (j *journal) since(index int) ([]string, <-chan struct{}) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.grown == nil {
		j.grown = make(chan struct{})
	}
	return j.lines[index:], j.grown
}

// follow yields the lines from an index on as they come, until their writer has ended or the limit passes.
func (j *journal) follow(next int, ended <-chan struct{}, limit <-chan time.Time) iter.Seq[string] {
	return func(yield func(string) bool) {
		for last := false; ; {
			lines, grown := j.since(next)
			for _, line := range lines {
				if !yield(line) {
					return
				}
			}
			if last {
				return
			}
			next += len(lines)
			select {
			case <-grown:
			case <-ended:
				last = true
			case <-limit:
				return
			}
		}
	}
}

// Wait returns the submatches of a process's first line that fits the pattern
// since the last action. It fails at once if any process ends unasked.
func (j *journal) Wait(t *testing.T, process, pattern string) []string {
	t.Helper()
	return j.WaitFrom(t, j.mark, process, pattern)
}

// WaitFrom waits as Wait does, but searches from the given line of the journal; 0 is its start.
func (j *journal) WaitFrom(t *testing.T, next int, process, pattern string) []string {
	t.Helper()
	wanted := regexp.MustCompile("^" + process + ": .*" + pattern)
	for line := range j.follow(next, nil, time.After(Patience)) {
		if match := wanted.FindStringSubmatch(line); match != nil {
			return match
		}
		if strings.Contains(line, endedUnasked) {
			t.Fatalf("waiting for %s to say %q: %s", process, pattern, line)
		}
	}
	t.Fatalf("%s did not say %q", process, pattern)
	return nil
}

func (j *journal) String() string {
	lines, _ := j.since(0)
	return strings.Join(lines, "\n") + "\n"
}
