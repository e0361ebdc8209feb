package epsnas

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security"
)

// identify answers an Identity Request (TS 24.301 5.4.4).
func (u *UE) identify(m *eps.IdentityRequest) {
	var tmsi *ident.TMSI
	if u.guti != nil {
		tmsi = new(ident.TMSI(u.guti.MTMSI))
	}
	u.send(&eps.IdentityResponse{Identity: mobility.Identify(m.Type, u.IMSI, u.IMEISV, tmsi)})
}

// reallocateGUTI obeys a GUTI Reallocation Command (5.4.1).
func (u *UE) reallocateGUTI(m *eps.GUTIReallocationCommand) {
	if u.state == DeregisteredInitiated { // 5.5.2.2.4 e
		return
	}
	u.assign(&m.GUTI, m.TAIList)
	u.confirm(m, &eps.GUTIReallocationComplete{})
	u.env.Count("guti-reallocation", "success")
	u.info("guti-reallocated", "guti", m.GUTI.String())
}

// takeInformation notes the network's name (5.4.5).
func (u *UE) takeInformation(m *eps.EMMInformation) {
	u.networkName = mobility.NetworkName(u.networkName, m.FullName, m.ShortName)
}

func (u *UE) ciphered() bool {
	return u.conn.secured && u.current != nil && u.current.Algorithms().Ciphering != security.EEA0
}

// refusesMME leaves the area, and reports true, if m gives a GUTI of an MME that fallback=refuse rules out.
func (u *UE) refusesMME(m eps.Message) bool {
	var guti *ident.GUTI
	switch m := m.(type) {
	case *eps.AttachAccept:
		guti = m.GUTI
	case *eps.TrackingAreaUpdateAccept:
		guti = m.GUTI
	case *eps.GUTIReallocationCommand:
		guti = &m.GUTI
	}
	if guti == nil {
		return false
	}
	err := u.Termination.Admit(mobility.Core{Kind: "mme", ID: guti.MME}, m.Extras(), u.ciphered())
	if err != nil {
		u.barring.ForbidArea(u.area, mobility.Ban{Cause: err, Lasting: true})
		u.abandonConnection(err)
		u.forgetIdentity()
		u.deregister(locally, err)
	}
	return err != nil
}

// confirm answers a message that gives a GUTI, with the code that will authenticate a switch-off.
func (u *UE) confirm(accept, complete eps.Message) {
	if u.guti != nil && u.current != nil {
		before := u.detachKey
		agreed := u.detachKey.Offer(mobility.Assignment{
			Accept: accept.Extras(), Complete: complete.Extras(), TMSI: ident.TMSI(u.guti.MTMSI), Ciphered: u.ciphered(),
		}, u.Termination, u.env.Rand)
		if agreed {
			u.info("detach-code-agreed", "function", u.Termination.Function.String())
		}
		if u.detachKey != before {
			u.save()
		}
	}
	u.send(complete)
}

// assign takes a new GUTI and list of areas; what is absent stays as it was.
func (u *UE) assign(guti *ident.GUTI, areas eps.TAIList) {
	if len(areas) > 0 {
		u.areas = areas
	}
	if guti != nil {
		u.guti = new(*guti)
	}
	if u.guti != nil {
		u.access.SetSTMSI(new(u.guti.STMSI()))
	}
	u.save()
}

// forgetIdentity deletes the GUTI, the last visited TAI, the TAI list and the eKSI.
func (u *UE) forgetIdentity() {
	u.guti, u.lastArea, u.areas, u.updated = nil, nil, nil, false
	u.current, u.nonCurrent = nil, nil
	u.access.SetSTMSI(nil)
	u.save()
}

func (u *UE) identity() eps.Identity {
	if u.guti != nil {
		return eps.Identity{GUTI: u.guti}
	}
	return eps.Identity{IMSI: u.IMSI}
}

// oldGUTIType says "native" if the UE has a GUTI (9.9.3.45).
func (u *UE) oldGUTIType() *uint8 {
	if u.guti == nil {
		return nil
	}
	return new(uint8(0))
}

func (u *UE) gutiText() string {
	if u.guti == nil {
		return ""
	}
	return u.guti.String()
}
