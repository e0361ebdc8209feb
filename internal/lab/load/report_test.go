package load

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

// playOnPaper counts a phase whose procedures are due at even steps and take a millisecond, each with a release.
func playOnPaper(t *tally, p phase, began time.Time, step time.Duration) (Phase, time.Time) {
	t.beginPhase(began)
	now, deal := began, mixer{mix: p.mix}
	for i := range p.count {
		due := began.Add(time.Duration(i) * step)
		now = due.Add(time.Millisecond)
		for _, procedure := range []Procedure{deal.next(), Release} {
			t.started(procedure, due, due)
			t.ended(procedure, due, now, nil)
		}
	}
	return t.endPhase(p, p.length(), now), now
}

func TestEachPhaseHasItsOwnRateAndChart(t *testing.T) {
	for rate, duration := range map[float64]time.Duration{100: 10 * time.Second, 1: 3 * time.Second, 2.5: time.Hour} {
		o := DefaultOptions()
		o.UEs, o.Mix, o.Rate, o.Duration = 3000, Mix{Service: 1}, Rate{rate, rate}, duration
		phases := must.Get(o.Plan()).phases()
		var tally tally
		now := time.Now()
		tally.begin(now)
		attaches, now := playOnPaper(&tally, phases[0], now, 100*time.Microsecond)
		mix, _ := playOnPaper(&tally, phases[1], now, time.Duration(float64(time.Second)/rate))
		r := tally.report(Report{Mix: o.Mix.String(), Phases: []Phase{attaches, mix}})

		if math.Abs(attaches.PerSecond-10_000) > 100 || math.Abs(mix.PerSecond-rate) > 1e-6 {
			t.Errorf("at %v a second, the phases had %v and %v", rate, attaches.PerSecond, mix.PerSecond)
		}
		if want := ": " + number(rate) + " a second, of " + number(rate) + " asked for."; !strings.HasSuffix(r.Headline(), want) {
			t.Errorf("the headline is %q, want it to end %q", r.Headline(), want)
		}
		ticks := r.charts()[1].YTicks
		var top Rate
		must.Succeed(t, top.Set(ticks[len(ticks)-1].Label))
		if top.To < rate || top.To > 2*rate {
			t.Errorf("the chart of %v a second goes up to %v", rate, top.To)
		}
	}
}

func TestOneTimeoutDoesNotHalveAPhasesRate(t *testing.T) {
	var tally tally
	began, p := time.Now(), phase{mix: Mix{Traffic: 1}, rate: Rate{100, 100}, count: 1000}
	tally.begin(began)
	_, now := playOnPaper(&tally, p, began, 10*time.Millisecond)
	tally.started(Traffic, now, now)
	tally.ended(Traffic, now, now.Add(echoLimit), errNoPeer)
	r := Report{Phases: []Phase{tally.endPhase(p, p.length(), now.Add(echoLimit))}}
	if !strings.HasSuffix(r.Headline(), ": 100 a second, of 100 asked for. Another 1 failed.") {
		t.Error(r.Headline())
	}
}

func TestAPhasesStretchesLoseNothing(t *testing.T) {
	for _, count := range []int{1, 2, 7, 400, 30_000} {
		var tally tally
		now := time.Now()
		tally.begin(now)
		p, _ := playOnPaper(&tally, phase{mix: Mix{Attach: 1}, count: count}, now, time.Millisecond)
		succeeded := 0
		for _, s := range p.stretches {
			succeeded += s.Succeeded
			if !(s.Seconds > 0) {
				t.Errorf("of %d, a stretch is %+v", count, s)
			}
		}
		must.Equal(t, "the procedures in the chart", succeeded, count)
	}
}

func TestARunWithNoAttachPointsToTheExport(t *testing.T) {
	points := func(r Report) bool { return strings.Contains(strings.Join(r.Notes(), "\n"), "--export") }
	must.Equal(t, "whether it does when all have failed", points(Report{Failed: 2}), true)
	must.Equal(t, "whether it does when some have", points(Report{Attached: 1, Failed: 1}), false)
}
