package daemon

import (
	"context"
	"encoding"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node/event"
)

// NewLog returns a daemon's log. format is "text" or "json"; both say the same.
func NewLog(w io.Writer, format string, s Settings) (*slog.Logger, error) {
	options := &slog.HandlerOptions{Level: slog.Level(s.common().LogLevel), ReplaceAttr: inWords}
	out := &burstWriter{w: w}
	h := handler{out: out, exempts: s.throttling().Exempts}
	switch format {
	case "text":
		h.Handler, h.text = slog.NewJSONHandler(textLines{out}, options), true
	case "json":
		h.Handler = slog.NewJSONHandler(out, options)
	default:
		return nil, config.Unknown("log format", format, []string{"text", "json"})
	}
	return slog.New(throttled{event.NewThrottle(h, s.throttling()), out}), nil
}

// throttled is the handler of a log from NewLog.
type throttled struct {
	event.Throttle
	out *burstWriter
}

// inWords logs durations and enumerations as they print, not as numbers.
func inWords(_ []string, a slog.Attr) slog.Attr {
	if kind := a.Value.Kind(); kind != slog.KindAny && kind != slog.KindDuration {
		return a
	}
	switch v := a.Value.Any().(type) {
	case error, json.Marshaler, encoding.TextMarshaler:
	case fmt.Stringer:
		a.Value = slog.StringValue(fmt.Sprint(v))
	case []byte:
		a.Value = slog.StringValue(fmt.Sprintf("%x", v))
	}
	return a
}

// handler is a log's handler with the writer under it.
type handler struct {
	slog.Handler
	out     *burstWriter
	exempts func(name string) bool
	text    bool
}

// Handle lets no warning wait, nor an event of log-all, which a SIGKILL must not lose.
func (h handler) Handle(ctx context.Context, r slog.Record) error {
	if r.Level >= slog.LevelWarn || h.exempts(r.Message) {
		defer h.out.flush()
	}
	if h.text {
		return h.writeText(ctx, r)
	}
	return h.Handler.Handle(ctx, r)
}

// flushLog writes what a log from NewLog has gathered.
func flushLog(log *slog.Logger) {
	if h, ok := log.Handler().(throttled); ok {
		h.Flush()
		h.out.flush()
	}
}

// warningsOf returns the counts of a log from NewLog.
func warningsOf(log *slog.Logger) map[string]uint64 {
	if h, ok := log.Handler().(throttled); ok {
		return h.Warnings()
	}
	return nil
}

// writeText writes a record of strings and integers at once. By way of JSON,
// as the others go, an attach's events would cost half as much as the attach.
func (h handler) writeText(ctx context.Context, r slog.Record) error {
	fields := make([]event.Field, 0, 8)
	for a := range r.Attrs {
		if kind := a.Value.Kind(); kind != slog.KindString && kind != slog.KindInt64 && kind != slog.KindUint64 {
			return h.Handler.Handle(ctx, r)
		}
		fields = append(fields, event.Field{Key: a.Key, Text: a.Value.String()})
	}
	_, err := h.out.Write(event.AppendLine(make([]byte, 0, 256), r.Time, r.Level, r.Message, fields))
	return err
}

// textLines rewrites the JSON handler's records, which it writes one at a time.
type textLines struct{ w io.Writer }

func (t textLines) Write(record []byte) (int, error) {
	line := record
	if e, ok := event.Parse(record); ok {
		line = []byte(e.Line())
	}
	_, err := t.w.Write(line)
	return len(record), err
}
