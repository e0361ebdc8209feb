package domain

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/security"
)

// Reasons for a discard, beside those of package security.
const (
	DiscardWrongDomain security.Discard = "wrong_domain"
	DiscardTransaction security.Discard = "unknown_transaction"
)

// Received is a message that passed the gate.
type Received struct {
	// Message is nil, and Fault is set, if a protected message does not decode.
	Message   umts.Message
	Fault     *umts.Error
	Protected bool
}

// Gate decides whether a downlink PDU may be acted on (4.1.1.1.1), and discards
// it if not. Until the domain has started integrity protection of its own, only
// what exempt names passes; from then on, only what is protected.
func (d *Domain) Gate(pdu []byte, protection utra.Protection, exempt func(umts.Message) bool) (in Received, ok bool) {
	m, err := umts.Decode(nas.Downlink, pdu)
	protected := d.Conn.Secured && protection == utra.Protected
	switch {
	case d.Conn.Link == mobility.Idle:
		d.Discard(mobility.DiscardWrongState)
	case err != nil:
		d.Discard(security.DiscardMalformed, "detail", err.Error())
		fault, _ := errors.AsType[*umts.Error](err)
		return Received{Fault: fault, Protected: true}, protected && fault != nil && d.carries(fault.Type)
	case !protected && (d.Conn.Secured || !exempt(m)):
		d.Discard(security.DiscardUnprotected, "message", m.MessageType().String())
	case !d.carries(m.MessageType()):
		d.Drop(DiscardWrongDomain, m)
	default:
		if protected {
			d.Conn.Unused.Stop() // the network still has use for the connection
		}
		return Received{Message: m, Protected: protected}, true
	}
	return Received{}, false
}

// carries reports whether a message's protocol belongs to the domain. Those that
// belong to neither, such as SMS, may come through either.
func (d *Domain) carries(t umts.MessageType) bool {
	switch t.Protocol() {
	case umts.MM, umts.CC:
		return d.isCS()
	case umts.GMM, umts.SM:
		return !d.isCS()
	}
	return true
}

// Drop discards a message that passed the gate.
func (d *Domain) Drop(reason security.Discard, m umts.Message) {
	d.Discard(reason, "message", m.MessageType().String())
}
