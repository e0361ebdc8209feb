package mme

import (
	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// arrangeForwarding finds where the source is to send the data that it still
// holds: straight to the target, or through the gateway (TS 23.401 5.5.1.2.2).
func (h *s1Handover) arrangeForwarding() procedure.Outcome {
	c, u := h.conn, h.conn.ue
	request := s11.Forwarding{Context: u.session, Target: s11.EUTRAN}
	if h.toUTRAN != nil {
		request.Target = s11.UTRAN
	}
	for _, item := range h.admitted {
		b := u.bearer(ebiOf(item.ERABID))
		if b == nil || item.DLGTPTEID == nil && item.ULGTPTEID == nil {
			continue
		}
		if h.direct {
			h.forwarding = append(h.forwarding, item)
		} else if b.atGateway {
			request.Bearers = append(request.Bearers, forwardingOf(b, item))
		}
	}
	if len(request.Bearers) == 0 {
		return procedure.Next()
	}
	c.endForwarding.Stop() // The new tunnels replace those of the last handover.
	c.forwarding = true
	return h.supervise(procedure.Ask(c.m.gateway.CreateForwarding, request, func(response s11.Forwarding, err error) procedure.Outcome {
		if err != nil { // Losing some packets is better than losing the UE.
			u.warn("forwarding-failed", err)
		}
		h.forwarding = forwardingList(response.Bearers)
		return procedure.Next()
	}), "the gateway did not answer")
}

func forwardingOf(b *bearer, item s1ap.ERABDataForwardingItem) s11.ForwardingBearer {
	return s11.ForwardingBearer{
		EBI:      b.ebi,
		Downlink: optionalEndpoint(item.DLTransportLayerAddress, item.DLGTPTEID, b.uplink),
		Uplink:   optionalEndpoint(item.ULTransportLayerAddress, item.ULGTPTEID, b.uplink),
	}
}

func optionalEndpoint(address *s1ap.TransportLayerAddress, teid *s1ap.GTPTEID, gateway gtpu.Endpoint) gtpu.Endpoint {
	if address == nil || teid == nil {
		return gtpu.Endpoint{}
	}
	return endpointOf(*address, *teid, gateway)
}

func forwardingList(bearers []s11.ForwardingBearer) (list s1ap.ERABSubjecttoDataForwardingList) {
	for _, b := range bearers {
		item := s1ap.ERABDataForwardingItem{ERABID: s1ap.ERABID(b.EBI)}
		if b.Downlink.IsValid() {
			item.DLTransportLayerAddress, item.DLGTPTEID = new(addressIE(b.Downlink)), new(teidIE(b.Downlink))
		}
		if b.Uplink.IsValid() {
			item.ULTransportLayerAddress, item.ULGTPTEID = new(addressIE(b.Uplink)), new(teidIE(b.Uplink))
		}
		list = append(list, item)
	}
	return list
}

func (c *connection) deleteForwarding() {
	c.endForwarding.Stop()
	if c.forwarding && c.ue.session != 0 {
		c.m.gateway.DeleteForwarding(c.ue.session, ignoreError)
	}
	c.forwarding = false
}
