package mme

import (
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

// phone is a scripted UE, together with its eNB's end of the S1 connection.
type phone struct {
	*link
	imsi       ident.IMSI
	usim       *aka.USIM
	capability eps.UENetworkCapability
	pdn        eps.PDNConnectivityRequest
	cellBound  bool // it and its eNBs run the extension

	guti      *ident.GUTI
	address   netip.Addr
	context   *nassec.Context
	partial   *nassec.Config // from AKA, until a Security Mode Command names it
	secured   bool
	lastCount security.Count // of its last protected message
	keyCount  security.Count // for the next K_eNB
	kenb      security.KeNB
}

// phone returns the subscriber with the given last digit, in this eNB's cell.
func (s *station) phone(number int) *phone {
	p := &phone{
		link:       s.newLink(),
		imsi:       ident.IMSI(fmt.Sprintf("00101%010d", number)),
		capability: eps.UENetworkCapability{0xf0, 0x70},
		pdn:        eps.PDNConnectivityRequest{ESMHeader: eps.ESMHeader{PTI: 1}, RequestType: eps.RequestInitial, PDNType: eps.PDNIPv4},
	}
	p.insertSIM(hss.TestSubscriber().K, 0)
	return p
}

func (p *phone) insertSIM(k security.K, highest aka.SQN) {
	milenage, err := aka.NewMilenage(k, hss.TestSubscriber().OPc)
	p.must(err)
	p.usim = aka.NewUSIM(milenage, highest)
}

func (p *phone) plain(msg eps.Message) []byte {
	p.Helper()
	pdu, err := eps.Encode(msg)
	p.must(err)
	return pdu
}

func (p *phone) protect(header nassec.HeaderType, msg eps.Message) []byte {
	p.Helper()
	pdu, count, err := p.context.Protect(header, p.plain(msg))
	p.must(err)
	p.lastCount = count
	return pdu
}

// openWith starts a new connection.
func (p *phone) openWith(pdu []byte) {
	p.link, p.secured, p.keyCount = p.newLink(), false, p.lastCount
	initial := &s1ap.InitialUEMessage{ENBUES1APID: p.enbID, NASPDU: pdu, TAI: p.tai(), EUTRANCGI: p.cell()}
	if p.guti != nil {
		initial.STMSI = new(s1.STMSI(p.guti.STMSI()))
	}
	p.send(initial)
}

// open protects the first message if the phone has keys.
func (p *phone) open(msg eps.Message) {
	if p.context == nil {
		p.openWith(p.plain(msg))
	} else {
		p.openWith(p.protect(nassec.Integrity, msg))
	}
}

func (p *phone) sayBytes(pdu []byte) {
	p.send(&s1ap.UplinkNASTransport{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, NASPDU: pdu, TAI: p.tai(), EUTRANCGI: p.cell()})
}

func (p *phone) say(msg eps.Message) {
	p.Helper()
	switch {
	case p.secured:
		p.sayBytes(p.protect(nassec.Ciphered, msg))
	case p.context != nil:
		p.sayBytes(p.protect(nassec.Integrity, msg))
	default:
		p.sayBytes(p.plain(msg))
	}
}

// read verifies a downlink PDU, which must be a T.
func read[T eps.Message](p *phone, pdu []byte) T {
	p.Helper()
	parts, err := nassec.Split(pdu)
	p.must(err)
	if parts.Header == nassec.IntegrityNewContext && p.partial != nil {
		command, err := eps.Decode(nas.Downlink, parts.Message)
		p.must(err)
		chosen := command.(*eps.SecurityModeCommand).Algorithms
		p.partial.Algorithms = security.Algorithms{Ciphering: security.EEA(chosen.Ciphering), Integrity: security.EIA(chosen.Integrity)}
		p.context, err = nassec.New(*p.partial)
		p.must(err)
		p.partial = nil
	}
	if parts.Header != nassec.Plain {
		received, err := p.context.Receive(pdu)
		p.must(err)
		pdu, p.secured = received.Plain, true
	} else if p.secured {
		p.Fatalf("plain NAS %x on a secured connection", pdu)
	}
	msg, err := eps.Decode(nas.Downlink, pdu)
	p.must(err)
	typed, ok := msg.(T)
	if !ok {
		p.Fatalf("the UE got %T %+v, want %T", msg, msg, typed)
	}
	return typed
}

// hear waits for the next Downlink NAS Transport.
func hear[T eps.Message](p *phone) T {
	p.Helper()
	transport := expect[*s1ap.DownlinkNASTransport](p.station)
	equal(p, "the eNB UE S1AP ID", transport.ENBUES1APID, p.enbID)
	p.mmeID = transport.MMEUES1APID
	return read[T](p, transport.NASPDU)
}

func (p *phone) ksi() eps.KSI {
	if p.context == nil {
		return eps.KSI{Value: eps.NoKey}
	}
	return eps.KSI{Value: p.context.KSI().Value()}
}

func (p *phone) identity() eps.Identity {
	if p.guti != nil {
		return eps.Identity{GUTI: p.guti}
	}
	return eps.Identity{IMSI: p.imsi}
}

func (p *phone) attachRequest() *eps.AttachRequest {
	return &eps.AttachRequest{Type: eps.AttachEPS, KSI: p.ksi(), Identity: p.identity(), UENetworkCapability: p.capability, ESM: p.plain(&p.pdn)}
}

func (p *phone) updateRequest(kind eps.UpdateKind, active bool) *eps.TrackingAreaUpdateRequest {
	return &eps.TrackingAreaUpdateRequest{Type: eps.UpdateType{Kind: kind, Active: active}, KSI: p.ksi(), OldGUTI: p.identity()}
}

func (p *phone) detachRequest(switchOff bool) *eps.DetachRequest {
	return &eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS, SwitchOff: switchOff}, KSI: p.ksi(), Identity: p.identity()}
}

func (p *phone) identify() {
	p.Helper()
	equal(p, "the identity asked for", hear[*eps.IdentityRequest](p).Type, nas.IdentityIMSI)
	p.say(&eps.IdentityResponse{Identity: nas.MobileIdentity{IMSI: p.imsi}})
}

func (p *phone) authenticate() {
	p.Helper()
	p.answer(hear[*eps.AuthenticationRequest](p))
}

func (p *phone) answer(challenge *eps.AuthenticationRequest) {
	p.Helper()
	if challenge.KSI == p.ksi() {
		p.Fatalf("the new keys have the KSI of the current ones, %v", challenge.KSI)
	}
	result, err := p.usim.Authenticate(challenge.RAND, challenge.AUTN, p.mme.cfg.PLMN)
	p.must(err)
	p.partial = &nassec.Config{Role: security.UE, KSI: nassec.KSI(challenge.KSI.Value), KASME: result.KASME}
	p.say(&eps.AuthenticationResponse{RES: result.RES.Bytes()})
}

func (p *phone) secure() *eps.SecurityModeCommand {
	p.Helper()
	command := hear[*eps.SecurityModeCommand](p)
	p.completeSecurity(&eps.SecurityModeComplete{IMEISV: "3534900698733190"})
	return command
}

func (p *phone) completeSecurity(complete *eps.SecurityModeComplete) {
	p.sayBytes(p.protect(nassec.CipheredNewContext, complete))
	p.keyCount = p.lastCount
}

// checkKey holds a K_eNB from the MME against the UE's own derivation.
func (p *phone) checkKey(key s1ap.SecurityKey) {
	p.Helper()
	p.kenb = p.context.KASME().KeNB(p.keyCount)
	if security.NewKeNB(key) != p.kenb {
		p.Fatalf("K_eNB is not the one of uplink COUNT %d", p.keyCount)
	}
}

// setUpContext admits every E-RAB.
func (p *phone) setUpContext() *s1ap.InitialContextSetupRequest {
	p.Helper()
	request := expect[*s1ap.InitialContextSetupRequest](p.station)
	p.mmeID, p.secured = request.MMEUES1APID, true
	p.checkKey(request.SecurityKey)
	response := &s1ap.InitialContextSetupResponse{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID}
	for _, item := range request.ERABToBeSetupListCtxtSUReq {
		response.ERABSetupListCtxtSURes = append(response.ERABSetupListCtxtSURes,
			s1ap.ERABSetupItemCtxtSURes{ERABID: item.ERABID, TransportLayerAddress: s1.Address(p.addr), GTPTEID: teidIE(p.tunnel(item.ERABID))})
	}
	if p.cellBound {
		response.Extra = cellbound.Info{}.Extra()
	}
	p.send(response)
	return request
}

func (p *phone) takeAccept() (*eps.AttachAccept, *eps.ActivateDefaultBearerRequest) {
	p.Helper()
	accept := read[*eps.AttachAccept](p, p.setUpContext().ERABToBeSetupListCtxtSUReq[0].NASPDU)
	inner, err := accept.ESM.Decode(nas.Downlink)
	p.must(err)
	activation := inner.(*eps.ActivateDefaultBearerRequest)
	p.guti, p.address = accept.GUTI, activation.Address.IPv4
	return accept, activation
}

func (p *phone) completeAttach() (*eps.AttachAccept, *eps.ActivateDefaultBearerRequest) {
	p.Helper()
	accept, activation := p.takeAccept()
	p.say(&eps.AttachComplete{ESM: p.plain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: activation.EBI}})})
	p.settle()
	return accept, activation
}

func (p *phone) attach() *phone {
	p.Helper()
	p.open(p.attachRequest())
	p.authenticate()
	p.secure()
	p.completeAttach()
	return p
}

func (p *phone) goIdle() *phone {
	p.Helper()
	p.send(&s1ap.UEContextReleaseRequest{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, Cause: radioCause(s1ap.CauseRadioNetworkUserInactivity)})
	equal(p, "the release cause", p.released(), "user-inactivity")
	return p
}

func (p *phone) serviceRequest() []byte {
	pdu, count, err := p.context.ServiceRequest()
	p.must(err)
	p.lastCount = count
	return pdu
}

func (p *phone) connect() *s1ap.InitialContextSetupRequest {
	p.Helper()
	p.openWith(p.serviceRequest())
	defer p.settle()
	return p.setUpContext()
}

func (p *phone) changeKey() {
	p.Helper()
	p.checkKey(*expect[*s1ap.UEContextModificationRequest](p.station).SecurityKey)
	p.send(&s1ap.UEContextModificationResponse{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID})
}

// setUpBearer admits an E-RAB, and returns the NAS message that came with it.
func (p *phone) setUpBearer() []byte {
	p.Helper()
	item := expect[*s1ap.ERABSetupRequest](p.station).ERABToBeSetupListBearerSUReq[0]
	p.send(&s1ap.ERABSetupResponse{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, ERABSetupListBearerSURes: s1ap.ERABSetupListBearerSURes{
		{ERABID: item.ERABID, TransportLayerAddress: s1.Address(p.addr), GTPTEID: teidIE(p.tunnel(item.ERABID))}}})
	return item.NASPDU
}

func (p *phone) refuseBearer(cause s1ap.CauseRadioNetwork) {
	p.Helper()
	item := expect[*s1ap.ERABSetupRequest](p.station).ERABToBeSetupListBearerSUReq[0]
	p.send(&s1ap.ERABSetupResponse{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, ERABFailedToSetupListBearerSURes: s1ap.ERABList{{ERABID: item.ERABID, Cause: radioCause(cause)}}})
}

func (p *phone) acceptDedicatedBearer() *eps.ActivateDedicatedBearerRequest {
	p.Helper()
	request := read[*eps.ActivateDedicatedBearerRequest](p, p.setUpBearer())
	p.say(&eps.ActivateDedicatedBearerAccept{ESMHeader: eps.ESMHeader{EBI: request.EBI}})
	return request
}

func (p *phone) addBearer() *eps.ActivateDedicatedBearerRequest {
	p.Helper()
	wait := p.ctl("add-bearer", "imsi="+string(p.imsi), "qci=1", "filter=udp remote-port 5060")
	request := p.acceptDedicatedBearer()
	p.must(wait())
	return request
}

func (p *phone) releaseBearers() *s1ap.ERABReleaseCommand {
	p.Helper()
	command := expect[*s1ap.ERABReleaseCommand](p.station)
	p.send(&s1ap.ERABReleaseResponse{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID})
	return command
}

// stillServed shows that the phone's connection, keys and COUNTs are the MME's too.
func (p *phone) stillServed() {
	p.Helper()
	p.quiet()
	wait := p.ctl("reallocate-guti", "imsi="+string(p.imsi))
	p.guti = &hear[*eps.GUTIReallocationCommand](p).GUTI
	p.say(&eps.GUTIReallocationComplete{})
	p.must(wait())
	equal(p, "the GUTI", p.status(p).GUTI, p.guti.String())
}
