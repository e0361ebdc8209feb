package clock

import (
	"math/rand/v2"
	"testing"
	"time"
)

// survey gives two captures n messages, a second apart. The air's has those from one on, by a clock of its own.
func survey(n, from int, airTime func(time.Time) time.Time) *Survey {
	s := NewSurvey(2)
	for _, file := range []int{0, 1} {
		s.Begin(file)
		ids := rand.New(rand.NewPCG(1, 1))
		for i := range n {
			m := Mark{ID: ids.Uint64(), Frame: i, Time: time.Unix(int64(i), 0), Place: Wire, Uplink: i%2 == 0}
			if file == 0 {
				m.Place, m.Time = Air, airTime(m.Time)
			}
			if file == 1 || i >= from {
				s.Add(m)
			}
		}
	}
	return s
}

func TestALongCaptureIsSampled(t *testing.T) {
	const n = 3 * maxMarks
	drifting := func(at time.Time) time.Time { return at.Add(time.Hour + at.Sub(time.Unix(0, 0))/1000) }
	for _, from := range []int{0, n - 3} {
		s := survey(n, from, drifting)
		if kept := len(s.captures[0].marks) + len(s.captures[1].marks); kept > maxMarks {
			t.Errorf("%d marks were kept", kept)
		}
		corrections := s.Corrections()
		for _, frame := range []int{max(from, 100), max(from, n/2), n - 2} {
			want := time.Unix(int64(frame), 0)
			if got := corrections[0].At(frame, drifting(want)); got.Sub(want).Abs() > 20*time.Millisecond || corrections[1] != nil {
				t.Errorf("from %d: frame %d is %v off", from, frame, got.Sub(want))
			}
		}
	}
}

// A request that is sent again is in two files of a series, whose other messages differ.
func TestOneRepeatDoesNotTieASeries(t *testing.T) {
	s := NewSurvey(2)
	for file := range 2 {
		s.Begin(file)
		for i := 100 * file; i < 100*(file+1); i++ {
			id := uint64(i + 1)
			if i == 110 {
				id = 90
			}
			s.Add(Mark{ID: id, Frame: i, Time: time.Unix(int64(i), 0), Place: Wire})
		}
	}
	if corrections := s.Corrections(); corrections[0] != nil || corrections[1] != nil {
		t.Errorf("got %+v", corrections)
	}
}
