package rnc

import (
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
)

// This file saves the downlink packets of a handover from or to LTE (TS 23.401 5.5.2).

// hold keeps a packet that an eNB forwarded until the UE has proved its keys.
func (c *iuConnection) hold(b *rab, packet []byte) {
	if len(c.held) == maxHeldPackets {
		c.core.rnc.env.Discard("gtpu", "queue_full", "cause", "too much waits for the handover to end")
		return
	}
	c.held = append(c.held, heldPacket{b.ID, slices.Clone(packet)})
}

type heldPacket struct {
	rab ident.NSAPI
	ip  []byte
}

// forward is called once the UE is known to be in LTE. It sends on what the UE has not
// acknowledged, and for a while all that still comes. The eNB keeps the new path's
// packets behind these until the End Marker.
func (c *iuConnection) forward() {
	r := c.core.rnc
	for _, entry := range c.forwarding {
		item := entry.RABDataForwardingItem
		b := findRAB(c.rabs, ident.NSAPI(item.RABID))
		target, reachable := r.readEndpoint(item.TransportLayerAddress, item.IuTransportAssociation)
		if b == nil || !reachable || r.gtp.Forwarded[b.downlink].IsValid() {
			continue
		}
		for _, packet := range c.ue.link.Unacknowledged()[b.ID] {
			r.gtp.Tunnel(target, gtpu.Message{Type: gtpu.GPDU, Payload: packet})
		}
		if c.pathEnded.Has(ident.EBI(b.ID)) {
			r.gtp.Tunnel(target, gtpu.Message{Type: gtpu.EndMarker})
		}
		r.gtp.Forward(b.downlink, target, forwardingTime)
	}
}
