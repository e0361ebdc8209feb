package lteuu

import (
	"encoding/binary"

	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/transport/air"
)

// Courier spares the signalling bearers RLC and RRC's encoding, between nodes that share a
// loop, and an air that delivers at once and in order. It holds each message while a number
// crosses in its place. PDCP protects that number, so two ends with different keys still part.
//
// The receiver gets the sender's own value, which neither may change. The zero Courier is ready.
type Courier struct {
	letters []letter // by number, since Settle
	pdu     []byte
}

const numberSize = 4

type letter struct {
	from *signalling // nil once it has arrived
	run  uint32      // of from
	// Only a message that was encoded by another node has no Body.
	message rrc.Message
	encoded []byte
}

// awaited reports whether the sender still waits for the letter to arrive.
func (l *letter) awaited() bool { return l.from != nil && l.from.run == l.run }

// send transmits the number in clear, where RLC's header would be, and again as PDCP's SDU.
func (c *Courier) send(s *signalling, l letter, nas []byte) error {
	number := binary.BigEndian.AppendUint32(c.pdu[:0], uint32(len(c.letters)))
	pdu, err := s.protect(number, number)
	if err != nil {
		return err
	}
	l.from, l.run = s, s.run
	c.letters, c.pdu = append(c.letters, l), pdu
	s.unacknowledged = append(s.unacknowledged, nas)
	s.Transmit(pdu)
	return nil
}

func (c *Courier) letter(number []byte) *letter { return &c.letters[binary.BigEndian.Uint32(number)] }

// receive acknowledges first, as RLC does.
func (c *Courier) receive(s *signalling, pdu []byte) {
	if l := c.letter(pdu); l.awaited() {
		from := l.from
		l.from = nil
		from.Acknowledged(1)
	}
	s.Deliver(pdu[numberSize:])
}

func (c *Courier) decode(direction air.Direction, number []byte) (rrc.Message, error) {
	l := c.letter(number)
	if l.message.Body == nil {
		return rrc.Decode(direction, air.SRB, l.encoded)
	}
	return l.message, nil
}

// Settle is to be called whenever the air has delivered all that was sent. A link whose
// message nobody took fails at once, and its owner may send more.
func (c *Courier) Settle() {
	sent := len(c.letters)
	for i := range sent {
		if l := c.letters[i]; l.awaited() {
			l.from.run++
			l.from.Failed()
		}
	}
	clear(c.letters[:sent])
	if len(c.letters) == sent {
		c.letters = c.letters[:0]
	}
}
