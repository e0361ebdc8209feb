// Package umts encodes and decodes the MM, CC, GMM and SM messages of TS 24.008,
// and the Paging Response of TS 44.018 that UMTS borrows.
//
// Each message is a struct, used by pointer. An optional IE is absent when its
// field is nil, false or the empty string. Decode follows clause 8: it fails
// only for the faults that call for silence, a reject or a status message, and
// sets aside in the message's nas.Extra the optional IEs that must be ignored.
// A message of another layer 3 protocol, such as SMS, decodes to Other.
package umts

import (
	"bytes"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// Message is a pointer to one of this package's message structs.
type Message interface {
	MessageType() MessageType
	Extras() *nas.Extra
	table(*ie.Walker)
}

// Decode reads one message that travelled in the given direction. The message
// shares no memory with b. Every error is an *Error.
func Decode(dir nas.Direction, b []byte) (Message, error) {
	h, err := readHeader(b)
	if err != nil {
		return nil, &Error{Err: err}
	}
	m, err := decodeBody(dir, h, b)
	if err != nil {
		return nil, &Error{Type: h.kind, TI: h.ti, Err: err}
	}
	return m, nil
}

func decodeBody(dir nas.Direction, h header, b []byte) (Message, error) {
	if err := ie.CheckSize(b); err != nil {
		return nil, err
	}
	k := findKind(dir, h.kind)
	if k == nil {
		return nil, fmt.Errorf("%w in the %v", nas.ErrUnknownMessage, dir)
	}
	m := k.New()
	h.fill(m)
	if err := k.Layout.Decode(m.table, m.Extras(), bytes.Clone(b), h.size); err != nil {
		return nil, err
	}
	if name, missing := missingIE(dir, m); missing {
		return nil, fmt.Errorf("%w: %s is missing or malformed", nas.ErrInvalidMandatory, name)
	}
	return m, nil
}

// missingIE covers the mandatory IEs of call control that have an identifier,
// which the tables list as optional.
func missingIE(dir nas.Direction, m Message) (name string, missing bool) {
	switch m := m.(type) {
	case *Setup:
		if dir == nas.Uplink && m.Bearer == nil {
			return "bearer", true
		}
		return "called", dir == nas.Uplink && m.Called == nil
	case *CCEstablishmentConfirmed:
		return "bearer", m.Bearer == nil
	case *UserInformation:
		return "user_user", m.UserUser == nil
	case *StartDTMF:
		return "key", m.Key == nil
	case *StartDTMFAcknowledge:
		return "key", m.Key == nil
	}
	return "", false
}

// Encode returns m's octets.
func Encode(m Message) ([]byte, error) { return Append(make([]byte, 0, 64), m) }

// Append appends m's octets to dst. It fails, naming the IE, if a value does not fit its coding.
func Append(dst []byte, m Message) ([]byte, error) {
	out, err := appendHeader(dst, m)
	if err == nil {
		out, err = ie.Append(out, m.table, m.Extras())
	}
	if err != nil {
		return dst, fmt.Errorf("%v: %w", m.MessageType(), err)
	}
	return out, nil
}

// JSON returns m as one line of JSON for people to read.
func JSON(m Message) ([]byte, error) {
	t := m.MessageType()
	o := ie.Object{{Name: "protocol", Value: t.Protocol().String()}, {Name: "message", Value: t.String()}}
	if m, ok := m.(Transactional); ok && t.Protocol().hasTransactions() {
		o = append(o, ie.Field{Name: "ti", Value: m.Transaction()})
	}
	if m, ok := m.(Sequenced); ok && *m.SendSequence() != 0 {
		o = append(o, ie.Field{Name: "sequence", Value: m.SendSequence()})
	}
	return append(o, ie.List(m.table, m.Extras())...).MarshalJSON()
}

// Other is a message of a protocol whose contents this package does not read:
// SMS, SS, the rest of RR, and so on. TI and Sequence count if the protocol has them.
type Other struct {
	CCHeader
	Type MessageType
	Body []byte
	nas.Extra
}

// MessageType returns m.Type.
func (m *Other) MessageType() MessageType { return m.Type }

func (m *Other) table(w *ie.Walker) { opaque.Rest(w, "body", &m.Body) }
