package lteuu

import "github.com/keyhop/keyhop/security/pdcp"

// Allow lets the peer's first message choose other keys in place of those in use.
// Nothing may be sent before it comes.
func (l *Link) Allow(other *pdcp.Keys) { l.other = other }

// Prefer takes other keys in place of some that have protected nothing yet.
func (l *Link) Prefer(keys *pdcp.Keys) {
	l.Activate(keys)
	for _, d := range l.Data {
		d.pdcp.SetKeys(keys)
	}
}

// receive tries the allowed keys on a copy, so a failed trial changes nothing.
func (s *signalling) receive(pdu []byte) (pdcp.Received, error) {
	if other := s.link.other; other != nil {
		trial := *s.pdcp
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
