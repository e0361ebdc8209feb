package mme

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// serviceRequested takes a Service Request (TS 24.301 5.6.1). Its answer is the radio bearers, which advance sets up.
func (u *ue) serviceRequested(in uplink) {
	c := u.conn
	switch {
	case !in.verified && u.specific != nil: // An unverified message must not disturb an attach on this connection.
	case !in.verified && u.challengeUnheard(in):
	case !in.verified:
		u.rejectService(refuse(eps.EMMUEIdentityCannotBeDerived, "the Service Request does not verify under any known keys"))
	case u.state != registered:
		u.rejectService(refuse(eps.EMMImplicitlyDetached, "the UE is not attached"))
	case !c.m.serves(c.tai):
		u.rejectService(c.areaNotServed())
	default:
		c.wantsBearers = true
	}
}

func (u *ue) extendedServiceRequested(req *eps.ExtendedServiceRequest, in uplink) {
	if in.verified && req.Type < eps.ServicePacket {
		u.fallbackRequested(req, in)
		return
	}
	u.keepOnly(req.BearerStatus)
	u.serviceRequested(in)
}

func (u *ue) rejectService(r *refusal) {
	u.m.env.Count("service-request", "rejected")
	u.warn("service-rejected", r)
	u.send(&eps.ServiceReject{Cause: r.emm})
	u.followReject(r)
}

// resumeService gives a registered UE its radio bearers (TS 23.401 5.3.4.1).
func (c *connection) resumeService() {
	switch {
	case len(c.ue.bearers) == 0:
		c.ue.rejectService(refuse(eps.EMMNoBearerContextActivated, "the UE has no bearer left"))
	case !c.keys.countUnused: // There is no fresh COUNT for K_eNB. Once idle and paged, the UE sends one.
		c.release(nasCause(s1ap.CauseNasNormalRelease))
	default:
		c.setUpContext(nil, c.serviceResumed)
	}
}

func (c *connection) serviceResumed(err error) {
	u := c.ue
	c.m.env.Count("service-request", outcome(err))
	if err != nil {
		u.warn("service-failed", err)
		u.stopWaitingForUE(err) // Paging again would only fail the same way.
		return
	}
	u.info("connected", "enb", c.s1.enb.key.id, "mme_ue_id", uint32(c.s1.mmeID))
}

// setUpContext runs Initial Context Setup (TS 36.413 8.3.1), with a NAS message if accept is not
// nil. done is called when the gateway has the eNB's tunnels, or with an error, after which the
// connection is released. It is not called if the connection ends first.
func (c *connection) setUpContext(accept eps.Message, done func(error)) {
	u := c.ue
	finish := func(err error) {
		done(err)
		if err != nil {
			c.release(nasCause(s1ap.CauseNasUnspecified))
		}
	}
	key, chain, err := c.deriveKeNB()
	if err == nil && len(u.bearers) == 0 {
		err = errors.New("the gateway removed the UE's last bearer")
	}
	if err != nil {
		finish(err)
		return
	}
	c.keys.restartChain(chain)
	request := &c.m.scratch.contextSetup
	*request = s1ap.InitialContextSetupRequest{
		MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID,
		ERABToBeSetupListCtxtSUReq: request.ERABToBeSetupListCtxtSUReq[:0],
		UEaggregateMaximumBitrate:  u.ambrIE(),
		UESecurityCapabilities:     s1.Capabilities(u.capability.algorithms()),
		NRUESecurityCapabilities:   u.capability.nrIE(),
		HandoverRestrictionList:    c.tellRestrictions(),
		SecurityKey:                key,
		UERadioCapability:          octets(valueOf(u.radioCapability)),
		Extra:                      spareIE(chain),
	}
	for _, b := range u.bearers {
		request.ERABToBeSetupListCtxtSUReq = append(request.ERABToBeSetupListCtxtSUReq, s1ap.ERABToBeSetupItemCtxtSUReq{
			ERABID: s1ap.ERABID(b.ebi), ERABlevelQoSParameters: qosIE(b.qos.Value()), TransportLayerAddress: addressIE(b.uplink), GTPTEID: teidIE(b.uplink)})
	}
	c.addFallback(request)
	if accept != nil {
		request.ERABToBeSetupListCtxtSUReq[0].NASPDU = c.seal(accept)
	}
	c.setState(settingUp)
	c.ask(request, func(answer s1ap.Message) {
		switch answer := answer.(type) {
		case *s1ap.InitialContextSetupResponse:
			c.contextSetUp(answer, finish)
		case *s1ap.InitialContextSetupFailure:
			finish(fmt.Errorf("the eNB could not set up the UE's context: %w", s1.CauseError(answer.Cause)))
		}
	})
	request.SecurityKey = s1ap.SecurityKey{}
}

func (c *connection) contextSetUp(response *s1ap.InitialContextSetupResponse, done func(error)) {
	u := c.ue
	var tunnels tunnelSet
	for _, item := range response.ERABSetupListCtxtSURes {
		tunnels.add(u, item.ERABID, item.TransportLayerAddress, item.GTPTEID)
	}
	if !tunnels.hasDefaultBearer(u) {
		done(errors.New("the eNB set up no default bearer with an address that the gateway can reach"))
		return
	}
	if err := c.takeAnswerToOffer(response.Extra); err != nil {
		done(err)
		return
	}
	c.setState(established)
	u.downlinkWaiting = false
	c.adoptTunnels(&tunnels, u.bearerStatus())
	c.pointGateway(done)
}

// pointGateway tells the gateway the serving eNB's tunnels. done is not called if the connection ends first.
func (c *connection) pointGateway(done func(error)) {
	u := c.ue
	if c.holdsData {
		done(nil)
		return
	}
	request := s11.ModifyBearersRequest{Context: u.session}
	for _, b := range u.bearers {
		if b.downlink.IsValid() && b.atGateway {
			request.Bearers = append(request.Bearers, s11.BearerEndpoint{EBI: b.ebi, Downlink: b.downlink})
		}
	}
	c.m.gateway.ModifyBearers(request, func(response s11.ModifyBearersResponse, err error) {
		if !c.usable() {
			return
		}
		if errors.Is(err, s11.ErrContextNotFound) && u.session == request.Context {
			u.deleteSessions() // The next request is rejected, and the UE attaches again.
		}
		if err != nil {
			done(fmt.Errorf("the gateway refused the eNB's tunnels: %w", err))
			return
		}
		u.loseUnknownBearers(response)
		done(nil)
	})
}

// repointGateway tells the gateway the serving eNB's tunnels, and releases the UE if that fails.
func (c *connection) repointGateway(then func()) {
	c.pointGateway(func(err error) {
		if err != nil {
			c.ue.warn("gateway-failed", err)
			c.release(nasCause(s1ap.CauseNasUnspecified))
			return
		}
		then()
	})
}

// updateGateway is a step that gives the gateway the eNB's tunnels. If that fails, the release ends the procedure.
func (c *connection) updateGateway() procedure.Outcome {
	return procedure.Call(func(resume func(procedure.Step)) { c.repointGateway(func() { resume(procedure.Next) }) })
}
