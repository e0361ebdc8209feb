package s11gtp

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// ModifyBearers implements s11.Gateway.
func (c *Client) ModifyBearers(req s11.ModifyBearersRequest, done func(s11.ModifyBearersResponse, error)) {
	u := c.contexts[req.Context]
	if u == nil && len(req.Bearers) == 0 { // the UE was paged to be told that its sessions are lost
		c.env.Loop.Post(func() { done(s11.ModifyBearersResponse{}, nil) })
		return
	}
	c.inTurn(u, func(err error) { done(s11.ModifyBearersResponse{}, err) }, func(next func()) {
		var pdns []s11.PDNBearers
		for _, b := range req.Bearers {
			i := slices.IndexFunc(pdns, func(p s11.PDNBearers) bool { return u.linked[p[0].EBI&0xf] == u.linked[b.EBI&0xf] })
			if i < 0 {
				i, pdns = len(pdns), append(pdns, nil)
			}
			pdns[i] = append(pdns[i], b)
		}
		c.modify(u, pdns, nil, nil, func(response s11.ModifyBearersResponse, err error) {
			if errors.Is(err, s11.ErrContextNotFound) {
				c.drop(u)
			}
			next()
			done(response, err)
		})
	})
}

// TakeOver implements s11.Gateway.
func (c *Client) TakeOver(req s11.TakeOverRequest, done func(s11.ModifyBearersResponse, error)) {
	c.Forget(req.Context)
	u := c.newContext(req.UE, req.RAT)
	for _, pdn := range req.PDNs {
		for _, b := range pdn {
			u.linked[b.EBI&0xf] = pdn[0].EBI
		}
	}
	c.adopt(u)
	ies := []gtpv2.IE{
		gtpv2.IEServingNetwork.New(0, req.Serving).If(req.Serving != ident.PLMN{}), ratIE(req.RAT), c.senderIE(u), c.endpoint.Recovery(),
	}
	c.inTurn(u, nil, func(next func()) { // a new context's first turn cannot fail
		c.modify(u, req.PDNs, ies, nil, func(response s11.ModifyBearersResponse, err error) {
			if err != nil {
				c.drop(u)
			}
			next()
			done(response, err)
		})
	})
}

// modify sends a request for each PDN connection, as 7.2.7 wants.
func (c *Client) modify(u *ueContext, pdns []s11.PDNBearers, common []gtpv2.IE, unknown []ident.EBI, done func(s11.ModifyBearersResponse, error)) {
	var bearers s11.PDNBearers
	if len(pdns) > 0 {
		bearers, pdns = pdns[0], pdns[1:]
	}
	ies := append(slices.Clone(common), indicationIE(directTunnel(u.rat)))
	for _, b := range bearers {
		ies = append(ies, bearerIE(ebiIE(b.EBI), modifyDownlink[u.rat].ie(b.Downlink)))
	}
	c.ask(u.Context, gtpv2.ModifyBearerRequest, ies, func(answer *gtpc.Received, err error) {
		// Context Not Found with our TEID means that the gateway has the UE, but none of these bearers (5.5.2).
		switch {
		case errors.Is(err, s11.ErrContextNotFound) && answer.TEID == u.teid:
			for _, b := range bearers {
				unknown = append(unknown, b.EBI)
			}
		case err != nil:
			done(s11.ModifyBearersResponse{}, err)
			return
		default:
			for _, b := range bearersIn(answer.Reader()) {
				if !accepted(b) {
					unknown = append(unknown, gtpv2.IEEBI.Need(b, 0))
				}
			}
		}
		if len(pdns) > 0 {
			c.modify(u, pdns, common, unknown, done)
			return
		}
		for _, ebi := range unknown {
			c.unlink(u, ebi)
		}
		done(s11.ModifyBearersResponse{Unknown: unknown}, nil)
	})
}

// ReleaseAccessBearers implements s11.Gateway.
func (c *Client) ReleaseAccessBearers(id s11.ContextID, done func(error)) {
	c.inTurn(c.contexts[id], done, func(next func()) {
		c.ask(id, gtpv2.ReleaseAccessBearersRequest, nil, func(_ *gtpc.Received, err error) {
			next()
			done(err)
		})
	})
}

// DownlinkDataFailed implements s11.Gateway.
func (c *Client) DownlinkDataFailed(id s11.ContextID, cause s11.Cause) {
	c.inTurn(c.contexts[id], func(error) {}, func(next func()) {
		c.endpoint.Send(c.cfg.Gateway, gtpv2.New(gtpv2.DownlinkDataNotificationFailureIndication, ident.TEID(id), causeIE(causeOf(cause))))
		next()
	})
}

// aboutForwarding sends a request about forwarding tunnels. The UE may be one that this
// node has handed on, or not yet taken over.
func (c *Client) aboutForwarding(id s11.ContextID, t gtpv2.MessageType, ies []gtpv2.IE, done func(*gtpc.Received, error)) {
	u := c.contexts[id]
	if u == nil {
		c.ask(id, t, ies, done)
		return
	}
	c.inTurn(u, func(err error) { done(nil, err) }, func(next func()) {
		c.ask(id, t, ies, func(answer *gtpc.Received, err error) {
			next()
			done(answer, err)
		})
	})
}

// CreateForwarding implements s11.Gateway.
func (c *Client) CreateForwarding(req s11.Forwarding, done func(s11.Forwarding, error)) {
	ies := forwardingIEs(req, []slot{forwardTo[req.Target]}, uplinkForwardTo)
	c.aboutForwarding(req.Context, gtpv2.CreateIndirectForwardingRequest, ies, func(answer *gtpc.Received, err error) {
		if err != nil {
			done(s11.Forwarding{}, err)
			return
		}
		got := forwardingIn(answer.Reader(), req.Context, s11.EUTRAN, forwardVia, uplinkForwardVia, c.cfg.Address).Bearers
		response := s11.Forwarding{Context: req.Context}
		for _, asked := range req.Bearers {
			b := s11.ForwardingBearer{EBI: asked.EBI}
			if i := slices.IndexFunc(got, func(b s11.ForwardingBearer) bool { return b.EBI == asked.EBI }); i >= 0 {
				b = got[i]
			}
			response.Bearers = append(response.Bearers, b)
		}
		done(response, nil)
	})
}

// DeleteForwarding implements s11.Gateway.
func (c *Client) DeleteForwarding(id s11.ContextID, done func(error)) {
	c.aboutForwarding(id, gtpv2.DeleteIndirectForwardingRequest, nil, func(_ *gtpc.Received, err error) { done(err) })
}
