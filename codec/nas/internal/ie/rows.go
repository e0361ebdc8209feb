package ie

import (
	"bytes"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
)

// Half is a mandatory row of half an octet. The first of a pair takes bits 1 to 4.
func (t *Type[T]) Half(w *Walker, name string, v *T) { t.mandatory(w, row{name: name, form: half}, v) }

// V is a mandatory row of fixed length.
func (t *Type[T]) V(w *Walker, name string, v *T) {
	t.mandatory(w, row{name: name, form: fixed, size: t.Min}, v)
}

// LV is a mandatory row with a length octet.
func (t *Type[T]) LV(w *Walker, name string, v *T) { t.mandatory(w, row{name: name, form: short}, v) }

// LVE is a mandatory row with two length octets.
func (t *Type[T]) LVE(w *Walker, name string, v *T) { t.mandatory(w, row{name: name, form: long}, v) }

// Rest is a mandatory row that takes the rest of the message.
func (t *Type[T]) Rest(w *Walker, name string, v *T) { t.mandatory(w, row{name: name, form: rest}, v) }

// TV1 is an optional row of one octet; iei has the identifier in its upper half.
func (t *Type[T]) TV1(w *Walker, iei byte, name string, v *T) {
	t.optional(w, row{name: name, form: half, iei: iei}, v)
}

// TV is an optional row of fixed length.
func (t *Type[T]) TV(w *Walker, iei byte, name string, v *T) {
	t.optional(w, row{name: name, form: fixed, iei: iei, size: t.Min}, v)
}

// TLV is an optional row with a length octet.
func (t *Type[T]) TLV(w *Walker, iei byte, name string, v *T) {
	t.optional(w, row{name: name, form: short, iei: iei}, v)
}

// TLVE is an optional row with two length octets.
func (t *Type[T]) TLVE(w *Walker, iei byte, name string, v *T) {
	t.optional(w, row{name: name, form: long, iei: iei}, v)
}

// Constant returns the type of bits that are sent as value and not read.
func Constant(value byte) Type[struct{}] {
	t := Octet(func(byte) struct{} { return struct{}{} }, func(struct{}) byte { return value })
	t.Show = func(struct{}) any { return nil }
	return t
}

var spare = Constant(0)

// Spare is a spare half octet.
func Spare(w *Walker) { spare.Half(w, "spare", &struct{}{}) }

func (t *Type[T]) mandatory(w *Walker, r row, v *T) {
	if w.err != nil {
		return
	}
	switch w.mode {
	case decoding:
		offset := w.pos
		value, err := w.take(r)
		if err == nil {
			err = t.decode(w, r, value, v)
		}
		if err != nil {
			w.err = &nas.IEError{Class: nas.ErrInvalidMandatory, IE: r.name, Offset: offset, Err: err}
		}
	case appending:
		t.encode(w, r, *v)
	case listing:
		w.list(r.name, t.show(*v))
	}
}

func (t *Type[T]) optional(w *Walker, r row, v *T) {
	if w.err != nil {
		return
	}
	switch w.mode {
	case decoding:
		if whole, value := w.seek(r.name); whole != nil {
			if err := t.decode(w, r, value, v); err != nil {
				w.ignore(nas.IgnoredIE{Octets: whole, Reason: nas.Malformed, Err: fmt.Errorf("%s: %w", r.name, err), Before: r.name})
			}
		}
	case appending:
		w.putIgnored(r.name)
		if t.present(w, r, *v) {
			t.encode(w, r, *v)
		}
	case listing:
		if t.present(w, r, *v) {
			w.list(r.name, t.show(*v))
		}
	case describing:
		w.layout.add(r)
	}
}

func (t *Type[T]) present(w *Walker, r row, v T) bool {
	if !t.Absent(v) {
		return true
	}
	s := w.spelling(r.name)
	return s != nil && s.Empty
}

// decode sets *v only if the value is valid. If encoding *v would give other octets than
// were sent, it records them as a nas.Spelling, so that the message encodes back unchanged.
func (t *Type[T]) decode(w *Walker, r row, sent []byte, v *T) error {
	if len(sent) < t.Min {
		return fmt.Errorf("has %d octets and needs %d", len(sent), t.Min)
	}
	usual := sent
	if t.Max > 0 && len(sent) > t.Max {
		usual = sent[:t.Max:t.Max]
	}
	decoded, err := t.Decode(usual)
	if err == nil && !t.Verbatim {
		usual, err = t.Append(w.scratch[:0], decoded)
	}
	if err != nil {
		return err
	}
	empty := r.iei != 0 && t.Absent(decoded)
	if empty || !bytes.Equal(usual, sent) {
		w.extra.Spellings = append(w.extra.Spellings, nas.Spelling{IE: r.name, Usual: bytes.Clone(usual), Sent: bytes.Clone(sent), Empty: empty})
	}
	*v = decoded
	return nil
}

func (t *Type[T]) encode(w *Walker, r row, v T) {
	start := w.open(r)
	out, err := t.Append(w.buf, v)
	if err == nil {
		err = checkLength(len(out)-start, t.Min, t.Max)
	}
	if err == nil {
		if s := w.spelling(r.name); s != nil && bytes.Equal(out[start:], s.Usual) {
			out = append(out[:start], s.Sent...)
		}
		w.buf = out
		err = w.close(r, start)
	}
	if err != nil {
		w.err = fmt.Errorf("%s: %w", r.name, err)
	}
}

func checkLength(n, minLen, maxLen int) error {
	if n < minLen {
		return fmt.Errorf("has %d octets and needs %d", n, minLen)
	}
	if maxLen > 0 && n > maxLen {
		return fmt.Errorf("has %d octets; the limit is %d", n, maxLen)
	}
	return nil
}
