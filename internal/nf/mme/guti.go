package mme

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

// An M-TMSI has its two top bits set, so that it maps to a P-TMSI (TS 23.003 2.8.2.1.2).
const tmsiSpace = 1 << 30

const gutiReallocation = "guti-reallocation"

func (m *MME) guti(tmsi ident.MTMSI) ident.GUTI { return ident.GUTI{MME: m.gummei(), MTMSI: tmsi} }

// offerGUTI returns an unpredictable GUTI, or the one that the UE has yet to confirm.
func (u *ue) offerGUTI() ident.GUTI {
	m := u.m
	for u.offered == 0 {
		tmsi := ident.MTMSI(m.env.Rand.Uint64()) | ^ident.MTMSI(tmsiSpace-1)
		if tmsi != ^ident.MTMSI(0) && m.byTMSI[tmsi] == nil { // all ones means "none" on a SIM
			u.offered, m.byTMSI[tmsi] = tmsi, u
		}
	}
	return m.guti(u.offered)
}

// confirmGUTI ends the old GUTI's validity.
func (u *ue) confirmGUTI() {
	if u.offered != 0 {
		delete(u.m.byTMSI, u.tmsi)
		u.tmsi, u.offered = u.offered, 0
	}
}

// confirmGUTIByUse takes a verified message under the new GUTI as its confirmation (TS 24.301 5.4.1.6).
func (u *ue) confirmGUTIByUse(used ident.MTMSI) {
	if used == u.offered {
		u.confirmGUTI()
	}
}

// inheritGUTIs keeps an older context's identities valid until the UE confirms a new one.
func (u *ue) inheritGUTIs(old *ue) {
	u.tmsi, u.offered = old.tmsi, old.offered
	for _, tmsi := range [...]ident.MTMSI{u.tmsi, u.offered} {
		if tmsi != 0 {
			u.m.byTMSI[tmsi] = u
		}
	}
}

func identityOf(msg eps.Message) eps.Identity {
	switch msg := msg.(type) {
	case *eps.AttachRequest:
		return msg.Identity
	case *eps.TrackingAreaUpdateRequest:
		return msg.OldGUTI
	case *eps.DetachRequest:
		return msg.Identity
	}
	return eps.Identity{}
}

// givenTMSI returns the identity from this MME that a message's sender gave, or zero.
func (c *connection) givenTMSI(msg eps.Message) ident.MTMSI {
	if request, ok := msg.(*eps.ExtendedServiceRequest); ok && request.Identity.TMSI != nil {
		return ident.MTMSI(*request.Identity.TMSI)
	}
	switch id := identityOf(msg); {
	case id == eps.Identity{}:
		return c.rrcTMSI
	case id.GUTI != nil && id.GUTI.MME == c.m.gummei():
		return id.GUTI.MTMSI
	}
	return 0
}

func (u *ue) t3450() nasTimer { return nasTimer{"T3450", u.m.cfg.Timers.T3450, nasRetransmissions} }

// reallocateGUTI is TS 24.301 5.4.1.
func (u *ue) reallocateGUTI(done func(error)) {
	p := new(procedure)
	p.define(u, gutiReallocation, done, func() {
		command := &eps.GUTIReallocationCommand{GUTI: u.offerGUTI()}
		u.inviteDetachCode(command)
		p.exchange(u.t3450(), command, func(in uplink) bool {
			if _, ok := in.msg.(*eps.GUTIReallocationComplete); !ok {
				return false
			}
			u.confirmGUTI()
			u.agreeDetachCode(in.msg)
			u.info("guti-reallocated", "guti", command.GUTI.String())
			p.next()
			return true
		})
	})
	u.enqueue(p)
}
