package rnc

import (
	"errors"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/security/termination"
)

// requester tells a repeated RRC CONNECTION REQUEST from a new one.
type requester struct {
	address  netip.AddrPort
	identity rrc.Identity
}

// admit follows TS 25.331 8.1.3.4.
func (c *cell) admit(from netip.AddrPort, m *rrc.ConnectionRequest) {
	r, who := c.rnc, requester{from, m.Identity}
	u := r.requesting[who]
	if u == nil {
		allocation, err := r.admission(c)
		if err != nil {
			r.env.Discard("rrc", "connection_rejected", "cause", err)
			c.sendCommon(&rrc.ConnectionReject{Identity: m.Identity, Wait: rejectWait})
			return
		}
		u = &ue{rnc: r, address: from, allocation: allocation, request: &who, lastRB: lastDataRB}
		u.link = r.side.NewLink(u, r.cfg.SignallingTTI)
		r.requesting[who], r.byURNTI[allocation.URNTI] = u, u
		u.renewCRNTI()
	}
	u.cell = c
	u.restart(&u.guard, r.cfg.Timers.Procedure, u.forget)
	setup := &rrc.ConnectionSetup{Identity: m.Identity, URNTI: u.urnti(), CRNTI: u.crnti, State: rrc.CellDCH, TTI: r.cfg.SignallingTTI}
	if r.cfg.TerminationAuth != termination.Plain { // that code is the key, so it waits for ciphering
		setup.Codes = u.allocation.Codes
	}
	c.sendCommon(setup)
}

func (r *RNC) admission(c *cell) (termination.Grant, error) {
	switch {
	case c.info.Barred:
		return termination.Grant{}, errors.New("no core is up")
	case len(r.byCRNTI) >= r.cfg.MaxUEs:
		return termination.Grant{}, errors.New("max-ues is reached")
	}
	return r.allocateURNTI()
}

// renewCRNTI goes round the range, so a C-RNTI rests as long as it can. A new one
// keeps PDUs from before an RLC re-establishment out of the new entities.
func (u *ue) renewCRNTI() {
	r := u.rnc
	for r.lastCRNTI++; r.lastCRNTI == 0 || r.byCRNTI[r.lastCRNTI] != nil; {
		r.lastCRNTI++
	}
	delete(r.byCRNTI, u.crnti)
	u.crnti, r.byCRNTI[r.lastCRNTI] = r.lastCRNTI, u
}

func (u *ue) stopRequesting() {
	if u.request != nil {
		delete(u.rnc.requesting, *u.request)
		u.request = nil
	}
}

func (u *ue) connected(m *rrc.ConnectionSetupComplete) {
	if u.request == nil {
		return // a copy, after a re-establishment
	}
	u.stopRequesting()
	if u.capability = m.Capability; u.ready() {
		u.guard.Stop()
	}
	for domain, start := range m.Starts {
		u.link.NoteStart(ident.CNDomain(domain), start)
	}
	u.log().Info("rrc-connected", "psc", u.cell.psc)
	u.rnc.env.Count("rrc-connection", "success")
	u.noteActivity()
}
