package lab

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"

	"github.com/keyhop/keyhop/internal/node/event"
)

// Journal is the events of all nodes, in the order in which they arrived.
type Journal struct {
	mu      sync.Mutex
	file    io.Writer
	watch   func(event.Event)
	events  []event.Event
	changed chan struct{}
	forget  bool
	err     error
}

// NewJournal returns a journal that also writes each event to file and gives it to watch.
func NewJournal(file io.Writer, watch func(event.Event)) *Journal {
	return &Journal{file: file, watch: watch, changed: make(chan struct{})}
}

// Add records an event.
func (j *Journal) Add(e event.Event) {
	j.mu.Lock()
	defer j.mu.Unlock()
	line, _ := e.MarshalJSON()
	if _, err := j.file.Write(append(line, '\n')); err != nil && j.err == nil {
		j.err = err
	}
	j.watch(e)
	switch {
	case j.forget || e.Level < slog.LevelInfo:
	case len(j.events) == maxEvents:
		j.err = fmt.Errorf("the nodes logged more than %d events, which is all that a scenario can check", maxEvents)
	default:
		j.events = append(j.events, e)
		close(j.changed)
		j.changed = make(chan struct{})
	}
}

// Forget keeps no further events in memory, for a lab that stays up.
func (j *Journal) Forget() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.forget = true
}

// All returns the events so far, without those of level debug. Do not change them.
func (j *Journal) All() []event.Event {
	events, _ := j.snapshot()
	return events
}

func (j *Journal) snapshot() ([]event.Event, <-chan struct{}) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.events, j.changed
}

// Follow gives visit each event from index from on, as they arrive, until it
// reports that it is done or ctx ends.
func (j *Journal) Follow(ctx context.Context, from int, visit func(index int, e event.Event) (done bool)) error {
	for {
		events, changed := j.snapshot()
		for ; from < len(events); from++ {
			if visit(from, events[from]) {
				return nil
			}
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
