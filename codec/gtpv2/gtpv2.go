// Package gtpv2 reads and writes GTPv2-C (TS 29.274), whose clauses the comments cite.
//
// A [Message] is a header and a list of IEs that keep their octets, so unknown
// IEs and the extensions of later releases survive a round trip. A [Kind], such
// as [IEIMSI], makes an IE from a Go value and reads it back through a [Reader].
package gtpv2

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/internal/wire"
)

// Port is where requests are sent (4.2.2).
const Port = 2123

// Faults of a whole message.
var (
	ErrVersion = errors.New("not GTP version 2")
	ErrLength  = errors.New("invalid length")
)

const (
	version       = 2
	headerSize    = 12 // with a TEID
	flagPiggyback = 0x10
	flagTEID      = 0x08
	flagPriority  = 0x04
)

// Message is one message (5.1).
type Message struct {
	Type MessageType `json:"message"`
	// NoTEID leaves the field out, as Echo and Version Not Supported must.
	NoTEID   bool       `json:"-"`
	TEID     ident.TEID `json:"teid"`
	Sequence uint32     `json:"sequence"` // 24 bits
	Priority *uint8     `json:"priority,omitempty"`
	IEs      IEs        `json:"ies"`
	// Piggybacked follows in the same datagram (5.5.1).
	Piggybacked *Message `json:"piggybacked,omitempty"`
}

// New returns a message without a sequence number. Zero IEs are left out.
func New(t MessageType, teid ident.TEID, ies ...IE) Message {
	return Message{Type: t, NoTEID: t <= VersionNotSupported, TEID: teid, IEs: List(ies...)}
}

// Decode reads a datagram into memory of its own. It checks the framing of all
// IEs, but not their values. After an error the header is filled in if it was whole.
func Decode(datagram []byte) (Message, error) {
	m, rest, err := decodeOne(bytes.Clone(datagram))
	if err == nil && len(rest) > 0 && datagram[0]&flagPiggyback != 0 {
		m.Piggybacked = new(Message)
		*m.Piggybacked, rest, err = decodeOne(rest)
	}
	if err == nil && len(rest) > 0 {
		err = fmt.Errorf("%w: %d octets follow the message", ErrLength, len(rest))
	}
	return m, err
}

func decodeOne(b []byte) (m Message, rest []byte, err error) {
	c := cursor{rest: b}
	flags := c.uint8()
	m.Type, m.NoTEID = MessageType(c.uint8()), flags&flagTEID == 0
	end := 4 + int(c.uint16())
	if !m.NoTEID {
		m.TEID = ident.TEID(c.uint32())
	}
	m.Sequence = uint32(c.uint(3))
	if last := c.uint8(); flags&flagPriority != 0 {
		m.Priority = new(last >> 4)
	}
	switch start := len(b) - len(c.rest); {
	case len(b) >= 8 && flags>>5 != version:
		return Message{Type: m.Type}, nil, fmt.Errorf("%w: the version is %d", ErrVersion, flags>>5)
	case c.err != nil:
		return Message{}, nil, fmt.Errorf("%w: %d octets are less than a header", ErrLength, len(b))
	case end < start || end > len(b):
		return m, nil, fmt.Errorf("%w: the header says %d octets, and there are %d", ErrLength, end, len(b))
	default:
		if m.IEs, err = splitIEs(b[start:end]); err == nil {
			err = checkGroups(b[start:end], 1)
		}
		return m, b[end:], err
	}
}

// Append appends the wire form of m.
func (m Message) Append(dst []byte) ([]byte, error) {
	if m.Sequence > MaxSequence {
		return nil, fmt.Errorf("sequence number %#x has more than 24 bits", m.Sequence)
	}
	start, last := len(dst), byte(0)
	flags := version<<5 | wire.Bit(m.Piggybacked != nil, flagPiggyback) | wire.Bit(!m.NoTEID, flagTEID) | wire.Bit(m.Priority != nil, flagPriority)
	dst = append(slices.Grow(dst, headerSize+m.IEs.size()), flags, byte(m.Type), 0, 0)
	if !m.NoTEID {
		dst = appendUint(dst, m.TEID, 4)
	}
	if m.Priority != nil {
		last = *m.Priority << 4
	}
	dst, err := m.IEs.append(append(appendUint(dst, m.Sequence, 3), last))
	length := len(dst) - start - 4
	switch {
	case err != nil:
		return nil, err
	case length > maxLength:
		return nil, fmt.Errorf("%w: %v has %d octets; the limit is %d", ErrLength, m.Type, length, maxLength)
	}
	binary.BigEndian.PutUint16(dst[start+2:], uint16(length))
	if m.Piggybacked != nil {
		return m.Piggybacked.Append(dst)
	}
	return dst, nil
}
