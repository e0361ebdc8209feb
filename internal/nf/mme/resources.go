package mme

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// resourceRequest is a UE's request for bearer resources (TS 24.301 6.5.3, 6.5.4; TS 23.401 5.4.5).
// It runs beside the UE's jobs, as the gateway grants it by starting one.
type resourceRequest struct {
	ueProcedure
	header eps.ESMHeader
	req    s11.ResourceRequest
}

func (u *ue) allocationRequested(msg *eps.BearerResourceAllocationRequest) {
	u.requestResources(msg.ESMHeader, s11.ResourceRequest{LinkedEBI: msg.LinkedEBI, QoS: msg.QoS.WithExtended(msg.ExtendedQoS), TAD: msg.TFT},
		func(cause eps.ESMCause) eps.Message {
			return &eps.BearerResourceAllocationReject{ESMHeader: eps.ESMHeader{PTI: msg.PTI}, Cause: cause}
		})
}

func (u *ue) modificationRequested(msg *eps.BearerResourceModificationRequest) {
	if u.running(bearerModification) { // The network's goes first, and the UE asks again (6.4.3.6 c).
		u.unexpected(msg)
		return
	}
	req := s11.ResourceRequest{EBI: msg.FilterEBI, TAD: msg.TFT}
	if b := u.bearer(msg.FilterEBI); b != nil {
		req.LinkedEBI = b.pdn.ebi
	}
	if msg.QoS != nil {
		req.QoS = msg.QoS.WithExtended(msg.ExtendedQoS)
	}
	u.requestResources(msg.ESMHeader, req, func(cause eps.ESMCause) eps.Message {
		return &eps.BearerResourceModificationReject{ESMHeader: eps.ESMHeader{PTI: msg.PTI}, Cause: cause}
	})
}

func (u *ue) requestResources(header eps.ESMHeader, req s11.ResourceRequest, reject func(eps.ESMCause) eps.Message) {
	c, r := u.conn, &resourceRequest{header: header, req: req}
	r.req.Context, r.req.PTI = u.session, uint8(header.PTI)
	finish := func(err error) {
		if refused, ok := errors.AsType[*refusal](err); ok {
			u.warn("bearer-resources-rejected", refused)
			u.send(reject(refused.esm))
		}
	}
	r.define(u, "bearer-resources", finish, r.check, r.askGateway)
	c.transactions = append(slices.DeleteFunc(c.transactions, transaction.Ended), transaction{&r.ueProcedure, header.PTI})
	r.Run()
}

func (r *resourceRequest) check() procedure.Outcome {
	u := r.ue
	switch linked, err := u.bearer(r.req.LinkedEBI), checkHeader(r.header); {
	case err != nil:
		return procedure.Fail(err)
	case u.state != registered || linked == nil || !linked.isDefault() || !linked.settled():
		return procedure.Fail(refuseESM(eps.ESMInvalidEBI, "the request names no active bearer, or for new resources no default one"))
	case len(u.conn.transactions) > maxQueued:
		return procedure.Fail(refuseESM(eps.ESMInsufficientResources, "the UE has %d other requests under way", maxQueued))
	}
	u.conn.wantsBearers = true
	return procedure.Next()
}

func (r *resourceRequest) askGateway() procedure.Outcome {
	return procedure.Try(func(done func(error)) {
		r.ue.m.gateway.RequestResources(r.req, func(err error) {
			cause := s11.ESMCause(err)
			switch {
			case err == nil, errors.Is(err, s11.ErrUERefuses): // The UE has had its answer.
				done(err)
				return
			case errors.Is(err, s11.ErrContextNotFound):
				cause = eps.ESMInvalidEBI
			case errors.Is(err, s11.ErrDenied):
				cause = eps.ESMQoSNotAccepted
			}
			done(refuseESM(cause, "the gateway did not grant it: %v", err))
		})
	})
}
