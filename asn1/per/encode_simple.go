package per

import (
	"math"
	"math/bits"
)

// whole writes a constrained whole number in 0..span (X.691 11.5).
func (e *Encoder) whole(v, span uint64) {
	width := bits.Len64(span)
	switch {
	case !e.aligned || span < 255:
	case span <= math.MaxUint16:
		e.align()
		width = (width + 7) &^ 7
	default:
		octets := (bits.Len64(v|1) + 7) / 8
		e.bits(uint64(octets-1), bits.Len(uint((width+7)/8-1)))
		e.align()
		width = 8 * octets
	}
	e.bits(v, width)
}

// length writes an unconstrained length (X.691 11.9.3.5), and returns how much of
// n it covers. Another length must follow if that is a fragment or more.
func (e *Encoder) length(n int) int {
	e.align()
	switch {
	case n < 0x80:
		e.bits(uint64(n), 8)
	case n < fragment:
		e.bits(uint64(0x8000|n), 16)
	default:
		n = min(n, maxFragment) &^ (fragment - 1)
		e.bits(uint64(0xc0|n/fragment), 8)
	}
	return n
}

// small writes a normally small number (X.691 11.6).
func (e *Encoder) small(v int) {
	if v < 64 {
		e.bits(uint64(v), 7)
		return
	}
	e.bits(1, 1)
	e.bits(uint64(v), 8*e.length((bits.Len(uint(v))+7)/8))
}

// Bool writes a BOOLEAN.
//
//go:noinline
func (e *Encoder) Bool(v bool) {
	if pos := e.reserve(1); v {
		e.setBit(pos)
	}
}

// Int writes an INTEGER (lo..hi).
func (e *Encoder) Int(v, lo, hi int64) {
	if v < lo || v > hi {
		e.fail("%d is outside %d..%d", v, lo, hi)
	}
	e.whole(uint64(v-lo), uint64(hi-lo))
}

// ExtensibleInt writes an INTEGER (lo..hi, ...).
func (e *Encoder) ExtensibleInt(v, lo, hi int64) {
	outside := v < lo || v > hi
	e.Bool(outside)
	if outside {
		e.UnconstrainedInt(v)
	} else {
		e.Int(v, lo, hi)
	}
}

// UnconstrainedInt writes an INTEGER.
func (e *Encoder) UnconstrainedInt(v int64) {
	width := 8 * e.length(bits.Len64(uint64(v^v>>63))/8+1)
	e.bits(uint64(v)<<(64-width)>>(64-width), width)
}

// Uint64 writes an INTEGER (0..18446744073709551615).
func (e *Encoder) Uint64(v uint64) { e.whole(v, math.MaxUint64) }

// Enum writes the index of an ENUMERATED value.
func (e *Encoder) Enum(s *Shape, i int) {
	if s.Extensible {
		e.Bool(i >= s.Root)
		if i >= s.Root {
			e.small(i - s.Root)
			return
		}
	}
	e.Int(int64(i), 0, int64(s.Root-1))
}

// size checks the length of a string or list, and writes it if it is constrained.
// It returns the bounds that apply.
func (e *Encoder) size(n, lo, hi int, extensible bool) (b bounds, written bool) {
	b = bounds{lo, hi}
	if extensible {
		e.Bool(!b.allow(n))
		if !b.allow(n) {
			b = bounds{0, Unbounded}
		}
	}
	if !b.allow(n) {
		e.fail("size %d is outside %s", n, b)
	}
	if b.hi >= maxFragment {
		return b, false
	}
	e.whole(uint64(n-b.lo), uint64(b.hi-b.lo))
	return b, true
}

// fragments writes n units of the given width with an unconstrained length.
func (e *Encoder) fragments(content []byte, n, width int) {
	for {
		part := e.length(n)
		e.write(content, part*width)
		if part < fragment {
			return
		}
		content, n = content[part*width/8:], n-part
	}
}

// units writes a string of n units of the given width in bits.
func (e *Encoder) units(content []byte, n, lo, hi int, extensible bool, width int) {
	b, written := e.size(n, lo, hi, extensible)
	if !written {
		e.fragments(content, n, width)
		return
	}
	if b.aligns(n, width) {
		e.align()
	}
	e.write(content, n*width)
}

// Octets writes an OCTET STRING (SIZE (lo..hi)).
//
//go:noinline
func (e *Encoder) Octets(v []byte, lo, hi int, extensible bool) {
	e.units(v, len(v), lo, hi, extensible, 8)
}

// Array writes an OCTET STRING, or a BIT STRING, of exactly len(v) octets.
func (e *Encoder) Array(v []byte) {
	if len(v) > 2 {
		e.align()
	}
	e.write(v, 8*len(v))
}

// BitString writes a BIT STRING (SIZE (lo..hi)).
func (e *Encoder) BitString(v BitString, lo, hi int, extensible bool) {
	if v.BitLength > 8*uint64(len(v.Bytes)) {
		e.fail("BitLength is %d, but Bytes holds %d bits", v.BitLength, 8*len(v.Bytes))
	}
	e.units(v.Bytes, int(v.BitLength), lo, hi, extensible, 1)
}

// Bits writes a number as a BIT STRING of exactly n bits, at most 64.
func (e *Encoder) Bits(v uint64, n int) {
	if bits.Len64(v) > n {
		e.fail("%#x does not fit in %d bits", v, n)
	}
	if n > 16 {
		e.align()
	}
	e.bits(v, n)
}

// Text writes a PrintableString, VisibleString or IA5String. Like [Decoder.Text]
// it does not check the alphabet.
func (e *Encoder) Text(v string, lo, hi int, extensible bool) {
	if e.aligned {
		e.Octets([]byte(v), lo, hi, extensible)
		return
	}
	packed := make([]byte, (7*len(v)+7)/8)
	for i := range 7 * len(v) {
		if v[i/7] > 0x7f {
			e.fail("%q is not ASCII", v)
		}
		packed[i>>3] |= v[i/7] >> (6 - i%7) & 1 << (7 - i&7)
	}
	e.units(packed, len(v), lo, hi, extensible, 7)
}
