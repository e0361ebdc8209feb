package gw

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

func (g *Gateway) modifyBearers(ue *ueContext, bearers []s11.BearerEndpoint) (response s11.ModifyBearersResponse, err error) {
	for _, m := range bearers {
		if err := g.checkPeer(m.Downlink); err != nil {
			return response, err
		}
	}
	for _, m := range bearers {
		b := ue.bearer(m.EBI)
		if b == nil {
			response.Unknown = append(response.Unknown, m.EBI)
			continue
		}
		if old := b.downlink; old.IsValid() && old != m.Downlink { // TS 23.401 5.5.1.1.2
			g.send(old.AddrPort(), gtpu.AppendEndMarker(g.scratch[:0], old.TEID))
		}
		g.setDownlink(b, m.Downlink)
	}
	ue.notified, ue.resumed = false, false
	g.flush(ue)
	return response, nil
}

// checkPeer refuses an endpoint that is no other node's, as packets sent to the
// gateway itself or to a UE could circle for ever. The zero endpoint passes.
func (g *Gateway) checkPeer(e gtpu.Endpoint) error {
	switch a := e.Addr.Unmap(); {
	case !e.IsValid():
	case a == g.address || a == g.advertised || a.IsUnspecified() || a.IsMulticast() || g.inPool(a):
		return fmt.Errorf("%w: %v cannot be an eNB's GTP-U address", s11.ErrInvalidRequest, a)
	case a.Is4() != g.address.Is4():
		return fmt.Errorf("%w: the eNB's GTP-U address %v is not of the IP version of the gateway's, %v", s11.ErrInvalidRequest, a, g.address)
	}
	return nil
}

func (g *Gateway) inPool(addr netip.Addr) bool {
	holds := func(a *apn) bool { return a.IPv4.Contains(addr) || a.IPv6.Contains(addr) }
	return slices.ContainsFunc(g.apns, holds) || slices.ContainsFunc(g.retired, holds)
}

func (g *Gateway) releaseAccess(ue *ueContext) {
	for _, b := range ue.bearers {
		g.setDownlink(b, gtpu.Endpoint{})
	}
	ue.notified, ue.resumed = false, false
}

// CreateForwarding implements s11.Gateway.
func (g *Gateway) CreateForwarding(req s11.Forwarding, done func(s11.Forwarding, error)) {
	response, err := g.createForwarding(req)
	answer(g, done, response, err)
}

func (g *Gateway) createForwarding(req s11.Forwarding) (none s11.Forwarding, err error) {
	ue, err := g.context(req.Context)
	if err != nil {
		return none, err
	}
	if len(req.Bearers) > maxBearers {
		return none, fmt.Errorf("%w: %d bearers to forward", s11.ErrInvalidRequest, len(req.Bearers))
	}
	for _, b := range req.Bearers {
		if err := cmp.Or(g.checkPeer(b.Downlink), g.checkPeer(b.Uplink)); err != nil {
			return none, err
		}
	}
	g.dropForwarding(ue)
	response := s11.Forwarding{Context: req.Context}
	for _, b := range req.Bearers {
		b.Downlink, b.Uplink = g.forwardTo(ue, b.Downlink), g.forwardTo(ue, b.Uplink)
		response.Bearers = append(response.Bearers, b)
	}
	return response, nil
}

func (g *Gateway) forwardTo(ue *ueContext, target gtpu.Endpoint) gtpu.Endpoint {
	if !target.IsValid() {
		return gtpu.Endpoint{}
	}
	g.env.Access.AddNode(target.Addr)
	teid := g.newTEID()
	g.forwarded[teid], g.forwardingOf[ue] = target, append(g.forwardingOf[ue], teid)
	return g.endpoint(teid)
}

// DeleteForwarding implements s11.Gateway.
func (g *Gateway) DeleteForwarding(id s11.ContextID, done func(error)) {
	ue, err := g.context(id)
	if err == nil {
		g.dropForwarding(ue)
	}
	g.finish(done, err)
}

func (g *Gateway) dropForwarding(ue *ueContext) {
	for _, teid := range g.forwardingOf[ue] {
		delete(g.forwarded, teid)
	}
	delete(g.forwardingOf, ue)
}
