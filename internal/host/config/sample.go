package config

import (
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// WriteSample writes a YAML file with every setting of the struct that v is or points to, under its
// help and with its present value. All but the active keys are commented out, each on one line.
func WriteSample(w io.Writer, v any, active ...string) {
	sampleWriter{w, active}.writeStruct(reflect.Indirect(reflect.ValueOf(v)), "", "")
}

type sampleWriter struct {
	w      io.Writer
	active []string
}

func (s sampleWriter) writeStruct(v reflect.Value, path, indent string) {
	for _, f := range fieldsOf(v.Type()) {
		value, key := v.FieldByIndex(f.index), join(path, f.name)
		fmt.Fprintln(s.w)
		if f.reloads {
			f.help = strings.TrimSpace(f.help + " [reloads]")
		}
		if f.help != "" {
			fmt.Fprintf(s.w, "%s## %s\n", indent, f.help)
		}
		if nested(f.typ) {
			// An empty section changes nothing. Were it a comment, a key below it could land in the one before.
			fmt.Fprintf(s.w, "%s%s:\n", indent, f.name)
			s.writeStruct(value, key, indent+"  ")
			continue
		}
		inner := slices.DeleteFunc(keysOf(value, f.name, "", false), func(k Key) bool { return k.Name == f.name })
		for i := range inner {
			inner[i].Name = strings.TrimPrefix(strings.TrimPrefix(inner[i].Name, f.name+"."), "N.")
			inner[i].Default = ""
		}
		WriteKeys(s.w, indent+"##   ", inner)
		mark := "#"
		if slices.Contains(s.active, key) {
			mark = ""
		}
		fmt.Fprintf(s.w, "%s%s%s\n", indent, mark, strings.TrimSpace(f.name+": "+flow(value)))
	}
}

// redacted is how a key prints.
const redacted = "[redacted]"

var plainScalar = regexp.MustCompile(`^-?\w([\w./:-]*\w)?$|^/[\w./-]+$`)

// flow gives a value as one line of YAML, which is empty if it is unset or secret.
func flow(v reflect.Value) string {
	var parts []string
	switch t := v.Type(); {
	case t == valueType || t.Kind() == reflect.Pointer && v.IsNil():
		return ""
	case t.Kind() == reflect.Pointer:
		return flow(v.Elem())
	case nested(t):
		for _, f := range fieldsOf(t) {
			if value := v.FieldByIndex(f.index); !value.IsZero() {
				parts = append(parts, f.name+": "+flow(value))
			}
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case t.Kind() == reflect.Slice && !readsText(t):
		if v.IsNil() { // which some keys tell from an empty list
			return ""
		}
		for _, item := range v.Seq2() {
			parts = append(parts, flow(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case t.Kind() == reflect.Bool && !readsText(t):
		return strconv.FormatBool(v.Bool())
	}
	switch text := show(v); {
	case text == "" || text == redacted:
		return ""
	case v.IsZero() && setScalar(reflect.New(v.Type()).Elem(), text) != nil: // a zero that only means unset
		return ""
	case plainScalar.MatchString(text):
		return text
	default:
		return strconv.Quote(text)
	}
}
