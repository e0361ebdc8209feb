package statefile

import (
	"sync"

	"github.com/keyhop/keyhop/internal/node/loop"
)

// Writer writes files off the loop, one batch at a time, so that they reach the
// disk in order. Of several states for one file in a batch, only the last is written.
type Writer struct {
	Loop *loop.Loop

	queued  []*job
	byPath  map[string]*job
	busy    bool
	drained []func()
}

type job struct {
	path  string
	state State
	done  []func(error)
	err   error
}

// Write calls done, as an event, when the file holds s or a later state.
func (w *Writer) Write(path string, s State, done func(error)) {
	j := w.byPath[path]
	if j == nil {
		if w.byPath == nil {
			w.byPath = map[string]*job{}
		}
		j = &job{path: path}
		w.queued, w.byPath[path] = append(w.queued, j), j
	}
	j.state, j.done = s, append(j.done, done)
	if !w.busy {
		w.next()
	}
}

// Drain calls done when nothing is left to write.
func (w *Writer) Drain(done func()) {
	w.drained = append(w.drained, done)
	if !w.busy {
		w.next()
	}
}

func (w *Writer) next() {
	batch := w.queued
	w.queued, w.byPath, w.busy = nil, nil, len(batch) > 0
	if !w.busy {
		for _, done := range w.drained {
			w.Loop.Post(done)
		}
		w.drained = nil
		return
	}
	w.Loop.Offload(func() { writeAll(batch) }, func() {
		for _, j := range batch {
			for _, done := range j.done {
				done(j.err)
			}
		}
		w.next()
	})
}

// writeAll writes many files at once, so that they share the disk's flushes.
func writeAll(batch []*job) {
	var writers sync.WaitGroup
	for first := range min(len(batch), maxWriters) {
		writers.Go(func() {
			for i := first; i < len(batch); i += maxWriters {
				batch[i].err = Write(batch[i].path, batch[i].state)
			}
		})
	}
	writers.Wait()
}
