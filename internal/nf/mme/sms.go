package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// This file carries SMS between UEs and the VLR, without reading it (TS 24.301 5.6.3, TS 29.118 5.11).

// minContainer is the shortest NAS message container (TS 24.301 9.9.3.22).
const minContainer = 2

// smsFromUE takes an Uplink NAS Transport.
func (u *ue) smsFromUE(msg *eps.UplinkNASTransport) {
	switch {
	case u.m.vlr == nil:
		u.send(&eps.EMMStatus{Cause: eps.EMMMessageTypeNonExistent})
	case len(msg.Container) < minContainer:
		u.send(&eps.EMMStatus{Cause: eps.EMMInvalidMandatoryInformation})
	case u.state != registered:
		u.unexpected(msg)
	case u.sgs.state != sgsAssociated: // The UE may think that it is attached for SMS, as after a move from a peer.
		u.unexpected(msg)
		u.reattachCS()
	case u.checkVLR():
		u.m.vlr.Uplink(u.forVLR(), slices.Clone(msg.Container))
	}
}

// Page takes an SGsAP-PAGING-REQUEST (TS 29.118 5.1.3).
func (h vlrHandler) Page(p sgs.Paging) {
	switch u, why := h.find(p.IMSI); {
	case u == nil:
		h.m.vlr.RejectPaging(p.IMSI, why)
	case p.Service == sgsap.ServiceSMS:
		u.pageForSMS()
	default:
		u.pageForCall(p)
	}
}

// pageForSMS answers the VLR once the UE is connected. It is paged as for data (TS 24.301 5.6.2.4).
func (u *ue) pageForSMS() {
	const name = "sms-paging"
	if u.jobs.Find(func(job *ueProcedure) bool { return job.name == name }) != nil {
		return
	}
	mode := u.emmMode()
	u.enqueue(u.newProcedure(name, func(err error) {
		switch {
		case u.m.stopped:
		case err != nil: // Even after a detach, as the VLR may have stopped waiting, and a late paging reject ends osmo-msc.
			u.m.vlr.RejectPaging(u.imsi, sgsap.CauseUEUnreachable)
		default:
			u.m.vlr.AnswerPaging(u.forVLR(), sgsap.ServiceSMS, mode)
		}
	}))
}

func (u *ue) emmMode() sgsap.EMMMode {
	if u.conn.usable() {
		return sgsap.EMMConnected
	}
	return sgsap.EMMIdle
}

// Downlink takes an SGsAP-DOWNLINK-UNITDATA. A UE that has gone idle meanwhile is paged for it.
func (h vlrHandler) Downlink(imsi ident.IMSI, message []byte) {
	u, why := h.find(imsi)
	if u == nil {
		h.m.env.Discard("sms", "not_attached", "imsi", string(imsi), "cause", why.String())
		return
	}
	send := func() { u.send(&eps.DownlinkNASTransport{Container: message}) }
	if u.conn.usable() {
		send()
		return
	}
	u.enqueue(u.newProcedure("sms-downlink", ignoreError, procedure.Do(send)))
}

// Release takes an SGsAP-RELEASE-REQUEST (TS 29.118 5.11.4). The connection stays until the eNB finds it idle.
func (h vlrHandler) Release(imsi ident.IMSI, why sgsap.Cause) {
	if u, _ := h.find(imsi); u != nil && sgsap.CauseDetachedForEPS <= why && why <= sgsap.CauseImplicitlyDetachedForNonEPS {
		u.reattachCS()
	}
}
