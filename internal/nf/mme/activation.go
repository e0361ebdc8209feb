package mme

import (
	"errors"
	"fmt"
	"unique"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

var errBearerGone = errors.New("the bearer was removed meanwhile")

// CreateBearer activates a dedicated bearer (TS 23.401 5.4.1, TS 24.301 6.4.2).
func (h gatewayHandler) CreateBearer(req s11.CreateBearerRequest, reply func(s11.CreateBearerResponse, error)) {
	u := h.find(req.UE)
	if u == nil {
		reply(s11.CreateBearerResponse{}, s11.ErrContextNotFound)
		return
	}
	d := &dedicatedSetup{req: req, reply: reply}
	d.define(u, "bearer-activation", d.finished,
		d.chooseIdentity,
		d.activate,
	)
	u.enqueue(&d.procedure)
}

type dedicatedSetup struct {
	procedure
	req    s11.CreateBearerRequest
	reply  func(s11.CreateBearerResponse, error)
	bearer *bearer
}

func (d *dedicatedSetup) chooseIdentity() {
	u := d.ue
	switch linked, ebi := u.bearer(d.req.LinkedEBI), u.freeEBI(); {
	case linked == nil || !linked.isDefault():
		d.end(s11.ErrContextNotFound)
	case ebi == 0:
		d.end(fmt.Errorf("no bearer identity is free: %w", s11.ErrNoResources))
	default:
		d.bearer = &bearer{ebi: ebi, pdn: linked.pdn, qos: unique.Make(d.req.QoS), tft: d.req.TFT, uplink: d.req.Uplink}
		u.addBearer(d.bearer)
		d.next()
	}
}

func (d *dedicatedSetup) activate() {
	d.activateBearer(d.bearer, &eps.ActivateDedicatedBearerRequest{
		ESMHeader: eps.ESMHeader{EBI: d.bearer.ebi, PTI: eps.PTI(d.req.PTI)},
		LinkedEBI: d.req.LinkedEBI,
		QoS:       d.req.QoS.QoS,
		TFT:       d.req.TFT,
	})
}

func (d *dedicatedSetup) finished(err error) {
	u, b := d.ue, d.bearer
	if err == nil {
		b.atGateway = true
		u.info("bearer-added", "ebi", int(b.ebi), "qci", int(b.qos.Value().QCI))
		d.reply(s11.CreateBearerResponse{EBI: b.ebi, Downlink: b.downlink}, nil)
		return
	}
	if b != nil {
		u.removeBearer(b)
	}
	u.warn("bearer-failed", err)
	cause := s11.ErrRejected
	switch _, refused := errors.AsType[*refusal](err); {
	case errors.As(err, &cause):
		d.reply(s11.CreateBearerResponse{}, err)
		return
	case refused:
		cause = s11.ErrNoResources
	case errors.Is(err, errUnreachable):
		cause = s11.ErrUnableToPage
	case errors.Is(err, errNoAnswer), errors.Is(err, errConnectionEnded):
		cause = s11.ErrUENotResponding
	}
	d.reply(s11.CreateBearerResponse{}, fmt.Errorf("%w: %w", cause, err))
}

// activateBearer is the step that sets up an E-RAB (TS 36.413 8.2.1) with the
// UE's activation request inside, and waits for both answers.
func (p *procedure) activateBearer(b *bearer, activation eps.ESMMessage) {
	u, c := p.ue, p.ue.conn
	if b.state == inactive {
		p.end(errBearerGone)
		return
	}
	if p.waitsForHandover() {
		return
	}
	both := p.afterBoth()
	done := func() {
		if b.state == inactive {
			p.end(errBearerGone)
		}
		both()
	}
	t3485 := nasTimer{"T3485", u.m.cfg.Timers.T3485, nasRetransmissions}
	p.await(t3485, func() { u.send(activation) }, func(in uplink) bool { return p.takeActivationAnswer(b, in, done) })
	c.ask(&s1ap.ERABSetupRequest{
		MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID,
		UEaggregateMaximumBitrate: new(u.ambrIE()),
		ERABToBeSetupListBearerSUReq: s1ap.ERABToBeSetupListBearerSUReq{{
			ERABID: s1ap.ERABID(b.ebi), ERABlevelQoSParameters: qosIE(b.qos.Value()),
			TransportLayerAddress: addressIE(b.uplink), GTPTEID: teidIE(b.uplink), NASPDU: c.seal(activation),
		}},
	}, func(answer s1ap.Message) { p.takeRadioAnswer(b, answer, done) })
}

func (p *procedure) takeActivationAnswer(b *bearer, in uplink, done func()) bool {
	msg, ok := in.msg.(eps.ESMMessage)
	if !ok || msg.Header().EBI != b.ebi {
		return false
	}
	var cause eps.ESMCause
	switch msg := msg.(type) {
	case *eps.ActivateDefaultBearerAccept, *eps.ActivateDedicatedBearerAccept:
		p.stopWaiting()
		if b.state == activePending {
			b.state = active
		}
		done()
		return true
	case *eps.ActivateDefaultBearerReject:
		cause = msg.Cause
	case *eps.ActivateDedicatedBearerReject:
		cause = msg.Cause
	case *eps.ESMStatus:
		cause = msg.Cause
	default:
		return false
	}
	p.end(fmt.Errorf("%w: %v", s11.ErrUERefuses, cause))
	return true
}

func (p *procedure) takeRadioAnswer(b *bearer, answer s1ap.Message, done func()) {
	var cause s1ap.Cause
	response, answered := answer.(*s1ap.ERABSetupResponse)
	if answered {
		for _, item := range response.ERABSetupListBearerSURes {
			if ebiOf(item.ERABID) == b.ebi { // noted even if the procedure has ended, so that advance releases it
				p.ue.conn.radioBearers = p.ue.conn.radioBearers.With(b.ebi)
				b.downlink = endpointOf(item.TransportLayerAddress, item.GTPTEID, b.uplink)
			}
		}
		for _, item := range response.ERABFailedToSetupListBearerSURes {
			cause = item.Cause
		}
	}
	switch {
	case p.ended:
	case b.downlink.IsValid():
		done()
	case !answered || handoverTriggered(cause):
		p.retryAfterHandover()
	default:
		p.ue.removeBearer(b)
		p.end(refuseESM(eps.ESMInsufficientResources, "the eNB could not set up the E-RAB: %s", s1.CauseText(cause)))
	}
}
