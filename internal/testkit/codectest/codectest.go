// Package codectest has what the codecs' tests share.
package codectest

import (
	"reflect"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// RoundTrip returns m's octets, and fails the test unless they decode to m.
func RoundTrip[M any](t testing.TB, encode func([]byte, M) ([]byte, error), decode func([]byte) (M, error), m M) []byte {
	t.Helper()
	wire, err := encode(nil, m)
	if err != nil {
		t.Fatalf("%+v: %v", m, err)
	}
	if got, err := decode(wire); err != nil || !reflect.DeepEqual(got, m) {
		t.Fatalf("%x: %v\n got %+v\nwant %+v", wire, err, got, m)
	}
	return wire
}

// Fill sets every field of the struct that m points to, except those named. A field gets
// the octets that byName has for it in hexadecimal, or else the value of its type in byType, or else 1.
func Fill[M any](m M, byName map[string]string, byType []any, except ...string) M {
	for declared, field := range reflect.ValueOf(m).Elem().Fields() {
		if slices.Contains(except, declared.Name) {
			continue
		}
		if field.Kind() == reflect.Pointer {
			field.Set(reflect.New(field.Type().Elem()))
			field = field.Elem()
		}
		value, named := byName[declared.Name]
		switch i := slices.IndexFunc(byType, func(s any) bool { return reflect.TypeOf(s) == field.Type() }); {
		case named && field.CanUint():
			field.SetUint(uint64(must.Hex(value)[0]))
		case named:
			field.SetBytes(must.Hex(value))
		case i >= 0:
			field.Set(reflect.ValueOf(byType[i]))
		default:
			field.SetUint(1)
		}
	}
	return m
}

// EachKind visits every message of a NAS package's catalog, once for each of its directions.
func EachKind[K any](catalog [2][]*K, visit func(nas.Direction, *K)) {
	for dir, kinds := range catalog {
		for _, k := range kinds {
			if k != nil {
				visit(nas.Direction(dir), k)
			}
		}
	}
}
