package node

import (
	"context"
	"log/slog"
	"time"
)

// Subject logs the events of one UE. Unlike slog's With, it costs nothing until an event is wanted.
type Subject[T any] struct {
	Log   *slog.Logger
	Key   string
	Value T
}

// Info logs an event.
func (s Subject[T]) Info(event string, attrs ...any) { s.log(slog.LevelInfo, event, attrs) }

// Warn logs a refusal or a failure.
func (s Subject[T]) Warn(event string, attrs ...any) { s.log(slog.LevelWarn, event, attrs) }

// log calls the handler directly, as the Logger would walk the stack to find a caller that no log shows.
func (s Subject[T]) log(level slog.Level, event string, attrs []any) {
	if ctx, handler := context.Background(), s.Log.Handler(); handler.Enabled(ctx, level) {
		r := slog.NewRecord(time.Now(), level, event, 0)
		r.AddAttrs(slog.Any(s.Key, s.Value))
		r.Add(attrs...)
		_ = handler.Handle(ctx, r) // as the Logger does
	}
}
