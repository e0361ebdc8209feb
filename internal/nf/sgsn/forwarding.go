package sgsn

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// arrangeForwarding finds where the RNC is to send the packets that it still holds:
// through the gateway, which both it and the eNB reach (TS 23.401 5.5.2.2.2 step 8).
func (d *departure) arrangeForwarding() procedure.Outcome {
	u := d.u
	bearers := slices.DeleteFunc(slices.Clone(d.response.Bearers), func(b s11.ForwardingBearer) bool { return !b.Downlink.IsValid() })
	if len(bearers) == 0 {
		return procedure.Next()
	}
	d.forwardingOf = u.session
	request := s11.Forwarding{Context: u.session, Target: s11.EUTRAN, Bearers: bearers}
	return procedure.Ask(u.g.gateway.CreateForwarding, request, func(tunnels s11.Forwarding, err error) procedure.Outcome {
		if err != nil { // The handover goes on, at the cost of some packets.
			u.Warn("forwarding-failed", err)
		}
		for _, b := range tunnels.Bearers {
			if b.Downlink.IsValid() {
				d.forwarding = append(d.forwarding, ranap.RABDataForwardingListItem{RABDataForwardingItem: ranap.RABDataForwardingItem{
					RABID: iucore.RABID(b.EBI), TransportLayerAddress: iu.Address(b.Downlink.Addr),
					IuTransportAssociation: ranap.IuTransportAssociation{GTPTEI: new(ranap.GTPTEI(iu.Octets(b.Downlink.TEID)))},
				}})
			}
		}
		return procedure.Next()
	})
}

// endForwarding deletes the tunnels, if there are any.
func (d *departure) endForwarding() {
	if d.forwardingOf != 0 {
		d.u.g.gateway.DeleteForwarding(d.forwardingOf, iucore.Ignore)
	}
}

// departed ends the UE's registration now, and forgets its session once the RNC has had time to forward its packets.
func (d *departure) departed() {
	u, g := d.u, d.u.g
	session := u.movedOut(d.mme, "handover")
	g.Env.Loop.After(forwardingTime, func() {
		now := g.Find(nas.MobileIdentity{IMSI: u.IMSI})
		if back := now != nil && userOf(now).session == session; session != 0 && !back && !g.Stopped() {
			d.endForwarding()
			g.gateway.Forget(session)
		}
	})
}
