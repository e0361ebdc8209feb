// Package gsm7 has the two codings of text in TS 23.038: the GSM 7-bit default alphabet, and UCS-2.
package gsm7

import (
	"encoding/binary"
	"slices"
	"unicode/utf16"
)

// Escape is the septet that makes the next one a character of the extension table.
const Escape = 0x1b

// The default alphabet and its extension table (6.2.1).
var (
	alphabet = []rune("@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?" +
		"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà")
	extension = []rune{0x0a: '\f', 0x14: '^', 0x28: '{', 0x29: '}', 0x2f: '\\', 0x3c: '[', 0x3d: '~', 0x3e: ']', 0x40: '|', 0x65: '€', 0x7f: 0}
)

// Septets codes a text, if the alphabet has all its characters.
func Septets(text string) (septets []byte, ok bool) {
	septets = slices.Grow(septets, len(text))
	for _, r := range text {
		if int(r) < len(alphabet) && alphabet[r] == r { // Most of ASCII has its own code, and a space is thus not taken for the escape.
			septets = append(septets, byte(r))
		} else if i := slices.Index(alphabet, r); i >= 0 {
			septets = append(septets, byte(i))
		} else if i := slices.Index(extension, r); i > 0 && r != 0 {
			septets = append(septets, Escape, byte(i))
		} else {
			return nil, false
		}
	}
	return septets, true
}

// Text reads what Septets returns.
func Text(septets []byte) string {
	text := make([]rune, 0, len(septets))
	escaped := false
	for _, s := range septets {
		switch {
		case s == Escape && !escaped:
			escaped = true
			continue
		case escaped && extension[s] != 0:
			text = append(text, extension[s])
		default:
			text = append(text, alphabet[s])
		}
		escaped = false
	}
	return string(text)
}

// Pack appends septets with no gaps between them, the first in the lowest bits (6.1.2.1.1).
func Pack(dst, septets []byte) []byte {
	var pending, bits uint
	for _, s := range septets {
		pending |= uint(s) << bits
		bits += 7
		if bits >= 8 {
			dst, pending, bits = append(dst, byte(pending)), pending>>8, bits-8
		}
	}
	if bits > 0 {
		dst = append(dst, byte(pending))
	}
	return dst
}

// Unpack returns the first count septets, or as many as there are.
func Unpack(packed []byte, count int) (septets []byte) {
	for i := range min(count, 8*len(packed)/7) {
		at, shift := 7*i/8, 7*i%8
		s := packed[at] >> shift
		if shift > 1 {
			s |= packed[at+1] << (8 - shift)
		}
		septets = append(septets, s&0x7f)
	}
	return septets
}

// AppendUCS2 appends a text. Like a phone, it writes a character beyond UCS-2 as UTF-16 does.
func AppendUCS2(dst []byte, text string) []byte {
	for _, unit := range utf16.Encode([]rune(text)) {
		dst = binary.BigEndian.AppendUint16(dst, unit)
	}
	return dst
}

// UCS2Text reads what AppendUCS2 writes.
func UCS2Text(b []byte) string {
	units := make([]uint16, len(b)/2)
	for i := range units {
		units[i] = binary.BigEndian.Uint16(b[2*i:])
	}
	return string(utf16.Decode(units))
}
