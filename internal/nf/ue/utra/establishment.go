package utra

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/transport/air"
)

// request is an RRC connection establishment under way (TS 25.331 8.1.3).
type request struct {
	rrc.ConnectionRequest
	sent    uint8 // V300
	flushed []func()
}

var establishmentCauses = map[Cause]utranrrc.EstablishmentCause{
	Registration:   utranrrc.EstablishmentCauseRegistration,
	Detach:         utranrrc.EstablishmentCauseDetach,
	Signalling:     utranrrc.EstablishmentCauseOriginatingHighPrioritySignalling,
	Call:           utranrrc.EstablishmentCauseOriginatingConversationalCall,
	Data:           utranrrc.EstablishmentCauseOriginatingInteractiveCall,
	PagingResponse: utranrrc.EstablishmentCauseTerminatingCauseUnknown,
}

func (t *Terminal) requestConnection(cause Cause) {
	if t.request != nil {
		return
	}
	t.request = &request{ConnectionRequest: rrc.ConnectionRequest{Identity: t.identity(ident.CSDomain, ident.PSDomain), Cause: establishmentCauses[cause]}}
	t.radio.requesting[t.request.Identity] = t
	if t.cell == nil {
		t.radio.env.Loop.Restart(&t.retry, 0, t.sendRequest)
	} else {
		t.sendRequest()
	}
}

func (t *Terminal) sendRequest() {
	if t.cell == nil || t.request.sent > t.cell.info.N302 {
		t.notEstablished("no cell answered")
		return
	}
	t.request.sent++
	t.radio.env.Loop.Restart(&t.retry, t.cell.info.T302, t.sendRequest)
	pdu, err := rrc.Encode(air.Uplink, air.UMTSCCCH, &t.request.ConnectionRequest, false)
	if err != nil {
		t.radio.env.Discard("rrc", "not_sent", "cause", err)
		return
	}
	t.radio.sendFrame(t.cell, air.UMTSFrame{Channel: air.UMTSCCCH, UE: uint32(t.cell.info.Cell), PDU: pdu})
}

func (t *Terminal) rejected(wait time.Duration) {
	if wait == 0 || t.request.sent > t.cell.info.N302 {
		t.notEstablished("rejected by the RNC")
	} else {
		t.radio.env.Loop.Restart(&t.retry, wait, t.sendRequest)
	}
}

func (t *Terminal) stopRequesting() {
	if t.request != nil {
		forget(t.radio.requesting, t.request.Identity, t)
		for _, done := range t.request.flushed {
			t.radio.env.Loop.Post(func() { t.Flush(done) })
		}
		t.request = nil
		t.retry.Stop()
	}
}

func (t *Terminal) notEstablished(cause string) {
	t.log().Warn("rrc-failed", "cause", cause)
	t.stopRequesting()
	t.endSignalling(NotEstablished)
}

func (t *Terminal) setUp(m *rrc.ConnectionSetup) {
	if m.State.Dormant() || m.CRNTI == 0 {
		t.radio.env.Discard("rrc", "invalid_configuration")
		return
	}
	t.stopRequesting()
	c := &connection{Terminal: t}
	c.link, t.conn = t.radio.side.NewLink(c, m.TTI), c
	c.assignURNTI(m.URNTI, m.Codes)
	c.setCRNTI(m.CRNTI)
	c.enter(m.State)
	for domain, keys := range t.keys {
		c.lastStarts[domain] = c.link.NextStart(ident.CNDomain(domain), keys)
	}
	c.send(umtsuu.RBRRC, &rrc.ConnectionSetupComplete{Starts: c.lastStarts, Capability: t.radio.capability()}, umtsuu.Delivery{})
	t.log().Info("rrc-connected", "urnti", m.URNTI, "psc", t.cell.psc(), "codes", len(c.assigned.Codes))
	for domain := range t.domains {
		c.sendInitial(ident.CNDomain(domain))
	}
}
