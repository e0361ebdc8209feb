package s11gtp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// requestBearer serves a Bearer Resource Command (7.2.5, 7.2.6). One with no PTI is not a UE's, but the operator's.
func (p *peer) requestBearer(m *gtpc.Received) {
	r := m.Reader()
	req := s11.ResourceRequest{Context: s11.ContextID(m.TEID), LinkedEBI: gtpv2.IEEBI.Need(r, 0), PTI: gtpv2.IEPTI.Need(r, 0), TAD: gtpv2.IETAD.Need(r, 0)}
	req.QoS, _ = gtpv2.IEFlowQoS.Get(r, 0)
	req.EBI, _ = gtpv2.IEEBI.Get(r, 1)
	if !p.readable(m, r) {
		return
	}
	done := p.command(m, ebiIE(req.LinkedEBI), gtpv2.IEPTI.New(0, req.PTI))
	switch tad, err := req.TAD.Decode(); {
	case done == nil:
	case req.PTI != 0:
		p.gateway.RequestResources(req, done)
	case err != nil:
		done(s11.ErrBadFilters)
	case tad.Operation != tft.Create || req.QoS.QCI == 0:
		done(s11.Cause(gtpv2.ServiceNotSupported))
	default:
		p.gateway.RequestBearer(s11.BearerResourceCommand{Context: req.Context, LinkedEBI: req.LinkedEBI, QoS: pdnconn.QoS{QoS: req.QoS}, Filters: tad.Filters}, done)
	}
}

// releaseBearers serves a Delete Bearer Command (7.2.17). Bearers after the first get requests of their own.
func (p *peer) releaseBearers(m *gtpc.Received) {
	r := m.Reader()
	gtpv2.IEBearerContext.Need(r, 0)
	var ebis []ident.EBI
	for _, b := range bearersIn(r) {
		ebis = append(ebis, gtpv2.IEEBI.Need(b, 0))
	}
	if !p.readable(m, r) {
		return
	}
	done := p.command(m, bearerIE(ebiIE(ebis[0]), causeIE(gtpv2.RequestRejected)))
	for i := 0; done != nil && i < len(ebis); i, done = i+1, func(error) {} {
		p.gateway.ReleaseBearer(s11.DeleteBearerCommand{Context: s11.ContextID(m.TEID), EBI: ebis[i]}, done)
	}
}

// command keeps m for the request that it will trigger. If the procedure ends
// without one, done sends a failure indication. It is nil if m is refused already.
func (p *peer) command(m *gtpc.Received, failure ...gtpv2.IE) (done func(error)) {
	u := p.contexts[s11.ContextID(m.TEID)]
	fail := func(err error) { m.Reply(p.teidFor(m), append([]gtpv2.IE{causeIE(causeOf(err))}, failure...)...) }
	if u == nil {
		fail(s11.ErrContextNotFound)
		return nil
	}
	u.commands = append(u.commands, m)
	return func(err error) {
		if i := slices.Index(u.commands, m); i >= 0 {
			u.commands = slices.Delete(u.commands, i, i+1)
			fail(err)
		}
	}
}

// ask sends a request to the peer, as the answer to a waiting command of the given type if there is one.
func (p *peer) ask(id s11.ContextID, t, command gtpv2.MessageType, done func(*gtpc.Received, error), ies ...gtpv2.IE) {
	u := p.contexts[id]
	if u == nil || u.lost {
		done(nil, s11.ErrContextNotFound)
		return
	}
	m, judge := gtpv2.New(t, u.teid, ies...), func(answer *gtpc.Received, err error) {
		done(answer, outcome(answer, err))
		p.keep(id)
	}
	if i := slices.IndexFunc(u.commands, func(c *gtpc.Received) bool { return c.Type == command }); i >= 0 {
		u.commands[i].Trigger(m, judge)
		u.commands = slices.Delete(u.commands, i, i+1)
	} else {
		p.endpoint.Request(p.addr, m, judge)
	}
}

// DownlinkData implements s11.Handler (7.2.11).
func (p *peer) DownlinkData(n s11.DownlinkDataNotification) {
	u := p.contexts[n.Context]
	if u != nil && u.lost {
		p.restore(u, n)
		return
	}
	answered := p.awaitNotified(n)
	p.ask(n.Context, gtpv2.DownlinkDataNotification, 0, func(answer *gtpc.Received, err error) {
		if !errors.Is(err, gtpc.ErrNoAnswer) {
			answered()
		} else if p.restoreElsewhere(n) {
			return
		}
		if errors.Is(err, s11.ErrContextNotFound) && u != nil && p.contexts[n.Context] == u && p.holdTime > 0 {
			p.hold(n.Context, true)
			return
		}
		switch cause := causeOf(err); cause {
		case gtpv2.RequestAccepted:
			u.acknowledged()
			if d, asked := gtpv2.IEEPCTimer.Get(answer.Reader(), 0); asked {
				p.gateway.ExtendBuffering(n.Context, d)
			}
		case gtpv2.RejectedDuringMobility, gtpv2.UEAlreadyReattached:
			// A Modify Bearer Request follows, so the buffer stays (TS 23.401 5.3.4.3).
			// Open5GS gives the second cause for any UE that is connected by now.
		default:
			p.gateway.DownlinkDataFailed(n.Context, s11.Cause(cause))
		}
	}, causeIE(gtpv2.ErrorIndicationReceived).If(n.ErrorIndication), ebiIE(n.EBI), gtpv2.IEARP.New(0, gtpv2.ARP(n.ARP)))
}

// CreateBearer implements s11.Handler (7.2.3).
func (p *peer) CreateBearer(req s11.CreateBearerRequest, reply func(s11.CreateBearerResponse, error)) {
	known, _ := p.gateway.Describe(req.Context)
	bearer := bearerIE(slices.Concat(
		[]gtpv2.IE{ebiIE(0), gtpv2.IEBearerTFT.New(0, req.TFT)},
		offeredUplink.offer(known.RAT, req.Uplink),
		[]gtpv2.IE{offeredPGWUser.ie(req.Uplink), qosIE(req.QoS)},
	)...)
	p.ask(req.Context, gtpv2.CreateBearerRequest, gtpv2.BearerResourceCommand, func(answer *gtpc.Received, err error) {
		var response s11.CreateBearerResponse
		if err == nil {
			r := answer.Reader()
			b := r.In(gtpv2.IEBearerContext.Need(r, 0))
			response = s11.CreateBearerResponse{EBI: gtpv2.IEEBI.Need(b, 0), Downlink: acceptedDownlink.get(b, known.RAT, p.address)}
			if err = r.Err(); err != nil {
				err = faulty(answer, err)
			} else if !accepted(b) {
				err = fmt.Errorf("%w: the bearer is refused", s11.ErrRejected)
			}
		}
		reply(response, err)
	}, gtpv2.IEPTI.New(0, req.PTI).If(req.PTI != 0), ebiIE(req.LinkedEBI), bearer)
}

// DeleteBearer implements s11.Handler (7.2.9.2). A dedicated bearer stays at the
// gateway until the reply; a default bearer has gone by now.
func (p *peer) DeleteBearer(req s11.DeleteBearerRequest, reply func()) {
	ebi, command := ebiIE(req.EBI), gtpv2.MessageType(0)
	if known, _ := p.gateway.Describe(req.Context); known.Uplinks[req.EBI].IsValid() {
		ebi.Instance, command = 1, gtpv2.DeleteBearerCommand
	}
	if req.PTI != 0 {
		command = gtpv2.BearerResourceCommand
	}
	p.ask(req.Context, gtpv2.DeleteBearerRequest, command, func(*gtpc.Received, error) { reply() },
		ebi, gtpv2.IEPTI.New(0, req.PTI).If(req.PTI != 0), causeIE(gtpv2.ReactivationRequested).If(req.Reactivate))
}
