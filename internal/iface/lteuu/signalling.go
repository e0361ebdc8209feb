package lteuu

import (
	"slices"

	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/rlc"
)

// signalling is SRB1 or SRB2.
type signalling struct {
	bearer
	pdcp pdcp.SRB
	// unacknowledged has an entry for each SDU in RLC: its NAS message, or nil.
	unacknowledged [][]byte
	// run changes when the bearer stops or fails, so that a Courier can tell what it sent before.
	run uint32
}

// Send sends an RRC message on SRB1.
func (l *Link) Send(m rrc.Message) error { return l.srb1.send(letter{message: m}, nil) }

// SendRRC sends an encoded RRC message on SRB1.
func (l *Link) SendRRC(message []byte) error { return l.srb1.send(letter{encoded: message}, nil) }

// SendNAS sends the RRC message that carries nas, on SRB2 if that is
// running (TS 36.331 4.2.2).
func (l *Link) SendNAS(m rrc.Message, nas []byte) error {
	if l.srb2.isRunning() {
		return l.srb2.send(letter{message: m}, nas)
	}
	return l.srb1.send(letter{message: m}, nas)
}

// SignallingDrained reports whether the peer has acknowledged every RRC message.
func (l *Link) SignallingDrained() bool {
	return len(l.srb1.unacknowledged)+len(l.srb2.unacknowledged) == 0
}

func (s *signalling) init(l *Link, id uint8) {
	s.bearer = bearer{link: l, channel: air.SRB, ID: id}
	_ = s.pdcp.Init(l.side.Role, int(id)) // fails only for another id or role
	s.pdcp.Audit = l.side.Env.Audit
}

func (s *signalling) start() { s.upper = s }

func (s *signalling) stop() (undelivered [][]byte) {
	s.suspend()
	s.run++
	for _, nas := range s.unacknowledged {
		if nas != nil {
			undelivered = append(undelivered, nas)
		}
	}
	s.unacknowledged = nil
	return undelivered
}

func (s *signalling) send(l letter, nas []byte) (err error) {
	switch side := s.link.side; {
	case !s.isRunning():
		return rlc.ErrClosed
	case side.Courier != nil:
		return side.Courier.send(s, l, nas)
	case l.encoded == nil:
		if side.encoded, err = rrc.Append(side.encoded[:0], l.message); err != nil {
			return err
		}
		l.encoded = side.encoded
	}
	return s.sendOverRLC(l.encoded, nas)
}

// protect appends the PDCP PDU of a message to dst.
func (s *signalling) protect(dst, message []byte) ([]byte, error) {
	pdu, _, err := s.pdcp.AppendProtected(dst, message)
	if err == nil && s.link.keys != nil {
		s.link.used++
	}
	return pdu, err
}

func (s *signalling) sendOverRLC(message, nas []byte) error {
	pdu, err := s.protect(nil, message)
	if err != nil {
		return err
	}
	l, pdus := s.link, [][]byte{pdu}
	if l.keys != nil {
		pdus = l.side.Env.Intercept.PDUs(intercept.LTERRCSealed, pdu)
	}
	defer l.schedule()
	for _, pdu := range pdus {
		if err := s.entity().Send(l.now(), pdu); err != nil {
			return err
		}
		s.unacknowledged = append(s.unacknowledged, nil)
	}
	if len(pdus) > 0 {
		s.unacknowledged[len(s.unacknowledged)-1] = nas
	}
	return nil
}

func (s *signalling) Acknowledged(n int) {
	s.unacknowledged = slices.Delete(s.unacknowledged, 0, n)
	s.link.owner.SignallingAcknowledged()
}

func (s *signalling) Deliver(pdu []byte) {
	message, err := s.receive(pdu)
	if err != nil {
		s.link.owner.RefusedRRC(err)
		return
	}
	s.link.used++
	s.link.owner.ReceiveRRC(message)
}

// receive tries the allowed keys on a copy, so a failed trial changes nothing.
func (s *signalling) receive(pdu []byte) (pdcp.Received, error) {
	if other := s.link.other; other != nil {
		trial := s.pdcp
		trial.Activate(other)
		if _, err := trial.Receive(pdu); err == nil {
			s.link.Prefer(other)
		}
	}
	message, err := s.pdcp.Receive(pdu)
	if err == nil {
		s.link.other = nil
	}
	return message, err
}
