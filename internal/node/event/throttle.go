package event

import (
	"context"
	"log/slog"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// Throttle is a log handler that keeps a flood of input from becoming a flood
// of lines. It limits warnings and errors, and the events that anyone can cause.
// The next line of a kind says how many were left out; if none comes within a
// second, the event "events-omitted" does.
type Throttle struct {
	next slog.Handler
	*meters
}

// ThrottleOptions names the exceptions to the rule that the level decides.
type ThrottleOptions struct {
	// Unauthenticated lists events below a warning that are limited too.
	Unauthenticated []string
	// Exempt holds patterns of path.Match for events that are never left out.
	Exempt []string
}

// meters is what a Throttle shares with those that are derived from it. Its
// tables are bounded, as names, layers and reasons are constants.
type meters struct {
	ThrottleOptions
	summaries slog.Handler

	mu       sync.Mutex
	byKind   map[kind]*meter
	warnings map[string]uint64
}

// kind tells the reasons for a discard apart, so that a flood of one hides no other.
type kind struct{ name, layer, reason string }

type meter struct {
	limiter *rate.Limiter
	level   slog.Level
	omitted int
	summary *time.Timer // runs while omitted is above 0
}

// NewThrottle returns a handler that passes on to next what is within the limit.
func NewThrottle(next slog.Handler, o ThrottleOptions) Throttle {
	return Throttle{next, &meters{ThrottleOptions: o, summaries: next, byKind: map[kind]*meter{}, warnings: map[string]uint64{}}}
}

// Enabled wants every warning, to count it.
func (t Throttle) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn || t.next.Enabled(ctx, level)
}

// Handle implements slog.Handler.
func (t Throttle) Handle(ctx context.Context, r slog.Record) error {
	if r.Level < slog.LevelWarn && !slices.Contains(t.Unauthenticated, r.Message) {
		return t.next.Handle(ctx, r)
	}
	omitted, admitted := t.admit(r)
	if !admitted || !t.next.Enabled(ctx, r.Level) {
		return nil
	}
	if omitted > 0 {
		r = r.Clone()
		r.Add("omitted", omitted)
	}
	return t.next.Handle(ctx, r)
}

// WithAttrs implements slog.Handler.
func (t Throttle) WithAttrs(attrs []slog.Attr) slog.Handler {
	return Throttle{t.next.WithAttrs(attrs), t.meters}
}

// WithGroup implements slog.Handler.
func (t Throttle) WithGroup(name string) slog.Handler {
	return Throttle{t.next.WithGroup(name), t.meters}
}

// admit counts a record. For one that may be logged, it returns how many were left out before it.
func (all *meters) admit(r slog.Record) (omitted int, admitted bool) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if r.Level >= slog.LevelWarn {
		all.warnings[r.Message]++
	}
	k := kindOf(r)
	m := all.byKind[k]
	if m == nil {
		m = &meter{limiter: rate.NewLimiter(all.limitOf(k), PerSecond), level: r.Level}
		all.byKind[k] = m
	}
	if m.limiter.AllowN(r.Time, 1) {
		return m.takeOmitted(), true
	}
	m.omitted++
	if m.omitted == 1 {
		m.summary = time.AfterFunc(time.Second, func() { all.summarise(k) })
	}
	return 0, false
}

func kindOf(r slog.Record) kind {
	k := kind{name: r.Message}
	if k.name != "discarded" {
		return k
	}
	for a := range r.Attrs {
		switch a.Key {
		case "layer":
			k.layer = a.Value.String()
		case "reason":
			k.reason = a.Value.String()
		}
	}
	return k
}

func (all *meters) limitOf(k kind) rate.Limit {
	if all.Exempts(k.name) {
		return rate.Inf
	}
	return PerSecond
}

// Exempts reports whether no event of a name may be left out.
func (o ThrottleOptions) Exempts(name string) bool {
	return slices.ContainsFunc(o.Exempt, func(pattern string) bool {
		fits, _ := path.Match(strings.ToLower(pattern), name) // a bad pattern fits nothing
		return fits
	})
}

func (m *meter) takeOmitted() int {
	omitted := m.omitted
	if omitted > 0 {
		m.omitted = 0
		m.summary.Stop()
	}
	return omitted
}

// summarise says how many of a kind were left out since its last line.
func (all *meters) summarise(k kind) {
	all.mu.Lock()
	m := all.byKind[k]
	omitted := m.takeOmitted()
	all.mu.Unlock()
	if omitted == 0 {
		return
	}
	attrs := []any{"name", k.name}
	if k.layer != "" {
		attrs = append(attrs, "layer", k.layer, "reason", k.reason)
	}
	slog.New(all.summaries).Log(context.Background(), m.level, "events-omitted", append(attrs, "omitted", omitted)...)
}

// Flush says what has been left out and not yet reported, for a log that ends.
func (all *meters) Flush() {
	all.mu.Lock()
	kinds := slices.Collect(maps.Keys(all.byKind))
	all.mu.Unlock()
	for _, k := range kinds {
		all.summarise(k)
	}
}

// Warnings returns how many warnings and errors of each name there were, logged or not.
func (all *meters) Warnings() map[string]uint64 {
	all.mu.Lock()
	defer all.mu.Unlock()
	return maps.Clone(all.warnings)
}
