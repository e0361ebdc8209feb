package mme

import (
	"errors"
	"slices"
	"unique"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
)

const reservedPTI = 255

// pdnSetup has the steps that open a PDN connection (TS 24.301 6.5.1), in an attach or later.
type pdnSetup struct {
	*procedure
	req        eps.PDNConnectivityRequest
	bearer     *bearer
	activation *eps.ActivateDefaultBearerRequest
}

// connectivityRequested opens a further PDN connection (TS 23.401 5.10.2).
func (u *ue) connectivityRequested(req *eps.PDNConnectivityRequest) {
	s := &pdnSetup{procedure: &procedure{requested: true, pti: req.PTI}, req: *req}
	s.define(u, "pdn-connectivity", s.finished,
		s.checkRequest,
		s.createSession,
		func() { s.activateBearer(s.bearer, s.activation) },
		func() { u.conn.repointGateway(s.next) },
	)
	u.enqueue(s.procedure)
}

// checkHeader is 7.3.1 and 7.3.2 for a request from the UE.
func checkHeader(h eps.ESMHeader) *refusal {
	switch {
	case h.PTI == 0 || h.PTI == reservedPTI:
		return refuseESM(eps.ESMInvalidPTI, "the request has PTI %d", h.PTI)
	case h.EBI != 0:
		return refuseESM(eps.ESMInvalidEBI, "the request names bearer %d", h.EBI)
	}
	return nil
}

func (s *pdnSetup) checkRequest() {
	if r := checkHeader(s.req.ESMHeader); r != nil {
		s.end(r)
		return
	}
	switch s.req.RequestType {
	case eps.RequestHandover:
		s.end(refuseESM(eps.ESMPDNConnectionDoesNotExist, "there is no other access to hand a PDN connection over from"))
	case eps.RequestEmergency, eps.RequestEmergencyHandover:
		s.end(refuseESM(eps.ESMServiceOptionNotSupported, "emergency bearers are not served"))
	default:
		s.next()
	}
}

// askESMInformation fetches what the UE would only send ciphered (6.6.1.2).
func (s *pdnSetup) askESMInformation() {
	if !s.req.ESMInformationTransfer {
		s.next()
		return
	}
	t3489 := nasTimer{name: "T3489", duration: s.ue.m.cfg.Timers.T3489, retransmissions: esmInformationRetransmissions}
	s.onSilence = refuseESM(eps.ESMInformationNotReceived, "the UE did not answer ESM Information Request")
	s.exchange(t3489, &eps.ESMInformationRequest{ESMHeader: eps.ESMHeader{PTI: s.req.PTI}}, func(in uplink) bool {
		response, ok := in.msg.(*eps.ESMInformationResponse)
		if !ok || response.PTI != s.req.PTI {
			return false
		}
		if response.APN != "" {
			s.req.APN = response.APN
		}
		if response.PCO != nil {
			s.req.PCO = response.PCO
		}
		s.next()
		return true
	})
}

func (s *pdnSetup) createSession() {
	u, c := s.ue, s.ue.conn
	config, narrowed, allowed := u.subscription.Select(s.req.APN, s.req.PDNType)
	ebi := u.freeEBI()
	switch {
	case !allowed:
		s.end(refuseESM(narrowed, "the subscription does not allow APN %q with PDN type %v", s.req.APN, s.req.PDNType))
		return
	case u.connectedTo(config.APN, config.PDNType):
		s.end(errConnectedAlready(config.APN))
		return
	case ebi == 0:
		s.end(refuseESM(eps.ESMMaximumBearersReached, "no bearer identity is free"))
		return
	}
	request := s11.CreateSessionRequest{
		Context: u.session, IMSI: u.imsi, IMEISV: u.imeisv, MSISDN: u.subscription.MSISDN, TAI: c.tai, ECGI: c.cell,
		APN: config.APN, PDNType: config.PDNType, Static: config.Static, AMBR: config.AMBR, PCO: s.req.PCO,
		EBI: ebi, QoS: config.QoS,
	}
	session, apn, free := u.session, config.APN, func() {} // the callback keeps no more than it needs
	if session != 0 {                                      // a first connection has a context of its own at the gateway
		free = u.reserve(ebi)
	}
	u.m.gateway.CreateSession(request, func(response s11.CreateSessionResponse, err error) {
		free()
		switch {
		case err != nil:
			s.end(refuseESM(s11.ESMCause(err), "the gateway refused APN %q: %v", apn, err))
			return
		case !s.ended && u.session != session:
			s.end(errDetached)
		case !s.ended && u.connectedTo(response.APN, response.Addresses.NAS().Type): // only the gateway knows its default APN
			s.end(errConnectedAlready(response.APN))
		}
		if s.ended {
			u.m.gateway.DeleteSession(s11.DeleteSessionRequest{Context: response.Context, EBI: ebi}, ignoreError)
			return
		}
		s.sessionCreated(ebi, response, narrowed)
	})
}

func (s *pdnSetup) sessionCreated(ebi ident.EBI, response s11.CreateSessionResponse, narrowed eps.ESMCause) {
	s.ue.session = response.Context
	s.bearer = &bearer{
		ebi: ebi, atGateway: true, qos: unique.Make(response.QoS), uplink: response.Uplink,
		pdn: &pdn{ebi: ebi, ti: interrat.DefaultTI(ebi), apn: response.APN, addresses: response.Addresses, ambr: response.AMBR},
	}
	if s.ue.m.pool.Service != nil {
		s.bearer.pdn.anchor = new(response.Anchor)
	}
	s.ue.addBearer(s.bearer)
	s.activation = &eps.ActivateDefaultBearerRequest{
		ESMHeader: eps.ESMHeader{EBI: ebi, PTI: s.req.PTI},
		QoS:       response.QoS.QoS,
		APN:       response.APN,
		Address:   response.Addresses.NAS(),
		AMBR:      new(response.AMBR),
		PCO:       response.PCO,
	}
	if len(s.ue.m.cfg.InterRAT.SGSNs) > 0 { // TS 23.401 5.3.2.1 step 17
		s.activation.TransactionID = interrat.EncodeTI(s.bearer.pdn.ti)
	}
	if response.Narrowed != 0 {
		narrowed = response.Narrowed
	}
	if narrowed != 0 {
		s.activation.Cause = new(narrowed)
	}
	s.next()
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
	return &eps.PDNConnectivityReject{ESMHeader: eps.ESMHeader{PTI: s.req.PTI}, Cause: cause}
}

func (s *pdnSetup) finished(err error) {
	u, b := s.ue, s.bearer
	if b != nil && b.state == active { // what can still fail is the connection, not the PDN
		u.info("pdn-connected", "apn", string(b.pdn.apn), "ebi", int(b.ebi), "ipv4", addressText(b.pdn.addresses.IPv4), "ipv6", addressText(b.pdn.addresses.IPv6))
		return
	}
	if b != nil {
		u.removeBearer(b)
	}
	u.warn("pdn-rejected", err, "apn", string(s.req.APN))
	if r, ok := errors.AsType[*refusal](err); ok {
		u.send(s.reject(r.esm))
	} else if errors.Is(err, errBusy) {
		u.send(s.reject(eps.ESMInsufficientResources))
	}
}

// disconnectRequested is TS 24.301 6.5.2.
func (u *ue) disconnectRequested(req *eps.PDNDisconnectRequest) {
	d := &deactivation{cause: eps.ESMRegularDeactivation}
	d.requested, d.pti = true, req.PTI
	check := func() {
		switch b := u.bearer(req.LinkedEBI); {
		case checkHeader(req.ESMHeader) != nil:
			d.end(checkHeader(req.ESMHeader))
		case b == nil || !b.isDefault():
			d.end(refuseESM(eps.ESMInvalidEBI, "%d is not a default bearer", req.LinkedEBI))
		case u.isLastPDN(b):
			d.end(refuseESM(eps.ESMLastPDNDisconnectionNotAllowed, "it is the UE's last PDN connection"))
		default:
			d.bearer = b
			d.next()
		}
	}
	finish := func(err error) {
		if r, ok := errors.AsType[*refusal](err); ok {
			u.warn("pdn-disconnect-rejected", r)
			u.send(&eps.PDNDisconnectReject{ESMHeader: eps.ESMHeader{PTI: req.PTI}, Cause: r.esm})
		}
		d.finished()
	}
	d.define(u, "pdn-disconnect", finish, check, d.deactivate)
	u.enqueue(&d.procedure)
}
