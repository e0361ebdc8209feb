// Package asn1json shows the values of generated ASN.1 packages as JSON, for
// people to read. Unlike the codecs, it uses reflection.
//
// Components and IEs have their ASN.1 names, and absent ones are left out. Octets
// are hexadecimal, enumerations are names, NULL is null, a BIT STRING that Go holds
// as a number is that number, and any other is {"hex": ..., "bits": ...}. A string
// that contains another value shows that value, if it decodes.
package asn1json

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/asn1/per"
)

// maxContained is how many strings, one inside another, are decoded to be shown.
const maxContained = 8

var (
	bitStringType = reflect.TypeFor[per.BitString]()
	nullType      = reflect.TypeFor[per.Null]()
)

// Marshal returns v as one line of JSON. A message of an application protocol
// comes inside its header.
func Marshal(v per.Value) []byte {
	var w writer
	m, ok := v.(per.Message)
	if !ok {
		w.value(reflect.ValueOf(v))
		return w.out
	}
	info := m.Info()
	if x := extraOf(reflect.ValueOf(v).Elem()); x != nil && x.Criticality != nil {
		info.Criticality = *x.Criticality
	}
	w.out = fmt.Appendf(nil, `{"message":%q,"kind":%q,"procedureCode":%d,"criticality":%q,"value":`,
		info.Name, info.Kind, info.Procedure, info.Criticality)
	w.value(reflect.ValueOf(v))
	return append(w.out, '}')
}

// Name returns what a message is called: its type in an application protocol, and
// in RRC the alternative inside the choices of its class, such as "paging". For
// any other value it returns the name of the Go type.
func Name(v per.Value) string {
	if m, ok := v.(per.Message); ok {
		return m.Info().Name
	}
	value := reflect.Indirect(reflect.ValueOf(v))
	if !value.IsValid() {
		return ""
	}
	if value.Kind() != reflect.Struct || !value.FieldByName("Message").IsValid() {
		return value.Type().Name()
	}
	value = value.FieldByName("Message")
	name := value.Type().Name()
	for {
		chosen, inner := alternative(value)
		if chosen == "" {
			return name
		}
		name, value = chosen, inner
		if !isClass(name) {
			return name
		}
	}
}

func isClass(name string) bool {
	return len(name) == 2 && name[0] == 'c' || name == "later" || strings.HasPrefix(name, "messageClassExtension")
}

// alternative returns the field that is set in a CHOICE, or no name for any other value.
func alternative(v reflect.Value) (name string, inner reflect.Value) {
	if v.Kind() != reflect.Struct {
		return "", v
	}
	for field, value := range v.Fields() {
		switch {
		case value.Kind() != reflect.Pointer && value.Kind() != reflect.Slice:
			return "", v
		case !value.IsNil():
			name, inner = field.Tag.Get("asn1"), reflect.Indirect(value)
		}
	}
	return name, inner
}

func extraOf(v reflect.Value) *per.Extra {
	if field := v.FieldByName("Extra"); field.IsValid() {
		x, _ := reflect.TypeAssert[*per.Extra](field)
		return x
	}
	return nil
}

type writer struct {
	out       []byte
	contained int
}

func (w *writer) value(v reflect.Value) {
	if v = reflect.Indirect(v); !v.IsValid() || v.Type() == nullType {
		w.out = append(w.out, "null"...)
		return
	}
	if v.Type().NumMethod() > 0 && w.special(v.Interface()) {
		return
	}
	switch v.Kind() {
	case reflect.Bool:
		w.out = strconv.AppendBool(w.out, v.Bool())
	case reflect.String:
		w.text(v.String())
	case reflect.Array, reflect.Slice:
		w.list(v)
	case reflect.Struct:
		w.structure(v)
	default:
		if v.CanInt() {
			w.out = strconv.AppendInt(w.out, v.Int(), 10)
		} else {
			w.out = strconv.AppendUint(w.out, v.Uint(), 10)
		}
	}
}

// special writes an enumeration or a contained value.
func (w *writer) special(v any) bool {
	switch v := v.(type) {
	case fmt.Stringer:
		w.text(v.String())
		return true
	case interface{ Contained() (per.Value, error) }:
		if w.contained == maxContained {
			return false
		}
		inner, err := v.Contained()
		if _, filled := errors.AsType[*per.IEError](err); err != nil && !filled {
			return false
		}
		w.contained++
		w.value(reflect.ValueOf(inner))
		w.contained--
		return true
	}
	return false
}

func (w *writer) text(s string) {
	quoted, _ := json.Marshal(s) // cannot fail for a string
	w.out = append(w.out, quoted...)
}

func (w *writer) list(v reflect.Value) {
	// Generated code spells octets as unnamed bytes, and marks a list of small
	// numbers, which Go cannot tell from them, with a named item type.
	if v.Type().Elem() == reflect.TypeFor[byte]() {
		w.out = append(hex.AppendEncode(append(w.out, '"'), v.Bytes()), '"')
		return
	}
	w.out = append(w.out, '[')
	for i := range v.Len() {
		if i > 0 {
			w.out = append(w.out, ',')
		}
		w.value(v.Index(i))
	}
	w.out = append(w.out, ']')
}

func (w *writer) structure(v reflect.Value) {
	if v.CanConvert(bitStringType) {
		b, _ := reflect.TypeAssert[per.BitString](v.Convert(bitStringType))
		w.out = fmt.Appendf(w.out, `{"hex":"%x","bits":%d}`, b.Bytes, b.BitLength)
		return
	}
	w.out = append(w.out, '{')
	start, extra := len(w.out), extraOf(v)
	for field, value := range v.Fields() {
		if absent(field, value, extra) {
			continue
		}
		if len(w.out) > start {
			w.out = append(w.out, ',')
		}
		name := field.Tag.Get("asn1")
		if name == "" {
			name = "_" + strings.ToLower(field.Name[:1]) + field.Name[1:] // no ASN.1 name starts so
		}
		w.out = append(strconv.AppendQuote(w.out, name), ':')
		if only := field.Tag.Get("value"); only != "" {
			w.text(only)
		} else {
			w.value(value)
		}
	}
	w.out = append(w.out, '}')
}

func absent(field reflect.StructField, v reflect.Value, extra *per.Extra) bool {
	if id, err := strconv.ParseUint(field.Tag.Get("ie"), 10, 16); err == nil {
		return extra.Lacks(uint16(id))
	}
	if x, ok := reflect.TypeAssert[*per.Extra](v); ok && x != nil {
		return reflect.DeepEqual(*x, per.Extra{AdditionCount: x.AdditionCount})
	}
	mayLack := v.Kind() == reflect.Pointer || v.Kind() == reflect.Slice || field.Tag.Get("value") != ""
	return mayLack && v.IsZero() || field.Tag.Get("asn1") == "-"
}
