package rnc

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/security/utran"
)

// rab is a radio access bearer. One of the CS domain has no user plane.
type rab struct {
	rrc.RAB
	iu       *iuConnection
	uplink   gtpu.Endpoint
	downlink ident.TEID
}

func (u *ue) rabs(domain ident.CNDomain) []*rab {
	if c := u.connections[domain]; c != nil {
		return c.rabs
	}
	return nil
}

func findRAB(list []*rab, id ident.NSAPI) *rab {
	if i := slices.IndexFunc(list, func(b *rab) bool { return b.ID == id }); i >= 0 {
		return list[i]
	}
	return nil
}

func (c *iuConnection) removeRABs(match func(*rab) bool) {
	c.rabs = slices.DeleteFunc(c.rabs, func(b *rab) bool {
		if !match(b) {
			return false
		}
		b.setUplink(gtpu.Endpoint{})
		delete(c.core.rnc.tunnels, b.downlink)
		c.ue.link.RemoveRABs(func(other rrc.RAB) bool { return other == b.RAB })
		c.ue.log().Info("rab-released", "domain", b.Domain, "rab", b.ID)
		return true
	})
}

// assignment is a RAB assignment (TS 25.413 8.2): the releases, and then the set-ups.
type assignment struct {
	ue       *ue
	iu       *iuConnection
	request  *ranap.RABAssignmentRequest
	response ranap.RABAssignmentResponse
}

func (c *iuConnection) assignRABs(m *ranap.RABAssignmentRequest) {
	a := &assignment{ue: c.ue, iu: c, request: m}
	c.ue.enqueue(&job{start: a.release, abort: func(err error) {
		if errors.Is(err, errBusy) { // otherwise the Iu release says it
			for _, item := range a.setups() {
				a.refuse(item.RABID, ranap.CauseRadioNetworkInteractionWithOtherProcedure)
			}
			c.send(&a.response)
		}
	}})
}

func (a *assignment) setups() (items []*ranap.RABSetupOrModifyItemFirst) {
	for _, pair := range slices.Concat(a.request.RABSetupOrModifyList...) {
		if item := pair.FirstValue.RABSetupOrModifyItem; item != nil {
			items = append(items, item)
		}
	}
	return items
}

func failure(id ranap.RABID, cause ranap.CauseRadioNetwork) ranap.RABFailedListItem {
	return ranap.RABFailedListItem{RABFailedItem: ranap.RABFailedItem{RABID: id, Cause: iu.RadioCause(cause)}}
}

func (a *assignment) refuse(id ranap.RABID, cause ranap.CauseRadioNetwork) {
	a.response.RABFailedList = append(a.response.RABFailedList, failure(id, cause))
	a.ue.log().Warn("rab-failed", "domain", a.iu.domain(), "rab", id, "cause", iu.CauseText(iu.RadioCause(cause)))
}

func (a *assignment) release() {
	var bearers []utran.RB
	for _, item := range a.request.RABReleaseList {
		id := item.RABReleaseItem.RABID
		b := findRAB(a.iu.rabs, ident.NSAPI(id))
		if b == nil {
			a.response.RABReleaseFailedList = append(a.response.RABReleaseFailedList, failure(id, ranap.CauseRadioNetworkInvalidRABID))
			continue
		}
		bearers = append(bearers, b.RB)
		a.iu.removeRABs(func(other *rab) bool { return other == b })
		a.response.RABReleasedList = append(a.response.RABReleasedList, ranap.RABReleasedListItem{RABReleasedItem: ranap.RABReleasedItem{RABID: id}})
	}
	if bearers == nil {
		a.setUp()
		return
	}
	u := a.ue
	u.ask(&rrc.BearerRelease{RBs: bearers, State: u.state, Transaction: u.expect(rrc.BearerReleaseProcedure, func(*rrc.Response) { a.setUp() })})
}

func (a *assignment) setUp() {
	u := a.ue
	var fresh []*rab
	for _, item := range a.setups() {
		if b := a.admit(item, fresh); b != nil {
			fresh = append(fresh, b)
		}
	}
	if fresh == nil || a.iu.ue == nil {
		a.finish()
		return
	}
	m := &rrc.BearerSetup{Transaction: u.expect(rrc.BearerSetupProcedure, func(m *rrc.Response) { a.established(fresh, m) })}
	for _, b := range fresh {
		m.RABs = append(m.RABs, b.RAB)
	}
	u.ask(m)
}

// admit returns a RAB to set up. It answers at once for one that is refused or only modified.
func (a *assignment) admit(item *ranap.RABSetupOrModifyItemFirst, fresh []*rab) *rab {
	id, c := ident.NSAPI(item.RABID), a.iu
	uplink, reachable := c.core.rnc.readEndpoint(item.TransportLayerInformation)
	existing := findRAB(c.rabs, id)
	switch {
	case !c.secured: // no RAB goes without protection
		a.refuse(item.RABID, ranap.CauseRadioNetworkInteractionWithOtherProcedure)
	case findRAB(fresh, id) != nil || existing == nil && len(a.ue.link.RABs())+len(fresh) >= maxRABs:
		a.refuse(item.RABID, ranap.CauseRadioNetworkInvalidRABID)
	case c.domain() == ident.PSDomain && !reachable && (existing == nil || item.TransportLayerInformation != nil):
		a.refuse(item.RABID, ranap.CauseRadioNetworkInvalidRabParametersValue)
	case existing != nil:
		if reachable {
			existing.setUplink(uplink)
		}
		a.report(existing)
	default:
		return &rab{RAB: rrc.RAB{Domain: c.domain(), ID: id, RB: a.ue.nextRB()}, iu: c, uplink: uplink}
	}
	return nil
}

// nextRB goes round, so that late PDUs of a released bearer find none.
func (u *ue) nextRB() utran.RB {
	for used := u.link.RABs(); ; {
		if u.lastRB++; u.lastRB > lastDataRB {
			u.lastRB = firstDataRB
		}
		if !slices.ContainsFunc(used, func(b rrc.RAB) bool { return b.RB == u.lastRB }) {
			return u.lastRB
		}
	}
}

func (a *assignment) established(fresh []*rab, m *rrc.Response) {
	u := a.ue
	if !m.Failed {
		u.link.NoteStart(a.iu.domain(), m.Start)
		u.enter(rrc.CellDCH)
	}
	for _, b := range fresh {
		switch {
		case a.iu.ue == nil:
		case m.Failed || u.link.AddRAB(b.RAB) != nil:
			a.refuse(ranap.RABID(b.ID), ranap.CauseRadioNetworkFailureInTheRadioInterfaceProcedure)
		default:
			if a.iu.rabs = append(a.iu.rabs, b); b.Domain == ident.PSDomain {
				b.openTunnel()
			}
			a.report(b)
			u.log().Info("rab-established", "domain", b.Domain, "rab", b.ID, "rb", b.RB)
		}
	}
	a.finish()
}

func (a *assignment) report(b *rab) {
	item := ranap.RABSetupOrModifiedItem{RABID: ranap.RABID(b.ID)}
	if b.Domain == ident.PSDomain {
		item.TransportLayerAddress = new(iu.Address(a.ue.rnc.cfg.Address))
		item.IuTransportAssociation = &ranap.IuTransportAssociation{GTPTEI: new(ranap.GTPTEI(iu.Octets(b.downlink)))}
	}
	a.response.RABSetupOrModifiedList = append(a.response.RABSetupOrModifiedList, ranap.RABSetupOrModifiedListItem{RABSetupOrModifiedItem: item})
}

func (a *assignment) finish() {
	if a.iu.ue != nil {
		a.iu.send(&a.response)
	}
	a.ue.activeAt = a.ue.rnc.env.Loop.Now()
	a.ue.finishJob()
}
