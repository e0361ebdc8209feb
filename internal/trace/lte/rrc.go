package lte

import (
	"bytes"
	"fmt"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/lteair"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/transport/air"
)

const (
	srbPeriod = 32
	macSize   = 4
)

// signalling checks and follows one PDCP PDU of an SRB.
func (f *Follower) signalling(l *radioLink, id uint8, d security.Direction, sdu lteair.SDU) {
	if len(sdu.Data) <= 1+macSize {
		return
	}
	if sdu.AfterGap {
		l.adrift[id-1][d], l.inClear = true, false
	}
	m := f.ledger.OnAir(sdu.Frame, l.cell.node, d, fmt.Sprint("SRB", id))
	m.UE = l.session.ue().UE
	r := srbCheck{Follower: f, radioLink: l, m: m, srb: id - 1, direction: d, pdu: sdu.Data}
	opened := r.open()
	var body per.Value
	readable := false
	if opened.sdu != nil {
		body, readable = decodeRRC(m, d, air.SRB, opened.sdu)
	}
	switch {
	case readable && opened.trusted:
		f.followRRC(carrier{Message: m, session: l.session, direction: d, spoilt: opened.spoilt}, l, body, opened.sdu)
	case readable:
	case opened.sdu != nil && opened.trusted:
		m.Layers = []verdict.Layer{{Protocol: "RRC", Name: "Unreadable RRC message"}}
	default:
		m.Layers = []verdict.Layer{{Protocol: "RRC", Name: "Ciphered RRC message"}}
	}
	f.ledger.Record(m)
}

// commandIn reads a PDU as a SecurityModeCommand, which is never ciphered. Ciphered
// octets seldom pass for one, as they must encode back to themselves. On a link that is known to be
// in clear, surplus octets may follow, as srsLTE sends them.
func commandIn(pdu []byte, inClear bool) (a security.Algorithms, ok bool) {
	const typeBits, securityModeCommand = 0xf8, 0x30
	sdu := pdu[1 : len(pdu)-macSize]
	if sdu[0]&typeBits != securityModeCommand {
		return a, false
	}
	message, _ := rrc.Decode(air.Downlink, air.SRB, sdu)
	command, ok := message.Body.(*rrc.SecurityModeCommand)
	if !ok {
		return a, false
	}
	again, err := rrc.Encode(message)
	a = rrc.ReadAlgorithms(command.SecurityConfigSMC.SecurityAlgorithmConfig)
	return a, err == nil && (bytes.Equal(again, sdu) || inClear && bytes.HasPrefix(sdu, again)) && a.Check(true) == nil
}

func (f *Follower) followRRC(c carrier, l *radioLink, body per.Value, sdu []byte) {
	switch body := body.(type) {
	case *rrc.SetupComplete:
		if i := int(body.SelectedPLMNIdentity) - 1; i >= 0 && i < len(l.cell.networks) {
			l.session.serving = l.cell.networks[i]
		}
		l.session.opened = false
		f.nas(c, body.DedicatedInfoNAS)
	case *rrc.UplinkNAS:
		f.nas(c, body.DedicatedInfoType.DedicatedInfoNAS)
	case *rrc.DownlinkNAS:
		f.nas(c, body.DedicatedInfoType.DedicatedInfoNAS)
	case *rrc.SecurityModeFailure:
		c.Add(securityModeFailure())
	case *rrc.MobilityFromEUTRA:
		f.leave(c, body)
	case *rrc.Release:
		l.released = true
	case *rrc.Reconfiguration:
		f.learnFrequency(l, body.MeasConfig)
		if body.MobilityControlInfo != nil {
			f.commandHandover(c.Message, l, body, sdu)
		} else {
			l.reconfigure(c.Message, body)
		}
		for _, pdu := range body.DedicatedInfoNASList {
			f.nas(c, pdu)
		}
	}
}

func securityModeFailure() verdict.Check {
	return verdict.Check{Name: "security mode", Status: verdict.Failed, Finding: verdict.Because(verdict.Refused, "The UE answered the AS security mode command with SecurityModeFailure.")}
}

// learnFrequency notes the carriers that a UE is told to measure: one is its own.
func (f *Follower) learnFrequency(l *radioLink, config *lterrc.MeasConfig) {
	for _, item := range rrc.Optional(config).MeasObjectToAddModList {
		if object := item.MeasObject.MeasObjectEUTRA; object != nil {
			f.noteCell(l.place.PCI, uint32(object.CarrierFreq))
		}
	}
}
