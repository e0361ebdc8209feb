// Package eps encodes and decodes the EMM and ESM messages of TS 24.301.
//
// Each message is a struct, used by pointer. An optional IE is absent when its
// field is nil, false or the empty string. Decode follows clause 7: it fails
// only for the faults that call for a reject or a status message, and sets aside
// in the message's nas.Extra the optional IEs that must be ignored.
//
// The package does no cryptography: a protected message decodes to Protected or
// ServiceRequest, and its verified payload goes through Decode again.
package eps

import (
	"bytes"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// Protocol discriminators (TS 24.007 11.2.3.1.1).
const (
	protocolESM = 2
	protocolEMM = 7
)

// Message is a pointer to one of this package's message structs.
type Message interface {
	MessageType() MessageType
	Extras() *nas.Extra
	table(*ie.Walker)
}

// ESMMessage is a session management message.
type ESMMessage interface {
	Message
	Header() *ESMHeader
}

// PTI is a procedure transaction identity: 1 to 254, or 0 for none.
type PTI uint8

// ESMHeader ties an ESM message to a bearer, a transaction or both (9.3.2, 9.4).
type ESMHeader struct {
	EBI ident.EBI
	PTI PTI
}

// Header returns h, to reach the header of any ESM message.
func (h *ESMHeader) Header() *ESMHeader { return h }

// Decode reads one message that travelled in the given direction. The message
// shares no memory with b. Every error is an *Error.
func Decode(dir nas.Direction, b []byte) (Message, error) {
	var fault Error
	k, offset, err := identify(dir, b, &fault)
	if err == nil {
		err = ie.CheckSize(b)
	}
	if err == nil {
		m := k.New()
		if esm, ok := m.(ESMMessage); ok {
			*esm.Header() = fault.Header
		}
		if err = k.Layout.Decode(m.table, m.Extras(), bytes.Clone(b), offset); err == nil {
			return m, nil
		}
	}
	return nil, &Error{Type: fault.Type, ESM: fault.ESM, Header: fault.Header, Err: err}
}

// identify reads the header into seen, so that an Error can report it, and returns the message's kind and where its table starts.
func identify(dir nas.Direction, b []byte, seen *Error) (k *kind, offset int, err error) {
	if len(b) < 2 {
		return nil, 0, nas.ErrTooShort
	}
	switch protocol, upper := b[0]&15, SecurityHeader(b[0]>>4); {
	case protocol == protocolESM && len(b) < 3:
		return nil, 0, nas.ErrTooShort
	case protocol == protocolESM:
		seen.ESM, seen.Header = true, ESMHeader{ident.EBI(upper), PTI(b[1])}
		seen.Type, offset = MessageType(b[2]), 3
	case protocol != protocolEMM:
		return nil, 0, fmt.Errorf("%w: discriminator %d is neither EMM nor ESM", nas.ErrUnknownProtocol, protocol)
	case upper == Plain:
		seen.Type, offset = MessageType(b[1]), 2
	case upper <= IntegrityPartiallyCiphered && len(b) < minProtectedSize:
		return nil, 0, nas.ErrTooShort
	case upper <= IntegrityPartiallyCiphered:
		seen.Type = TypeProtected
	case upper >= serviceRequestHeader:
		seen.Type = TypeServiceRequest
	default:
		return nil, 0, fmt.Errorf("%w: security header type %d is reserved", nas.ErrUnknownProtocol, uint8(upper))
	}
	if seen.Type.headerSize() != offset {
		err = fmt.Errorf("%w: 0x%02x", nas.ErrUnknownMessage, uint8(seen.Type))
		seen.Type = 0 // it would name a message of another protocol
		return nil, 0, err
	}
	if k = kinds.Find(dir, seen.Type); k == nil {
		return nil, 0, fmt.Errorf("%w in the %v", nas.ErrUnknownMessage, dir)
	}
	return k, offset, nil
}

// Encode returns m's octets.
func Encode(m Message) ([]byte, error) { return Append(make([]byte, 0, 64), m) }

// Append appends m's octets to dst. It fails, naming the IE, if a value does not fit its coding.
func Append(dst []byte, m Message) ([]byte, error) {
	out, t := dst, m.MessageType()
	if esm, ok := m.(ESMMessage); ok {
		h := esm.Header()
		if h.EBI > 15 {
			return dst, fmt.Errorf("%v: EPS bearer identity %d is above 15", t, h.EBI)
		}
		out = append(out, byte(h.EBI)<<4|protocolESM, byte(h.PTI), byte(t))
	} else if t.headerSize() != 0 {
		out = append(out, protocolEMM, byte(t))
	}
	out, err := ie.Append(out, m.table, m.Extras())
	if err != nil {
		return dst, fmt.Errorf("%v: %w", t, err)
	}
	return out, nil
}

// ESMContainer is an encoded ESM message inside an EMM message (9.9.3.15). It
// is decoded apart because its faults are ESM's to answer.
type ESMContainer []byte

// Contain encodes m for an EMM message.
func Contain(m ESMMessage) (ESMContainer, error) { return Encode(m) }

// Decode reads the message in c. Every error is an *Error.
func (c ESMContainer) Decode(dir nas.Direction) (ESMMessage, error) {
	if len(c) > 0 && c[0]&15 != protocolESM {
		return nil, &Error{Err: fmt.Errorf("%w: discriminator %d in an ESM message container", nas.ErrUnknownProtocol, c[0]&15)}
	}
	m, err := Decode(dir, c)
	if err != nil {
		return nil, err
	}
	return m.(ESMMessage), nil
}

// Error is a failure to decode, with what a reject or status message needs.
type Error struct {
	Type   MessageType // 0 if the header gave none that the protocol could have
	ESM    bool        // the answer belongs to ESM, not EMM
	Header ESMHeader   // of an ESM message
	Err    error       // matches one of the nas.Err values
}

func (e *Error) Error() string {
	if e.Type == 0 {
		return "NAS message: " + e.Err.Error()
	}
	return e.Type.String() + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// EMMCause returns the cause to answer with, and false if clause 7 says to stay silent.
func (e *Error) EMMCause() (EMMCause, bool) {
	cause, ok := ie.Cause(e.Err)
	return EMMCause(cause), ok
}

// ESMCause returns the cause to answer an ESM message with, and false if clause 7 says to stay silent.
func (e *Error) ESMCause() (ESMCause, bool) {
	cause, ok := e.EMMCause()
	return ESMCause(cause), ok
}

// Status returns the EMM STATUS or ESM STATUS that reports e, or nil if none is
// due. A faulty status message gets none, so that two peers cannot loop.
func (e *Error) Status() Message {
	cause, ok := e.EMMCause()
	switch {
	case !ok || e.Type == TypeEMMStatus || e.Type == TypeESMStatus:
		return nil
	case e.ESM:
		return &ESMStatus{ESMHeader: e.Header, Cause: ESMCause(cause)}
	}
	return &EMMStatus{Cause: cause}
}
