package enb

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/congestion"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/transport/air"
)

// receiveCCCH takes a UE's first message. A repeat gets the same answer.
func (u *ue) receiveCCCH(pdu []byte) {
	if u.ccchAnswer != nil {
		u.Transmit(air.CCCH, 0, u.ccchAnswer)
	}
	if u.ccchAnswer != nil || u.state != accessing {
		return
	}
	m, err := rrc.Decode(air.Uplink, air.CCCH, pdu)
	switch body := m.Body.(type) {
	case *rrc.Request:
		u.connectionRequested(body)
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
	u.Transmit(air.CCCH, 0, u.ccchAnswer)
}

// establishment is RRC connection establishment (TS 36.331 5.3.3), up to the UE's
// first NAS message (TS 36.413 8.6.2.1).
type establishment struct {
	job
	origin   origin
	complete *rrc.SetupComplete
}

func (u *ue) connectionRequested(request *rrc.Request) {
	c := new(establishment)
	c.origin.cause = s1ap.RRCEstablishmentCause(min(request.EstablishmentCause, lterrc.EstablishmentCauseMoVoiceCallV1280))
	if id := request.UeIdentity.STMSI; id != nil {
		c.origin.stmsi = new(rrc.ReadSTMSI(id))
	}
	if refused := u.admitConnection(c.origin); refused != nil {
		u.enb.env.Count("rrc_connection", "rejected")
		u.log().Warn("rrc-rejected", "cause", refused.Cause)
		u.answerOnCCCH(rrc.Message{Body: &rrc.Reject{WaitTime: uint8(refused.Wait / time.Second)}})
		return
	}
	u.runRRC(&c.job, c.setUpSRB1, c.chooseMME, c.sendInitialUEMessage)
}

// admitConnection gives the UE a place at the gate, or says why not.
func (u *ue) admitConnection(o origin) (refused *congestion.Refusal) {
	if why := u.enb.refusalOf(o); why != "" {
		return &congestion.Refusal{Cause: why, Wait: rejectWait}
	}
	priority := congestion.Service
	switch o.cause {
	case s1ap.RRCEstablishmentCauseEmergency:
		priority = congestion.Emergency
	case s1ap.RRCEstablishmentCauseMoSignalling, s1ap.RRCEstablishmentCauseDelayTolerantAccess:
		priority = congestion.Registration
	}
	u.place, refused = u.enb.gate.Admit(priority, u.enb.cfg.MaxSetups, u.cell.Backlog())
	return refused
}

var connectionSetup = &rrc.Setup{RadioResourceConfigDedicated: lterrc.RadioResourceConfigDedicated{SrbToAddModList: srbs(1)}}

func (c *establishment) setUpSRB1() procedure.Outcome {
	u := c.ue
	u.setState(connecting)
	u.link = u.enb.side.NewLink(u)
	u.answerOnCCCH(u.newTransaction(connectionSetup))
	return awaitRRC(u, answerTimer, func(complete *rrc.SetupComplete) procedure.Outcome {
		c.complete, u.ccchAnswer = complete, nil
		u.setState(connected)
		u.log().Info("rrc-connected", "pci", u.cell.PCI)
		u.enb.env.Count("rrc_connection", "success")
		return procedure.Next()
	})
}

func (c *establishment) chooseMME() procedure.Outcome {
	u := c.ue
	if registered := c.complete.RegisteredMME; registered != nil {
		c.origin.gummei = &ident.GUMMEI{PLMN: u.cell.tai.PLMN, Group: ident.MMEGroupID(registered.Mmegi), Code: ident.MMECode(registered.Mmec)}
		if plmn, err := rrc.ReadPLMN(rrc.Optional(registered.PlmnIdentity)); err == nil {
			c.origin.gummei.PLMN = plmn
		}
	}
	if u.mme = u.enb.chooseMME(c.origin); u.mme == nil {
		return u.giveUp(causeOverload)
	}
	u.setS1(s1Opening)
	return procedure.Next()
}

func (c *establishment) sendInitialUEMessage() procedure.Outcome {
	u, origin, pdu := c.ue, c.origin, c.complete.DedicatedInfoNAS
	if !u.mme.extensions.Has(extension.DetachAuth) {
		pdu = detachauth.StripEPS(pdu)
	}
	pdus := u.enb.env.Intercept.PDUs(intercept.NASRelayedUp, pdu)
	u.watchInactivity()
	if len(pdus) == 0 {
		return procedure.Next()
	}
	m := lend(u.enb, &u.enb.initial, s1ap.InitialUEMessage{
		ENBUES1APID:           u.id,
		NASPDU:                pdus[0],
		TAI:                   s1.TAI(u.cell.tai),
		EUTRANCGI:             s1.ECGI(u.cell.ecgi),
		RRCEstablishmentCause: origin.cause,
	})
	if origin.stmsi != nil {
		m.STMSI = new(s1.STMSI(*origin.stmsi))
	}
	if origin.gummei != nil {
		m.GUMMEIID = new(s1.GUMMEI(*origin.gummei))
	}
	u.sendS1(m)
	u.heldNAS = append(u.heldNAS, pdus[1:]...)
	return procedure.Next()
}
