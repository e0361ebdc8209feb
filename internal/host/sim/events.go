package sim

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"
)

// Event is one record that a host logged.
type Event struct {
	Time  time.Time
	Host  string
	Name  string
	Attrs []slog.Attr
}

// Get returns a field as text, or "" if the event lacks it.
func (e Event) Get(key string) string {
	for _, a := range e.Attrs {
		if a.Key == key {
			return a.Value.Resolve().String()
		}
	}
	return ""
}

func (e Event) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s %-5s %s", e.Time.Format("15:04:05.000"), e.Host, e.Name)
	for _, a := range e.Attrs {
		fmt.Fprintf(&b, " %s=%v", a.Key, a.Value.Resolve())
	}
	return b.String()
}

// Events is a log in time order.
type Events []Event

// Find returns the events of a host ("" for any) that have the name and all the
// "key=value" fields.
func (es Events) Find(host, name string, fields ...string) Events {
	var found Events
	for _, e := range es {
		differs := func(field string) bool {
			key, value, _ := strings.Cut(field, "=")
			return e.Get(key) != value
		}
		if e.Name == name && (host == "" || e.Host == host) && !slices.ContainsFunc(fields, differs) {
			found = append(found, e)
		}
	}
	return found
}

func (es Events) String() string {
	var b strings.Builder
	for _, e := range es {
		fmt.Fprintln(&b, e)
	}
	return b.String()
}

// recorder is the slog.Handler that turns a host's records into events.
type recorder struct {
	host  *Host
	attrs []slog.Attr
}

func (r recorder) Enabled(_ context.Context, level slog.Level) bool {
	return !r.host.killed && (level >= slog.LevelInfo || r.host.world.Trace != nil)
}

func (r recorder) Handle(_ context.Context, record slog.Record) error {
	w := r.host.world
	attrs := slices.AppendSeq(slices.Clone(r.attrs), record.Attrs)
	e := Event{Time: w.Loop.Now(), Host: r.host.Name, Name: record.Message, Attrs: attrs}
	w.Events = append(w.Events, e)
	if w.Trace != nil {
		fmt.Fprintln(w.Trace, e)
	}
	return nil
}

func (r recorder) WithAttrs(attrs []slog.Attr) slog.Handler {
	return recorder{r.host, slices.Concat(r.attrs, attrs)}
}

func (r recorder) WithGroup(string) slog.Handler { return r }
