package core_test

import (
	"bytes"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/tester"
)

// The containers are the least that Wireshark takes; the core does not read their RRC.
var (
	cell    = s1.ECGI(ident.ECGI{PLMN: tai.PLMN, Cell: 257})
	history = s1ap.UEHistoryInformation{{EUTRANCell: &s1ap.LastVisitedEUTRANCellInformation{GlobalCellID: cell}}}
	toENB   = must.Get(s1ap.Marshal(&s1ap.SourceeNBToTargeteNBTransparentContainer{RRCContainer: []byte{0, 0}, TargetCellID: cell, UEHistoryInformation: history}))
	toRNC   = must.Get(s1ap.Marshal(&s1ap.TargeteNBToSourceeNBTransparentContainer{RRCContainer: []byte{0, 0}}))
)

// inUMTS attaches there, with a PDP context and its RAB.
func (c *cores) inUMTS() *cores {
	c.Helper()
	p := c.phone
	p.FollowOn = true
	request := p.Registration().(*umts.AttachRequest)
	request.UENetworkCapability = capability
	p.Open(request)
	p.SecureAfresh()
	c.signature, c.inUse = p.TakeTMSI().(*umts.AttachAccept).PTMSISignature, p.Keys
	p.Say(&umts.ActivatePDPContextRequest{SMHeader: umts.SMHeader{TI: umts.TransactionID{Value: 3}}, NSAPI: 5, LLCSAPI: 3,
		QoS: umts.NewBestEffortQoS(1e6, 1e6), Address: umts.PDPAddress{Type: umts.PDPIPv4}})
	p.AcceptRAB(1)
	tester.Hear[*umts.ActivatePDPContextAccept](p)
	return c
}

// retains requires AKA with no security mode command.
func (c *cores) retains() *cores {
	c.Helper()
	c.phone.Authenticate()
	c.phone.Quiet()
	return c
}

func (c *cores) requireRelocation() {
	c.phone.Send(&ranap.RelocationRequired{
		RelocationType: ranap.RelocationTypeUeInvolved, Cause: iu.RadioCause(ranap.CauseRadioNetworkRelocationDesirableForRadioReasons),
		SourceID:                           ranap.SourceID{SourceRNCID: &ranap.SourceRNCID{PLMNidentity: iu.PLMN(tai.PLMN), RNCID: 1}},
		TargetID:                           ranap.TargetID{TargeteNBID: &ranap.TargetENBID{PLMNidentity: iu.PLMN(tai.PLMN), ENBID: ranap.ENBID{MacroENBID: new(uint32(1))}, SelectedTAI: ranap.TAI{PLMNidentity: iu.PLMN(tai.PLMN), TAC: ranap.TAC{0, 1}}}},
		SourceToTargetTransparentContainer: toENB,
	})
}

func (c *cores) cancelRelocation() {
	c.Helper()
	c.phone.Send(&ranap.RelocationCancel{Cause: iu.RadioCause(ranap.CauseRadioNetworkRelocationCancelled)})
	tester.Expect[*ranap.RelocationCancelAcknowledge](c.phone)
}

func (c *cores) keysNamed(ksi utran.KSI) (security.CK, security.IK, bool) {
	for _, k := range []utran.KeySet{c.phone.Keys, c.inUse} {
		if k.KSI == ksi {
			return k.CK, k.IK, true
		}
	}
	return security.CK{}, security.IK{}, false
}

func (c *cores) handOverToLTE() (exposed bool) {
	c.Helper()
	c.requireRelocation()
	return c.arriveInLTE(true)
}

// arriveInLTE ends with the update, and reports whether the RNC's keys give the K_eNB that carries data.
// An eNB without the extension passes no offer on.
func (c *cores) arriveInLTE(extension bool) (exposed bool) {
	c.Helper()
	request := c.admit()
	c.Alike("the container", tester.Expect[*ranap.RelocationCommand](c.phone).TargetToSourceTransparentContainer, toRNC)
	parameters, key := [6]byte(request.NASSecurityParameterstoEUTRAN), [32]byte(request.SecurityContext.NextHopParameter)
	offer, offered := interrat.OfferFrom(request.Extra)
	var forUE []byte
	if offered && extension {
		forUE = offer.ForUE()
	}
	arrival := must.Get(interrat.Arrive(parameters, forUE, c.ue.Context, c.keysNamed))
	var extra *per.Extra
	if choice, _ := interrat.ParseChoice(arrival.Confirm); offered && choice.KSI == offer.KSI {
		key, extra = offer.KeNB.Array(), choice.Extra()
	}
	c.Alike("K_eNB", key, arrival.KeNB.Array())
	c.ue.Context = arrival.Context
	c.notify(extra)
	c.ue.Say(c.updateRequest())
	answer := tester.Hear[eps.Message](c.ue)
	challenge, held := answer.(*eps.AuthenticationRequest)
	if held {
		c.downlinkGoesTo()
		c.rekeyWith(challenge)
		answer = tester.Hear[eps.Message](c.ue)
	}
	c.updated(answer)
	c.phone.Released()
	c.downlinkGoesTo(c.ue.Address)
	_, guess, _ := interrat.ParseToEUTRA(parameters).Map(security.UE, c.inUse.CK, c.inUse.IK)
	return guess.Array() == key && !held
}

func (c *cores) requireHandover() {
	container := must.Get(ranap.Marshal(&ranap.SourceRNCToTargetRNCTransparentContainer{RRCContainer: []byte{0xe0}, NumberOfIuInstances: 1, RelocationType: ranap.RelocationTypeUeInvolved}))
	c.ue.Send(&s1ap.HandoverRequired{MMEUES1APID: c.ue.MMEID, ENBUES1APID: c.ue.ENBID, HandoverType: s1ap.HandoverTypeLtetoutran,
		Cause: s1.RadioCause(s1ap.CauseRadioNetworkHandoverDesirableForRadioReason), SourceToTargetTransparentContainer: container,
		TargetID: s1ap.TargetID{TargetRNCID: &s1ap.TargetRNCID{LAI: s1ap.LAI{PLMNidentity: s1.PLMN(tai.PLMN), LAC: s1ap.LAC{0, 1}}, RAC: &s1ap.RAC{1}, RNCID: 1}}})
	c.phone.IuConnection = c.Accept()
}

// prepareUMTS returns what the RNC and the eNB were given.
func (c *cores) prepareUMTS() (*ranap.RelocationRequest, *s1ap.HandoverCommand) {
	c.Helper()
	c.requireHandover()
	request := tester.Expect[*ranap.RelocationRequest](c.phone)
	c.phone.Send(&ranap.RelocationRequestAcknowledge{
		TargetToSourceTransparentContainer: &ranap.TargetRNCToSourceRNCTransparentContainer{RRCContainer: []byte{0xc0}},
		ChosenIntegrityProtectionAlgorithm: &request.IntegrityProtectionInformation.PermittedAlgorithms[0],
		ChosenEncryptionAlgorithm:          &request.EncryptionInformation.PermittedAlgorithms[0],
		RABSetupListRelocReqAck: ranap.RABSetupListRelocReqAck{{RABSetupItemRelocReqAck: ranap.RABSetupItemRelocReqAck{RABID: 5,
			TransportLayerAddress: new(iu.Address(c.Address)), IuTransportAssociation: &ranap.IuTransportAssociation{GTPTEI: &ranap.GTPTEI{0, 0, 0, 9}}}}},
	})
	return request, tester.Expect[*s1ap.HandoverCommand](c.ue)
}

func (c *cores) leaveWith(ck security.CK, ik security.IK) {
	c.inUse = utran.KeySet{KSI: utran.KSI(c.ue.Context.KSI().Value()), CK: ck, IK: ik}
	c.phone.Keys = c.inUse
	if c.ue.Context.KSI().IsMapped() {
		c.ue.Context = nil
	}
}

func (c *cores) routingAreaUpdate(signature interrat.Signature) *umts.RoutingAreaUpdateRequest {
	area, ptmsi, _ := interrat.MapGUTI(c.guti)
	return &umts.RoutingAreaUpdateRequest{CKSN: c.phone.CKSN(), OldRAI: area, PTMSI: &ptmsi, OldPTMSISignature: &signature,
		RadioAccessCapability: umts.NewRadioAccessCapability(), UENetworkCapability: capability}
}

func (c *cores) routingAreaUpdated() {
	c.Helper()
	accept := c.phone.TakeTMSI().(*umts.RoutingAreaUpdateAccept)
	c.signature = accept.PTMSISignature
	c.Alike("that the PDP context is there", accept.PDPContextStatus.Has(5), true)
}

func (c *cores) handOverToUMTS() {
	c.Helper()
	request, command := c.prepareUMTS()
	ck, ik, err := interrat.LeaveByHandover(c.ue.Context, command.NASSecurityParametersfromEUTRAN[0])
	c.Must(err)
	c.Alike("CK' and IK'", []any{request.EncryptionInformation.Key, request.IntegrityProtectionInformation.Key}, []any{ck.Array(), ik.Array()})
	c.leaveWith(ck, ik)
	c.phone.Send(&ranap.RelocationDetect{})
	c.phone.Send(&ranap.RelocationComplete{})
	c.phone.Say(c.routingAreaUpdate(interrat.Signature{}))
	c.routingAreaUpdated()
	c.ue.Released()
	c.downlinkGoesTo(c.Address)
}

// openInUMTS starts an idle UE's update, with a token that flip has changed.
func (c *cores) openInUMTS(flip byte) {
	d := must.Get(interrat.LeaveInIdle(c.ue.Context, c.guti))
	c.leaveWith(d.CK, d.IK)
	d.Signature[2] ^= flip
	c.phone.Open(c.routingAreaUpdate(d.Signature))
}

func (c *cores) idleToUMTS() {
	c.Helper()
	c.openInUMTS(0)
	c.phone.Secure(ranap.KeyStatusNew)
	c.phone.Named()
	c.routingAreaUpdated()
	c.phone.Released()
}

// downlinkGoesTo requires the gateway to tunnel a packet for the first address of its pool to a node, or to none.
func (c *cores) downlinkGoesTo(want ...netip.Addr) {
	c.Helper()
	c.Settle()
	var got []netip.Addr
	c.OnUDP = func(p *sim.Packet) bool {
		if bytes.HasSuffix(p.Payload, []byte("probe")) {
			got = append(got, p.To.Addr())
		}
		return c.watchS3(p)
	}
	c.gatewayHost.TUNs["keyhop-gw"].Inject(ippacket.Datagram{Src: netip.MustParseAddrPort("192.0.2.1:9"), Dst: netip.MustParseAddrPort("10.45.0.2:9"), Payload: []byte("probe")}.Append(nil))
	c.Settle()
	c.Alike("where the packet went", got, want)
}

// rncHas reports whether a key was ever in a message to the RNC.
func (c *cores) rncHas(keys utran.KeySet) bool {
	return slices.ContainsFunc(c.Received, func(pdu []byte) bool {
		return bytes.Contains(pdu, keys.CK.Bytes()) || bytes.Contains(pdu, keys.IK.Bytes())
	})
}
