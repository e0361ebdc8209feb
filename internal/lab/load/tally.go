package load

import (
	"sync"
	"time"
)

// tally is what the workers have seen. Its size does not grow with the run.
type tally struct {
	mu       sync.Mutex
	whole    timeline
	totals   [procedures]total
	lag      histogram
	warnings causes
	// phase has the present phase's procedures of the mix, and phaseSkipped those that it skipped.
	phase        timeline
	phaseSkipped int
}

type total struct {
	started, skipped int
	failures         causes
	latency          histogram // of those that succeeded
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
	t.whole = newTimeline(now, firstSlot)
}

func (t *tally) beginPhase(now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.phase, t.phaseSkipped = newTimeline(now, firstPhaseSlot), 0
}

func (t *tally) started(p Procedure, due, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.totals[p].started++
	if p.inMix() {
		t.lag.add(now.Sub(due))
		t.whole.slotAt(due).started++
		t.phase.slotAt(due).started++
	}
}

func (t *tally) skipped(p Procedure) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.totals[p].skipped++
	t.phaseSkipped++
}

func (t *tally) ended(p Procedure, due, now time.Time, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.whole.ended(p, now, err)
	if p.inMix() {
		t.phase.ended(p, now, err)
	}
	if err != nil {
		t.totals[p].failures.add(err.Error())
		return
	}
	t.totals[p].latency.add(now.Sub(due))
	t.whole.slotAt(due).histogram(p).add(now.Sub(due))
}

func (t *tally) warned(text string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.warnings.add(text)
}
