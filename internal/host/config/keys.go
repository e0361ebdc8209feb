package config

import (
	"encoding"
	"fmt"
	"io"
	"log/slog"
	"reflect"
	"strconv"
	"strings"
	"text/tabwriter"
)

type field struct {
	name, help string
	index      []int
	typ        reflect.Type
	reloads    bool
}

// fieldsOf lists a struct's keys, those of its inline structs included.
func fieldsOf(t reflect.Type) (fields []field) {
	for f := range t.Fields() {
		name, options, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		reloads := f.Tag.Get("reload") == "yes"
		switch {
		case name == "-" || !f.IsExported() && !f.Anonymous:
		case f.Type.Kind() == reflect.Struct && name == "" && (f.Anonymous || strings.Contains(options, "inline")):
			for _, inner := range fieldsOf(f.Type) {
				inner.index = append([]int{f.Index[0]}, inner.index...)
				inner.reloads = inner.reloads || reloads
				fields = append(fields, inner)
			}
		case name != "":
			fields = append(fields, field{name, f.Tag.Get("help"), f.Index, f.Type, reloads})
		case !readsText(t):
			fields = append(fields, field{strings.ToLower(f.Name), f.Tag.Get("help"), f.Index, f.Type, reloads})
		}
	}
	return fields
}

func namesOf(t reflect.Type) (names []string) {
	for _, f := range fieldsOf(t) {
		names = append(names, f.name)
	}
	return names
}

func find(t reflect.Type, key string) (field, error) {
	want := canonical(key)
	for _, f := range fieldsOf(t) {
		if canonical(f.name) == want {
			return f, nil
		}
	}
	return field{}, Unknown("key", key, namesOf(t))
}

// Has reports whether key, such as "cells.0.pci", names a field of the struct
// that v is or points to.
func Has(v any, key string) bool {
	t := reflect.TypeOf(v)
	for part := range strings.SplitSeq(key, ".") {
		for t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		switch _, notIndex := strconv.ParseUint(part, 10, 31); {
		case t.Kind() == reflect.Struct:
			f, err := find(t, part)
			if err != nil {
				return false
			}
			t = f.typ
		case t.Kind() == reflect.Slice && notIndex == nil:
			t = t.Elem()
		default:
			return false
		}
	}
	return true
}

// Key describes one setting. In its name, N stands for an index into a list.
type Key struct {
	Name    string `json:"name"`
	Default string `json:"default,omitempty"`
	Help    string `json:"help,omitempty"`
	// Reloads says that a running daemon takes a new value.
	Reloads bool `json:"-"`
}

// Keys lists the settings of the struct that v is or points to, with its
// present values as the defaults.
func Keys(v any) []Key { return keysOf(reflect.ValueOf(v), "", "", false) }

func keysOf(v reflect.Value, name, help string, reloads bool) (keys []Key) {
	switch t := v.Type(); {
	case t == valueType || readsText(t) || strings.Count(name, ".") > maxDepth:
	case t.Kind() == reflect.Pointer && !v.IsNil():
		return keysOf(v.Elem(), name, help, reloads)
	case t.Kind() == reflect.Pointer && nested(t.Elem()):
		return keysOf(reflect.Zero(t.Elem()), name, help, reloads)
	case t.Kind() == reflect.Struct:
		for _, f := range fieldsOf(t) {
			keys = append(keys, keysOf(v.FieldByIndex(f.index), join(name, f.name), f.help, reloads || f.reloads)...)
		}
		return keys
	case t.Kind() == reflect.Slice && nested(t.Elem()):
		first := reflect.Zero(t.Elem())
		if v.Len() > 0 {
			first = v.Index(0)
		}
		return append([]Key{{Name: name, Help: help, Reloads: reloads}}, keysOf(first, name+".N", "", reloads)...)
	}
	return []Key{{name, show(v), help, reloads}}
}

func nested(t reflect.Type) bool { return t.Kind() == reflect.Struct && !readsText(t) }

func show(v reflect.Value) string {
	if v.IsZero() && !v.CanInt() && !v.CanUint() {
		return ""
	}
	if level, ok := v.Interface().(slog.Level); ok {
		return strings.ToLower(level.String())
	}
	if m, ok := v.Interface().(encoding.TextMarshaler); ok {
		text, _ := m.MarshalText() // a default that has no text is shown as none
		return string(text)
	}
	if v.Kind() == reflect.Slice {
		var items []string
		for _, item := range v.Seq2() {
			items = append(items, show(item))
		}
		return strings.Join(items, ",")
	}
	return fmt.Sprint(v.Interface())
}

// WriteKeys prints keys as an indented table for a help text.
func WriteKeys(w io.Writer, indent string, keys []Key) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, k := range keys {
		told := strings.Contains(k.Help, "(default") || strings.Contains(k.Help, "if unset")
		if k.Default != "" && k.Default != "0" && !told {
			k.Help = strings.TrimSpace(k.Help + " (default " + k.Default + ")")
		}
		if k.Reloads {
			k.Help = strings.TrimSpace(k.Help + " [reloads]")
		}
		fmt.Fprintf(table, "%s%s\t%s\n", indent, k.Name, k.Help)
	}
	table.Flush()
}

// Lookup returns, as text, the present values of the fields that key names in
// the struct that v is or points to. A list on the way stands for all its
// entries, as in "gateway.apns.ipv4". Empty values are left out.
func Lookup(v any, key string) []string { return lookup(reflect.ValueOf(v), strings.Split(key, ".")) }

func lookup(v reflect.Value, rest []string) (values []string) {
	switch v = reflect.Indirect(v); {
	case !v.IsValid():
	case v.Kind() == reflect.Slice:
		for _, item := range v.Seq2() {
			values = append(values, lookup(item, rest)...)
		}
	case len(rest) == 0:
		if text := show(v); text != "" {
			return []string{text}
		}
	case v.Kind() == reflect.Struct:
		if f, err := find(v.Type(), rest[0]); err == nil {
			return lookup(v.FieldByIndex(f.index), rest[1:])
		}
	}
	return values
}
