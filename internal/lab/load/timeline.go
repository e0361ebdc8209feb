package load

import "time"

// timeline is a part of the run in at most maxSlots. When they run out, each becomes twice as long.
type timeline struct {
	began       time.Time
	last        time.Time // when a procedure last ended
	lastSuccess time.Time
	slots       []slot
	width       time.Duration
}

// slot is a stretch of the run. A latency counts where its procedure was due, an outcome where it ended.
type slot struct {
	started, succeeded, failed int
	latency                    [procedures]*histogram
}

func newTimeline(now time.Time, width time.Duration) timeline {
	return timeline{began: now, last: now, lastSuccess: now, width: width}
}

func (t *timeline) ended(p Procedure, now time.Time, err error) {
	if now.After(t.last) {
		t.last = now
	}
	if err == nil && now.After(t.lastSuccess) {
		t.lastSuccess = now
	}
	if err != nil {
		t.slotAt(now).failed++
	} else if p.inMix() {
		t.slotAt(now).succeeded++
	}
}

func (s *slot) histogram(p Procedure) *histogram {
	if s.latency[p] == nil {
		s.latency[p] = new(histogram)
	}
	return s.latency[p]
}

func (s *slot) merge(other slot) {
	s.started += other.started
	s.succeeded += other.succeeded
	s.failed += other.failed
	for p, h := range other.latency {
		if h != nil {
			s.histogram(Procedure(p)).merge(h)
		}
	}
}

func (t *timeline) slotAt(when time.Time) *slot {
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

func (t *timeline) halveSlots() {
	merged := make([]slot, (len(t.slots)+1)/2)
	for i, s := range t.slots {
		merged[i/2].merge(s)
	}
	t.slots, t.width = merged, 2*t.width
}

// stretches divides the first length of the timeline into n nearly equal stretches of whole slots.
func (t *timeline) stretches(length time.Duration, n int) (all []Slot) {
	slots := max(int((length+t.width-1)/t.width), len(t.slots))
	n = min(n, slots/2+1) // so that the last slot, which is not whole, is seldom alone
	for i := range min(n, slots) {
		from, to := i*slots/n, (i+1)*slots/n
		var sum slot
		for _, s := range t.slots[min(from, len(t.slots)):min(to, len(t.slots))] {
			sum.merge(s)
		}
		start, end := time.Duration(from)*t.width, time.Duration(to)*t.width
		if length > start {
			end = min(end, length)
		}
		all = append(all, Slot{Start: start.Seconds(), Seconds: (end - start).Seconds(), Started: sum.started, Succeeded: sum.succeeded, Failed: sum.failed})
	}
	return all
}
