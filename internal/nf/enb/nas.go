package enb

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// deliverNAS relays a downlink message, in order with the UE's other procedures
// (TS 36.413 8.6.2.2).
func (u *ue) deliverNAS(pdu []byte) {
	for _, pdu := range u.enb.tamperDownlinkNAS.PassNAS(u.enb.env, pdu) {
		u.submit(u.nasJob(pdu))
	}
}

func (u *ue) nasJob(pdu []byte) job {
	return job{
		run: func() {
			body := new(rrc.DownlinkNAS)
			body.DedicatedInfoType.DedicatedInfoNAS = pdu
			message, err := rrc.Encode(rrc.Message{Body: body})
			if err == nil {
				err = u.link.SendNAS(message, pdu)
			}
			if err != nil {
				u.discard("rrc", "not_sent", err)
				u.fail(causeNoResources)
				return
			}
			u.noteActivity()
			u.finish()
		},
		refuse: func(cause s1ap.Cause) {
			u.sendS1(&s1ap.NASNonDeliveryIndication{MMEUES1APID: u.mmeID, ENBUES1APID: u.id, NASPDU: pdu, Cause: cause})
		},
	}
}

// suspend stops the UE's bearers. NAS messages that it has not acknowledged go
// back to the head of the queue.
func (u *ue) suspend() {
	undelivered := u.link.Suspend()
	for i := range undelivered {
		u.submitFirst(u.nasJob(undelivered[len(undelivered)-1-i]))
	}
}

// forwardNAS relays an uplink message (8.6.2.3).
func (u *ue) forwardNAS(pdu []byte) {
	u.noteActivity()
	switch {
	case len(pdu) == 0 || u.mme == nil:
	case len(u.heldNAS) >= maxHeldNAS:
		u.discard("nas", "queue_full", "the MME has yet to take this UE")
	default:
		u.heldNAS = append(u.heldNAS, u.enb.tamperUplinkNAS.PassNAS(u.enb.env, pdu)...)
		u.flushNAS()
	}
}

// flushNAS sends the uplink messages, unless the MME cannot place them yet.
func (u *ue) flushNAS() {
	if !u.hasMMEID || u.arrival != nil && u.arrival.unannounced {
		return
	}
	for _, pdu := range u.heldNAS {
		u.sendS1(&s1ap.UplinkNASTransport{
			MMEUES1APID: u.mmeID, ENBUES1APID: u.id, NASPDU: pdu,
			EUTRANCGI: s1.ECGI(u.cell.ecgi), TAI: s1.TAI(u.cell.tai),
		})
	}
	u.heldNAS = nil
}
