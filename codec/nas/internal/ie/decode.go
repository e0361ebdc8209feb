package ie

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
)

// Layout finds a message's optional rows by identifier.
type Layout struct {
	rows     []row
	number   [256]uint8 // 1 + the index in rows; 0 for an unknown identifier
	again    [64]uint8  // by number: the next row with the same identifier
	extended bool
}

// Describe returns a table's layout. With extended, as in EPS, the unknown
// identifiers 0x78 to 0x7f have two length octets (TS 24.007 11.2.4).
func Describe(table Table, extended bool) *Layout {
	l := &Layout{extended: extended}
	table(&Walker{mode: describing, layout: l})
	return l
}

func (l *Layout) add(r row) {
	if len(l.rows) == 63 {
		panic("ie: row " + r.name + " overfills its table")
	}
	l.rows = append(l.rows, r)
	if n := l.number[r.iei]; n != 0 {
		if l.rows[n-1].form != r.form {
			panic("ie: row " + r.name + " gives an identifier a second format")
		}
		for l.again[n] != 0 {
			n = l.again[n]
		}
		l.again[n] = uint8(len(l.rows))
		return
	}
	l.number[r.iei] = uint8(len(l.rows))
	if r.form == half {
		for value := range byte(16) {
			l.number[r.iei|value] = uint8(len(l.rows))
		}
	}
}

// numberOf returns the row of the IE that b starts with. Where an identifier has
// several, as in call control, it is the first that is not before the current row.
func (l *Layout) numberOf(b []byte, current uint8) uint8 {
	n := l.number[b[0]]
	for n < current && l.again[n] != 0 {
		n = l.again[n]
	}
	if l.again[n] != 0 && l.rows[n-1].form == half && len(b) > 1 {
		// A repeat indicator belongs to the IE behind it (TS 24.008 10.5.4.22).
		for m := n; m != 0 && int(m) < len(l.rows); m = l.again[m] {
			if l.rows[m].iei == b[1] {
				return m
			}
		}
	}
	return n
}

func (l *Layout) find(iei byte) row {
	switch n := l.number[iei]; {
	case n != 0:
		return l.rows[n-1]
	case iei >= 0x80:
		return row{form: half}
	case iei >= 0x78 && l.extended:
		return row{form: long}
	}
	return row{form: short}
}

// comprehensionRequired reports whether an unknown IE with this identifier may not be skipped (TS 24.007 11.2.5).
func (l *Layout) comprehensionRequired(iei byte) bool {
	return iei < 0x10 || l.extended && iei&0xfe == 0x7e
}

// Decode fills a message from the IEs that start at message[offset]. The fields
// keep parts of message.
func (l *Layout) Decode(table Table, extra *nas.Extra, message []byte, offset int) error {
	w := walkers.Get().(*Walker)
	defer w.release()
	w.mode, w.layout, w.extra, w.buf, w.pos = decoding, l, extra, message, offset
	table(w)
	w.seek("")
	return w.err
}

var errMissing = errors.New("the message ends before it")

// take reads the value of a mandatory row.
func (w *Walker) take(r row) ([]byte, error) {
	if w.pos == len(w.buf) && r.form != rest {
		return nil, errMissing
	}
	if r.form != half {
		return w.value(r)
	}
	octet := w.buf[w.pos]
	if w.upper = !w.upper; w.upper {
		return w.nibble(octet), nil
	}
	w.pos++
	return w.nibble(octet >> 4), nil
}

// nibble returns the low half of octet, valid until the next call.
func (w *Walker) nibble(octet byte) []byte {
	w.half[0] = octet & 15
	return w.half[:]
}

// value reads a value with its length, if it has one. After an error nothing is left to read.
func (w *Walker) value(r row) ([]byte, error) {
	b, size := w.buf[w.pos:], r.size
	w.pos = len(w.buf)
	switch {
	case r.form == rest:
		size = len(b)
	case r.form == short && len(b) >= 1:
		b, size = b[1:], int(b[0])
	case r.form == long && len(b) >= 2:
		b, size = b[2:], int(b[0])<<8|int(b[1])
	case r.form != fixed:
		return nil, errors.New("the message ends inside its length")
	}
	if size > len(b) {
		return nil, fmt.Errorf("needs %d octets and the message has %d left", size, len(b))
	}
	w.pos -= len(b) - size
	return b[:size:size], nil
}

// seek moves to the next optional row and returns its IE, if that comes next.
// On the way it sets aside the IEs that TS 24.301 7.6 and 7.7 say to ignore.
func (w *Walker) seek(name string) (whole, value []byte) {
	w.row++
	for w.pos < len(w.buf) && w.err == nil {
		start, iei := w.pos, w.buf[w.pos]
		number := w.layout.numberOf(w.buf[start:], w.row)
		if number > w.row {
			break
		}
		repeated := number != 0 && w.seen&(1<<number) != 0
		surplus := start == len(w.buf)-1 // An IE that must be understood has a length, so a last octet alone is none.
		if number != w.row && !repeated && !surplus && w.layout.comprehensionRequired(iei) {
			w.err = &nas.IEError{Class: nas.ErrComprehensionRequired, IE: fmt.Sprintf("IE 0x%02x", iei), Offset: start,
				Err: errors.New("not expected here")}
			break
		}
		w.seen |= 1 << number
		w.pos++
		var err error
		if r := w.layout.find(iei); r.form == half {
			value = w.nibble(iei)
		} else {
			value, err = w.value(r)
		}
		skipped := nas.IgnoredIE{Octets: w.buf[start:w.pos:w.pos], Err: err, Before: name}
		switch {
		case err != nil:
			skipped.Reason = nas.Malformed
		case number == w.row:
			return skipped.Octets, value
		case repeated:
			skipped.Reason = nas.Repeated
		case number != 0:
			skipped.Reason = nas.OutOfSequence
		}
		w.ignore(skipped)
	}
	return nil, nil
}

func (w *Walker) ignore(skipped nas.IgnoredIE) {
	if len(w.extra.Ignored) == nas.MaxIgnoredIEs {
		w.err = fmt.Errorf("%w: more than %d IEs to ignore", nas.ErrLimit, nas.MaxIgnoredIEs)
		return
	}
	w.extra.Ignored = append(w.extra.Ignored, skipped)
}
