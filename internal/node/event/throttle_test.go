package event

import (
	"log/slog"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// page is a log as it was written.
type page struct {
	mu     sync.Mutex
	events []Event
}

func (p *page) Write(line []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	e, _ := Parse(line)
	p.events = append(p.events, e)
	return len(line), nil
}

// of returns how many lines an event has, and how many more they and the summaries account for.
func (p *page) of(name, reason string) (lines, omitted int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, e := range p.events {
		if e.Get("reason") != reason || e.Name != name && e.Get("name") != name {
			continue
		}
		if e.Name == name {
			lines++
		}
		n, _ := strconv.Atoi(e.Get("omitted"))
		omitted += n
	}
	return lines, omitted
}

func throttledPage(level slog.Level, o ThrottleOptions) (*page, Throttle) {
	p := new(page)
	return p, NewThrottle(slog.NewJSONHandler(p, &slog.HandlerOptions{Level: level}), o)
}

func TestAFloodIsLimitedByKindAndAccountedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, throttle := throttledPage(slog.LevelInfo, ThrottleOptions{Unauthenticated: []string{"rrc-connected"}, Exempt: []string{"Release-*"}})
		log := slog.New(throttle)
		for i := range 500 {
			log.With("urnti", i).Warn("rrc-rejected")
			log.Error("state-not-saved")
			log.Info("rrc-connected")
			log.Warn("discarded", "layer", "nas", "reason", "malformed")
			log.Info("attached")
			log.Warn("release-refused")
		}
		log.Warn("discarded", "layer", "nas", "reason", "bad_mac")
		<-time.After(2 * time.Second) // of the test's own clock
		for _, want := range []struct {
			name, reason   string
			lines, omitted int
		}{
			{"rrc-rejected", "", 20, 480}, {"state-not-saved", "", 20, 480}, {"rrc-connected", "", 20, 480},
			{"discarded", "malformed", 20, 480}, {"discarded", "bad_mac", 1, 0}, {"attached", "", 500, 0}, {"release-refused", "", 500, 0},
		} {
			if lines, omitted := p.of(want.name, want.reason); lines != want.lines || omitted != want.omitted {
				t.Errorf("%d lines and %d omitted, want %v", lines, omitted, want)
			}
		}
	})
}

func TestALastingFloodSaysOnEachLineWhatWasLeftOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, throttle := throttledPage(slog.LevelInfo, ThrottleOptions{})
		for range 10_010 {
			slog.New(throttle).Warn("attach-rejected")
			<-time.After(time.Millisecond)
		}
		if last := p.events[len(p.events)-1]; last.String() != "attach-rejected omitted=49" {
			t.Errorf("the last line is %v", last)
		}
		throttle.Flush()
		if lines, omitted := p.of("attach-rejected", ""); lines != 11*PerSecond || lines+omitted != 10_010 {
			t.Errorf("%d lines and %d omitted", lines, omitted)
		}
	})
}

func TestWarningsAreCountedThoughTheLevelHidesThem(t *testing.T) {
	p, throttle := throttledPage(slog.LevelError, ThrottleOptions{})
	for range 100 {
		slog.New(throttle).Warn("attach-rejected")
	}
	throttle.Flush()
	if n := throttle.Warnings()["attach-rejected"]; n != 100 || len(p.events) > 0 {
		t.Errorf("counted %d and logged %v", n, p.events)
	}
}
