package loop

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestVirtualTimersFireByDeadlineThenByStart(t *testing.T) {
	l := NewVirtual()
	start := l.Now()
	var order []string
	note := func(name string) func() { return func() { order = append(order, name) } }
	l.After(time.Hour, note("late"))
	l.After(time.Second, note("first"))
	l.After(time.Second, note("second"))
	l.After(time.Second, note("stopped")).Stop()
	l.Post(note("posted"))

	l.RunFor(time.Minute)

	if want := []string{"posted", "first", "second"}; !slices.Equal(order, want) {
		t.Errorf("ran %v, want %v", order, want)
	}
	if got := l.Now().Sub(start); got != time.Minute || l.Timers() != 1 {
		t.Errorf("clock advanced by %v with %d timers left, want 1m and 1", got, l.Timers())
	}
}

func TestRestartReplacesTheRunningTimer(t *testing.T) {
	l := NewVirtual()
	var slot *Timer
	fired := 0
	for range 3 {
		l.Restart(&slot, time.Second, func() { fired++ })
	}
	l.RunFor(time.Minute)
	if fired != 1 || slot.Running() {
		t.Errorf("fired %d times, running = %v", fired, slot.Running())
	}
}

func TestWallClockRunsOffloadedWorkAndTimers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		ctx, cancel := context.WithCancel(t.Context())
		start := time.Now()
		l.Post(func() {
			l.Offload(func() { time.Sleep(time.Second) }, func() { l.After(time.Second, cancel) })
		})
		l.Run(ctx)
		must.Equal(t, "the time taken", time.Since(start), 2*time.Second)
		if l.Do(func() {}) {
			t.Error("Do succeeded on a stopped loop")
		}
	})
}
