// Package surplus reads NAS messages that have octets after their end, as a modem's
// log and some stacks leave. A node must refuse most of them; a reader wants them named.
package surplus

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
)

// Message is an EPS or UMTS NAS message.
type Message interface{ Extras() *nas.Extra }

// Octets follow a message, and are no IE.
type Octets []byte

// IsPadding reports whether there is nothing but zeros.
func (o Octets) IsPadding() bool { return len(bytes.Trim(o, "\x00")) == 0 }

func (o Octets) String() string {
	const shown = 16
	switch {
	case len(o) == 1:
		return fmt.Sprintf("1 surplus octet, %02x", o[0])
	case o.IsPadding():
		return fmt.Sprintf("%d surplus octets, all zero", len(o))
	case len(o) > shown:
		return fmt.Sprintf("%d surplus octets, from %x", len(o), []byte(o[:shown]))
	}
	return fmt.Sprintf("%d surplus octets, %x", len(o), []byte(o))
}

// Decode returns the message that b starts with, and the rest.
func Decode[M Message](decode func(nas.Direction, []byte) (M, error), d nas.Direction, b []byte) (M, Octets, error) {
	m, err := decode(d, b)
	end := len(b)
	if fault, ok := errors.AsType[*nas.IEError](err); ok && errors.Is(fault.Class, nas.ErrComprehensionRequired) {
		rest := Octets(b[fault.Offset:])
		if isIE := len(rest) >= 2 && 2+int(rest[1]) <= len(rest); rest.IsPadding() || !isIE {
			end = fault.Offset
		}
	} else if err == nil {
		ignored := m.Extras().Ignored
		if n := len(ignored); n > 0 && ignored[n-1].Reason == nas.Malformed && len(ignored[n-1].Octets) == 1 && ignored[n-1].Octets[0] == b[end-1] {
			end--
		}
	}
	if end == len(b) {
		return m, nil, err
	}
	shorter, again := decode(d, b[:end])
	if again != nil {
		return m, nil, err
	}
	return shorter, b[end:], nil
}
