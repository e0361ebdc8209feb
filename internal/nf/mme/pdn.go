package mme

import (
	"cmp"
	"errors"
	"slices"
	"unique"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

const (
	reservedPTI     = 255
	pdnConnectivity = "pdn-connectivity"
)

// transaction is a job that serves an ESM request from the UE (TS 24.301 6.1.3.3). It ends with the connection.
type transaction struct {
	*ueProcedure
	pti eps.PTI
}

func (c *connection) addTransaction(pti eps.PTI, job *ueProcedure) {
	c.transactions = append(slices.DeleteFunc(c.transactions, transaction.Ended), transaction{job, pti})
	c.ue.enqueue(job)
}

func (c *connection) hasTransaction(pti eps.PTI) bool {
	return slices.ContainsFunc(c.transactions, func(t transaction) bool { return t.pti == pti && !t.Ended() })
}

// pdnSetup has the steps that open a PDN connection (TS 24.301 6.5.1), in an attach or later.
type pdnSetup struct {
	bearerActivation
	req eps.PDNConnectivityRequest
	// unknownAPN is the gateway's refusal of the APN in req, once the default is being tried.
	unknownAPN *refusal
}

// connectivityRequested opens a further PDN connection (TS 23.401 5.10.2).
func (u *ue) connectivityRequested(req *eps.PDNConnectivityRequest) {
	s := &pdnSetup{bearerActivation: bearerActivation{ueProcedure: new(ueProcedure)}, req: *req}
	s.define(u, pdnConnectivity, s.finished,
		s.checkRequest,
		s.createSession,
		s.activateBearer,
		u.conn.updateGateway,
	)
	u.conn.addTransaction(req.PTI, s.ueProcedure)
}

// checkHeader refuses a request from the UE that has a wrong PTI or bearer identity (7.3.1, 7.3.2).
func checkHeader(h eps.ESMHeader) error {
	switch {
	case h.PTI == 0 || h.PTI == reservedPTI:
		return refuseESM(eps.ESMInvalidPTI, "the request has PTI %d", h.PTI)
	case h.EBI != 0:
		return refuseESM(eps.ESMInvalidEBI, "the request names bearer %d", h.EBI)
	}
	return nil
}

// ignoredForHeader reports whether a message has a wrong PTI or bearer identity, and no reject to say so (7.3.1 e and f, 7.3.2 e).
func ignoredForHeader(msg eps.ESMMessage) bool {
	switch msg.(type) {
	case *eps.PDNConnectivityRequest, *eps.PDNDisconnectRequest, *eps.BearerResourceAllocationRequest, *eps.BearerResourceModificationRequest:
		return false
	case *eps.ESMInformationResponse:
		return checkHeader(*msg.Header()) != nil
	}
	return msg.Header().PTI == reservedPTI
}

// invalidPTIStatus answers an ESM Information Response that belongs to no transaction (7.3.1 e).
func invalidPTIStatus(pti eps.PTI) *eps.ESMStatus {
	return &eps.ESMStatus{ESMHeader: eps.ESMHeader{PTI: pti}, Cause: eps.ESMInvalidPTI}
}

func (s *pdnSetup) checkRequest() procedure.Outcome {
	if err := checkHeader(s.req.ESMHeader); err != nil {
		return procedure.Fail(err)
	}
	switch s.req.RequestType {
	case eps.RequestHandover:
		return procedure.Fail(refuseESM(eps.ESMPDNConnectionDoesNotExist, "there is no other access to hand a PDN connection over from"))
	case eps.RequestEmergency, eps.RequestEmergencyHandover:
		return procedure.Fail(refuseESM(eps.ESMServiceOptionNotSupported, "emergency bearers are not served"))
	}
	return procedure.Next()
}

// askESMInformation fetches the APN and the options that the UE will only send ciphered (6.6.1.2).
func (s *pdnSetup) askESMInformation() procedure.Outcome {
	if !s.req.ESMInformationTransfer {
		return procedure.Next()
	}
	u, request := s.ue, &eps.ESMInformationRequest{ESMHeader: eps.ESMHeader{PTI: s.req.PTI}}
	t3489 := procedure.Timer{Name: "T3489", Duration: u.m.cfg.Timers.T3489, Retransmissions: esmInformationRetransmissions}
	return procedure.Exchange(t3489, func() { u.send(request) }, func(response *eps.ESMInformationResponse) procedure.Outcome {
		if response.PTI != s.req.PTI {
			u.send(invalidPTIStatus(response.PTI))
			return procedure.Ignore()
		}
		s.req.APN = cmp.Or(response.APN, s.req.APN)
		if response.PCO != nil || response.ExtendedPCO != nil { // These replace the earlier ones (6.6.1.2.4).
			s.req.PCO, s.req.ExtendedPCO = response.PCO, response.ExtendedPCO
		}
		return procedure.Next()
	}).OnTimeout(func() procedure.Outcome {
		return procedure.Fail(refuseESM(eps.ESMInformationNotReceived, "the UE did not answer ESM Information Request"))
	})
}

func (s *pdnSetup) createSessionOn(named ident.APN) procedure.Outcome {
	u, c := s.ue, s.ue.conn
	config, narrowed, allowed := u.subscription.Select(named, s.req.PDNType)
	ebi := u.freeEBI()
	switch {
	case !allowed:
		return s.refused(refuseESM(narrowed, "the subscription does not allow APN %q with PDN type %v", s.req.APN, s.req.PDNType))
	case u.connectedTo(config.APN, s.versionsInConflict(config.PDNType)):
		return s.refused(errConnectedAlready(config.APN))
	case ebi == 0:
		return procedure.Fail(refuseESM(eps.ESMMaximumBearersReached, "no bearer identity is free"))
	}
	request := s11.CreateSessionRequest{
		Context: u.session, IMSI: u.imsi, IMEISV: u.imeisv, MSISDN: u.subscription.MSISDN, TAI: c.tai, ECGI: c.cell, DCNR: u.usesNR(),
		APN: config.APN, PDNType: config.PDNType, Static: config.Static, AMBR: config.AMBR,
		EBI: ebi, QoS: config.QoS,
	}
	request.PCO, request.ExtendedPCO = s.options()
	apn, subscribed, free := config.APN, termsOf(config), func() {}
	if request.Context != 0 { // A first PDN connection gets a new context at the gateway, so its identity cannot clash.
		free = u.reserve(ebi)
	}
	return procedure.Call(func(resume func(procedure.Step)) {
		u.m.gateway.CreateSession(request, func(response s11.CreateSessionResponse, err error) {
			free()
			resume(func() procedure.Outcome {
				switch {
				case err != nil:
					return s.gatewayRefused(apn, err)
				case u.session != request.Context:
					return procedure.Fail(errDetached)
				case u.connectedTo(response.APN, s.versionsInConflict(response.Addresses.NAS().Type)): // Only the gateway knows its default APN.
					return s.refused(errConnectedAlready(response.APN))
				}
				return s.sessionCreated(ebi, subscribed, response, narrowed)
			})
			if err == nil && s.bearer == nil { // The procedure has ended without taking the session.
				u.m.gateway.DeleteSession(s11.DeleteSessionRequest{Context: response.Context, EBI: ebi}, ignoreError)
			}
		})
	})
}

func (s *pdnSetup) sessionCreated(ebi ident.EBI, subscribed unique.Handle[terms], response s11.CreateSessionResponse, narrowed eps.ESMCause) procedure.Outcome {
	s.ue.session = response.Context
	s.bearer = &bearer{
		ebi: ebi, atGateway: true, qos: unique.Make(response.QoS), uplink: response.Uplink,
		pdn: &pdn{ebi: ebi, ti: interrat.DefaultTI(ebi), apn: response.APN, addresses: response.Addresses, ambr: response.AMBR, terms: subscribed},
	}
	if s.ue.m.pool.Service != nil {
		s.bearer.pdn.anchor = new(response.Anchor)
	}
	s.ue.addBearer(s.bearer, activePending)
	activation := &eps.ActivateDefaultBearerRequest{
		ESMHeader:    eps.ESMHeader{EBI: ebi, PTI: s.req.PTI},
		QoS:          response.QoS.QoS,
		APN:          response.APN,
		Address:      response.Addresses.NAS(),
		AMBR:         new(response.AMBR),
		ExtendedAMBR: response.AMBR.Extended(),
		PCO:          response.PCO,
	}
	if response.ExtendedPCO {
		activation.PCO, activation.ExtendedPCO = nil, response.PCO.Extended(nas.Downlink)
	}
	if s.unknownAPN != nil {
		s.ue.info("apn-replaced", "asked", string(s.req.APN), "apn", string(response.APN))
	}
	if len(s.ue.m.cfg.InterRAT.SGSNs) > 0 { // The UE needs it to use the bearer in UMTS (TS 23.401 5.3.2.1 step 17).
		activation.TransactionID = interrat.EncodeTI(s.bearer.pdn.ti)
	}
	if cause := cmp.Or(response.Narrowed, narrowed); cause != 0 {
		activation.Cause = &cause
	}
	s.activation = activation
	return procedure.Next()
}

// connectedTo reports whether the UE has a connection to an APN with one of the IP versions.
func (u *ue) connectedTo(apn ident.APN, versions eps.PDNType) bool {
	return slices.ContainsFunc(u.bearers, func(b *bearer) bool {
		return b.pdn.apn.Equal(apn) && b.pdn.addresses.NAS().Type&versions != 0
	})
}

func errConnectedAlready(apn ident.APN) error {
	return refuseESM(eps.ESMMultiplePDNConnectionsNotAllowed, "the UE is connected to APN %q already", apn)
}

func (s *pdnSetup) reject(cause eps.ESMCause) *eps.PDNConnectivityReject {
	return &eps.PDNConnectivityReject{ESMHeader: eps.ESMHeader{PTI: s.req.PTI}, Cause: cause, BackOff: s.ue.m.esmBackOff(cause)}
}

func (s *pdnSetup) finished(err error) {
	u, b := s.ue, s.bearer
	if b != nil && b.state == active { // The UE has accepted it, so a later failure is only the signalling connection's.
		u.info("pdn-connected", "apn", string(b.pdn.apn), "ebi", int(b.ebi), "ipv4", pdnconn.Text(b.pdn.addresses.IPv4), "ipv6", pdnconn.Text(b.pdn.addresses.IPv6))
		return
	}
	if b != nil {
		u.removeBearer(b)
	}
	u.warn("pdn-rejected", err, "apn", string(s.req.APN))
	if r, ok := errors.AsType[*refusal](err); ok {
		u.send(s.reject(r.esm))
	} else if errors.Is(err, procedure.ErrBusy) {
		u.send(s.reject(eps.ESMInsufficientResources))
	}
}

// disconnects reports whether a message is a request to disconnect p that will be granted.
func (u *ue) disconnects(msg eps.ESMMessage, p *pdn) bool {
	req, ok := msg.(*eps.PDNDisconnectRequest)
	b := u.bearer(p.ebi)
	return ok && req.LinkedEBI == p.ebi && checkHeader(req.ESMHeader) == nil && b != nil && !u.isLastPDN(b)
}

// disconnectRequested is the UE requested PDN disconnect procedure (TS 24.301 6.5.2).
func (u *ue) disconnectRequested(req *eps.PDNDisconnectRequest) {
	d := &deactivation{cause: eps.ESMRegularDeactivation, pti: req.PTI}
	checkRequest := func() procedure.Outcome {
		b := u.bearer(req.LinkedEBI)
		switch err := checkHeader(req.ESMHeader); {
		case err != nil:
			return procedure.Fail(err)
		case b == nil || !b.isDefault():
			return procedure.Fail(refuseESM(eps.ESMInvalidEBI, "%d is not a default bearer", req.LinkedEBI))
		case u.isLastPDN(b):
			return procedure.Fail(refuseESM(eps.ESMLastPDNDisconnectionNotAllowed, "it is the UE's last PDN connection"))
		}
		d.bearer = b
		return procedure.Next()
	}
	finish := func(err error) {
		if r, ok := errors.AsType[*refusal](err); ok {
			u.warn("pdn-disconnect-rejected", r)
			u.send(&eps.PDNDisconnectReject{ESMHeader: eps.ESMHeader{PTI: req.PTI}, Cause: r.esm})
		}
		d.finished()
	}
	d.define(u, "pdn-disconnect", finish, checkRequest, d.deactivate)
	u.conn.addTransaction(req.PTI, &d.ueProcedure)
}
