package iucore

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// OfferTMSI returns an unpredictable TMSI or P-TMSI, or the one that the UE has yet to confirm.
func (s *Subscriber) OfferTMSI() ident.TMSI { return s.core.tmsis.Offer(&s.tmsi, s) }

// TMSI returns the UE's temporary identity in hexadecimal, or "" if it has none.
func (s *Subscriber) TMSI() string {
	if tmsi := s.tmsi.Current(); tmsi != 0 {
		return fmt.Sprintf("%08x", uint32(tmsi))
	}
	return ""
}

// GiveTMSI sends a message that holds the result of OfferTMSI, and waits for the UE to confirm it.
func (p *Procedure) GiveTMSI(msg umts.Message, complete umts.MessageType) procedure.Outcome {
	c := p.Conn
	c.inviteDetachCode(msg)
	p.accept = msg
	return procedure.Exchange(p.core.domain.Reallocation, func() { c.Send(msg) }, func(answer umts.Message) procedure.Outcome {
		if answer.MessageType() != complete {
			return procedure.Ignore()
		}
		p.core.tmsis.Confirm(&c.Subscriber.tmsi)
		c.agreeDetachCode(answer)
		return procedure.Next()
	})
}

// reallocateTMSI gives the UE a new temporary identity (TS 24.008 4.3.1 and 4.7.6).
func (s *Subscriber) reallocateTMSI(done func(error)) {
	job := s.NewJob("tmsi-reallocation")
	command := func() procedure.Outcome { return job.GiveTMSI(s.core.dialect.reallocation(s.OfferTMSI(), s.area)) }
	job.Enqueue(done, command, procedure.Do(func() { s.Info("tmsi-reallocated", "tmsi", s.TMSI()) }))
}
