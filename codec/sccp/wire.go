package sccp

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

var errShort = errors.New("the message ends too early")

// Decode reads one message. Its Data is a part of b. Unknown optional parameters are skipped.
func Decode(b []byte) (*Message, error) {
	if len(b) == 0 {
		return nil, errors.New("SCCP message is empty")
	}
	m := &Message{Type: Type(b[0])}
	f, ok := formats[m.Type]
	if !ok {
		return nil, fmt.Errorf("SCCP %v is not supported", m.Type)
	}
	if err := f.decode(m, b[1:]); err != nil {
		return nil, fmt.Errorf("SCCP %v: %w", m.Type, err)
	}
	return m, nil
}

func (f format) decode(m *Message, b []byte) error {
	for _, p := range f.fixed {
		if err := p.decode(m, b); err != nil {
			return err
		}
		b = b[p.size:]
	}
	if len(b) < f.pointers() {
		return errShort
	}
	for i, p := range f.variable {
		start := i + int(b[i]) // a pointer counts from itself
		value, ok := valueAt(b, start)
		if !ok || start < f.pointers() {
			return fmt.Errorf("%s lies outside the variable part", p.name)
		}
		if err := p.decode(m, value); err != nil {
			return err
		}
	}
	last := len(f.variable)
	if f.optional == nil || b[last] == 0 {
		return nil
	}
	return f.decodeOptional(m, b, last+int(b[last]))
}

func (f format) decodeOptional(m *Message, b []byte, at int) error {
	for at >= len(b) || b[at] != endOfOptional {
		value, ok := valueAt(b, at+1)
		if !ok {
			return fmt.Errorf("optional part: %w", errShort)
		}
		if i := slices.IndexFunc(f.optional, func(p *parameter) bool { return p.code == b[at] }); i >= 0 {
			if err := f.optional[i].decode(m, value); err != nil {
				return err
			}
		}
		at += 2 + len(value)
	}
	return nil
}

// valueAt returns the value whose length octet is b[at].
func valueAt(b []byte, at int) ([]byte, bool) {
	if at >= len(b) || int(b[at]) >= len(b)-at {
		return nil, false
	}
	return slices.Clip(b[at+1 : at+1+int(b[at])]), true
}

// Append appends m's octets to dst. It fails, naming the parameter, if a value does not fit.
func Append(dst []byte, m *Message) ([]byte, error) {
	f, ok := formats[m.Type]
	if !ok {
		return dst, fmt.Errorf("SCCP %v is not supported", m.Type)
	}
	e := encoder{m: m, out: append(dst, byte(m.Type))}
	for _, p := range f.fixed {
		e.value(p)
	}
	pointer := len(e.out)
	e.out = append(e.out, make([]byte, f.pointers())...)
	for _, p := range f.variable {
		e.setDistance(pointer, 0, p)
		e.lengthAndValue(p)
		pointer++
	}
	for _, p := range f.optional {
		if !p.present(m) {
			continue
		}
		if e.out[pointer] == 0 {
			e.setDistance(pointer, 0, p)
		}
		e.out = append(e.out, p.code)
		e.lengthAndValue(p)
	}
	if f.optional != nil && e.out[pointer] != 0 {
		e.out = append(e.out, endOfOptional)
	}
	if e.err != nil {
		return dst, fmt.Errorf("SCCP %v: %w", m.Type, e.err)
	}
	return e.out, nil
}

type encoder struct {
	m   *Message
	out []byte
	err error // the first
}

func (e *encoder) value(p *parameter) {
	out, err := p.write(e.out, e.m)
	e.out = out
	if err != nil && e.err == nil {
		e.err = fmt.Errorf("%s: %w", p.name, err)
	}
}

func (e *encoder) lengthAndValue(p *parameter) {
	at := len(e.out)
	e.out = append(e.out, 0)
	e.value(p)
	e.setDistance(at, 1, p)
}

// setDistance fills a pointer or a length: the octets from out[at+skip] to the end.
func (e *encoder) setDistance(at, skip int, p *parameter) {
	n := len(e.out) - at - skip
	e.out[at] = byte(n)
	if n > math.MaxUint8 && e.err == nil {
		e.err = fmt.Errorf("%s needs a length or pointer of %d; the limit is %d", p.name, n, math.MaxUint8)
	}
}
