package s11gtp

import (
	"cmp"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// createSession serves a Create Session Request (7.2.1).
func (p *peer) createSession(m *gtpc.Received) {
	r := m.Reader()
	from := sender[0].need(r, p.address)
	bearer := r.In(gtpv2.IEBearerContext.Need(r, 0))
	uli, _ := gtpv2.IEULI.Get(r, 0)
	req := s11.CreateSessionRequest{
		Context: s11.ContextID(m.TEID), IMSI: gtpv2.IEIMSI.Need(r, 0), RAT: ratOf(gtpv2.IERATType.Need(r, 0)),
		TAI: uli.TAI, ECGI: uli.ECGI, RAI: uli.RAI, SAI: uli.SAI, APN: gtpv2.IEAPN.Need(r, 0),
		EBI: gtpv2.IEEBI.Need(bearer, 0), QoS: qosOf(gtpv2.IEBearerQoS.Need(bearer, 0)),
	}
	req.IMEISV, _ = gtpv2.IEMEI.Get(r, 0)
	req.AMBR, _ = gtpv2.IEAMBR.Get(r, 0)
	req.PCO, req.ExtendedPCO = optionsIn(r, nas.Uplink)
	req.PDNType, _ = gtpv2.IEPDNType.Get(r, 0)
	paa, _ := gtpv2.IEPAA.Get(r, 0)
	req.PDNType, req.Static = cmp.Or(req.PDNType, paa.Type), pdnconn.Addresses{IPv4: paa.IPv4, IPv6: paa.IPv6}
	switch {
	case r.Err() != nil:
		m.Refuse(from.TEID, 0, r.Err())
	case pgwControl.get(r, p.address).TEID != 0: // a session of another PGW, moving to a new SGW
		m.Refuse(from.TEID, gtpv2.ServiceNotSupported, nil)
	case p.enrol(m, from.TEID):
		p.gateway.CreateSession(req, func(response s11.CreateSessionResponse, err error) {
			defer p.settle()
			if _, stands := p.gateway.Describe(response.Context); err == nil && !stands {
				err = s11.ErrContextNotFound // a later request has replaced it already
			}
			if err != nil {
				m.Reply(from.TEID, causeIE(causeOf(err)), p.endpoint.Recovery())
				return
			}
			p.bind(response.Context, from.TEID)
			p.keepBefore(response.Context, func() { m.Reply(from.TEID, p.sessionIEs(req, response)...) })
		})
	}
}

// bind records the peer's TEID. It makes a new entry, so that a pending removal of the old one leaves it alone.
func (p *peer) bind(id s11.ContextID, teid ident.TEID) { p.contexts[id] = &remote{teid: teid} }

// sessionIEs returns the IEs of a Create Session Response (7.2.2). The PGW's TEIDs are the SGW's.
func (p *peer) sessionIEs(req s11.CreateSessionRequest, response s11.CreateSessionResponse) []gtpv2.IE {
	cause, control := gtpv2.RequestAccepted, gtpu.Endpoint{Addr: p.address, TEID: ident.TEID(response.Context)}
	if response.Narrowed != 0 {
		cause = gtpv2.NewPDNTypeByPreference
	}
	return []gtpv2.IE{
		causeIE(cause),
		gatewayControl.ie(control),
		pgwControl.ie(control),
		paaIE(gtpv2.PAA{Type: response.Addresses.NAS().Type, IPv4: response.Addresses.IPv4, IPv6: response.Addresses.IPv6}),
		gtpv2.IEAPNRestriction.New(0, 0),
		gtpv2.IEAMBR.New(0, response.AMBR).If(response.AMBR != req.AMBR),
		optionsIE(nas.Downlink, response.PCO, response.ExtendedPCO),
		bearerIE(slices.Concat(
			[]gtpv2.IE{ebiIE(req.EBI), causeIE(gtpv2.RequestAccepted)},
			createdUplink.offer(req.RAT, response.Uplink),
			[]gtpv2.IE{createdPGWUser.ie(response.Uplink), qosIE(response.QoS).If(response.QoS != req.QoS)},
		)...),
		p.endpoint.Recovery(),
	}
}

// deleteSession serves a Delete Session Request (7.2.9.1).
func (p *peer) deleteSession(m *gtpc.Received) {
	r := m.Reader()
	if req := (s11.DeleteSessionRequest{Context: s11.ContextID(m.TEID), EBI: gtpv2.IEEBI.Need(r, 0)}); p.readable(m, r) {
		p.gateway.DeleteSession(req, p.answering(m))
	}
}

// modifyBearers serves a Modify Bearer or Modify Access Bearers Request (7.2.7, 7.2.24).
// With the sender's F-TEID it is a takeover.
func (p *peer) modifyBearers(m *gtpc.Received) {
	r, id := m.Reader(), s11.ContextID(m.TEID)
	known, _ := p.gateway.Describe(id)
	rat, from := known.RAT, sender[0].get(r, p.address)
	if t, told := gtpv2.IERATType.Get(r, 0); told {
		rat = ratOf(t)
	}
	var bearers, moved s11.PDNBearers
	for _, b := range bearersIn(r) {
		e := s11.BearerEndpoint{EBI: gtpv2.IEEBI.Need(b, 0), Downlink: modifyDownlink.get(b, rat, p.address)}
		bearers = append(bearers, e)
		if e.Downlink.IsValid() {
			moved = append(moved, e)
		}
	}
	teid := cmp.Or(from.TEID, p.teidFor(m))
	reply := func(_ s11.ModifyBearersResponse, err error) {
		if err != nil {
			if causeOf(err) == gtpv2.ContextNotFound {
				teid = 0
			}
			m.Reply(teid, causeIE(causeOf(err)), p.endpoint.Recovery())
			return
		}
		m.Reply(teid, p.modifiedIEs(known, rat, bearers)...)
	}
	switch {
	case !p.readable(m, r):
	case !from.IsValid() || from.TEID == p.teidFor(m):
		p.gateway.ModifyBearers(s11.ModifyBearersRequest{Context: id, Bearers: moved}, reply)
	case p.enrol(m, teid):
		p.gateway.TakeOver(s11.TakeOverRequest{UE: s11.UE{Context: id}, RAT: rat, PDNs: []s11.PDNBearers{bearers}}, func(response s11.ModifyBearersResponse, err error) {
			defer p.settle()
			if _, stands := p.gateway.Describe(id); err == nil && stands {
				p.bind(id, teid)
				p.keepBefore(id, func() { reply(response, nil) })
				return
			}
			reply(response, err)
		})
	}
}

// modifiedIEs returns the IEs of a Modify Bearer Response (7.2.8).
func (p *peer) modifiedIEs(known s11.Description, rat s11.RAT, bearers s11.PDNBearers) []gtpv2.IE {
	ies, unknown := []gtpv2.IE{causeIE(gtpv2.RequestAccepted)}, 0
	for _, b := range bearers {
		uplink, cause := known.Uplinks[b.EBI], gtpv2.RequestAccepted
		if !uplink.IsValid() {
			cause, unknown = gtpv2.ContextNotFound, unknown+1
		}
		ies = append(ies, bearerIE(append([]gtpv2.IE{ebiIE(b.EBI), causeIE(cause)}, modifiedUplink.offer(rat, uplink)...)...))
	}
	switch {
	case unknown > 0 && unknown == len(bearers):
		ies[0] = causeIE(gtpv2.ContextNotFound)
	case unknown > 0:
		ies[0] = causeIE(gtpv2.RequestAcceptedPartially)
	}
	return append(ies, p.endpoint.Recovery())
}

func (p *peer) releaseAccess(m *gtpc.Received) {
	p.gateway.ReleaseAccessBearers(s11.ContextID(m.TEID), p.answering(m))
}

func (p *peer) downlinkDataFailed(m *gtpc.Received) {
	cause, _ := gtpv2.IECause.Get(m.Reader(), 0)
	p.gateway.DownlinkDataFailed(s11.ContextID(m.TEID), s11.Cause(cause.Value))
}

// createForwarding serves a Create Indirect Data Forwarding Tunnel Request (7.2.18, 7.2.19).
func (p *peer) createForwarding(m *gtpc.Received) {
	r, teid := m.Reader(), p.teidFor(m)
	gtpv2.IEBearerContext.Need(r, 0)
	req := forwardingIn(r, s11.ContextID(m.TEID), s11.EUTRAN, forwardTo, uplinkForwardTo, p.address)
	if !p.readable(m, r) {
		return
	}
	p.gateway.CreateForwarding(req, func(response s11.Forwarding, err error) {
		// One tunnel serves every kind of source, and the MMEs of Open5GS and NextEPC look for it under the instance of S12.
		bearers := forwardingIEs(response, forwardVia[:], uplinkForwardVia, causeIE(gtpv2.RequestAccepted))
		m.Reply(teid, append([]gtpv2.IE{causeIE(causeOf(err))}, bearers...)...)
	})
}

func (p *peer) deleteForwarding(m *gtpc.Received) {
	p.gateway.DeleteForwarding(s11.ContextID(m.TEID), p.answering(m))
}
