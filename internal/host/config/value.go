package config

import (
	"slices"
	"strconv"
	"strings"
)

// Kind is the shape of a Value.
type Kind int

// The shapes of YAML.
const (
	Null Kind = iota
	Scalar
	List
	Mapping
)

// Value is YAML that has no type yet. A field of type *Value keeps its part of
// a document as it is. Values share their parts, so treat one as read-only.
type Value struct {
	Kind    Kind
	Text    string
	Items   []*Value
	Entries []Entry
	Position
}

// Entry is one key of a mapping.
type Entry struct {
	Key   string
	Value *Value
	Position
}

// Text returns a scalar.
func Text(s string) *Value { return &Value{Kind: Scalar, Text: s} }

// ListOf returns a list.
func ListOf(items ...*Value) *Value { return &Value{Kind: List, Items: items} }

// Get returns the value of a mapping's key, or nil. v may be nil.
func (v *Value) Get(key string) *Value {
	if i := v.index(key); i >= 0 {
		return v.Entries[i].Value
	}
	return nil
}

// With returns a copy of the mapping v, which may be nil, with key set to value.
func (v *Value) With(key string, value *Value) *Value {
	out := &Value{Kind: Mapping}
	if v != nil {
		out.Entries, out.Position = slices.Clone(v.Entries), v.Position
	}
	if i := out.index(key); i >= 0 {
		out.Entries[i].Value = value
	} else {
		out.Entries = append(out.Entries, Entry{Key: key, Value: value})
	}
	return out
}

// Over returns v with what it leaves out taken from base. Mappings are merged
// key by key. Either may be nil.
func (v *Value) Over(base *Value) *Value {
	switch {
	case v == nil || v.Kind == Null && base != nil && base.Kind == Mapping:
		return base
	case base == nil || v.Kind != Mapping || base.Kind != Mapping:
		return v
	}
	out := &Value{Kind: Mapping, Entries: slices.Clone(base.Entries), Position: v.Position}
	for _, e := range v.Entries {
		if i := base.index(e.Key); i >= 0 {
			e.Value = e.Value.Over(base.Entries[i].Value)
			out.Entries[i] = e
		} else {
			out.Entries = append(out.Entries, e)
		}
	}
	return out
}

func (v *Value) index(key string) int {
	if v == nil {
		return -1
	}
	key = canonical(key)
	return slices.IndexFunc(v.Entries, func(e Entry) bool { return canonical(e.Key) == key })
}

// canonical makes "Next_Hop" the same key as "next-hop".
func canonical(key string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key)), "_", "-")
}

// YAML returns a document that parses back to v.
func (v *Value) YAML() string {
	if v.Kind != Mapping || len(v.Entries) == 0 {
		return v.Flow() + "\n"
	}
	var b strings.Builder
	for _, e := range v.Entries {
		b.WriteString(scalar(e.Key) + ":")
		if items := e.Value.Items; len(items) > 0 && items[0].Kind == Mapping {
			for _, item := range items {
				b.WriteString("\n  - " + item.Flow())
			}
		} else {
			b.WriteString(" " + e.Value.Flow())
		}
		b.WriteString("\n")
	}
	return b.String()
}

// Flow returns v as YAML on one line.
func (v *Value) Flow() string {
	var parts []string
	switch v.Kind {
	case Scalar:
		return scalar(v.Text)
	case List:
		for _, item := range v.Items {
			parts = append(parts, item.Flow())
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case Mapping:
		for _, e := range v.Entries {
			parts = append(parts, scalar(e.Key)+": "+e.Value.Flow())
		}
		return "{" + strings.Join(parts, ", ") + "}"
	default:
		return "null"
	}
}

func scalar(text string) string {
	const alphanumeric = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	plain := text != "" && strings.Contains(alphanumeric, text[:1]) &&
		strings.Trim(text, alphanumeric+"./-") == "" && !strings.EqualFold(text, "null")
	if plain {
		return text
	}
	return strconv.Quote(text)
}
