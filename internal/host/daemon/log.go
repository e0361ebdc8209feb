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
	level := new(slog.LevelVar)
	level.Set(s.common().LogLevel)
	out := &burstWriter{w: w}
	h := flushing{out: out, exempts: s.throttling().Exempts}
	switch format {
	case "text":
		h.Handler = textHandler{w: out, level: level}
	case "json":
		h.Handler = slog.NewJSONHandler(out, &slog.HandlerOptions{Level: level, ReplaceAttr: inWords})
	default:
		return nil, config.Unknown("log format", format, []string{"text", "json"})
	}
	return slog.New(throttled{event.NewThrottle(h, s.throttling()), out, level}), nil
}

// throttled is the handler of a log from NewLog.
type throttled struct {
	event.Throttle
	out   *burstWriter
	level *slog.LevelVar
}

// inWords logs errors, durations and enumerations as they print, not as numbers.
func inWords(_ []string, a slog.Attr) slog.Attr {
	if kind := a.Value.Kind(); kind != slog.KindAny && kind != slog.KindDuration {
		return a
	}
	switch v := a.Value.Any().(type) {
	case json.Marshaler:
	case error:
		a.Value = slog.StringValue(fmt.Sprint(v))
	case encoding.TextMarshaler:
	case fmt.Stringer:
		a.Value = slog.StringValue(fmt.Sprint(v))
	case []byte:
		a.Value = slog.StringValue(fmt.Sprintf("%x", v))
	}
	return a
}

// flushing writes out at once each warning and each event of log-all, which a SIGKILL must not lose.
type flushing struct {
	slog.Handler
	out     *burstWriter
	exempts func(name string) bool
}

func (h flushing) Handle(ctx context.Context, r slog.Record) error {
	if r.Level >= slog.LevelWarn || h.exempts(r.Message) {
		defer h.out.flush()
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

// setLogLevel changes the level of a log from NewLog.
func setLogLevel(log *slog.Logger, level slog.Level) {
	if h, ok := log.Handler().(throttled); ok {
		h.level.Set(level)
	}
}

// redirectLog makes a log from NewLog write elsewhere. Nothing may have used it yet.
func redirectLog(log *slog.Logger, w io.Writer) {
	if h, ok := log.Handler().(throttled); ok {
		h.out.w = w
	}
}

// warningsOf returns the counts of a log from NewLog.
func warningsOf(log *slog.Logger) map[string]uint64 {
	if h, ok := log.Handler().(throttled); ok {
		return h.Warnings()
	}
	return nil
}
