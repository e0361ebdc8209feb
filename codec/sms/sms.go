// Package sms encodes and decodes the three layers of the short message service. A CP
// message carries an RP message (both TS 24.011), which carries a TPDU (TS 23.040): a
// Submit from a phone, or a Deliver or a StatusReport to it. Split and Join turn
// text into the Content of TPDUs and back (TS 23.038).
//
// A decoded message shares memory with the octets that it came from.
package sms

import (
	"errors"
	"fmt"
)

var errShort = errors.New("it ends too soon")

// reader takes a message apart. After its first error it returns zeros.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.rest, r.err = nil, err
	}
}

func (r *reader) take(n int) []byte {
	if n > len(r.rest) {
		r.fail(errShort)
		return make([]byte, n)
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) octet() byte { return r.take(1)[0] }

// value takes a length and that many octets.
func (r *reader) value() []byte { return r.take(int(r.octet())) }

func (r *reader) result(what string) error {
	if r.err != nil {
		return fmt.Errorf("sms: %s: %w", what, r.err)
	}
	return nil
}

func appendValue(dst, value []byte, limit int) ([]byte, error) {
	if len(value) > limit {
		return dst, fmt.Errorf("sms: %d octets of user data are more than %d", len(value), limit)
	}
	return append(append(dst, byte(len(value))), value...), nil
}
