package per

import (
	"math"
	"math/bits"
)

// whole reads a constrained whole number in 0..span (X.691 11.5). The bits may
// spell a greater one, which the caller refuses.
func (d *Decoder) whole(span uint64) uint64 {
	width := bits.Len64(span)
	switch {
	case !d.aligned || span < 255:
	case span <= math.MaxUint16:
		d.align()
		width = (width + 7) &^ 7
	default:
		most := (width + 7) / 8
		octets := int(d.bits(bits.Len(uint(most-1)))) + 1
		if octets > most {
			d.fail("integer of %d octets, at most %d allowed", octets, most)
		}
		d.align()
		width = 8 * octets
	}
	if width > maxBits {
		return d.manyBits(width)
	}
	return d.bits(width)
}

// length reads an unconstrained length (X.691 11.9.3.5); more says that it is
// only that of a fragment.
func (d *Decoder) length() (n int, more bool) {
	d.align()
	if n = int(d.bits(8)); n < 0x80 {
		return n, false
	}
	return d.longLength(n)
}

// longLength finishes a length whose first octet is 0x80 or more.
func (d *Decoder) longLength(first int) (n int, more bool) {
	switch {
	case first < 0xc0:
		return first&0x3f<<8 | int(d.bits(8)), false
	case first == 0xc0 || first > 0xc4:
		d.fail("length octet %#x is not defined", first)
	}
	return first & 7 * fragment, true
}

// small reads a normally small number (X.691 11.6) and adds it to base.
func (d *Decoder) small(base int) int {
	if !d.bit() {
		return base + int(d.bits(6))
	}
	v, _ := d.counted()
	if v > uint64(maxIndex-base) {
		d.fail("extension number %d is above the limit of %d", v, maxIndex-base)
	}
	return base + int(v)
}

// counted reads an integer that follows its length in octets.
func (d *Decoder) counted() (v uint64, width int) {
	n, _ := d.length()
	if n < 1 || n > 8 {
		d.fail("integer of %d octets, 1 to 8 allowed", n)
	}
	return d.manyBits(8 * n), 8 * n
}

// Bool reads a BOOLEAN.
//
//go:noinline
func (d *Decoder) Bool() bool { return d.bit() }

// Int reads an INTEGER (lo..hi).
func (d *Decoder) Int(lo, hi int64) int64 {
	var v uint64
	span := uint64(hi - lo)
	if span < 255 { // most are, and this saves them a call
		v = d.bits(bits.Len64(span))
	} else {
		v = d.whole(span)
	}
	if v > span {
		d.fail("%d is outside %d..%d", lo+int64(v), lo, hi)
	}
	return lo + int64(v)
}

// ExtensibleInt reads an INTEGER (lo..hi, ...).
func (d *Decoder) ExtensibleInt(lo, hi int64) int64 {
	if d.bit() {
		return d.UnconstrainedInt()
	}
	return d.Int(lo, hi)
}

// UnconstrainedInt reads an INTEGER that fits 64 bits.
func (d *Decoder) UnconstrainedInt() int64 {
	v, width := d.counted()
	return int64(v) << (64 - width) >> (64 - width)
}

// Uint64 reads an INTEGER (0..18446744073709551615).
func (d *Decoder) Uint64() uint64 { return d.whole(math.MaxUint64) }

// Enum reads the index of an ENUMERATED value.
func (d *Decoder) Enum(s *Shape) int {
	if s.Extensible && d.bit() {
		return d.small(s.Root)
	}
	return int(d.Int(0, int64(s.Root-1)))
}

// size reads the length of a string or list, or of its first fragment, and returns
// the bounds that apply to the whole.
func (d *Decoder) size(lo, hi int, extensible bool) (n int, more bool, b bounds) {
	b = bounds{lo, hi}
	if extensible && d.bit() {
		b = bounds{0, Unbounded}
	}
	if b.hi < maxFragment {
		n = b.lo + int(d.whole(uint64(b.hi-b.lo)))
	} else {
		n, more = d.length()
	}
	if !more {
		d.checkSize(n, b)
	}
	return n, more, b
}

func (d *Decoder) checkSize(n int, b bounds) {
	if !b.allow(n) {
		d.fail("size %d is outside %s", n, b)
	}
}

// fragments joins a string whose first fragment has n units of the given width,
// and returns it with its length in units.
func (d *Decoder) fragments(n, width int) (content []byte, total int) {
	for more := true; ; n, more = d.length() {
		d.need(n * width)
		start := len(content)
		content = append(content, make([]byte, (n*width+7)/8)...)
		d.read(content[start:], n*width)
		total += n
		if !more {
			return content, total
		}
	}
}

// units reads a string of units of the given width in bits.
func (d *Decoder) units(lo, hi int, extensible bool, width int) ([]byte, int) {
	n, more, b := d.size(lo, hi, extensible)
	if more {
		content, total := d.fragments(n, width)
		d.checkSize(total, b)
		return content, total
	}
	if b.aligns(n, width) {
		d.align()
	}
	return d.take(n * width), n
}

// Octets reads an OCTET STRING (SIZE (lo..hi)). The result is never nil.
//
//go:noinline
func (d *Decoder) Octets(lo, hi int, extensible bool) []byte {
	content, _ := d.units(lo, hi, extensible, 8)
	return content
}

// Array reads an OCTET STRING, or a BIT STRING, of exactly len(dst) octets.
func (d *Decoder) Array(dst []byte) {
	if len(dst) > 2 {
		d.align()
	}
	if d.pos&7 == 0 {
		copy(dst, d.buf[d.skip(8*len(dst))>>3:])
	} else {
		d.read(dst, 8*len(dst))
	}
}

// BitString reads a BIT STRING (SIZE (lo..hi)).
//
//go:noinline
func (d *Decoder) BitString(lo, hi int, extensible bool) BitString {
	content, n := d.units(lo, hi, extensible, 1)
	return BitString{Bytes: content, BitLength: uint64(n)}
}

// Bits reads a BIT STRING of exactly n bits, at most 64, as a number.
//
//go:noinline
func (d *Decoder) Bits(n int) uint64 {
	if n > 16 {
		d.align()
	}
	if n > maxBits {
		return d.manyBits(n)
	}
	return d.bits(n)
}

// Text reads a PrintableString, VisibleString or IA5String. It does not check the
// alphabet, because deployed nodes put such characters as "_" in their names.
func (d *Decoder) Text(lo, hi int, extensible bool) string {
	if d.aligned {
		return string(d.Octets(lo, hi, extensible))
	}
	packed, n := d.units(lo, hi, extensible, 7)
	text := make([]byte, n)
	for i := range 7 * n {
		text[i/7] = text[i/7]<<1 | packed[i>>3]>>(7-i&7)&1
	}
	return string(text)
}
