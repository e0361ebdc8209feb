package loop

import (
	"cmp"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestTimersFireAsASortedListWould(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := NewVirtual()
		delays := rapid.SliceOfN(rapid.IntRange(0, 40), 0, 300).Draw(t, "delays")
		var timers []*Timer
		var got, want []int
		for i, d := range delays {
			timers = append(timers, l.After(time.Duration(d), func() { got = append(got, i) }))
			if victim := rapid.IntRange(0, 3*i).Draw(t, "victim"); victim <= i {
				timers[victim].Stop()
			}
		}
		for i, timer := range timers {
			if timer.Running() {
				want = append(want, i)
			}
		}
		slices.SortStableFunc(want, func(a, b int) int { return cmp.Compare(delays[a], delays[b]) })
		l.RunFor(time.Second)
		if !slices.Equal(got, want) {
			t.Fatalf("fired %v, want %v", got, want)
		}
	})
}

func TestTheLongestTimerDoesNotWrap(t *testing.T) {
	l := NewVirtual()
	l.RunFor(time.Hour)
	l.After(math.MaxInt64, func() { t.Error("it fired") })
	l.RunFor(time.Hour)
}
