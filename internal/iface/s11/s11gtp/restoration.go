package s11gtp

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// This file is network triggered service restoration (TS 23.007 25). The gateway holds the
// contexts of a node that has failed, and names their UEs by IMSI when data comes for them.

// recordOnly marks the offer of a UE whose node may only be slow. Taking it over from a record
// does no harm then, but paging by IMSI would make it attach for nothing. The number is RFC 5612's for examples.
var recordOnly = gtpv2.Private{Enterprise: 32473, Value: []byte{1}}

// notificationByIMSI is a Downlink Data Notification for a node that has no TEID for the UE (7.2.11.1).
func notificationByIMSI(n s11.DownlinkDataNotification, more ...gtpv2.IE) gtpv2.Message {
	ies := []gtpv2.IE{ebiIE(n.EBI), gtpv2.IEARP.New(0, gtpv2.ARP(n.ARP)), gtpv2.IEIMSI.New(0, n.IMSI)}
	return gtpv2.New(gtpv2.DownlinkDataNotification, 0, append(ies, more...)...)
}

// holdAll keeps a failed peer's contexts for the time that the settings give. restarted says that it has surely lost them.
func (p *peer) holdAll(restarted bool) {
	if p.holdTime == 0 {
		p.gateway.DropAll()
		return
	}
	p.env.Log.Info("sessions-held", "peer", p.addr, "ues", len(p.contexts), "for", p.holdTime)
	for _, id := range slices.Sorted(maps.Keys(p.contexts)) {
		p.hold(id, restarted)
	}
}

func (p *peer) hold(id s11.ContextID, lost bool) {
	u := p.contexts[id]
	if !u.held.Running() {
		u.held = p.env.Loop.After(p.holdTime, func() {
			if p.contexts[id] == u {
				p.gateway.Drop(id)
			}
		})
	}
	if lost && !u.lost {
		u.lost = true
		p.gateway.ReleaseAccessBearers(id, func(error) {}) // which notifies again if packets wait
	}
}

// acknowledged ends the holding of a context that the peer knows after all, or that has gone. u may be nil.
func (u *remote) acknowledged() {
	if u != nil {
		u.lost = false
		u.held.Stop()
	}
}

// restore notifies the peer of a UE that it has lost, until the UE attaches anywhere.
func (p *peer) restore(u *remote, n s11.DownlinkDataNotification) {
	if u.restoring {
		return
	}
	u.restoring = true
	lost := func() bool { return p.contexts[n.Context] == u && u.lost && !p.stopped }
	notify := func() { p.endpoint.Request(p.addr, notificationByIMSI(n), func(*gtpc.Received, error) {}) }
	s11.PageLost(p.env.Loop, lost, notify, func(unanswered bool) {
		u.restoring = false
		if unanswered {
			p.gateway.DownlinkDataFailed(n.Context, s11.ErrUENotResponding)
		}
	})
}

// restoreElsewhere has the other nodes page a UE whose own has not answered at all. Each may have other eNBs.
// It reports whether any was asked, in which case the packets wait a while longer for the UE's attach.
func (p *peer) restoreElsewhere(n s11.DownlinkDataNotification) bool {
	u, others := p.contexts[n.Context], p.others()
	if p.holdTime == 0 || u == nil || len(others) == 0 {
		return false
	}
	for _, other := range others {
		p.endpoint.Request(other, notificationByIMSI(n), func(*gtpc.Received, error) {})
	}
	p.env.Loop.After(attachElsewhereTime, func() {
		if p.contexts[n.Context] == u {
			p.gateway.DownlinkDataFailed(n.Context, s11.ErrUENotResponding)
		}
	})
	return true
}

// others returns the other nodes that have said that they restore sessions.
func (p *peer) others() []netip.Addr {
	return slices.DeleteFunc(p.endpoint.Restorers(), func(a netip.Addr) bool { return a == p.addr || !p.serves(a) })
}

// notifiedByIMSI takes a Downlink Data Notification that names its UE by IMSI alone, and
// reports whether m is one. A record of the UE is better than a new attach.
func (c *Client) notifiedByIMSI(m *gtpc.Received) bool {
	if m.Type != gtpv2.DownlinkDataNotification || m.TEID != 0 {
		return false
	}
	imsi, named := gtpv2.IEIMSI.Get(m.Reader(), 0)
	if !named {
		return false
	}
	private, _ := gtpv2.IEPrivate.Get(m.Reader(), 0)
	answer := func(taken bool) {
		if taken || private.Enterprise != recordOnly.Enterprise && c.pageByIMSI(imsi) {
			m.Reply(0, causeIE(gtpv2.RequestAccepted), gtpv2.IEIMSI.New(0, imsi))
		} else {
			m.Refuse(0, gtpv2.ContextNotFound, nil)
		}
	}
	if heir, able := c.handler.(s11.Heir); able {
		heir.Inherit(imsi, answer)
	} else {
		answer(false)
	}
	return true
}

func (c *Client) pageByIMSI(imsi ident.IMSI) bool {
	restorer, able := c.handler.(s11.Restorer)
	return able && restorer.PageByIMSI(imsi)
}
