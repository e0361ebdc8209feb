package clock

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"time"
)

// anchor is a frame whose time on the reference's clock is known.
type anchor struct {
	frame      int
	own, there time.Time
	// order is 1 if the message must have passed the reference's tap first, -1 if last, and else 0.
	order time.Duration
	// stored says that it is a vector, which an MME may keep for long before it uses it.
	stored bool
}

func newAnchor(m, other Mark) anchor {
	order := time.Duration(cmp.Compare(m.Place, other.Place))
	if !m.Uplink {
		order = -order
	}
	return anchor{m.Frame, m.Time, other.Time, order, order != 0 && max(m.Place, other.Place) == Backend}
}

func (a anchor) ahead() time.Duration { return a.own.Sub(a.there) }

// due puts the frame just on its own side of the reference's.
func (a anchor) due() time.Time { return a.there.Add(a.order * time.Microsecond) }

func medianAhead(anchors []anchor) time.Duration {
	slices.SortFunc(anchors, func(a, b anchor) int { return cmp.Compare(a.ahead(), b.ahead()) })
	return anchors[len(anchors)/2].ahead()
}

// agree reports whether no message arrives before it was sent, and all but a few soon after.
func agree(anchors []anchor) bool {
	late, stored := 0, 0
	for _, a := range anchors {
		switch {
		case a.order*a.ahead() < 0:
			return false
		case a.ahead().Abs() > Tolerance && a.stored:
			stored++
		case a.ahead().Abs() > Tolerance:
			late++
		}
	}
	return 10*late < len(anchors)-stored
}

// Correction turns the times of one capture into those of another.
type Correction struct {
	// Reference is the other capture, and Ahead how far this one's clock is ahead of it, in the median.
	Reference int
	Ahead     time.Duration
	// Shared is how many messages that rests on.
	Shared int

	anchors []anchor // in the order of both captures
}

func newCorrection(reference int, anchors []anchor) *Correction {
	c := &Correction{Reference: reference, Ahead: medianAhead(anchors), Shared: len(anchors)}
	slices.SortFunc(anchors, func(a, b anchor) int { return cmp.Or(cmp.Compare(a.frame, b.frame), a.there.Compare(b.there)) })
	c.anchors = inOrder(anchors)
	return c
}

// inOrder returns the most anchors that the reference has in the same order: messages of different UEs overtake each other.
func inOrder(anchors []anchor) []anchor {
	var ends []int // of the best run of each length
	before := make([]int, len(anchors))
	for i, a := range anchors {
		n := sort.Search(len(ends), func(n int) bool { return anchors[ends[n]].there.After(a.there) })
		if n > 0 {
			before[i] = ends[n-1]
		}
		if n == len(ends) {
			ends = append(ends, i)
		}
		ends[n] = i
	}
	run := make([]anchor, len(ends))
	for n, i := len(ends)-1, ends[len(ends)-1]; n >= 0; n, i = n-1, before[i] {
		run[n] = anchors[i]
	}
	return run
}

// At returns a frame's time on the reference's clock. A nil Correction changes nothing.
func (c *Correction) At(frame int, own time.Time) time.Time {
	if c == nil {
		return own
	}
	i, anchored := slices.BinarySearchFunc(c.anchors, frame, func(a anchor, frame int) int { return cmp.Compare(a.frame, frame) })
	switch {
	case anchored:
		return c.anchors[i].due()
	case i == 0:
		first := c.anchors[0]
		return first.due().Add(min(own.Sub(first.own), 0))
	case i == len(c.anchors):
		last := c.anchors[i-1]
		return last.due().Add(max(own.Sub(last.own), 0))
	}
	from, to := c.anchors[i-1], c.anchors[i]
	if !to.own.After(from.own) {
		return from.due()
	}
	share := min(max(float64(own.Sub(from.own))/float64(to.own.Sub(from.own)), 0), 1)
	return from.due().Add(time.Duration(share * float64(to.due().Sub(from.due()))))
}

// Describe says in a sentence what was done to a capture.
func (c *Correction) Describe(name, reference string) string {
	side := "ahead of"
	if c.Ahead < 0 {
		side = "behind"
	}
	return fmt.Sprintf("The clock of %s is %v %s that of %s. Its times are corrected by the messages that they have in common (%d).",
		name, c.Ahead.Abs().Round(time.Millisecond), side, reference, c.Shared)
}
