package iucore

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/security/utran"
)

// Claim is what a request says of its sender.
type Claim struct {
	// Identity must leave out a TMSI that another node gave.
	Identity nas.MobileIdentity
	CKSN     umts.CKSN
}

// claim is whom a connection is taken to be from.
type claim struct {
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

func (c *Conn) believe(said Claim) {
	c.claim = claim{imsi: said.Identity.IMSI, ksi: utran.KSI(said.CKSN)}
	c.keys, c.keysAreNew, c.named = utran.KeySet{}, false, false
	if s := c.core.Find(said.Identity); s != nil {
		c.claim.imsi, c.claim.tmsi = s.IMSI, said.Identity.TMSI
	}
}

// Claimed returns the subscriber that the connection is, or says that it is, from; nil if there is none.
func (c *Conn) Claimed() *Subscriber { return c.core.byIMSI[c.IMSI()] }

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
			p.Conn.claim.imsi, p.Conn.claim.tmsi = id.IMSI, nil
			then()
		}
		return true
	})
}
