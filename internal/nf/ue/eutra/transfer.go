package eutra

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
)

// SendNAS implements Access (TS 36.331 5.6.2).
func (t *Terminal) SendNAS(pdu []byte) {
	switch {
	case t.state == connected && !t.suspended:
		body := new(rrc.UplinkNAS)
		body.DedicatedInfoType.DedicatedInfoNAS = pdu
		if err := t.link.SendNAS(rrc.Message{Body: body}, pdu); err != nil {
			t.discard("rrc", "not_sent", err)
		}
	case t.link != nil && len(t.heldNAS) < maxHeldNAS:
		t.heldNAS = append(t.heldNAS, pdu)
	default:
		t.discard("rrc", "not_sent", "there is no connection to carry the NAS message")
	}
}

// suspend stops the bearers, and keeps the NAS messages that may not have arrived.
func (t *Terminal) suspend() {
	t.untune()
	t.measurements.stop()
	t.heldNAS, t.suspended = append(t.link.Suspend(), t.heldNAS...), true
}

// resume starts SRB2 and the data bearers, and sends what waited.
func (t *Terminal) resume() {
	t.configured, t.suspended = true, false
	t.link.ResumeSRB2()
	t.link.ResumeData()
	held := t.heldNAS
	t.heldNAS = nil
	for _, pdu := range held {
		t.SendNAS(pdu)
	}
}

// Flush implements Access.
func (t *Terminal) Flush(done func()) {
	t.flushes = append(t.flushes, done)
	t.flushIfDrained()
}

func (t *Terminal) flushIfDrained() {
	if t.state == idle || t.state == connected && len(t.heldNAS) == 0 && t.link.SignallingDrained() {
		t.postFlushes()
	}
}

func (t *Terminal) postFlushes() {
	for _, done := range t.flushes {
		t.radio.env.Loop.Post(done)
	}
	t.flushes = nil
}

// Bearers implements Access.
func (t *Terminal) Bearers() (bearers []ident.EBI) {
	if t.link != nil {
		for _, d := range t.link.Data {
			bearers = append(bearers, d.EBI)
		}
	}
	slices.Sort(bearers)
	return bearers
}

// SendPacket implements Access.
func (t *Terminal) SendPacket(bearer ident.EBI, packet []byte) bool {
	if t.link == nil || t.link.Bearer(bearer) == nil {
		return false
	}
	t.link.Bearer(bearer).Send(lteuu.Packet{IP: packet})
	return true
}
