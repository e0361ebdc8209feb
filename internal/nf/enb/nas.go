package enb

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// deliverNAS relays a downlink message, in order with the UE's other procedures
// (TS 36.413 8.6.2.2).
func (u *ue) deliverNAS(pdu []byte) {
	for _, pdu := range u.enb.env.Intercept.PDUs(intercept.NASRelayedDown, pdu) {
		if u.busy() || u.givenUp() || u.jobs.Waiting() > 0 {
			u.submit(u.nasJob(pdu))
		} else if !u.transferNAS(pdu) {
			u.reportUndelivered(pdu, causeNoResources)
		}
	}
}

// nasJob keeps a message's place among the UE's procedures.
func (u *ue) nasJob(pdu []byte) *job {
	transfer := func() procedure.Outcome {
		if !u.transferNAS(pdu) {
			return fail(causeNoResources)
		}
		return procedure.Next()
	}
	return new(job).define(u, func(err error) {
		if err != nil {
			u.reportUndelivered(pdu, causeOf(err))
		}
	}, transfer)
}

func (u *ue) transferNAS(pdu []byte) (sent bool) {
	body := new(rrc.DownlinkNAS)
	body.DedicatedInfoType.DedicatedInfoNAS = pdu
	if err := u.link.SendNAS(rrc.Message{Body: body}, pdu); err != nil {
		u.discard("rrc", "not_sent", err)
		return false
	}
	u.noteActivity()
	return true
}

func (u *ue) reportUndelivered(pdu []byte, cause s1ap.Cause) {
	u.sendS1(&s1ap.NASNonDeliveryIndication{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, NASPDU: pdu, Cause: cause})
}

// forwardNAS relays an uplink message (8.6.2.3).
func (u *ue) forwardNAS(pdu []byte) {
	u.noteActivity()
	switch {
	case len(pdu) == 0 || u.mme == nil:
	case len(u.heldNAS) >= maxHeldNAS:
		u.discard("nas", "queue_full", "the MME has yet to take this UE")
	default:
		u.heldNAS = append(u.heldNAS, u.enb.env.Intercept.PDUs(intercept.NASRelayedUp, pdu)...)
		u.flushNAS()
	}
}

// flushNAS sends the uplink messages, unless the MME cannot place them yet.
func (u *ue) flushNAS() {
	if !u.hasMMEID() || u.unannounced() {
		return
	}
	for _, pdu := range u.heldNAS {
		u.sendS1(lend(u.enb, &u.enb.uplinkNAS, s1ap.UplinkNASTransport{
			MMEUES1APID: u.mmeID, ENBUES1APID: u.id, NASPDU: pdu,
			EUTRANCGI: s1.ECGI(u.cell.ecgi), TAI: s1.TAI(u.cell.tai),
		}))
	}
	u.heldNAS = nil
}
