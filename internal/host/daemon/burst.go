package daemon

import (
	"bytes"
	"cmp"
	"io"
	"sync"
	"time"
)

const (
	// More than burstLines in one burstOnset are a burst. Its lines are written
	// every burstTime, until there are fewer than calmLines in that time.
	burstLines = 32
	burstOnset = 200 * time.Millisecond
	burstTime  = 50 * time.Millisecond
	calmLines  = 8
	// maxGathered is how many bytes may wait.
	maxGathered = 64 << 10
	// burstBytes is PIPE_BUF: lines of processes that share a pipe do not mix.
	burstBytes = 4096
)

// burstWriter writes each line at once, except in a burst, where a system call
// for each would cost a tenth of an attach.
type burstWriter struct {
	w io.Writer

	mu       sync.Mutex
	bursting bool
	since    time.Time
	lines    int // since then, or in a burst since the last burstTime
	gathered bytes.Buffer
}

func (b *burstWriter) Write(line []byte) (n int, err error) {
	return len(line), b.add(func(room []byte) []byte { return append(room, line...) })
}

// add takes a line that is made in place.
func (b *burstWriter) add(appendLine func([]byte) []byte) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.gathered.Write(appendLine(b.gathered.AvailableBuffer()))
	b.count()
	if !b.bursting || b.gathered.Len() > maxGathered {
		return b.flushLocked()
	}
	return nil
}

func (b *burstWriter) count() {
	if !b.bursting && time.Since(b.since) >= burstOnset {
		b.since, b.lines = time.Now(), 0
	}
	b.lines++
	if !b.bursting && b.lines > burstLines {
		b.beginPeriod()
	}
}

func (b *burstWriter) beginPeriod() {
	b.bursting, b.lines = true, 0
	time.AfterFunc(burstTime, b.endPeriod)
}

func (b *burstWriter) endPeriod() {
	b.mu.Lock()
	defer b.mu.Unlock()
	_ = b.flushLocked() // there is nowhere to report it
	b.bursting = false
	if b.lines >= calmLines {
		b.beginPeriod()
	}
}

func (b *burstWriter) flush() {
	b.mu.Lock()
	defer b.mu.Unlock()
	_ = b.flushLocked() // there is nowhere to report it
}

// flushLocked writes whole lines, as many at a time as fit in burstBytes.
func (b *burstWriter) flushLocked() error {
	defer b.gathered.Reset()
	for b.gathered.Len() > 0 {
		rest := b.gathered.Bytes()
		size := bytes.LastIndexByte(rest[:min(len(rest), burstBytes)], '\n') + 1
		size = cmp.Or(size, bytes.IndexByte(rest, '\n')+1, len(rest)) // a longer line goes alone
		if _, err := b.w.Write(b.gathered.Next(size)); err != nil {
			return err
		}
	}
	return nil
}
