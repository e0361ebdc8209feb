// Package ie runs the IE tables of NAS messages (TS 24.007 clause 11).
//
// A table is a function with one call a row, such as
//
//	emmCause.V(w, "cause", &m.Cause)
//	timer.TLV(w, 0x16, "t3402", &m.T3402)
//
// and the Walker w decides whether the rows decode, encode or list the fields.
// Most tables are generated from the tags of their message's struct (docs/nas.md).
package ie

import (
	"encoding"
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"github.com/keyhop/keyhop/codec/internal/wire"
)

// Type says how the value part of an IE maps to a T. A half-octet value
// travels in the low bits of one octet.
type Type[T any] struct {
	// Min and Max bound the value's length; a Max of 0 leaves it to the format.
	// Octets received beyond Max are no error (TS 24.007 11.4.2).
	Min, Max int
	Decode   func(value []byte) (T, error)
	Append   func(dst []byte, v T) ([]byte, error)
	// Absent reports whether v stands for a missing IE. Optional rows need it.
	Absent func(v T) bool
	// Show, if set, gives the form of v for JSON; nil hides the row.
	Show func(v T) any
	// Verbatim promises that Append undoes Decode, which saves checking it.
	Verbatim bool
}

// Pointer returns the type of an optional field that is nil without the IE.
func Pointer[T any](t Type[T]) Type[*T] {
	return Type[*T]{
		Min: t.Min, Max: t.Max, Verbatim: t.Verbatim,
		Decode: func(b []byte) (*T, error) {
			v, err := t.Decode(b)
			return &v, err
		},
		Append: func(dst []byte, v *T) ([]byte, error) { return t.Append(dst, *v) },
		Absent: func(v *T) bool { return v == nil },
		Show:   func(v *T) any { return t.show(*v) },
	}
}

// OmitZero returns t for an optional field that is zero without the IE.
func OmitZero[T comparable](t Type[T]) Type[T] {
	var zero T
	t.Absent = func(v T) bool { return v == zero }
	return t
}

// OmitNil returns t for an optional slice that is nil without the IE.
func OmitNil[S ~[]E, E any](t Type[S]) Type[S] {
	t.Absent = func(v S) bool { return v == nil }
	return t
}

// Binary returns the type of a value that encodes itself.
func Binary[T encoding.BinaryAppender, P interface {
	*T
	encoding.BinaryUnmarshaler
}]() Type[T] {
	return Type[T]{
		Decode: func(b []byte) (v T, err error) {
			err = P(&v).UnmarshalBinary(b)
			return v, err
		},
		Append: func(dst []byte, v T) ([]byte, error) { return v.AppendBinary(dst) },
	}
}

// Bytes returns the type of a value that stays as octets.
func Bytes[T ~[]byte](minLen, maxLen int) Type[T] {
	return OmitNil(Type[T]{
		Min: minLen, Max: maxLen, Verbatim: true,
		Decode: func(b []byte) (T, error) { return b, nil },
		Append: func(dst []byte, v T) ([]byte, error) { return append(dst, v...), nil },
	})
}

// Opaque returns the type of a value that stays as octets, which JSON shows in hexadecimal.
func Opaque[T ~[]byte](minLen, maxLen int) Type[T] {
	return Shown(Bytes[T](minLen, maxLen), func(v T) any { return hex.EncodeToString(v) })
}

// Array returns the type of a fixed number of octets.
func Array[T ~[2]byte | ~[3]byte | ~[4]byte | ~[8]byte | ~[14]byte | ~[16]byte]() Type[T] {
	var zero T
	put := func(dst []byte, v T) []byte {
		for i := range len(v) {
			dst = append(dst, v[i])
		}
		return dst
	}
	return Type[T]{
		Min: len(zero), Max: len(zero), Verbatim: true,
		Decode: func(b []byte) (T, error) { return T(b), nil },
		Append: func(dst []byte, v T) ([]byte, error) { return put(dst, v), nil },
		Show:   func(v T) any { return hex.EncodeToString(put(nil, v)) },
	}
}

// Octet returns the type of a value of at most one octet. Packing must lose nothing.
func Octet[T comparable](unpack func(byte) T, pack func(T) byte) Type[T] {
	return Type[T]{
		Min: 1, Max: 1,
		Decode: func(b []byte) (T, error) { return unpack(b[0]), nil },
		Append: func(dst []byte, v T) ([]byte, error) {
			if unpack(pack(v)) != v {
				return dst, fmt.Errorf("%+v is out of range", v)
			}
			return append(dst, pack(v)), nil
		},
	}
}

// Number returns the type of a number in the masked bits; the others are spare.
func Number[T ~uint8](mask byte) Type[T] {
	t := Octet(func(b byte) T { return T(b & mask) }, func(v T) byte { return byte(v) })
	t.Verbatim = mask == 0xff
	return t
}

// Flag returns the type of an optional IE that is true when its masked bits are 1.
func Flag(mask byte) Type[bool] {
	return OmitZero(Octet(func(b byte) bool { return b&mask == 1 }, func(v bool) byte { return wire.Bit(v, 1) }))
}

// BitSet returns the type of a set of bearers or PDP contexts: bit n stands for identity n.
func BitSet[T ~uint16]() Type[T] {
	return Type[T]{
		Min: 2, Max: 2, Verbatim: true,
		Decode: func(b []byte) (T, error) { return T(binary.LittleEndian.Uint16(b)), nil },
		Append: func(dst []byte, s T) ([]byte, error) { return binary.LittleEndian.AppendUint16(dst, uint16(s)), nil },
		Show: func(s T) any {
			members := []int{}
			for n := range 16 {
				if s&(1<<n) != 0 {
					members = append(members, n)
				}
			}
			return members
		},
	}
}

// Presence is the type of an IE that is only an identifier. Its row is a TV.
var Presence = OmitZero(Type[bool]{
	Verbatim: true,
	Decode:   func([]byte) (bool, error) { return true, nil },
	Append:   func(dst []byte, _ bool) ([]byte, error) { return dst, nil },
})

func (t *Type[T]) show(v T) any {
	if t.Show != nil {
		return t.Show(v)
	}
	return v
}
