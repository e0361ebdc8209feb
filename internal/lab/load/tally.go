package load

import (
	"sync"
	"time"
)

// tally is what the workers have seen. Its size does not grow with the run.
type tally struct {
	mu       sync.Mutex
	began    time.Time
	last     time.Time // when a procedure last ended
	totals   [procedures]total
	lag      histogram
	warnings causes
	slots    []slot
	width    time.Duration
}

type total struct {
	started, skipped int
	failures         causes
	latency          histogram // of those that succeeded
}

// slot is a stretch of the run. A latency counts where its procedure was due, an outcome where it ended.
type slot struct {
	started, succeeded, failed int
	latency                    [procedures]*histogram
}

// causes counts texts, which may come from a peer.
type causes map[string]int

func (c *causes) add(text string) {
	if *c == nil {
		*c = causes{}
	}
	if (*c)[text] == 0 && len(*c) >= maxCauses {
		text = "other causes"
	}
	(*c)[text]++
}

func (t *tally) begin(now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.began, t.last, t.width = now, now, firstSlot
}

func (t *tally) started(p Procedure, due, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.totals[p].started++
	if p != Release {
		t.lag.add(now.Sub(due))
		t.slotAt(due).started++
	}
}

func (t *tally) skipped(p Procedure) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.totals[p].skipped++
}

func (t *tally) ended(p Procedure, due, now time.Time, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now.After(t.last) {
		t.last = now
	}
	if err != nil {
		t.totals[p].failures.add(err.Error())
		t.slotAt(now).failed++
		return
	}
	if p != Release {
		t.slotAt(now).succeeded++
	}
	t.totals[p].latency.add(now.Sub(due))
	t.slotAt(due).histogram(p).add(now.Sub(due))
}

func (t *tally) warned(text string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.warnings.add(text)
}

func (s *slot) histogram(p Procedure) *histogram {
	if s.latency[p] == nil {
		s.latency[p] = new(histogram)
	}
	return s.latency[p]
}

func (t *tally) slotAt(when time.Time) *slot {
	offset := max(when.Sub(t.began), 0)
	for offset/t.width >= maxSlots {
		t.halveSlots()
	}
	i := int(offset / t.width)
	for len(t.slots) <= i {
		t.slots = append(t.slots, slot{})
	}
	return &t.slots[i]
}

func (t *tally) halveSlots() {
	merged := make([]slot, (len(t.slots)+1)/2)
	for i, s := range t.slots {
		into := &merged[i/2]
		into.started += s.started
		into.succeeded += s.succeeded
		into.failed += s.failed
		for p, h := range s.latency {
			if h != nil {
				into.histogram(Procedure(p)).merge(h)
			}
		}
	}
	t.slots, t.width = merged, 2*t.width
}
