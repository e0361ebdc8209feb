package lte

import (
	"bytes"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/trace/gsmtap"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

const (
	whyOnlyACopy = "the UE's log has the message without its MAC"
	whySrsUE     = "srsUE logs most uplink messages before it adds their MAC"
)

// logged is what a UE's log tells of a NAS PDU beside its octets.
type logged struct {
	// clear is the message of a ciphered PDU, or nil.
	clear []byte
	// unsigned says why the MAC may not be the one that was sent, or is empty.
	unsigned string
	// copied says that the PDU is a plain copy, which does not show how the message was protected.
	copied bool
}

// plainCopy is a message as the UE's NAS layer had it, often padded with zeros.
type plainCopy struct {
	packet.Frame
	direction security.Direction
	octets    []byte
}

func unpadded(b []byte) []byte { return bytes.TrimRight(b, "\x00") }

func isShort(pdu []byte) bool { return len(pdu) > 0 && pdu[0] >= 0xc0 && pdu[0]&15 == 7 }

// isWithin reports whether c is the ESM message that another carries, which a modem logs apart.
func (c plainCopy) isWithin(d security.Direction, outer []byte) bool {
	const esm, emm = 2, 7
	return c.direction == d && c.octets[0]&15 == esm && len(outer) > 0 && outer[0] == emm && bytes.Contains(outer, unpadded(c.octets))
}

// shownNAS is a message that has been followed.
type shownNAS struct {
	direction security.Direction
	// header is the security header, and message what follows it.
	header, message []byte
	// ciphered says that the message could not be read. inRRC, alone and copied say in which forms it has come.
	ciphered, inRRC, alone, copied bool
}

func newShownNAS(d security.Direction, pdu []byte) *shownNAS {
	u, err := nassec.Split(pdu)
	if err != nil {
		u.Message = pdu
	}
	pdu, size := slices.Clone(pdu), len(pdu)-len(u.Message)
	return &shownNAS{direction: d, header: pdu[:size], message: pdu[size:], ciphered: u.Header.IsCiphered()}
}

// is reports whether c is, or for all that its length shows may be, a copy of s.
func (s *shownNAS) is(c plainCopy) bool {
	switch {
	case s.direction != c.direction || s.copied:
		return false
	case isShort(c.octets):
		return !s.ciphered && isShort(s.message)
	case s.ciphered:
		return len(unpadded(c.octets)) <= len(s.message) && len(s.message) <= len(c.octets)
	}
	return bytes.Equal(unpadded(s.message), unpadded(c.octets))
}

func (s *shownNAS) same(other *shownNAS) bool {
	return s.direction == other.direction && bytes.Equal(s.header, other.header) &&
		(len(s.header) > 0 || bytes.Equal(unpadded(s.message), unpadded(other.message)))
}

// carried takes a PDU from RRC, which is exactly as it was sent.
func (p *phone) carried(c carrier, pdu []byte) {
	if len(pdu) == 0 {
		return
	}
	now := newShownNAS(c.direction, pdu)
	if i := slices.IndexFunc(p.shown, func(s *shownNAS) bool { return !s.inRRC && s.same(now) }); i >= 0 {
		p.shown[i].inRRC = true
		return
	}
	now.inRRC = true
	p.show(c, now, pdu)
}

// show follows a PDU, with the help of its plain copy if that came first.
func (p *phone) show(c carrier, now *shownNAS, pdu []byte) {
	if i := slices.IndexFunc(p.held, now.is); i >= 0 {
		if now.ciphered && c.clear == nil {
			c.clear = p.held[i].octets[:len(now.message)]
		}
		now.copied = true
		p.held = slices.Delete(p.held, i, i+1)
	}
	if len(p.held) > 0 && p.held[0].direction != c.direction {
		p.flush()
	}
	if p.read(c, pdu) && now.ciphered {
		now.ciphered, now.message = false, slices.Clone(pdu[len(now.header):])
	}
	p.held = slices.DeleteFunc(p.held, func(held plainCopy) bool { return held.isWithin(c.direction, now.message) })
	p.shown = prepend(p.shown, now)
}

// read follows a PDU and reports whether its message could be read.
func (p *phone) read(c carrier, pdu []byte) bool {
	p.session.opened = false // a log of NAS alone does not show where a connection starts
	m := p.nas(c, pdu)
	if _, ok := m.(*eps.DetachRequest); ok {
		p.detaching = c.direction
	}
	p.lastSent = c.direction
	return m != nil
}

func (p *phone) takeNAS(frame packet.Frame, r gsmtap.Record) {
	pdu, _ := withoutPadding(slices.Clone(r.PDU))
	u, err := nassec.Split(pdu)
	p.flagsUplink = p.flagsUplink || r.Directed
	d := security.Downlink
	switch {
	case r.Directed:
		d = r.Direction
	case !p.flagsUplink && err == nil:
		d = p.sender(u, pdu)
	}
	if !r.SrsUE && err == nil && (u.Header == nassec.Plain || isShort(pdu) && u.MAC == security.MACI{}) {
		p.takeCopy(plainCopy{frame, d, pdu})
		return
	}
	now := newShownNAS(d, pdu)
	if i := slices.IndexFunc(p.shown, func(s *shownNAS) bool { return !s.alone && s.same(now) }); i >= 0 {
		p.shown[i].alone = true
		return
	}
	c := p.alone(frame, d, pdu)
	if err == nil && u.Header != nassec.Plain && !isShort(pdu) {
		if m := c.decode(u.Message); u.Header.IsCiphered() && m != nil && (r.SrsUE || isWhollyKnown(m)) {
			c.clear = slices.Clone(u.Message)
		}
		if r.SrsUE && d == security.Uplink {
			c.unsigned = whySrsUE
		} else if u.MAC == (security.MACI{}) {
			c.unsigned = whyOnlyACopy
		}
		pdu, _ = p.asSent(d, pdu, c.clear != nil)
		c.Plain = func() []byte { return pdu }
		now = newShownNAS(d, pdu)
	}
	now.alone = true
	p.show(c, now, pdu)
	p.ledger.Record(c.Message)
}

// alone starts a message that is NAS and nothing else.
func (p *phone) alone(frame packet.Frame, d security.Direction, pdu []byte) carrier {
	c := p.message(frame, d, "NAS")
	c.Dissector, c.Plain = "nas-eps", func() []byte { return pdu }
	return c
}

// takeCopy drops a copy of what has been shown. An uplink copy comes before its message, and so waits.
func (p *phone) takeCopy(c plainCopy) {
	for i, s := range p.shown {
		switch {
		case s.direction != c.direction:
		case i == 0 && !s.ciphered && c.isWithin(s.direction, s.message):
			return
		case s.is(c) && (c.direction == security.Downlink || i == 0 && !s.ciphered):
			if s.copied = true; s.ciphered {
				s.ciphered, s.message = false, c.octets[:len(s.message)]
				p.showCopy(c, true)
			}
			return
		}
	}
	if slices.ContainsFunc(p.held, func(held plainCopy) bool { return c.isWithin(held.direction, held.octets) }) {
		return
	}
	p.held = slices.DeleteFunc(p.held, func(held plainCopy) bool { return held.isWithin(c.direction, c.octets) })
	if len(p.held) == maxCopies || len(p.held) > 0 && p.held[0].direction != c.direction {
		p.flush()
	}
	p.held, p.lastSent = append(p.held, c), c.direction
	if m, _ := decodeNAS(c.direction, c.octets); m != nil && m.MessageType() == eps.TypeDetachRequest {
		p.detaching = c.direction
	}
}

// flush shows the copies whose messages have not come.
func (p *phone) flush() {
	held := p.held
	p.held = nil
	for _, c := range held {
		p.showCopy(c, false)
		p.shown = prepend(p.shown, &shownNAS{direction: c.direction, message: c.octets, alone: true, copied: true, inRRC: isShort(c.octets)})
	}
}

// showCopy follows a plain copy. checked says that its MAC has been, as far as it could.
func (p *phone) showCopy(plain plainCopy, checked bool) {
	c := p.alone(plain.Frame, plain.direction, plain.octets)
	c.copied, c.Dissector = true, "nas-eps_plain"
	m := c.decode(plain.octets)
	if isShort(plain.octets) { // its sequence number is not yet filled in
		c.Layers, c.Dissector = append(c.Layers, nasLayer(c, m, false)), "nas-eps"
	} else {
		p.read(c, plain.octets)
	}
	if !checked && m != nil && !mayBePlain(m) {
		c.Add(verdict.Check{Name: "NAS-MAC", Status: verdict.Unchecked, Note: whyOnlyACopy})
	}
	if command, ok := m.(*eps.SecurityModeCommand); ok {
		judgeAlgorithms(c.Message, p.session, "NAS", nassec.AlgorithmsOf(command), 0)
	}
	p.ledger.Record(c.Message)
}

// asSent undoes what a log does to a protected PDU: padding, and deciphering if it is clear.
// holds says that the MAC confirms it.
func (p *phone) asSent(d security.Direction, pdu []byte, clear bool) (sent []byte, holds bool) {
	sent = pdu
	for _, x := range p.session.ue().contexts {
		t := x.track(inLog)
		for size := len(pdu); !x.kasme.IsZero() && t.started && size >= max(len(unpadded(pdu)), len(pdu)-maxPadding); size-- {
			asLogged, ok := split(pdu[:size])
			if !ok {
				break
			}
			trial := nasTrial{x.kasme, t.algorithms, security.Input{Count: asLogged.estimate(t.next[d]), Direction: d}}
			ciphered, _ := split(slices.Concat(pdu[:size-len(asLogged.Message)], trial.decipher(asLogged)))
			switch {
			case trial.holds(asLogged):
				return asLogged.pdu, true
			case trial.holds(ciphered):
				return ciphered.pdu, true
			case clear && x == p.session.context && size == len(pdu):
				sent = ciphered.pdu
			}
		}
	}
	return sent, false
}

func split(pdu []byte) (protectedNAS, bool) {
	u, err := nassec.Split(pdu)
	return protectedNAS{u, pdu}, err == nil
}

// sender tells the direction of a PDU in a log that does not.
func (p *phone) sender(u nassec.Unverified, pdu []byte) security.Direction {
	const up, down = security.Uplink, security.Downlink
	if u.Header != nassec.Plain && !isShort(pdu) {
		for _, d := range []security.Direction{up, down} {
			now := newShownNAS(d, pdu)
			if _, holds := p.asSent(d, pdu, false); holds || slices.ContainsFunc(p.shown, func(s *shownNAS) bool { return !s.alone && s.same(now) }) {
				return d
			}
		}
	}
	sent, _ := decodeNAS(up, u.Message)
	received, _ := decodeNAS(down, u.Message)
	switch {
	case isShort(pdu), u.Header == nassec.CipheredNewContext:
		return up
	case sent != nil && sent.MessageType() == eps.TypeDetachRequest: // only the UE's has an identity
		return up
	case sent != nil && sent.MessageType() == eps.TypeDetachAccept:
		return p.detaching ^ 1
	case sent != nil && received == nil:
		return up
	case received != nil && sent == nil:
		return down
	case sent != nil: // a status, which answers the other end
		return p.lastSent ^ 1
	case slices.ContainsFunc(p.held, newShownNAS(up, pdu).is):
		return up
	}
	if x := p.session.context; x != nil {
		next := x.track(inLog).next
		if ahead := func(d security.Direction) uint8 { return u.Sequence - uint8(next[d]) }; ahead(up) < ahead(down) {
			return up
		}
	}
	return down
}
