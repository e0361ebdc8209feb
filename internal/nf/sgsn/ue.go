package sgsn

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

// record is the plain data that an SGSN adds to an iucore.Record.
type record struct {
	session s11.ContextID // zero while the gateway has none of the UE's contexts
	lteRecord
}

// ue is the packet-switched half of a subscriber. It implements iucore.User.
type ue struct {
	*iucore.Subscriber
	record
	g         *SGSN
	pdps      []*pdp
	departure relocationState
	creating  bool // a Create Session Request is outstanding, perhaps for a context that has gone since
}

func userOf(s *iucore.Subscriber) *ue { return s.User.(*ue) }

func (u *ue) Busy() bool {
	return slices.ContainsFunc(u.pdps, func(p *pdp) bool { return !p.state.activeAtUE() || p.rab != noRAB })
}

// Disconnected preserves the active contexts (TS 23.060 9.2.5.1.2).
func (u *ue) Disconnected(why error) {
	u.Cancel(freshKeysJob, why) // Neither job is worth paging for.
	u.Cancel(departureJob, why)
	for _, p := range slices.Clone(u.pdps) {
		p.setRAB(noRAB)
		if !p.state.activeAtUE() {
			u.Warn("pdp-failed", why, "nsapi", int(p.NSAPI))
			p.remove("")
		}
	}
	u.releaseTunnels()
}

// RABLost preserves the context too (TS 23.060 9.2.5.1.1).
func (u *ue) RABLost(id iucore.RABID, why error) {
	if p := u.pdp(ident.NSAPI(id)); p != nil {
		u.Info("rab-released", "nsapi", int(id), "cause", why.Error())
		p.setRAB(noRAB)
		u.releaseTunnels()
	}
}

func (u *ue) Deregistered() {
	u.forgetLTE()
	for _, p := range slices.Clone(u.pdps) {
		p.remove("detach")
	}
}

func (u *ue) Subscribed() bool {
	return !slices.ContainsFunc(u.pdps, func(p *pdp) bool {
		_, _, allowed := u.Subscription.Select(p.APN, p.Addresses.NAS().Type)
		return p.state.atGateway() && !allowed
	})
}

func (u *ue) Dismiss(d iucore.Dismissal) { u.detach(d, iucore.Ignore) }
