package per_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhop/keyhop/asn1/internal/sample"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

var variants = []per.Variant{per.Aligned, per.Unaligned}

func empty(v per.Value) per.Value {
	return reflect.New(reflect.TypeOf(v).Elem()).Interface().(per.Value)
}

func encode(t *testing.T, variant per.Variant, v per.Value) []byte {
	t.Helper()
	b, err := variant.Append(nil, v)
	must.Succeed(t, err)
	return b
}

func roundTrip(t *testing.T, variant per.Variant, v per.Value) []byte {
	t.Helper()
	b, back := encode(t, variant, v), empty(v)
	must.Succeed(t, variant.Unmarshal(b, back))
	if !reflect.DeepEqual(v, back) {
		t.Fatalf("aligned=%v: %.1000s", variant, cmp.Diff(v, back))
	}
	return b
}

func TestEncodings(t *testing.T) {
	for _, c := range []struct {
		v                  per.Value
		aligned, unaligned string
	}{
		{&sample.Ax{A: 253, B: true, C: sample.AxC{E: new(true)}, G: new(uint16(0x234)), H: new(true)}, "9e000180010291a4", "9e000600040a4690"},
		{new(sample.Seconds(0)), "0000", "000000"},
		{new(sample.Seconds(86399)), "8001517f", "a8bf80"},
		{new(sample.Wide(math.MaxUint64)), "e0ffffffffffffffff", "ffffffffffffffff"},
		{new(sample.Free(-129)), "02ff7f", "02ff7f"},
		{new(sample.Free(128)), "020080", "020080"},
		{new(sample.Free(math.MinInt64)), "088000000000000000", "088000000000000000"},
		{new(sample.Growing(15)), "78", "78"},
		{new(sample.Growing(16)), "800110", "808800"},
		{new(sample.Name("Hi")), "024869", "0291a4"},
		{&sample.Keyed{Id: 1, Value: sample.KeyedValue{Seconds: new(sample.Seconds(1))}}, "01020001", "0103000080"},
		{&sample.Keyed{Id: 9, Value: sample.KeyedValue{Unknown: []byte{0xaa}}}, "0901aa", "0901aa"},
	} {
		for variant, want := range map[per.Variant]string{per.Aligned: c.aligned, per.Unaligned: c.unaligned} {
			if got := hex.EncodeToString(roundTrip(t, variant, c.v)); got != want {
				t.Errorf("%T, aligned=%v: got %s, want %s", c.v, variant, got, want)
			}
		}
	}
}

// X.691 11.9.3.8: fragments of 16K to 64K units, and then a length, even if it is zero.
func TestFragmentation(t *testing.T) {
	const k = 1 << 14
	for size, lengths := range map[int]map[int]string{
		k - 1:     {0: "bfff"},
		k:         {0: "c1", 1 + k: "00"},
		20000:     {0: "c1", 1 + k: "8e20"},
		4 * k:     {0: "c4", 1 + 4*k: "00"},
		7*k + 100: {0: "c4", 1 + 4*k: "c3", 2 + 7*k: "64"},
	} {
		content := make([]byte, size)
		flags := make(sample.Flags, size)
		for i := range content {
			content[i], flags[i] = byte(i%251+1), i%3 == 0
		}
		mask := sample.Mask{Bytes: slices.Clone(content[:(size+7)/8]), BitLength: uint64(size)}
		mask.Bytes[len(mask.Bytes)-1] &= 0x80
		for _, variant := range variants {
			b := roundTrip(t, variant, new(sample.Blob(content)))
			for at, want := range lengths {
				if got := hex.EncodeToString(b[at:][:len(want)/2]); got != want {
					t.Errorf("size %d: the length at %d is %s, want %s", size, at, got, want)
				}
			}
			roundTrip(t, variant, &flags)
			roundTrip(t, variant, &mask)
			roundTrip(t, variant, &sample.LaterReport{Place: sample.LaterReportPlace{Here: &per.Null{}}, Second: content, Urgent: true})
		}
	}
}

func TestOtherVersionsSurvive(t *testing.T) {
	for _, variant := range variants {
		later := encode(t, variant, &sample.LaterReport{
			Colour: sample.LaterReportColourBlue, Place: sample.LaterReportPlace{There: new(uint16(700))},
			First: new(true), Second: []byte("news"),
		})
		var old sample.Report
		if err := variant.Unmarshal(later, &old); err != nil || old.First == nil || old.Colour.String() != "unknown(2)" {
			t.Fatalf("%+v, %v", old, err)
		}
		if again := encode(t, variant, &old); !bytes.Equal(again, later) {
			t.Errorf("a later version came back as %x, not %x", again, later)
		}
		old.Extra = nil
		earlier := encode(t, variant, &old)
		var current sample.LaterReport
		if err := variant.Unmarshal(earlier, &current); err != nil || current.Second != nil {
			t.Fatalf("%+v, %v", current, err)
		}
		if again := encode(t, variant, &current); !bytes.Equal(again, earlier) {
			t.Errorf("an earlier version came back as %x, not %x", again, earlier)
		}
		current.Second = []byte("news")
		if again := encode(t, variant, &current); !bytes.Equal(again, later) {
			t.Errorf("an earlier version with a new field is %x, not %x", again, later)
		}
	}
}

func TestValueErrors(t *testing.T) {
	here := sample.LaterReportPlace{Here: &per.Null{}}
	one := []sample.SettingsDigits{1}
	for want, v := range map[string]per.Value{
		"Settings.digits[1]: 10 is outside 0..9":               &sample.Settings{Digits: []sample.SettingsDigits{1, 10}},
		"Settings.digits: size 0 is outside 1..4":              &sample.Settings{},
		"Settings.timer: no alternative is set":                &sample.Settings{Digits: one, Timer: &sample.SetupReleaseSeconds{}},
		`Settings.name: "é" is not ASCII`:                      &sample.Settings{Digits: one, Name: new("é")},
		"Settings.mask: BitLength is 9, but Bytes holds 8":     &sample.Settings{Digits: one, Mask: &per.BitString{Bytes: []byte{1}, BitLength: 9}},
		"LaterReport.place: both here and there are set":       &sample.LaterReport{Place: sample.LaterReportPlace{Here: &per.Null{}, There: new(uint16)}},
		"LaterReport.second: must be set when another":         &sample.LaterReport{Place: here, Urgent: true},
		"LaterReport: unknown extension 0 is out of order":     &sample.LaterReport{Place: here, Extra: &per.Extra{Additions: []per.Addition{{}}}},
		"Ax.g: 0x1000 does not fit in 12 bits":                 &sample.Ax{A: 250, C: sample.AxC{E: new(true)}, G: new(uint16(0x1000))},
		"Keyed.value.seconds: is selected but not set":         &sample.Keyed{Id: 1},
		"LaterReport.place: unknown alternative 0 is out of r": &sample.LaterReport{Place: sample.LaterReportPlace{Extra: &per.Extra{Additions: []per.Addition{{}}}}},
	} {
		out, err := per.Unaligned.Append([]byte("kept"), v)
		if _, ok := errors.AsType[*per.ValueError](err); !ok || !strings.Contains(err.Error(), want) || string(out) != "kept" {
			t.Errorf("got %q and %v, want %s", out, err, want)
		}
	}
}

func TestSyntaxErrors(t *testing.T) {
	for _, c := range []struct {
		hex  string
		v    per.Value
		want string
	}{
		{"", new(sample.Settings), "Settings at bit 0: truncated: needs 5 bits, 0 left"},
		{"0230", new(sample.Settings), ""},
		{"023e", new(sample.Settings), "Settings.digits[1] at bit 15: 15 is outside 0..9"},
		{"9e000600040a", new(sample.Ax), "Ax at bit 46: truncated: needs 16 bits, 2 left"},
		{"c5", new(sample.Blob), "at bit 8: length octet 0xc5 is not defined"},
		{"09000000000000000000", new(sample.Free), "integer of 9 octets"},
	} {
		b := must.Hex(c.hex)
		err := per.Unaligned.Unmarshal(b, c.v)
		if _, failed := errors.AsType[*per.SyntaxError](err); failed != (c.want != "") || failed && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.hex, err, c.want)
		}
	}
}

func TestDecodedValueIsIndependent(t *testing.T) {
	b := []byte{2, 7, 7}
	var blob sample.Blob
	must.Succeed(t, per.Aligned.Unmarshal(b, &blob))
	clear(b)
	if !bytes.Equal(blob, []byte{7, 7}) {
		t.Error("the value shares memory with its input")
	}
	used := sample.Chain{Next: &sample.Chain{}}
	if err := per.Aligned.Unmarshal([]byte{0}, &used); err != nil || used.Next != nil {
		t.Errorf("an earlier value shows through: %+v, %v", used, err)
	}
}

// crowded is an extensible SEQUENCE of as many optional NULLs as there may be, and
// then whatever is left.
type crowded struct {
	per.Value
	present uint64
	rest    []byte
}

func (v *crowded) DecodePER(d *per.Decoder) {
	v.present = d.Sequence(&per.Shape{Root: per.MaxOptional, Extensible: true})
	d.End()
	v.rest = d.Rest()
}

func TestLongestBitmapAndRest(t *testing.T) {
	var v crowded
	b := []byte{0x40, 0, 0, 0, 0x80, 0, 0, 1, 0xd2, 0xff}
	if err := per.Unaligned.Unmarshal(b, &v); err != nil || v.present != 0x8000000100000003 || !bytes.Equal(v.rest, []byte{0xa5}) {
		t.Errorf("got %#x, %x, %v", v.present, v.rest, err)
	}
	if err := per.Unaligned.Unmarshal(b[:9], &v); err != nil || v.rest == nil || len(v.rest) > 0 {
		t.Errorf("with no octet left: %#v, %v", v.rest, err)
	}
	must.FailSaying(t, per.Unaligned.Unmarshal(b[:8], &v), "at bit 1: truncated: needs 64 bits, 63 left")
}

func FuzzUnmarshal(f *testing.F) {
	f.Add([]byte{0x9e, 0, 1, 0x80, 1, 2, 0x91, 0xa4})
	f.Add([]byte{0xe0, 0x10, 0x04, 0xc1, 0xff})
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, variant := range variants {
			for _, v := range []per.Value{&sample.Ax{}, &sample.Report{}, &sample.LaterReport{}, &sample.Settings{}, &sample.Keyed{}, &sample.Flags{}, &sample.Mask{}} {
				if variant.Unmarshal(b, v) != nil {
					continue
				}
				first, back := encode(t, variant, v), empty(v)
				if err := variant.Unmarshal(first, back); err != nil || !bytes.Equal(encode(t, variant, back), first) {
					t.Errorf("%T: %x is not stable: %v", v, first, err)
				}
			}
		}
	})
}
