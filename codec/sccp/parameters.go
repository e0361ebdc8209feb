package sccp

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/internal/wire"
)

// parameter maps one parameter of Q.713 clause 3 to the fields of a Message.
type parameter struct {
	name    string
	code    byte // in an optional part
	size    int  // the least
	read    func(m *Message, b []byte) error
	write   func(dst []byte, m *Message) ([]byte, error)
	present func(m *Message) bool
}

const endOfOptional = 0

func (p *parameter) decode(m *Message, b []byte) error {
	if len(b) < p.size {
		return fmt.Errorf("%s has %d octets and needs %d", p.name, len(b), p.size)
	}
	if err := p.read(m, b); err != nil {
		return fmt.Errorf("%s: %w", p.name, err)
	}
	return nil
}

var (
	destination  = referenceParameter("destination local reference", func(m *Message) *Reference { return &m.Destination })
	source       = referenceParameter("source local reference", func(m *Message) *Reference { return &m.Source })
	called       = addressParameter("called party address", 0x03, func(m *Message) *Address { return &m.Called })
	calling      = addressParameter("calling party address", 0x04, func(m *Message) *Address { return &m.Calling })
	credit       = octetParameter("credit", 0x09, func(m *Message) *uint8 { return &m.Credit })
	releaseCause = octetParameter("release cause", 0x0a, func(m *Message) *ReleaseCause { return &m.Release })
	returnCause  = octetParameter("return cause", 0x0b, func(m *Message) *ReturnCause { return &m.Return })
	errorCause   = octetParameter("error cause", 0x0d, func(m *Message) *ErrorCause { return &m.Error })
	refusalCause = octetParameter("refusal cause", 0x0e, func(m *Message) *RefusalCause { return &m.Refusal })
	hopCounter   = octetParameter("hop counter", 0x11, func(m *Message) *uint8 { return &m.HopCounter })

	data = &parameter{
		name: "data", code: 0x0f, size: 1,
		read: func(m *Message, b []byte) error { m.Data = b; return nil },
		write: func(dst []byte, m *Message) ([]byte, error) {
			if len(m.Data) == 0 || len(m.Data) > MaxData {
				return dst, fmt.Errorf("has %d octets, not 1 to %d", len(m.Data), MaxData)
			}
			return append(dst, m.Data...), nil
		},
		present: func(m *Message) bool { return len(m.Data) > 0 },
	}
	class = &parameter{
		name: "protocol class", size: 1,
		read: func(m *Message, b []byte) error {
			m.Class, m.ReturnOnError = b[0]&15, b[0]&0x80 != 0
			return nil
		},
		write: func(dst []byte, m *Message) ([]byte, error) {
			return append(dst, m.Class|wire.Bit(m.ReturnOnError, 0x80)), atMost(m.Class, 15)
		},
	}
	more = &parameter{
		name: "segmenting/reassembling", size: 1,
		read:  func(m *Message, b []byte) error { m.More = b[0]&1 != 0; return nil },
		write: func(dst []byte, m *Message) ([]byte, error) { return append(dst, wire.Bit(m.More, 1)), nil },
	}
	sequencing = &parameter{
		name: "sequencing/segmenting", size: 2,
		read:  func(m *Message, b []byte) error { m.Sequencing = [2]byte(b); return nil },
		write: func(dst []byte, m *Message) ([]byte, error) { return append(dst, m.Sequencing[:]...), nil },
	}
	segmentation = &parameter{
		name: "segmentation", code: 0x10, size: 4,
		read: func(m *Message, b []byte) error {
			m.Segmentation = &Segmentation{b[0]&0x80 != 0, b[0]&0x40 != 0, b[0] & 15, readReference(b[1:])}
			return nil
		},
		write: func(dst []byte, m *Message) ([]byte, error) {
			s := m.Segmentation
			dst, err := appendReference(append(dst, wire.Bit(s.First, 0x80)|wire.Bit(s.InSequence, 0x40)|s.Remaining), s.Reference)
			return dst, errors.Join(err, atMost(s.Remaining, MaxSegments-1))
		},
		present: func(m *Message) bool { return m.Segmentation != nil },
	}
	importance = &parameter{
		name: "importance", code: 0x12, size: 1,
		read: func(m *Message, b []byte) error { m.Importance = new(b[0] & 7); return nil },
		write: func(dst []byte, m *Message) ([]byte, error) {
			return append(dst, *m.Importance), atMost(*m.Importance, 7)
		},
		present: func(m *Message) bool { return m.Importance != nil },
	}
)

func octetParameter[T ~uint8](name string, code byte, field func(*Message) *T) *parameter {
	return &parameter{
		name: name, code: code, size: 1,
		read:    func(m *Message, b []byte) error { *field(m) = T(b[0]); return nil },
		write:   func(dst []byte, m *Message) ([]byte, error) { return append(dst, byte(*field(m))), nil },
		present: func(m *Message) bool { return *field(m) != 0 },
	}
}

func referenceParameter(name string, field func(*Message) *Reference) *parameter {
	return &parameter{
		name: name, size: 3,
		read:  func(m *Message, b []byte) error { *field(m) = readReference(b); return nil },
		write: func(dst []byte, m *Message) ([]byte, error) { return appendReference(dst, *field(m)) },
	}
}

func addressParameter(name string, code byte, field func(*Message) *Address) *parameter {
	return &parameter{
		name: name, code: code, size: 1,
		read:    func(m *Message, b []byte) error { return field(m).UnmarshalBinary(b) },
		write:   func(dst []byte, m *Message) ([]byte, error) { return field(m).AppendBinary(dst) },
		present: func(m *Message) bool { return *field(m) != Address{} },
	}
}

func readReference(b []byte) Reference {
	return Reference(b[0]) | Reference(b[1])<<8 | Reference(b[2])<<16
}

func appendReference(dst []byte, r Reference) ([]byte, error) {
	return append(dst, byte(r), byte(r>>8), byte(r>>16)), atMost(r, 1<<24-1)
}

func atMost[T ~uint8 | ~uint16 | ~uint32](v, limit T) error {
	if v > limit {
		return fmt.Errorf("%d is above %d", v, limit)
	}
	return nil
}
