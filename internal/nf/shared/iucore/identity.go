package iucore

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/security/utran"
)

// identity is what the UE on a connection has said of itself. It is unproved until the connection is secured.
type identity struct {
	imsi ident.IMSI
	tmsi *ident.TMSI // if that is what gave the IMSI
	ksi  utran.KSI
}

// Find returns the subscriber with an IMSI or a TMSI, or nil.
func (n *Core) Find(id nas.MobileIdentity) *Subscriber {
	if id.TMSI != nil {
		return n.byTMSI[*id.TMSI]
	}
	return n.byIMSI[id.IMSI]
}

// Local leaves out a TMSI that was given in another node's area.
func (n *Core) Local(id nas.MobileIdentity, givenIn ident.LAI) nas.MobileIdentity {
	if !n.Serves(givenIn) {
		id.TMSI = nil
	}
	return id
}

func (c *Conn) identify(id nas.MobileIdentity, cksn umts.CKSN) {
	c.identity = identity{imsi: id.IMSI, ksi: utran.KSI(cksn)}
	c.keys, c.keysAreNew, c.named = utran.KeySet{}, false, false
	if s := c.core.Find(id); s != nil {
		c.identity.imsi, c.identity.tmsi = s.IMSI, id.TMSI
	}
}

// Identified returns the subscriber whose identity the UE has given, proved or not, or nil if the node has none.
func (c *Conn) Identified() *Subscriber { return c.core.byIMSI[c.IMSI()] }

// CheckArea is a step that refuses a UE outside the node's location areas.
func CheckArea(p *Procedure) {
	if area := p.Conn.Area.LAI(); !p.core.Serves(area) {
		p.End(Refuse(umts.MMLocationAreaNotAllowed, "location area %v is not served", area))
		return
	}
	p.Next()
}

// Identify is a step that asks for the IMSI, if the request did not lead to one.
func Identify(p *Procedure) {
	if p.Conn.IMSI() != "" {
		p.Next()
		return
	}
	p.askIMSI(p.Next)
}

// askIMSI is TS 24.008 4.3.3 and 4.7.8.
func (p *Procedure) askIMSI(then func()) {
	p.Exchange(p.core.domain.Identity, p.core.dialect.identityRequest(), func(msg umts.Message) bool {
		var id nas.MobileIdentity
		switch msg := msg.(type) {
		case *umts.IdentityResponse:
			id = msg.Identity
		case *umts.GMMIdentityResponse:
			id = msg.Identity
		default:
			return false
		}
		if p.stopWaiting(); id.IMSI == "" {
			p.End(Refuse(umts.MMInvalidMandatoryInformation, "the UE gave %v for its IMSI", id.Type()))
		} else {
			p.Conn.identity.imsi, p.Conn.identity.tmsi = id.IMSI, nil
			then()
		}
		return true
	})
}
