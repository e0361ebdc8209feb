package s11gtp

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// CreateSession implements s11.Gateway. A UE's new context waits for the requests of
// its old one (TS 23.401 5.3.2.1 step 7), as an SGW may take the two for the same.
func (c *Client) CreateSession(req s11.CreateSessionRequest, done func(s11.CreateSessionResponse, error)) {
	old := c.byIMSI[req.IMSI]
	if req.Context != 0 || old == nil || len(old.queue) == 0 {
		c.createSession(req, done)
		return
	}
	c.inTurn(old, func(error) { c.createSession(req, done) }, func(next func()) {
		next()
		c.createSession(req, done)
	})
}

func (c *Client) createSession(req s11.CreateSessionRequest, done func(s11.CreateSessionResponse, error)) {
	fail := func(err error) { done(s11.CreateSessionResponse{}, err) }
	u := c.contexts[req.Context]
	if req.Context == 0 {
		u = c.newContext(s11.UE{IMSI: req.IMSI}, req.RAT)
	}
	req.APN = cmp.Or(req.APN, c.cfg.DefaultAPN)
	c.inTurn(u, fail, func(next func()) {
		c.ask(req.Context, gtpv2.CreateSessionRequest, c.sessionIEs(u, req), func(answer *gtpc.Received, err error) {
			defer next()
			var response s11.CreateSessionResponse
			if err == nil {
				response, err = c.sessionIn(answer, req)
			}
			if err == nil && !c.alive(u) {
				err = s11.ErrContextNotFound
			}
			if err != nil {
				if req.Context == 0 {
					c.drop(u)
				}
				fail(explainPDNType(err, req.PDNType))
				return
			}
			u.Context, u.linked[req.EBI] = response.Context, req.EBI
			c.adopt(u)
			// done is posted, so that the handler first hears of any context that adopt has found to be lost.
			c.env.Loop.Post(func() { done(response, nil) })
		})
	})
}

// explainPDNType adds to a refusal of one IP version the ESM cause that names the other, as GTP-C has no such cause.
func explainPDNType(err error, asked eps.PDNType) error {
	switch {
	case !errors.Is(err, s11.ErrPDNTypeUnsupported):
		return err
	case asked == eps.PDNIPv4:
		return s11.PDNTypeError{Cause: eps.ESMIPv6OnlyAllowed}
	case asked == eps.PDNIPv6:
		return s11.PDNTypeError{Cause: eps.ESMIPv4OnlyAllowed}
	default:
		return err
	}
}

func (c *Client) sessionIEs(u *ueContext, req s11.CreateSessionRequest) []gtpv2.IE {
	flags, serving := directTunnel(req.RAT), cmp.Or(req.TAI.PLMN, req.RAI.PLMN)
	if req.PDNType == eps.PDNIPv4v6 {
		flags |= gtpv2.DualAddressBearer
	}
	if req.ExtendedPCO {
		flags |= gtpv2.ExtendedPCOSupported
	}
	return []gtpv2.IE{
		gtpv2.IEIMSI.New(0, req.IMSI),
		gtpv2.IEMSISDN.New(0, string(req.MSISDN)).If(req.MSISDN != ""),
		gtpv2.IEMEI.New(0, req.IMEISV).If(req.IMEISV != ""),
		gtpv2.IEULI.New(0, gtpv2.ULI{TAI: req.TAI, ECGI: req.ECGI, RAI: req.RAI, SAI: req.SAI}),
		gtpv2.IEServingNetwork.New(0, serving).If(serving != ident.PLMN{}),
		ratIE(req.RAT),
		indicationIE(flags),
		c.senderIE(u),
		pgwControl.ie(gtpu.Endpoint{Addr: cmp.Or(c.cfg.PGW, c.cfg.Gateway)}),
		gtpv2.IEAPN.New(0, req.APN),
		gtpv2.IESelectionMode.New(0, 0), // subscription verified
		gtpv2.IEPDNType.New(0, req.PDNType),
		paaIE(gtpv2.PAA{Type: req.PDNType, IPv4: req.Static.IPv4, IPv6: req.Static.IPv6}),
		gtpv2.IEAPNRestriction.New(0, 0),
		gtpv2.IEAMBR.New(0, req.AMBR),
		optionsIE(nas.Uplink, req.PCO, req.ExtendedPCO),
		bearerIE(ebiIE(req.EBI), qosIE(req.QoS)),
		c.endpoint.Recovery(),
		gtpv2.IEUPFunctionSelection.New(0, gtpv2.DCNR).If(req.DCNR),
	}
}

// sessionIn reads a Create Session Response (7.2.2), in which an absent AMBR or QoS is as requested.
func (c *Client) sessionIn(answer *gtpc.Received, req s11.CreateSessionRequest) (s11.CreateSessionResponse, error) {
	r, local := answer.Reader(), c.cfg.Address
	bearer, paa := r.In(gtpv2.IEBearerContext.Need(r, 0)), gtpv2.IEPAA.Need(r, 0)
	response := s11.CreateSessionResponse{
		Context: req.Context, APN: req.APN.NetworkID(), Addresses: pdnconn.Addresses{IPv4: paa.IPv4, IPv6: paa.IPv6},
		AMBR: req.AMBR, QoS: req.QoS, Uplink: createdUplink.get(bearer, req.RAT, local),
		Anchor: s11.Anchor{SGW: c.cfg.Gateway, PGWControl: pgwControl.get(r, local), PGWUser: createdPGWUser.get(bearer, local)},
	}
	if req.Context == 0 {
		response.Context = s11.ContextID(gatewayControl.need(r, local).TEID)
	}
	if ambr, changed := gtpv2.IEAMBR.Get(r, 0); changed {
		response.AMBR = ambr
	}
	if qos, changed := gtpv2.IEBearerQoS.Get(bearer, 0); changed {
		response.QoS = qosOf(qos)
	}
	response.PCO, response.ExtendedPCO = optionsIn(r, nas.Downlink)
	_, response.Narrowed = pdnconn.Narrow(req.PDNType, paa.Type)
	if gtpv2.IECause.Need(r, 0).Value == gtpv2.NewPDNTypeBySingleAddress {
		response.Narrowed = eps.ESMSingleAddressBearersOnly
	}
	switch {
	case r.Err() != nil:
		return response, faulty(answer, r.Err())
	case response.Context == 0 || !response.Uplink.IsValid() || response.Addresses == pdnconn.Addresses{} || !accepted(bearer):
		return response, faulty(answer, fmt.Errorf("it lacks a TEID, an address for the UE or a tunnel for bearer %d", req.EBI))
	}
	return response, nil
}

// DeleteSession implements s11.Gateway. The session is forgotten whatever the answer.
func (c *Client) DeleteSession(req s11.DeleteSessionRequest, done func(error)) {
	u := c.contexts[req.Context]
	c.inTurn(u, done, func(next func()) {
		// The flag has an SGW pass the request on to the PGW.
		ies := []gtpv2.IE{ebiIE(req.EBI), indicationIE(gtpv2.OperationIndication)}
		// The gateway would otherwise keep the session for good, so an unanswered request is tried again.
		const rounds = 3
		var ask func(round int)
		ask = func(round int) {
			c.ask(req.Context, gtpv2.DeleteSessionRequest, ies, func(_ *gtpc.Received, err error) {
				if errors.Is(err, gtpc.ErrNoAnswer) && round < rounds && c.alive(u) {
					ask(round + 1)
					return
				}
				if u.linked[req.EBI&0xf] == req.EBI {
					c.unlink(u, req.EBI)
				}
				next()
				done(err)
			})
		}
		ask(1)
	})
}
