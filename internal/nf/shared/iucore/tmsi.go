package iucore

import (
	"cmp"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
)

// OfferTMSI returns an unpredictable TMSI or P-TMSI, or the one that the UE has yet to confirm.
func (s *Subscriber) OfferTMSI() ident.TMSI {
	n := s.core
	for s.offered == 0 {
		tmsi := n.dialect.newTMSI(ident.TMSI(n.Env.Rand.Uint64() % tmsiSpace))
		if tmsi != 0 && tmsi != ident.NoTMSI && n.byTMSI[tmsi] == nil {
			s.offered, n.byTMSI[tmsi] = tmsi, s
		}
	}
	return s.offered
}

// confirmTMSI ends the old identity's validity.
func (s *Subscriber) confirmTMSI() {
	if s.offered != 0 {
		delete(s.core.byTMSI, s.tmsi)
		s.tmsi, s.offered = s.offered, 0
	}
}

// TMSI returns the UE's temporary identity in hexadecimal, or "" if it has none.
func (s *Subscriber) TMSI() string {
	if tmsi := cmp.Or(s.tmsi, s.offered); tmsi != 0 {
		return fmt.Sprintf("%08x", uint32(tmsi))
	}
	return ""
}

// GiveTMSI ends a step by sending a message that has the OfferTMSI, and waiting for the UE to confirm it.
func (p *Procedure) GiveTMSI(msg umts.Message, complete umts.MessageType) {
	p.Conn.inviteDetachCode(msg)
	p.accept = msg
	p.Exchange(p.core.domain.Reallocation, msg, func(answer umts.Message) bool {
		if answer.MessageType() != complete {
			return false
		}
		p.Conn.Subscriber.confirmTMSI()
		p.Conn.agreeDetachCode(answer)
		p.Next()
		return true
	})
}

// ReallocateTMSI is TS 24.008 4.3.1 and 4.7.6.
func (s *Subscriber) ReallocateTMSI(done func(error)) {
	s.Enqueue(Job{Name: "tmsi-reallocation", Done: done, Steps: []Step{
		func(p *Procedure) { p.GiveTMSI(s.core.dialect.reallocation(s.OfferTMSI(), s.area)) },
		Do(func(*Conn) { s.Info("tmsi-reallocated", "tmsi", s.TMSI()) }),
	}})
}
