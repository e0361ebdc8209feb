package msc

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/sgsap"
)

// phones is the service centre's way to the UEs, which is through their MMEs (TS 29.118 5.11).
// A message for a UE that is registered in UMTS waits until it is back in LTE.
type phones struct{ *MSC }

func (p phones) Page(imsi ident.IMSI) {
	if u := p.associated(imsi); u != nil && u.sgs.state == sgsAssociated && u.Conn == nil && u.sgs.mme.Connected() {
		u.sendSGs(u.pagingRequest(sgsap.ServiceSMS))
	} else {
		p.Env.Loop.Post(func() { p.centre.Absent(imsi, errNoAssociation) })
	}
}

func (p phones) Downlink(imsi ident.IMSI, message []byte) {
	if u := p.associated(imsi); u != nil {
		u.sendSGs(&sgsap.Message{Type: sgsap.DownlinkUnitdata, NAS: message})
	}
}

func (p phones) Release(imsi ident.IMSI) {
	if u := p.associated(imsi); u != nil {
		u.sendSGs(&sgsap.Message{Type: sgsap.ReleaseRequest})
	}
}

// Identify implements s6a.Directory, with the setting numbers before the HSS's.
func (p phones) Identify(number ident.MSISDN, done func(ident.IMSI, error)) {
	switch imsi, listed := p.imsis[string(number)]; {
	case listed:
		done(imsi, nil)
	case p.store != nil:
		p.store.Identify(number, done)
	default:
		p.learnt.Identify(number, done)
	}
}
