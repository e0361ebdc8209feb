package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// This file takes S1AP and NAS through the rules of the interception point. None of it runs while no rule is armed.

func (m *MME) intercepted() bool { return m.env.Intercept.IsArmed() }

// s1Stream is the link of an S1AP message that is being sent.
type s1Stream struct {
	*enb
	stream uint16
}

// interceptSent gives the rules a message of their own, as the sender's may be scratch memory.
func (s s1Stream) interceptSent(pdu []byte) {
	pdu = slices.Clone(pdu)
	if msg, err := s1ap.Decode(pdu); err == nil {
		intercept.Pass[s1Stream, any](&s.m.env.Intercept, intercept.S1APSent, s, msg, s1Stream.deliver)
		return
	}
	s.deliver(pdu)
}

func (s s1Stream) deliver(message any) {
	pdu, _ := message.([]byte)
	if msg, ok := message.(s1ap.Message); ok {
		pdu = s.encode(msg)
	}
	s.write(s.stream, pdu)
}

// interceptReceived takes a message that has been decoded, with the fault that was tolerated in it.
func (e *enb) interceptReceived(msg s1ap.Message, fault error) {
	intercept.Pass(&e.m.env.Intercept, intercept.S1APReceived, e, msg, func(e *enb, msg s1ap.Message) {
		if e.up() {
			e.receive(msg, diagnosticsForResponse(fault))
		}
	})
}

// Inject implements intercept.Link.
func (e *enb) Inject(at intercept.Place, message any) {
	if !e.up() {
		return
	}
	switch at {
	case intercept.S1APSent:
		s1Stream{enb: e}.deliver(message)
	case intercept.S1APArrived:
		e.receivePDU(message.([]byte))
	case intercept.S1APReceived:
		e.receive(message.(s1ap.Message), nil)
	default:
		panic("an S1 association has no place " + at)
	}
}

// Inject implements intercept.Link.
func (c *connection) Inject(at intercept.Place, message any) {
	switch at {
	case intercept.NASSent:
		c.interceptSealed(message, c, c.transportWhileOpen)
	case intercept.NASSealed:
		c.transportWhileOpen(message.([]byte))
	case intercept.NASReceived:
		c.admitNAS(message.([]byte))
	case intercept.NASAdmitted:
		c.admitAnyway(message)
	case intercept.S1APSent:
		s1Stream{c.s1.enb, node.UEStream(c.s1.enb.association, uint32(c.s1.mmeID))}.deliver(message)
	default:
		c.s1.enb.Inject(at, message)
	}
}

func (c *connection) transportWhileOpen(pdu s1ap.NASPDU) {
	if c.state != closed {
		c.transport(pdu)
	}
}

// interceptDownlink gives deliver each PDU that the rules make of a message.
func (c *connection) interceptDownlink(msg eps.Message, with protector, deliver func(s1ap.NASPDU)) {
	if plain, err := eps.Encode(msg); err == nil { // The rules get a copy, as the procedure may send its own again.
		if own, err := eps.Decode(nas.Downlink, plain); err == nil {
			msg = own
		}
	}
	intercept.Pass[*connection, any](&c.m.env.Intercept, intercept.NASSent, c, msg, func(c *connection, message any) {
		c.interceptSealed(message, with, deliver)
	})
}

func (c *connection) interceptSealed(message any, with protector, deliver func(s1ap.NASPDU)) {
	pdu, _ := message.([]byte)
	lostKeys := c.secured && c.ue.current == nil // as it may have while a rule held the message
	if c.state != closed && !lostKeys {
		switch message := message.(type) {
		case eps.Message:
			pdu = c.sealWith(message, with)
		case intercept.Plaintext:
			pdu, _, _ = with.protect(message) // With no COUNT left there is no PDU, and the next message ends the context.
		}
	}
	if pdu != nil {
		intercept.Pass(&c.m.env.Intercept, intercept.NASSealed, c, pdu, func(_ *connection, pdu []byte) { deliver(pdu) })
	}
}

// interceptCarried returns the PDU for an S1AP message that has room for one. What the rules add or delay follows that message.
func (c *connection) interceptCarried(msg eps.Message) (carried s1ap.NASPDU) {
	hasRoom := true
	c.interceptDownlink(msg, c, func(pdu s1ap.NASPDU) {
		if hasRoom {
			carried, hasRoom = pdu, false
			return
		}
		c.m.env.Loop.Post(func() { c.transportWhileOpen(pdu) })
	})
	hasRoom = false
	return carried
}

func (c *connection) interceptAdmitted(in uplink) {
	intercept.Pass(&c.m.env.Intercept, intercept.NASAdmitted, c, in.msg, func(c *connection, msg eps.Message) {
		in.msg = msg
		if c.state != closed {
			c.actOn(in)
		}
	})
}

// admitAnyway acts on a message, or on the one in a PDU, as if it had verified under the keys of the UE that it names.
func (c *connection) admitAnyway(message any) {
	in := uplink{verified: true}
	parts := nassec.Unverified{}
	switch message := message.(type) {
	case eps.Message:
		in.msg = message
		in.plain, _ = eps.Encode(message)
		in.pdu = in.plain
	case []byte:
		parts, _ = nassec.Split(message)
		in.pdu, in.plain, in.count = message, parts.Message, security.Count(parts.Sequence)
		if !parts.Header.IsCiphered() {
			in.msg, _ = eps.Decode(nas.Uplink, in.plain)
		}
	}
	if c.state == closed {
		return
	}
	if sender := c.namedUE(in.msg); !c.secured && sender != c.ue {
		c.giveTo(sender)
	}
	context := c.ue.current
	if c.ue.nonCurrent != nil && (context == nil || c.ue.securing()) {
		context = c.ue.nonCurrent
	}
	if context != nil && parts.Header.IsCiphered() {
		in.plain = decipher(context, in.count, parts.Message)
		in.msg, _ = eps.Decode(nas.Uplink, in.plain)
	}
	if in.msg == nil {
		return
	}
	if context != nil {
		c.ue.takeIntoUse(context)
		c.secured = true
	}
	c.actOn(in)
}

func decipher(context *nassec.Context, count security.Count, ciphered []byte) []byte {
	key, _ := context.Keys()
	cipher, err := security.NewCipher(context.Algorithms().Ciphering, key)
	if err != nil {
		return nil
	}
	plain := make([]byte, len(ciphered))
	cipher.XOR(security.Input{Count: count, Direction: security.Uplink}, plain, ciphered)
	return plain
}
