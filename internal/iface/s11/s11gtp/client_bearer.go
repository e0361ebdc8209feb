package s11gtp

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// RequestBearer implements s11.Gateway. The message has no room for an ARP.
func (c *Client) RequestBearer(req s11.BearerResourceCommand, done func(error)) {
	filters := slices.Clone(req.Filters)
	for i := range filters {
		filters[i].ID = uint8(i)
	}
	tad, err := tft.TFT{Operation: tft.Create, Filters: filters}.Encode()
	if err != nil {
		c.env.Loop.Post(func() { done(fmt.Errorf("%w: %w", s11.ErrBadFilters, err)) })
		return
	}
	c.command(req.Context, gtpv2.BearerResourceCommand, done,
		ebiIE(req.LinkedEBI), gtpv2.IEPTI.New(0, 0), gtpv2.IEFlowQoS.New(0, req.QoS.QoS), gtpv2.IETAD.New(0, tad))
}

// ReleaseBearer implements s11.Gateway.
func (c *Client) ReleaseBearer(req s11.DeleteBearerCommand, done func(error)) {
	c.command(req.Context, gtpv2.DeleteBearerCommand, done, bearerIE(ebiIE(req.EBI)))
}

// command sends a Command, and calls done once the request that it triggers has been answered.
func (c *Client) command(id s11.ContextID, t gtpv2.MessageType, done func(error), ies ...gtpv2.IE) {
	c.inTurn(c.contexts[id], done, func(next func()) {
		c.endpoint.Request(c.cfg.Gateway, gtpv2.New(t, ident.TEID(id), ies...), func(answer *gtpc.Received, err error) {
			next()
			if err != nil || answer.Type.IsReply() {
				done(cmp.Or(outcome(answer, err), error(s11.ErrRejected)))
				return
			}
			c.serve(answer, func(err error) { c.env.Loop.Post(func() { done(err) }) })
		})
	})
}

// clientEvents is the Client as a gtpc.Handler.
type clientEvents struct{ *Client }

func (c clientEvents) Request(m *gtpc.Received)      { c.serve(m, func(error) {}) }
func (c clientEvents) PeerRestarted(peer netip.Addr) { c.loseAll(peer, "the gateway has restarted") }
func (c clientEvents) PathFailed(peer netip.Addr) {
	c.loseAll(peer, "the gateway has stopped answering")
}

// serve takes a request of the gateway's, and calls ended once it has answered.
func (c *Client) serve(m *gtpc.Received, ended func(error)) {
	if c.notifiedByIMSI(m) {
		return
	}
	u := c.byTEID[m.TEID]
	if u == nil {
		m.Refuse(0, gtpv2.ContextNotFound, nil)
		ended(s11.ErrContextNotFound)
		return
	}
	// The request may have overtaken the answer that it follows from, or the handler may not have that answer yet.
	handle := func() {
		var err error
		switch m.Type {
		case gtpv2.DownlinkDataNotification:
			c.downlinkData(u, m)
		case gtpv2.CreateBearerRequest:
			err = c.createBearers(u, m, ended)
		case gtpv2.UpdateBearerRequest:
			err = c.updateBearers(u, m, ended)
		case gtpv2.DeleteBearerRequest:
			err = c.deleteBearers(u, m, ended)
		default:
			c.env.Discard(gtpc.Layer, "unexpected-message", "from", m.From, "message", m.Type.String())
			err = s11.Cause(gtpv2.ServiceNotSupported)
		}
		if err != nil {
			m.Refuse(ident.TEID(u.Context), causeOf(err), err)
			ended(fmt.Errorf("%w: %w", s11.ErrRejected, err))
		}
	}
	c.inTurn(u, func(err error) {
		m.Refuse(0, causeOf(err), nil)
		ended(err)
	}, func(next func()) {
		c.env.Loop.Post(handle)
		next()
	})
}

func (c *Client) downlinkData(u *ueContext, m *gtpc.Received) {
	r := m.Reader()
	cause, _ := gtpv2.IECause.Get(r, 0)
	ebi, _ := gtpv2.IEEBI.Get(r, 0)
	arp, _ := gtpv2.IEARP.Get(r, 0)
	c.buffering = 0
	c.handler.DownlinkData(s11.DownlinkDataNotification{
		UE: u.UE, EBI: ebi, ARP: pdnconn.ARP(arp), ErrorIndication: cause.Value == gtpv2.ErrorIndicationReceived,
	})
	m.Reply(ident.TEID(u.Context), causeIE(gtpv2.RequestAccepted), gtpv2.IEEPCTimer.New(0, c.buffering).If(c.buffering > 0))
}

// ExtendBuffering implements s11.Gateway.
func (c *Client) ExtendBuffering(_ s11.ContextID, d time.Duration) { c.buffering = d }

// createBearers answers a Create Bearer Request (7.2.3, 7.2.4).
func (c *Client) createBearers(u *ueContext, m *gtpc.Received, ended func(error)) error {
	r := m.Reader()
	linked := gtpv2.IEEBI.Need(r, 0)
	pti, _ := gtpv2.IEPTI.Get(r, 0)
	gtpv2.IEBearerContext.Need(r, 0)
	var requests []s11.CreateBearerRequest
	for _, b := range bearersIn(r) {
		req := s11.CreateBearerRequest{
			UE: u.UE, LinkedEBI: linked, PTI: pti, QoS: qosOf(gtpv2.IEBearerQoS.Need(b, 0)), TFT: gtpv2.IEBearerTFT.Need(b, 0),
		}
		if req.Uplink = offeredUplink.get(b, u.rat, c.cfg.Address); !req.Uplink.IsValid() {
			offeredUplink[u.rat].need(b, c.cfg.Address)
		}
		requests = append(requests, req)
	}
	if r.Err() != nil {
		return r.Err()
	}
	answer := &bearerAnswer{request: m, teid: ident.TEID(u.Context), bearers: len(requests), ended: ended}
	for _, req := range requests {
		c.handler.CreateBearer(req, func(b s11.CreateBearerResponse, err error) {
			if err == nil {
				u.linked[b.EBI&0xf] = linked
			}
			answer.add(b.EBI, err, acceptedDownlink[u.rat].ie(b.Downlink), acceptedUplink[u.rat].ie(req.Uplink))
		})
	}
	return nil
}

// bearerAnswer answers a request once each of its bearers has an outcome.
type bearerAnswer struct {
	request *gtpc.Received
	teid    ident.TEID
	bearers int
	ended   func(error)

	results  []gtpv2.IE
	failures []error
}

func (a *bearerAnswer) add(ebi ident.EBI, err error, more ...gtpv2.IE) {
	if err != nil {
		a.failures = append(a.failures, err)
	}
	a.results = append(a.results, bearerIE(append([]gtpv2.IE{ebiIE(ebi), causeIE(causeOf(err))}, more...)...))
	if len(a.results) < a.bearers {
		return
	}
	cause := causeOf(cmp.Or(a.failures...))
	if len(a.failures) > 0 && len(a.failures) < a.bearers {
		cause = gtpv2.RequestAcceptedPartially
	}
	a.request.Reply(a.teid, append([]gtpv2.IE{causeIE(cause)}, a.results...)...)
	a.ended(cmp.Or(a.failures...))
}

// deleteBearers answers a Delete Bearer Request for one default bearer, or some dedicated ones (7.2.9.2, 7.2.10.2).
func (c *Client) deleteBearers(u *ueContext, m *gtpc.Received, ended func(error)) error {
	r := m.Reader()
	cause, _ := gtpv2.IECause.Get(r, 0)
	pti, _ := gtpv2.IEPTI.Get(r, 0)
	ebis, ies := gtpv2.IEEBI.All(r, 1), []gtpv2.IE{causeIE(gtpv2.RequestAccepted)}
	ebis = ebis[:min(len(ebis), maxBearers)]
	for _, ebi := range ebis {
		ies = append(ies, bearerIE(ebiIE(ebi), causeIE(gtpv2.RequestAccepted)))
	}
	if len(ebis) == 0 {
		ebis = append(ebis, gtpv2.IEEBI.Need(r, 0))
		ies = append(ies, ebiIE(ebis[0]))
	}
	if r.Err() != nil {
		return r.Err()
	}
	waiting := len(ebis)
	for _, ebi := range ebis {
		c.unlink(u, ebi)
		c.handler.DeleteBearer(s11.DeleteBearerRequest{UE: u.UE, EBI: ebi, PTI: pti, Reactivate: cause.Value == gtpv2.ReactivationRequested}, func() {
			if waiting--; waiting == 0 {
				m.Reply(ident.TEID(u.Context), ies...)
				ended(nil)
			}
		})
	}
	return nil
}
