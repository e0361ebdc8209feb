package mme

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// heldDownlink is the NAS messages that wait for a handover to end, or for a Security Mode
// Complete, before which the MME cannot know which keys the UE has.
type heldDownlink struct {
	returned []s1ap.NASPDU // The eNB could not deliver these. They have the lower COUNTs, so they go first.
	messages []eps.Message
}

// send sends a NAS message, protected if the connection is secured.
func (u *ue) send(msg eps.Message) {
	c := u.conn
	if !c.usable() || slices.Contains(c.downlink.messages, msg) {
		return
	}
	if len(c.downlink.messages) == maxHeld {
		u.m.env.Discard("nas", "downlink_queue_full", "imsi", string(u.imsi))
		return
	}
	c.downlink.messages = append(c.downlink.messages, msg)
	c.flush()
}

// flush sends what no longer has to wait.
func (c *connection) flush() {
	switch {
	case c.moving():
	case c.ue.securing():
		c.sendReturned()
	default:
		c.sendHeld()
	}
}

func (c *connection) sendReturned() {
	for _, pdu := range c.downlink.returned {
		c.transport(pdu)
	}
	c.downlink.returned = nil
}

func (c *connection) sendHeld() {
	c.sendReturned()
	messages := c.downlink.messages
	c.downlink.messages = nil
	for _, msg := range messages {
		c.sendNow(msg, c)
	}
}

// sendNow sends a message in a Downlink NAS Transport.
func (c *connection) sendNow(msg eps.Message, with protector) {
	if c.m.intercepted() {
		c.interceptDownlink(msg, with, c.transportWhileOpen)
		return
	}
	c.transport(c.sealWith(msg, with))
}

func (c *connection) transport(pdu s1ap.NASPDU) {
	if pdu != nil {
		msg := &c.m.scratch.transport
		*msg = s1ap.DownlinkNASTransport{MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID, NASPDU: pdu}
		c.addNRContext(msg)
		c.s1.send(msg)
	}
}

// seal encodes and protects a message, which must be sent at once. It returns nil if it cannot.
func (c *connection) seal(msg eps.Message) s1ap.NASPDU {
	if c.m.intercepted() {
		return c.interceptCarried(msg)
	}
	return c.sealWith(msg, c)
}

// protector protects an encoded message, and does not keep it.
type protector interface {
	protect(plain []byte) ([]byte, security.Count, error)
}

func (c *connection) protect(plain []byte) ([]byte, security.Count, error) {
	if !c.secured {
		return slices.Clone(plain), 0, nil
	}
	return c.ue.current.Protect(nassec.Ciphered, plain)
}

func (c *connection) sealWith(msg eps.Message, with protector) s1ap.NASPDU {
	u, context := c.ue, c.ue.current
	pdu, err := eps.Append(c.m.scratch.nas[:0], msg)
	c.m.scratch.nas = pdu
	if err == nil {
		pdu, _, err = with.protect(pdu)
	}
	if errors.Is(err, security.ErrCountExhausted) { // A COUNT must never wrap (TS 24.301 4.4.3.5).
		c.discard(security.DiscardExhausted)
		c.m.env.Loop.Post(func() {
			if u.current == context && u.known() {
				u.detachLocally("count-exhausted")
				u.forget()
			}
		})
		return nil
	}
	if err != nil {
		c.m.env.Discard("nas", "unencodable", "imsi", string(u.imsi), "cause", err.Error())
		return nil
	}
	return pdu
}

// notDelivered takes a NAS Non Delivery Indication (TS 36.413 8.6.2.4). After a handover the
// same octets are sent again, so a UE that did get them discards them as a replay.
// For any other cause, the message's own timer repeats it.
func (c *connection) notDelivered(msg *s1ap.NASNonDeliveryIndication, byServingENB bool) {
	if !handoverTriggered(msg.Cause) || len(msg.NASPDU) == 0 || len(c.downlink.returned) == maxHeld || !c.usable() {
		c.m.env.Discard("nas", "not_delivered", "imsi", string(c.ue.imsi), "cause", s1.CauseText(msg.Cause))
		return
	}
	c.downlink.returned = append(c.downlink.returned, msg.NASPDU)
	if byServingENB {
		c.expectHandover()
	}
	c.flush()
}
