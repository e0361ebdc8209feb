// Package event is a node's log record as others see it: a line of text, a
// line of events.jsonl, and something for a scenario to wait for.
package event

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"
)

const version = 1

// Event is one log record.
type Event struct {
	Time    time.Time
	Node    string
	Level   slog.Level
	Name    string
	Members []Member
}

// Parse reads a line of a daemon's JSON log, or of events.jsonl.
func Parse(line []byte) (e Event, ok bool) {
	members := Members(line)
	take := func(into any, keys ...string) bool {
		i := slices.IndexFunc(members, func(m Member) bool { return slices.Contains(keys, m.Key) })
		if i < 0 || json.Unmarshal(members[i].Value, into) != nil {
			return false
		}
		members = slices.Delete(members, i, i+1)
		return true
	}
	if len(members) > 0 && members[0].Key == "v" {
		var v int
		if !take(&v, "v") || v != version || !take(&e.Node, "node") {
			return e, false
		}
	}
	ok = take(&e.Time, slog.TimeKey) && take(&e.Level, slog.LevelKey) && take(&e.Name, slog.MessageKey, "event")
	e.Members = members
	return e, ok
}

// New returns an event that happens now, with alternating keys and values.
func New(node string, level slog.Level, name string, pairs ...string) Event {
	e := Event{Time: time.Now(), Node: node, Level: level, Name: name}
	for pair := range slices.Chunk(pairs, 2) {
		e.Members = append(e.Members, Member{pair[0], quoted(pair[1])})
	}
	return e
}

func quoted(s string) []byte {
	data, _ := json.Marshal(s) // every string can be marshalled
	return data
}

// MarshalJSON returns a line of events.jsonl. A field named like one of the
// five fixed ones gets an underscore in front.
func (e Event) MarshalJSON() ([]byte, error) {
	line := fmt.Appendf(nil, `{"v":%d,"time":"%s","node":%s,"level":"%s","event":%s`,
		version, e.Time.UTC().Format("2006-01-02T15:04:05.000000Z"), quoted(e.Node), e.Level, quoted(e.Name))
	for _, m := range e.Members {
		if slices.Contains([]string{"v", "time", "node", "level", "event"}, m.Key) {
			m.Key = "_" + m.Key
		}
		line = fmt.Appendf(line, ",%s:%s", quoted(m.Key), m.Value)
	}
	return append(line, '}'), nil
}

// Get returns a field's text, or "".
func (e Event) Get(key string) string {
	for _, f := range Flatten(e.Members) {
		if f.Key == key {
			return f.Text
		}
	}
	return ""
}

// String returns the name and fields, as in `attached imsi=001010000000001`.
func (e Event) String() string { return string(describe(nil, e.Name, Flatten(e.Members))) }

func describe(b []byte, name string, fields []Field) []byte {
	b = append(b, Printable(name)...)
	for _, f := range fields {
		b = append(append(append(b, ' '), Printable(f.Key)...), '=')
		if f.Text == "" || !isWord(f.Text) && strings.ContainsFunc(f.Text, func(r rune) bool { return r == ' ' || r == '"' || r == '=' || !strconv.IsPrint(r) }) {
			b = strconv.AppendQuote(b, f.Text)
		} else {
			b = append(b, f.Text...)
		}
	}
	return b
}

// Line returns the event as a daemon's text log shows it.
func (e Event) Line() string {
	return string(AppendLine(nil, e.Time, e.Level, e.Name, Flatten(e.Members)))
}

// AppendLine is Event.Line for fields that are text already.
func AppendLine(b []byte, at time.Time, level slog.Level, name string, fields []Field) []byte {
	b = append(append(appendTime(b, at), ' '), level.String()...)
	if len(level.String()) < len("ERROR") {
		b = append(b, ' ')
	}
	return append(describe(append(b, ' '), name, fields), '\n')
}

// appendTime writes the layout "2006-01-02 15:04:05.000". It gets there from RFC 3339, for which package time has a quick path.
func appendTime(b []byte, at time.Time) []byte {
	start, milliseconds := len(b), at.Nanosecond()/1e6
	b = at.Local().AppendFormat(b, time.RFC3339)[:start+len(time.DateTime)]
	b[start+len(time.DateOnly)] = ' '
	return append(b, '.', '0'+byte(milliseconds/100), '0'+byte(milliseconds/10%10), '0'+byte(milliseconds%10))
}

// Printable quotes text that could move a terminal's cursor or forge a line:
// names come from peers.
func Printable(text string) string {
	if !isWord(text) && strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}

// isWord is a quick test for ASCII that needs no quotes, which nearly all of a log is.
func isWord(text string) bool {
	for i := range len(text) {
		if c := text[i]; c <= '"' || c == '=' || c > '~' {
			return false
		}
	}
	return true
}
