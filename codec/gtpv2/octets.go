package gtpv2

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"unicode"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/internal/wire"
)

const decimal = "0123456789"

var errShort = errors.New("the value is too short")

type unsigned interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64
}

func appendUint[T unsigned](dst []byte, v T, size int) []byte {
	for i := size - 1; i >= 0; i-- {
		dst = append(dst, byte(uint64(v)>>(8*i)))
	}
	return dst
}

// fault keeps the first error, so that fields are read and written without a check after each.
type fault struct{ err error }

func (f *fault) check(err error) {
	if f.err == nil {
		f.err = err
	}
}

// cursor reads the fields of an IE in order. A field beyond the IE's end reads as zero.
type cursor struct {
	fault
	rest []byte
}

func (c *cursor) take(n int) []byte {
	if n > len(c.rest) {
		c.check(errShort)
		c.rest = nil
		return make([]byte, n)
	}
	b := c.rest[:n:n]
	c.rest = c.rest[n:]
	return b
}

func (c *cursor) uint(size int) (v uint64) {
	for _, octet := range c.take(size) {
		v = v<<8 | uint64(octet)
	}
	return v
}

func (c *cursor) uint8() uint8   { return uint8(c.uint(1)) }
func (c *cursor) uint16() uint16 { return uint16(c.uint(2)) }
func (c *cursor) uint32() uint32 { return uint32(c.uint(4)) }

// all and counted return nil where there are no octets.
func (c *cursor) all() []byte     { return append([]byte(nil), c.take(len(c.rest))...) }
func (c *cursor) counted() []byte { return append([]byte(nil), c.take(int(c.uint8()))...) }

func (c *cursor) plmn() ident.PLMN {
	p, err := ident.NASPLMN(c.take(3)).PLMN()
	c.check(err)
	return p
}

func (c *cursor) addr(size int) netip.Addr {
	a, _ := netip.AddrFromSlice(c.take(size))
	return a
}

// digits reads the rest as TBCD (8.3).
func (c *cursor) digits() string {
	text := strings.TrimSuffix(wire.Digits(c.take(len(c.rest)), decimal+"abcdef"), "f")
	if strings.ContainsFunc(text, unicode.IsLetter) {
		c.check(errors.New("a digit is not decimal"))
	}
	return text
}

type writer struct {
	fault
	octets []byte
	room   [24]byte // Most values fit here, and so take no allocation of their own.
}

func (w *writer) put(octets ...byte) { w.octets = append(w.octets, octets...) }

func (w *writer) uint(v uint64, size int) {
	if v>>(8*size) != 0 {
		w.check(fmt.Errorf("%d does not fit in %d octets", v, size))
	}
	w.octets = appendUint(w.octets, v, size)
}

func (w *writer) counted(b []byte) {
	w.uint(uint64(len(b)), 1)
	w.put(b...)
}

func (w *writer) plmn(p ident.PLMN) {
	if p == (ident.PLMN{}) {
		w.check(errors.New("the PLMN is unset"))
	}
	octets := p.NAS()
	w.put(octets[:]...)
}

func (w *writer) digits(text string) {
	octets, err := wire.AppendDigits(w.octets, text, decimal, 0xf)
	w.octets = octets
	w.check(err)
}
