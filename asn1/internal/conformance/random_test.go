package conformance

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/asn1/internal/model"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// filler makes random values that keep to their schema.
type filler struct {
	*rand.Rand
	variant per.Variant
	newType func(string) per.Value
	// plain keeps to what Wireshark can take apart: it avoids the strings that go
	// to another dissector, and octets are decimal digits.
	plain  bool
	opaque bool // such a string could not be avoided
	budget int  // of optional parts and further list items
	// numbers holds the integers, list lengths, enumeration and choice indices of the value, by name.
	numbers map[string]map[int64]bool
}

func (f *filler) value(t *model.Type, v per.Value) {
	f.budget, f.opaque, f.numbers = 20<<f.IntN(6), false, map[string]map[int64]bool{}
	f.fill(t, "", reflect.ValueOf(v))
}

func (f *filler) note(t *model.Type, name string, n int64) {
	for _, name := range []string{name, t.Source} { // an IE or item goes by the name of its type
		name = strings.ReplaceAll(name, "-", "_")
		if f.numbers[name] == nil {
			f.numbers[name] = map[int64]bool{}
		}
		f.numbers[name][n] = true
	}
}

func (f *filler) spend() bool {
	f.budget--
	return f.budget > 0 && f.IntN(3) > 0
}

// between favours the ends of a range, and numbers of every width.
func (f *filler) between(lo, hi int64) int64 {
	switch f.IntN(5) {
	case 0:
		return lo
	case 1:
		return hi
	case 2:
		return lo + f.Int64N(hi-lo+1)>>f.IntN(24)
	}
	return lo + f.Int64N(hi-lo+1)
}

func (f *filler) size(t *model.Type) int {
	return int(f.between(t.Lo, min(t.Hi, t.Lo+200)))
}

func (f *filler) octets(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(f.Uint32())
		if f.plain {
			b[i] = byte(f.IntN(10)<<4 | f.IntN(10))
		}
	}
	return b
}

func (f *filler) fill(declared *model.Type, name string, v reflect.Value) {
	if v.Kind() == reflect.Pointer {
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		v = v.Elem()
	}
	number := func(n int64) {
		f.note(declared, name, n)
		v.Set(reflect.ValueOf(n).Convert(v.Type()))
	}
	switch t := declared.Base(); t.Kind {
	case model.Bool:
		v.SetBool(f.IntN(2) == 0)
	case model.Int:
		if t.Extensible && !f.plain && f.IntN(8) == 0 {
			number(f.between(-1<<40, 1<<40))
		} else {
			number(f.between(t.Lo, t.Hi))
		}
	case model.Uint64, model.Unconstrained:
		number(f.Int64() >> f.IntN(64))
	case model.Enum:
		number(f.Int64N(int64(len(t.Fields))))
	case model.Bits:
		v.SetUint(f.Uint64() >> (64 - t.Hi))
	case model.Array:
		reflect.Copy(v, reflect.ValueOf(f.octets(v.Len())))
	case model.Octets:
		v.SetBytes(f.content(t))
	case model.BitString:
		n := f.size(t)
		b := f.octets((n + 7) / 8)
		if n%8 > 0 {
			b[n/8] &^= 0xff >> (n % 8)
		}
		v.Set(reflect.ValueOf(per.BitString{Bytes: b, BitLength: uint64(n)}).Convert(v.Type()))
	case model.Text:
		v.SetString(strings.Repeat("k", f.size(t)))
	case model.List:
		n := int(t.Lo)
		for int64(n) < t.Hi && f.IntN(2) == 0 && f.spend() {
			n++
		}
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		f.note(declared, name, int64(n))
		for i := range n {
			f.fill(t.Item, name+"-item", v.Index(i))
		}
	case model.Choice:
		f.note(declared, name, int64(f.one(t, v)))
	case model.Sequence, model.IEs:
		f.members(t, v)
	}
}

func (f *filler) content(t *model.Type) []byte {
	if f.plain && opaque(t) {
		f.opaque = true
		return make([]byte, min(t.Hi, max(t.Lo, 64))) // zeros are valid in many PER types
	}
	if t.Contains == nil {
		return f.octets(f.size(t))
	}
	inner := f.newType(t.Contains.Source)
	f.fill(t.Contains, "", reflect.ValueOf(inner))
	b, err := f.variant.Append(nil, inner)
	must.Do(err)
	return b
}

// one fills a CHOICE or a single container, and returns the member that it chose.
func (f *filler) one(t *model.Type, v reflect.Value) int {
	if len(t.Fields) == 0 {
		private := &per.Extra{IEs: []per.IE{{ID: 60000, Criticality: per.Ignore, Value: []byte{1}}}}
		v.FieldByName("Extra").Set(reflect.ValueOf(private))
		return 0
	}
	chosen := t.Fields[f.IntN(len(t.Fields))]
	for range 8 { // spares and future extensions lead nowhere
		if chosen.Type.Base().Kind == model.Null && f.IntN(8) > 0 || f.plain && opaque(chosen.Type) && f.IntN(8) > 0 {
			chosen = t.Fields[f.IntN(len(t.Fields))]
		}
	}
	f.fill(chosen.Type, chosen.Source, v.FieldByName(chosen.Name))
	return slices.Index(t.Fields, chosen)
}

func (f *filler) members(t *model.Type, v reflect.Value) {
	if t.Kind == model.IEs && t.Container == per.SingleContainer {
		f.one(t, v)
		return
	}
	present := map[int]bool{0: true} // by extension
	for _, i := range f.Perm(len(t.Fields)) {
		m := t.Fields[i]
		if _, decided := present[m.Addition]; !decided {
			present[m.Addition] = f.spend()
		}
		switch {
		case m.Flat:
			f.members(m.Type, v)
		case !present[m.Addition] || m.Optional && (!f.spend() || f.plain && opaque(m.Type)):
		case m.Flag != "":
			f.note(m.Type, m.Source, 0)
			v.FieldByName(m.Name).SetBool(true)
		default:
			f.fill(m.Type, m.Source, v.FieldByName(m.Name))
		}
	}
}

// opaque reports whether a value of t must hold an OCTET STRING of unknown content.
func opaque(t *model.Type) bool {
	switch t = t.Base(); t.Kind {
	case model.Octets:
		return t.Contains == nil
	case model.List:
		return opaque(t.Item)
	case model.Choice:
		return !slices.ContainsFunc(t.Fields, func(m *model.Field) bool { return !opaque(m.Type) })
	case model.Sequence, model.IEs:
		return slices.ContainsFunc(t.Fields, func(m *model.Field) bool { return !m.Optional && opaque(m.Type) })
	}
	return false
}
