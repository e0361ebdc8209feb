package mme

import (
	"errors"
	"fmt"
	"unique"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

var errBearerGone = errors.New("the bearer was removed meanwhile")

// CreateBearer activates a dedicated bearer (TS 23.401 5.4.1, TS 24.301 6.4.2).
func (h gatewayHandler) CreateBearer(req s11.CreateBearerRequest, reply func(s11.CreateBearerResponse, error)) {
	u := h.find(req.UE)
	if u == nil {
		reply(s11.CreateBearerResponse{}, s11.ErrContextNotFound)
		return
	}
	d := &dedicatedSetup{bearerActivation{ueProcedure: new(ueProcedure)}, req, reply}
	d.define(u, "bearer-activation", d.finished,
		d.chooseIdentity,
		d.activateBearer,
	)
	u.enqueue(d.ueProcedure)
}

type dedicatedSetup struct {
	bearerActivation
	req   s11.CreateBearerRequest
	reply func(s11.CreateBearerResponse, error)
}

func (d *dedicatedSetup) chooseIdentity() procedure.Outcome {
	u := d.ue
	linked, ebi := u.bearer(d.req.LinkedEBI), u.freeEBI()
	if linked == nil || !linked.isDefault() {
		return procedure.Fail(s11.ErrContextNotFound)
	}
	if ebi == 0 {
		return procedure.Fail(fmt.Errorf("no bearer identity is free: %w", s11.ErrNoResources))
	}
	d.bearer = &bearer{ebi: ebi, pdn: linked.pdn, qos: unique.Make(d.req.QoS), tft: d.req.TFT, uplink: d.req.Uplink}
	u.addBearer(d.bearer, activePending)
	d.activation = &eps.ActivateDedicatedBearerRequest{
		ESMHeader: eps.ESMHeader{EBI: ebi, PTI: eps.PTI(d.req.PTI)}, LinkedEBI: d.req.LinkedEBI, QoS: d.req.QoS.QoS, TFT: d.req.TFT,
		ExtendedQoS: d.req.QoS.Extended(),
	}
	return procedure.Next()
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
	d.reply(s11.CreateBearerResponse{}, errorForGateway(err))
}

// errorForGateway gives the failure of a bearer's procedure a GTP cause.
func errorForGateway(err error) error {
	cause := s11.ErrRejected
	switch _, refused := errors.AsType[*refusal](err); {
	case errors.As(err, &cause):
		return err
	case refused:
		cause = s11.ErrNoResources
	case errors.Is(err, errUnreachable):
		cause = s11.ErrUnableToPage
	case errors.Is(err, procedure.ErrNoAnswer), errors.Is(err, errConnectionEnded):
		cause = s11.ErrUENotResponding
	}
	return fmt.Errorf("%w: %w", cause, err)
}

// bearerActivation is the part that a default and a dedicated bearer's activation share.
type bearerActivation struct {
	*ueProcedure
	bearer      *bearer
	activation  eps.ESMMessage // the request to the UE
	interrupted interruptions
}

// activateBearer sets up an E-RAB (TS 36.413 8.2.1) with the request to the UE
// inside, and waits for both the UE's answer and the eNB's.
func (a *bearerActivation) activateBearer() procedure.Outcome {
	switch {
	case a.bearer.state == inactive:
		return procedure.Fail(errBearerGone)
	case a.ue.conn.moving():
		return procedure.Suspend()
	}
	return procedure.All(a.awaitUE, a.setUpRadioBearer)
}

func (a *bearerActivation) awaitUE() procedure.Outcome {
	u := a.ue
	return procedure.Await(nasTimer("T3485", u.m.cfg.Timers.T3485), func() { u.send(a.activation) }, func(msg eps.ESMMessage) procedure.Outcome {
		switch {
		case a.repeatsRequest(msg): // 6.5.1.6 a
			u.send(a.activation)
			return procedure.Ignore()
		case !a.bearer.isDefault() && u.disconnects(msg, a.bearer.pdn): // 6.4.2.6 b
			u.dispatchESM(msg)
			return procedure.Fail(errSuperseded)
		case msg.Header().EBI != a.bearer.ebi:
			return procedure.Ignore()
		}
		var cause eps.ESMCause
		switch msg := msg.(type) {
		case *eps.ActivateDefaultBearerAccept, *eps.ActivateDedicatedBearerAccept:
			u.bearerAccepted(a.bearer)
			return a.checkBearer()
		case *eps.ActivateDefaultBearerReject:
			cause = msg.Cause
		case *eps.ActivateDedicatedBearerReject:
			cause = msg.Cause
		case *eps.ESMStatus:
			cause = msg.Cause
		default:
			return procedure.Ignore()
		}
		return procedure.Fail(fmt.Errorf("%w: %v", s11.ErrUERefuses, cause))
	})
}

// repeatsRequest reports whether a message is again the PDN Connectivity Request that the activation answers.
func (a *bearerActivation) repeatsRequest(msg eps.ESMMessage) bool {
	return a.bearer.isDefault() && msg.MessageType() == eps.TypePDNConnectivityRequest && *msg.Header() == eps.ESMHeader{PTI: a.activation.Header().PTI}
}

func (a *bearerActivation) setUpRadioBearer() procedure.Outcome {
	u, c, b := a.ue, a.ue.conn, a.bearer
	request := &s1ap.ERABSetupRequest{
		MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID,
		UEaggregateMaximumBitrate: new(u.ambrIE()),
		ERABToBeSetupListBearerSUReq: s1ap.ERABToBeSetupListBearerSUReq{{
			ERABID: s1ap.ERABID(b.ebi), ERABlevelQoSParameters: qosIE(b.qos.Value()),
			TransportLayerAddress: addressIE(b.uplink), GTPTEID: teidIE(b.uplink), NASPDU: c.seal(a.activation),
		}},
	}
	return c.askENB(request, func(answer s1ap.Message) procedure.Outcome {
		var cause s1ap.Cause
		response, answered := answer.(*s1ap.ERABSetupResponse)
		if answered {
			for _, item := range response.ERABSetupListBearerSURes {
				if ebiOf(item.ERABID) == b.ebi { // If the procedure has ended, advance will release it.
					c.radioBearers = c.radioBearers.With(b.ebi)
					b.downlink = endpointOf(item.TransportLayerAddress, item.GTPTEID, b.uplink)
				}
			}
			for _, item := range response.ERABFailedToSetupListBearerSURes {
				cause = item.Cause
			}
		}
		switch {
		case b.downlink.IsValid():
			return a.checkBearer()
		case !answered || handoverTriggered(cause):
			return a.interrupted.retry(c, procedure.Suspend)
		}
		return procedure.Then(func() procedure.Outcome {
			u.removeBearer(b)
			return procedure.Fail(refuseESM(eps.ESMInsufficientResources, "the eNB could not set up the E-RAB: %s", s1.CauseText(cause)))
		})
	})
}

func (a *bearerActivation) checkBearer() procedure.Outcome {
	if a.bearer.state == inactive {
		return procedure.Fail(errBearerGone)
	}
	return procedure.Next()
}
