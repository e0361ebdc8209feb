package load

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/daemon"
)

// Report is the result of a run. Its JSON is promised to scripts.
type Report struct {
	Version int            `json:"v"`
	MME     netip.AddrPort `json:"mme"`
	SCTP    string         `json:"sctp"`
	UEs     int            `json:"ues"`
	ENBs    int            `json:"enbs"`
	TACs    []ident.TAC    `json:"tacs"`
	Rate    string         `json:"rate"`
	Mix     string         `json:"mix,omitempty"`

	// Attached counts the attaches that succeeded. The next four are over all procedures.
	Attached   int     `json:"attached"`
	Succeeded  int     `json:"succeeded"`
	Failed     int     `json:"failed"`
	Skipped    int     `json:"skipped"`
	Unfinished int     `json:"unfinished"`
	Seconds    float64 `json:"seconds"`
	// Stopped says why the run ended early.
	Stopped string `json:"stopped,omitempty"`

	*Core
	ToolCPUSeconds float64 `json:"tool_cpu_seconds"`
	// Lag is how late the tool started procedures. It is part of their latency.
	Lag Latency `json:"tool_lag"`

	Procedures []Result `json:"procedures"`
	Warnings   []Cause  `json:"warnings"`
	Phases     []Phase  `json:"phases"`
	Timeline   []Slot   `json:"timeline"`

	ownCore bool
}

// Core is the cost to the run's own core, or to the process of Options.MMEPID with its descendants.
type Core struct {
	// CPUSeconds runs from the first procedure to the last; RSS is at that moment.
	CPUSeconds float64 `json:"mme_cpu_seconds"`
	RSS        uint64  `json:"mme_rss_bytes"`
	StartRSS   uint64  `json:"mme_start_rss_bytes"`
	Processes  int     `json:"mme_processes"`
	// Before and After are of the own core, each taken after collecting garbage.
	Before daemon.Memory `json:"mme_before,omitzero"`
	After  daemon.Memory `json:"mme_after,omitzero"`
}

// Result is how one kind of procedure went. Its latency is of those that succeeded.
type Result struct {
	Procedure Procedure `json:"procedure"`
	Started   int       `json:"started"`
	Succeeded int       `json:"succeeded"`
	Failed    int       `json:"failed"`
	// Skipped counts those that were due when no UE was in a state to run them.
	Skipped int `json:"skipped"`
	Latency
	Causes []Cause `json:"causes"`

	curve []float64 // at each of percentiles
}

// Latency is in milliseconds.
type Latency struct {
	P50 float64 `json:"p50_ms"`
	P99 float64 `json:"p99_ms"`
	Max float64 `json:"max_ms"`
}

// Cause is a reason, and how often it was given.
type Cause struct {
	Cause string `json:"cause"`
	Count int    `json:"count"`
}

// Phase is a part of the run. Its times are in seconds, and its counts leave out releases and handover updates.
type Phase struct {
	Name    string  `json:"name"`
	Start   float64 `json:"start"`
	Seconds float64 `json:"seconds"`
	// Rate is what was asked for.
	Rate      string `json:"rate"`
	Started   int    `json:"started"`
	Succeeded int    `json:"succeeded"`
	Failed    int    `json:"failed"`
	Skipped   int    `json:"skipped"`
	// PerSecond is Succeeded over Measured, which ends with the last success, or with the schedule if that is later.
	Measured   float64  `json:"measured_seconds"`
	PerSecond  float64  `json:"per_second"`
	CPUSeconds *float64 `json:"mme_cpu_seconds,omitempty"`

	stretches []Slot // from the phase's start
}

// Slot is a stretch of the run. Latency is by the name of the procedures that were due in it.
type Slot struct {
	Start     float64            `json:"start"`
	Seconds   float64            `json:"seconds"`
	Started   int                `json:"started"`
	Succeeded int                `json:"succeeded"`
	Failed    int                `json:"failed"`
	Latency   map[string]Latency `json:"latency,omitempty"`
}

// Passed reports whether the run came to its end and nothing failed.
func (r *Report) Passed() bool { return r.Failed == 0 && r.Stopped == "" }

var percentiles = []float64{0, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9999}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

func (h *histogram) latency() Latency {
	return Latency{milliseconds(h.quantile(0.5)), milliseconds(h.quantile(0.99)), milliseconds(h.max)}
}

func (c causes) sorted() []Cause {
	list := []Cause{}
	for text, count := range c {
		list = append(list, Cause{text, count})
	}
	slices.SortFunc(list, func(a, b Cause) int { return cmp.Or(b.Count-a.Count, cmp.Compare(a.Cause, b.Cause)) })
	return list
}

// summary fills in all of r except its timeline.
func (t *tally) summary(r Report) *Report {
	t.mu.Lock()
	defer t.mu.Unlock()
	r.Seconds, r.Lag, r.Warnings = t.whole.last.Sub(t.whole.began).Seconds(), t.lag.latency(), t.warnings.sorted()
	r.Attached, r.Procedures = int(t.totals[Attach].latency.total), []Result{}
	for p := range procedures {
		total := &t.totals[p]
		if total.started+total.skipped == 0 {
			continue
		}
		result := Result{
			Procedure: p, Started: total.started, Succeeded: int(total.latency.total), Skipped: total.skipped,
			Latency: total.latency.latency(), Causes: total.failures.sorted(),
		}
		for _, c := range result.Causes {
			result.Failed += c.Count
		}
		for _, q := range percentiles {
			result.curve = append(result.curve, milliseconds(total.latency.quantile(q)))
		}
		r.Procedures = append(r.Procedures, result)
		r.Succeeded += result.Succeeded
		r.Failed += result.Failed
		r.Skipped += result.Skipped
		r.Unfinished += result.Started - result.Succeeded - result.Failed
	}
	return &r
}

// endPhase describes the present phase, which was meant to last for some time.
func (t *tally) endPhase(p phase, meant time.Duration, now time.Time) Phase {
	t.mu.Lock()
	defer t.mu.Unlock()
	line := &t.phase
	var sum slot
	for _, s := range line.slots {
		sum.merge(s)
	}
	// The wait for a failure's timer is not measured: one lost packet would halve the rate of a short phase.
	measured := max(line.lastSuccess.Sub(line.began), meant)
	result := Phase{
		Name: p.name, Start: line.began.Sub(t.whole.began).Seconds(), Seconds: now.Sub(line.began).Seconds(), Rate: p.rate.String(),
		Started: sum.started, Succeeded: sum.succeeded, Failed: sum.failed, Skipped: t.phaseSkipped, Measured: measured.Seconds(),
	}
	if measured > 0 {
		result.PerSecond = float64(sum.succeeded) / measured.Seconds()
	}
	if length := max(line.last.Sub(line.began), measured); length > 0 {
		// Each point of the chart needs many procedures behind it, or chance shakes the line.
		points := int(math.Sqrt(float64(sum.started)) / 2)
		result.stretches = line.stretches(length, min(max(points, 2), maxChartPoints))
	}
	return result
}

func (t *tally) report(base Report) *Report {
	r := t.summary(base)
	t.mu.Lock()
	defer t.mu.Unlock()
	r.Timeline = []Slot{}
	for i, s := range t.whole.slots {
		slot := Slot{(time.Duration(i) * t.whole.width).Seconds(), t.whole.width.Seconds(), s.started, s.succeeded, s.failed, map[string]Latency{}}
		for p, h := range s.latency {
			if h != nil {
				slot.Latency[names[p]] = h.latency()
			}
		}
		r.Timeline = append(r.Timeline, slot)
	}
	return r
}
