package daemon

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"

	"github.com/keyhop/keyhop/internal/node/event"
)

// textHandler writes each record as the line that event.Event.Line makes of its JSON form.
type textHandler struct {
	w      *burstWriter
	level  slog.Leveler
	fields []event.Field
	prefix string // the open groups, each with a dot
}

func (h textHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= h.level.Level()
}

func (h textHandler) Handle(_ context.Context, r slog.Record) error {
	fields := append(make([]event.Field, 0, 8), h.fields...)
	for a := range r.Attrs {
		fields = appendFields(fields, h.prefix, a)
	}
	return h.w.add(func(b []byte) []byte { return event.AppendLine(b, r.Time, r.Level, r.Message, fields) })
}

func (h textHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.fields = appendFields(slices.Clone(h.fields), h.prefix, slog.GroupAttrs("", attrs...))
	return h
}

func (h textHandler) WithGroup(name string) slog.Handler {
	h.prefix += name + "."
	return h
}

// appendFields adds an attribute as text. A struct or a list gives the fields that its JSON has.
func appendFields(fields []event.Field, prefix string, a slog.Attr) []event.Field {
	if a.Value.Kind() == slog.KindString {
		return append(fields, event.Field{Key: prefix + a.Key, Text: a.Value.String()})
	}
	a.Value = a.Value.Resolve()
	key, v := prefix+a.Key, inWords(nil, a).Value
	switch v.Kind() {
	case slog.KindString, slog.KindInt64, slog.KindUint64, slog.KindBool:
		return append(fields, event.Field{Key: key, Text: v.String()})
	case slog.KindGroup:
		if a.Key != "" {
			prefix = key + "."
		}
		for _, member := range v.Group() {
			fields = appendFields(fields, prefix, member)
		}
		return fields
	}
	value, err := json.Marshal(v.Any())
	if err != nil {
		return append(fields, event.Field{Key: key, Text: fmt.Sprint("!ERROR:", err)}) // as slog's handlers do
	}
	return append(fields, event.Flatten([]event.Member{{Key: key, Value: value}})...)
}
