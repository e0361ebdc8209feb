package enb

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/transport/air"
)

// receiveCCCH takes a UE's first message. A repeat gets the same answer.
func (u *ue) receiveCCCH(pdu []byte) {
	if u.ccchAnswer != nil {
		owner{u}.Transmit(air.CCCH, 0, u.ccchAnswer)
	}
	if u.ccchAnswer != nil || u.state != granted {
		return
	}
	m, err := rrc.Decode(air.Uplink, air.CCCH, pdu)
	switch body := m.Body.(type) {
	case *rrc.Request:
		u.setUp(body)
	case *rrc.ReestablishmentRequest:
		u.reestablishmentRequested(body)
	default:
		u.discard("rrc", "malformed", err)
	}
}

func (u *ue) answerOnCCCH(m rrc.Message) {
	var err error
	if u.ccchAnswer, err = rrc.Encode(m); err != nil {
		u.discard("rrc", "not_sent", err)
		return
	}
	owner{u}.Transmit(air.CCCH, 0, u.ccchAnswer)
}

// setUp establishes an RRC connection (TS 36.331 5.3.3).
func (u *ue) setUp(request *rrc.Request) {
	e := u.enb
	origin := origin{cause: s1ap.RRCEstablishmentCause(min(request.EstablishmentCause, lterrc.EstablishmentCauseMoVoiceCallV1280))}
	if id := request.UeIdentity.STMSI; id != nil {
		origin.stmsi = new(rrc.ReadSTMSI(id))
	}
	if why := e.refusalOf(origin); why != "" {
		e.env.Count("rrc_connection", "rejected")
		u.log().Warn("rrc-rejected", "cause", why)
		u.answerOnCCCH(rrc.Message{Body: &rrc.Reject{WaitTime: 2}})
		return
	}
	u.state, u.link = connecting, e.side.NewLink(owner{u})
	u.answerOnCCCH(rrc.Message{Transaction: u.nextTransaction(), Body: &rrc.Setup{
		RadioResourceConfigDedicated: lterrc.RadioResourceConfigDedicated{SrbToAddModList: srbs(1)},
	}})
	await(u, answerTime, func(complete *rrc.SetupComplete) { u.introduce(origin, complete) })
}

// introduce sends the UE's first NAS message to an MME (TS 36.413 8.6.2.1).
func (u *ue) introduce(origin origin, complete *rrc.SetupComplete) {
	u.state, u.ccchAnswer = connected, nil
	u.log().Info("rrc-connected", "pci", u.cell.PCI)
	u.enb.env.Count("rrc_connection", "success")
	if registered := complete.RegisteredMME; registered != nil {
		origin.gummei = &ident.GUMMEI{PLMN: u.cell.tai.PLMN, Group: ident.MMEGroupID(registered.Mmegi), Code: ident.MMECode(registered.Mmec)}
		if plmn, err := rrc.ReadPLMN(rrc.Optional(registered.PlmnIdentity)); err == nil {
			origin.gummei.PLMN = plmn
		}
	}
	if u.mme = u.enb.chooseMME(origin); u.mme == nil {
		u.release(causeOverload)
		return
	}
	pdu := complete.DedicatedInfoNAS
	if !u.mme.extensions.Has(extension.DetachAuth) {
		pdu = detachauth.StripEPS(pdu)
	}
	pdus := u.enb.tamperUplinkNAS.PassNAS(u.enb.env, pdu)
	m := &s1ap.InitialUEMessage{
		ENBUES1APID:           u.id,
		NASPDU:                pdus[0],
		TAI:                   s1.TAI(u.cell.tai),
		EUTRANCGI:             s1.ECGI(u.cell.ecgi),
		RRCEstablishmentCause: origin.cause,
	}
	if origin.stmsi != nil {
		m.STMSI = new(s1.STMSI(*origin.stmsi))
	}
	if origin.gummei != nil {
		m.GUMMEIID = new(s1.GUMMEI(*origin.gummei))
	}
	u.sendS1(m)
	u.heldNAS = pdus[1:]
	u.watchInactivity()
}
