// Package clock puts captures of one session on one clock, by the messages that
// they have in common. Their clocks may differ by any amount, drift and step.
package clock

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
	"time"
)

// Place is how far from the UE a message was captured.
type Place int8

// The places.
const (
	Phone Place = iota
	Air
	Wire
	Backend
)

// Mark is a message that another capture may have too.
type Mark struct {
	// ID is a hash that is the same on every link, and Octets one that is the same on one link.
	ID, Octets uint64
	Frame      int
	Time       time.Time
	Place      Place
	Uplink     bool
	// Weak says that another session may have the same message.
	Weak bool

	repeated bool
}

// capture is the marks of one file.
type capture struct {
	index int
	marks map[uint64]Mark
	// sampled is how many low bits of an ID must be zero for its mark to be kept.
	sampled  int
	deepest  Place
	latest   time.Time
	unsteady bool // its times go backwards, as a phone's do
}

// Survey collects marks. Give it the smaller captures first: what they have is never sampled out of a larger.
type Survey struct {
	captures []*capture
	wanted   map[uint64]bool
	current  *capture
}

// NewSurvey returns a survey of n captures.
func NewSurvey(n int) *Survey {
	s := &Survey{wanted: map[uint64]bool{}}
	for i := range n {
		s.captures = append(s.captures, &capture{index: i, marks: map[uint64]Mark{}})
	}
	return s
}

// Begin says which capture the next marks are of.
func (s *Survey) Begin(file int) {
	if s.current != nil {
		for id := range s.current.marks {
			s.wanted[id] = true
		}
	}
	s.current = s.captures[file]
}

// Add takes a mark. One that comes twice in one place marks nothing.
func (s *Survey) Add(m Mark) {
	c := s.current
	c.unsteady = c.unsteady || m.Place == Phone || c.latest.Sub(m.Time) > Tolerance
	c.latest, c.deepest = m.Time, max(c.deepest, min(m.Place, Wire))
	if first, again := c.marks[m.ID]; again && (first.Place != Backend || m.Place == Backend) {
		first.repeated = first.repeated || first.Place == m.Place && first.Frame != m.Frame
		c.marks[m.ID] = first
		return
	}
	share := maxMarks / len(s.captures)
	leftOut := func(id uint64, _ Mark) bool { return bits.TrailingZeros64(id) < c.sampled && !s.wanted[id] }
	if leftOut(m.ID, m) || len(c.marks) >= share {
		return
	}
	c.marks[m.ID] = m
	for len(c.marks) == share && c.sampled < 64 {
		c.sampled++
		maps.DeleteFunc(c.marks, leftOut)
	}
}

// Corrections returns one for each capture. It is nil for a capture whose times stand.
func (s *Survey) Corrections() []*Correction {
	corrections := make([]*Correction, len(s.captures))
	// The core's clock is the best to keep, as captures with no marks are likely to share it.
	rank := func(c *capture) Place {
		if c.unsteady {
			return Phone
		}
		return c.deepest
	}
	waiting := slices.SortedStableFunc(slices.Values(s.captures), func(a, b *capture) int { return cmp.Compare(rank(b), rank(a)) })
	for len(waiting) > 0 {
		reference, session := waiting[0].index, waiting[0].marks
		waiting = waiting[1:]
		for before := 0; before != len(waiting); {
			before = len(waiting)
			waiting = slices.DeleteFunc(waiting, func(c *capture) bool {
				anchors := c.anchorsIn(session)
				if anchors == nil {
					return false
				}
				if !agree(anchors) {
					corrections[c.index] = newCorrection(reference, anchors)
				}
				c.join(session, corrections[c.index])
				return true
			})
		}
	}
	return corrections
}

// anchorsIn returns the marks that c shares with a session, or nil if it is not of that session.
func (c *capture) anchorsIn(session map[uint64]Mark) []anchor {
	var strong, weak []anchor
	for id, m := range c.marks {
		switch other, shared := session[id]; {
		case !shared || m.repeated || other.repeated:
		case m.Place == other.Place && (m.Weak || m.Octets != other.Octets):
		case m.Weak:
			weak = append(weak, newAnchor(m, other))
		default:
			strong = append(strong, newAnchor(m, other))
		}
	}
	anchors := strong
	if len(strong) == 0 {
		anchors = weak
	}
	if len(anchors) == 0 {
		return nil
	}
	ahead := medianAhead(anchors)
	if oneIn*len(anchors) < min(within(c.marks, session, -ahead), within(session, c.marks, ahead)) {
		return nil
	}
	return anchors
}

// within counts the strong marks that, when shifted, are in the time that others span.
func within(marks, others map[uint64]Mark, shift time.Duration) (n int) {
	var first, last time.Time
	for _, m := range others {
		if first.IsZero() || m.Time.Before(first) {
			first = m.Time
		}
		if m.Time.After(last) {
			last = m.Time
		}
	}
	for _, m := range marks {
		if at := m.Time.Add(shift); !m.Weak && !m.repeated && !at.Before(first) && !at.After(last) {
			n++
		}
	}
	return n
}

// join adds c's marks to a session's, so that a third capture can be tied to it through c.
func (c *capture) join(session map[uint64]Mark, correction *Correction) {
	for id, m := range c.marks {
		if _, known := session[id]; !known {
			m.Time = correction.At(m.Frame, m.Time)
			session[id] = m
		}
	}
	c.marks = nil
}
