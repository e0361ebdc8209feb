package event

import (
	"bytes"
	"encoding/json"
	"strings"
)

// maxDepth is how deep Flatten goes; what lies below stays JSON.
const maxDepth = 8

// Member is one key of a JSON object.
type Member struct {
	Key   string
	Value json.RawMessage
}

// Members returns an object's members in their order, and nil for anything else.
func Members(object []byte) (members []Member) {
	d := json.NewDecoder(bytes.NewReader(object))
	if open, _ := d.Token(); open != json.Delim('{') {
		return nil
	}
	for d.More() {
		key, err := d.Token()
		name, isName := key.(string)
		m := Member{Key: name}
		if err != nil || !isName || d.Decode(&m.Value) != nil {
			return nil
		}
		members = append(members, m)
	}
	return members
}

// Field is a value as text, under a key such as "nas.ksi".
type Field struct{ Key, Text string }

// Flatten turns nested objects into dotted keys. The objects of a list give
// one field a key, with commas between their values.
func Flatten(members []Member) []Field { return flatten(members, "", 0) }

func flatten(members []Member, prefix string, depth int) (fields []Field) {
	for _, m := range members {
		key := prefix + m.Key
		var items []json.RawMessage
		switch {
		case depth < maxDepth && bytes.HasPrefix(m.Value, []byte("{")):
			fields = append(fields, flatten(Members(m.Value), key+".", depth+1)...)
		case depth < maxDepth && bytes.HasPrefix(m.Value, []byte("[")) && json.Unmarshal(m.Value, &items) == nil:
			fields = append(fields, flattenList(items, key, depth+1)...)
		default:
			fields = append(fields, Field{key, Text(m.Value)})
		}
	}
	return fields
}

func flattenList(items []json.RawMessage, key string, depth int) (fields []Field) {
	texts := map[string][]string{}
	for _, item := range items {
		for _, f := range flatten([]Member{{key, item}}, "", depth) {
			if texts[f.Key] == nil {
				fields = append(fields, f)
			}
			texts[f.Key] = append(texts[f.Key], f.Text)
		}
	}
	for i, f := range fields {
		fields[i].Text = strings.Join(texts[f.Key], ",")
	}
	return fields
}

// Text returns a JSON string without its quotes, null as "", and anything else as it is.
func Text(value json.RawMessage) string {
	var s string
	if json.Unmarshal(value, &s) == nil {
		return s
	}
	return string(value)
}
