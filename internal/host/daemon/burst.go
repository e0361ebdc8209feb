package daemon

import (
	"bytes"
	"io"
	"sync"
	"time"
)

const (
	// burstLines in one burstTime are written one by one, and the rest gathered until it ends.
	burstLines = 32
	burstTime  = 50 * time.Millisecond
	// burstBytes is PIPE_BUF: lines of processes that share a pipe do not mix.
	burstBytes = 4096
)

// burstWriter writes each line at once, except in a burst, where a system call
// for each would cost a tenth of an attach.
type burstWriter struct {
	w io.Writer

	mu       sync.Mutex
	since    time.Time
	lines    int
	gathered bytes.Buffer
}

func (b *burstWriter) Write(line []byte) (n int, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	age := time.Since(b.since)
	if age >= burstTime {
		b.since, b.lines, age = time.Now(), 0, 0
	}
	if b.gathered.Len()+len(line) > burstBytes {
		err = b.flushLocked()
	}
	b.gathered.Write(line)
	if b.lines++; b.lines <= burstLines {
		err = b.flushLocked()
	} else if b.lines == burstLines+1 {
		time.AfterFunc(burstTime-age, b.flush)
	}
	return len(line), err
}

func (b *burstWriter) flush() {
	b.mu.Lock()
	defer b.mu.Unlock()
	_ = b.flushLocked() // there is nowhere to report it
}

func (b *burstWriter) flushLocked() error {
	defer b.gathered.Reset()
	_, err := b.gathered.WriteTo(b.w)
	return err
}
