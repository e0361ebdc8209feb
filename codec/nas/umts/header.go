package umts

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/internal/wire"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// TransactionID tells a UE's calls, or its PDP contexts, apart (TS 24.007 11.2.3.1.3).
type TransactionID struct {
	Value uint8 `json:"value"` // 0 to 127; from 7 on it takes a second octet
	// ToOriginator is the TI flag: the message goes to the side that chose Value.
	ToOriginator bool `json:"to_originator"`
}

// Reply returns the identifier that the other side uses for the same transaction.
func (t TransactionID) Reply() TransactionID { return TransactionID{t.Value, !t.ToOriginator} }

// Transactional is a CC or SM message, or an Other.
type Transactional interface {
	Message
	Transaction() *TransactionID
}

// Sequenced is an MM or CC message, or an Other. A UE numbers those that it sends
// on one signalling connection from 0, modulo 4: N(SD) of TS 24.007 11.2.3.2.3.
type Sequenced interface {
	Message
	SendSequence() *uint8
}

// MMHeader starts an MM message.
type MMHeader struct{ Sequence uint8 }

// CCHeader starts a CC message.
type CCHeader struct {
	TI       TransactionID
	Sequence uint8
}

// SMHeader starts an SM message.
type SMHeader struct{ TI TransactionID }

// SendSequence implements Sequenced.
func (h *MMHeader) SendSequence() *uint8 { return &h.Sequence }

// SendSequence implements Sequenced.
func (h *CCHeader) SendSequence() *uint8 { return &h.Sequence }

// Transaction implements Transactional.
func (h *CCHeader) Transaction() *TransactionID { return &h.TI }

// Transaction implements Transactional.
func (h *SMHeader) Transaction() *TransactionID { return &h.TI }

const (
	extendedTI = 7
	lastOctet  = 0x80 // the extension bit, set where a group of octets ends
	// longTI names the nas.Spelling which records that a value below extendedTI was sent in two octets.
	longTI = "ti"
)

type header struct {
	kind     MessageType
	ti       TransactionID
	sequence uint8
	size     int
}

func readHeader(b []byte) (h header, err error) {
	if len(b) < 2 {
		return h, nas.ErrTooShort
	}
	p, at := Protocol(b[0]&15), 1
	switch {
	case !p.known():
		return h, fmt.Errorf("%w: discriminator %d", nas.ErrUnknownProtocol, uint8(p))
	case p.hasTransactions():
		if h.ti, at, err = readTI(b); err != nil {
			return h, fmt.Errorf("%w: %w", nas.ErrUnknownProtocol, err)
		}
	case b[0]>>4 != 0:
		return h, fmt.Errorf("%w: skip indicator is %d", nas.ErrUnknownProtocol, b[0]>>4)
	}
	if at == len(b) {
		return h, nas.ErrTooShort
	}
	code := b[at]
	if p.hasSequence() {
		h.sequence, code = code>>6, code&0x3f
	}
	h.kind, h.size = MessageType(p)<<8|MessageType(code), at+1
	return h, nil
}

func (h header) fill(m Message) {
	if m, ok := m.(*Other); ok {
		m.Type = h.kind
	}
	if m, ok := m.(Sequenced); ok {
		*m.SendSequence() = h.sequence
	}
	if m, ok := m.(Transactional); ok {
		*m.Transaction() = h.ti
	}
	if h.size == 3 && h.ti.Value < extendedTI {
		m.Extras().Spellings = []nas.Spelling{{IE: longTI}}
	}
}

func appendHeader(dst []byte, m Message) (out []byte, err error) {
	p, code := m.MessageType().Protocol(), byte(m.MessageType())
	if !p.known() || p.hasSequence() && code > 0x3f {
		return dst, errors.New("no such message type can be sent")
	}
	if m, ok := m.(Sequenced); ok && p.hasSequence() {
		if *m.SendSequence() > 3 {
			return dst, fmt.Errorf("send sequence number %d is above 3", *m.SendSequence())
		}
		code |= *m.SendSequence() << 6
	}
	if m, ok := m.(Transactional); ok && p.hasTransactions() {
		long := slices.ContainsFunc(m.Extras().Spellings, func(s nas.Spelling) bool { return s.IE == longTI })
		out, err = appendTI(dst, *m.Transaction(), byte(p), long)
		return append(out, code), err
	}
	return append(dst, byte(p), code), nil
}

func readTI(b []byte) (t TransactionID, size int, err error) {
	t = TransactionID{b[0] >> 4 & 7, b[0]&0x80 != 0}
	if t.Value < extendedTI {
		return t, 1, nil
	}
	if len(b) < 2 || b[1]&lastOctet == 0 {
		return t, 0, errors.New("transaction identifier does not end in its second octet")
	}
	t.Value = b[1] &^ lastOctet
	return t, 2, nil
}

func appendTI(dst []byte, t TransactionID, lowerHalf byte, long bool) ([]byte, error) {
	first := wire.Bit(t.ToOriginator, 0x80) | lowerHalf
	switch {
	case t.Value > 127:
		return dst, fmt.Errorf("transaction identifier %d is above 127", t.Value)
	case t.Value < extendedTI && !long:
		return append(dst, first|t.Value<<4), nil
	}
	return append(dst, first|extendedTI<<4, lastOctet|t.Value), nil
}

var linkedTI = ie.Type[TransactionID]{
	Min: 1, Max: 2,
	Decode: func(b []byte) (TransactionID, error) {
		t, _, err := readTI(b)
		return t, err
	},
	Append: func(dst []byte, t TransactionID) ([]byte, error) { return appendTI(dst, t, 0, false) },
}
