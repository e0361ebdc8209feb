package iutest

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/security/utran"
)

// Phone is a scripted UE with a real USIM, and its connection at an RNC.
type Phone struct {
	*Link
	Via      *RNC
	IMSI     ident.IMSI
	TMSI     *ident.TMSI
	Area     ident.RAI // of its cell
	OldArea  ident.RAI // where it registered
	Keys     utran.KeySet
	FollowOn bool
	// Function and DetachKey make the code that it offers, even uninvited.
	Function  termination.Function
	DetachKey termination.Key

	bed      *Bed
	usim     *aka.USIM
	sequence uint8
}

// Phone returns the UE of a subscriber, from 1.
func (b *Bed) Phone(number int) *Phone {
	area := ident.RAI{PLMN: b.cfg.PLMN, LAC: 1, RAC: 1}
	p := &Phone{bed: b, Via: b.RNC, IMSI: ident.IMSI(fmt.Sprintf("00101%010d", number)), Area: area, OldArea: area}
	p.InsertUSIM(0)
	return p
}

// InsertUSIM gives the phone a USIM that has seen an SQN.
func (p *Phone) InsertUSIM(highest aka.SQN) {
	milenage, err := aka.NewMilenage(hss.TestSubscriber().K, hss.TestSubscriber().OPc)
	p.bed.Must(err)
	p.usim = aka.NewUSIM(milenage, highest)
}

// USIM returns the phone's USIM.
func (p *Phone) USIM() *aka.USIM { return p.usim }

// Forger returns a UE that has overheard p's identities and KSI, and has none of its secrets.
func (p *Phone) Forger() *Phone {
	return &Phone{bed: p.bed, Via: p.Via, IMSI: p.IMSI, TMSI: p.TMSI, Area: p.Area, OldArea: p.OldArea, Keys: p.Keys}
}

// Pick returns the message of the bed's domain.
func (p *Phone) Pick(cs, ps umts.Message) umts.Message {
	if p.bed.Domain == ident.CSDomain {
		return cs
	}
	return ps
}

// Encode numbers and encodes a message.
func (p *Phone) Encode(msg umts.Message) []byte {
	if m, ok := msg.(umts.Sequenced); ok {
		*m.SendSequence(), p.sequence = p.sequence, (p.sequence+1)%4
	}
	pdu, err := umts.Encode(msg)
	p.bed.Must(err)
	return pdu
}

// Open starts a connection.
func (p *Phone) Open(msg umts.Message) {
	p.sequence = 0
	p.Link = p.Via.Open(p.Area, p.Encode(msg))
}

// Say sends a message on the connection.
func (p *Phone) Say(msg umts.Message) { p.Send(&ranap.DirectTransfer{NASPDU: p.Encode(msg)}) }

func describe(msg ranap.Message) string {
	if transfer, ok := msg.(*ranap.DirectTransfer); ok {
		inner, _ := umts.Decode(nas.Downlink, transfer.NASPDU)
		return fmt.Sprintf("%T %+[1]v", inner)
	}
	return msg.Info().Name
}

// Hear requires the next message to carry a T.
func Hear[T umts.Message](p *Phone) (want T) {
	p.bed.Helper()
	msg, err := umts.Decode(nas.Downlink, Expect[*ranap.DirectTransfer](p).NASPDU)
	p.bed.Must(err)
	got, ok := msg.(T)
	if !ok {
		p.bed.Fatalf("heard %T %+[1]v, want %T", msg, want)
	}
	return got
}

// HearEither requires a message of the type that the bed's domain uses.
func (p *Phone) HearEither(cs, ps umts.Message) umts.Message {
	p.bed.Helper()
	got := Hear[umts.Message](p)
	p.bed.Equal("the message", got.MessageType(), p.Pick(cs, ps).MessageType())
	return got
}

// Identity is the TMSI if there is one, or else the IMSI.
func (p *Phone) Identity() nas.MobileIdentity {
	if p.TMSI != nil {
		return nas.MobileIdentity{TMSI: p.TMSI}
	}
	return nas.MobileIdentity{IMSI: p.IMSI}
}

// CKSN names the phone's keys.
func (p *Phone) CKSN() umts.CKSN { return umts.CKSN(p.Keys.CKSN()) }

// Registration returns a location update or an attach request.
func (p *Phone) Registration() umts.Message {
	return p.Pick(
		&umts.LocationUpdatingRequest{Type: umts.UpdatingType{Kind: umts.UpdatingIMSIAttach, FollowOn: p.FollowOn}, CKSN: p.CKSN(),
			OldLAI: p.OldArea.LAI(), Classmark1: umts.NewClassmark2().Classmark1(), Identity: p.Identity()},
		&umts.AttachRequest{MSNetworkCapability: nas.MSNetworkCapability{0xe5, 0xe0}, Type: umts.AttachType{Kind: umts.AttachGPRS, FollowOn: p.FollowOn},
			CKSN: p.CKSN(), Identity: p.Identity(), OldRAI: p.OldArea, RadioAccessCapability: umts.NewRadioAccessCapability()})
}

// ServiceRequest asks for a call or for signalling.
func (p *Phone) ServiceRequest() umts.Message {
	return p.Pick(
		&umts.CMServiceRequest{Type: umts.CMCall, CKSN: p.CKSN(), Classmark2: umts.NewClassmark2(), Identity: p.Identity()},
		&umts.ServiceRequest{Type: umts.ServiceSignalling, CKSN: p.CKSN(), Identity: p.Identity()})
}

// PagingResponse answers paging.
func (p *Phone) PagingResponse() umts.Message {
	return p.Pick(
		&umts.PagingResponse{CKSN: p.CKSN(), Classmark2: umts.NewClassmark2(), Identity: p.Identity()},
		&umts.ServiceRequest{Type: umts.ServicePagingResponse, CKSN: p.CKSN(), Identity: p.Identity()})
}

// SwitchOff returns the detach message of a UE that powers down.
func (p *Phone) SwitchOff(key termination.Key) umts.Message {
	msg := p.Pick(
		&umts.IMSIDetachIndication{Classmark1: umts.NewClassmark2().Classmark1(), Identity: p.Identity()},
		&umts.DetachRequest{Type: umts.DetachType{Kind: umts.DetachGPRS, SwitchOff: true}, PTMSI: p.TMSI})
	detachauth.SetKey(msg.Extras(), key)
	return msg
}

// Identify answers an identity request.
func (p *Phone) Identify() {
	p.bed.Helper()
	p.HearEither(&umts.IdentityRequest{}, &umts.GMMIdentityRequest{})
	id := nas.MobileIdentity{IMSI: p.IMSI}
	p.Say(p.Pick(&umts.IdentityResponse{Identity: id}, &umts.GMMIdentityResponse{Identity: id}))
}

// Challenged requires an authentication request, and returns it in GMM's form.
func (p *Phone) Challenged() *umts.GMMAuthenticationRequest {
	p.bed.Helper()
	msg := p.HearEither(&umts.AuthenticationRequest{}, &umts.GMMAuthenticationRequest{})
	if m, ok := msg.(*umts.AuthenticationRequest); ok {
		return &umts.GMMAuthenticationRequest{RAND: &m.RAND, AUTN: m.AUTN, CKSN: &m.CKSN}
	}
	return msg.(*umts.GMMAuthenticationRequest)
}

// Respond sends any RES.
func (p *Phone) Respond(challenge *umts.GMMAuthenticationRequest, res []byte) {
	cs, ps := new(umts.AuthenticationResponse), &umts.GMMAuthenticationResponse{Reference: challenge.Reference}
	cs.SetRES(res)
	ps.SetRES(res)
	p.Say(p.Pick(cs, ps))
}

// Authenticate gives the next challenge to the USIM, and sends what that says.
func (p *Phone) Authenticate() {
	p.bed.Helper()
	challenge := p.Challenged()
	result, err := p.usim.AuthenticateUMTS(*challenge.RAND, *challenge.AUTN)
	if stale, ok := errors.AsType[*aka.SyncError](err); ok {
		auts := new([14]byte(stale.AUTS))
		p.Say(p.Pick(&umts.AuthenticationFailure{Cause: umts.MMSynchFailure, AUTS: auts}, &umts.GMMAuthenticationFailure{Cause: umts.GMMSynchFailure, AUTS: auts}))
		return
	}
	p.bed.Must(err)
	p.Keys = utran.KeySet{KSI: utran.KSI(*challenge.CKSN), CK: result.CK, IK: result.IK}
	p.Respond(challenge, result.RES.Bytes())
}

// Named requires the Common ID.
func (p *Phone) Named() {
	p.bed.Helper()
	imsi, err := iu.ReadIMSI(Expect[*ranap.CommonID](p).PermanentNASUEID)
	p.bed.Must(err)
	p.bed.Equal("the Common ID", imsi, p.IMSI)
}

// Secure requires a security mode command with the USIM's keys, and takes its first algorithms.
func (p *Phone) Secure(status ranap.KeyStatus) {
	p.bed.Helper()
	command := Expect[*ranap.SecurityModeCommand](p)
	integrity, ciphering := command.IntegrityProtectionInformation, command.EncryptionInformation
	p.bed.Equal("the key status", command.KeyStatus, status)
	p.bed.Equal("IK", [16]byte(integrity.Key), p.Keys.IK.Array())
	p.bed.Equal("CK", [16]byte(ciphering.Key), p.Keys.CK.Array())
	p.Send(&ranap.SecurityModeComplete{ChosenIntegrityProtectionAlgorithm: integrity.PermittedAlgorithms[0], ChosenEncryptionAlgorithm: &ciphering.PermittedAlgorithms[0]})
}

// SecureAfresh goes through AKA and the security mode on a new connection.
func (p *Phone) SecureAfresh() {
	p.bed.Helper()
	p.Authenticate()
	p.Named()
	p.Secure(ranap.KeyStatusNew)
}

// Resume opens a connection that the stored keys secure.
func (p *Phone) Resume(request umts.Message) {
	p.bed.Helper()
	p.Open(request)
	p.Secure(ranap.KeyStatusOld)
	p.Named()
}

// AnswerPaging requires paging by the phone's TMSI, and connects.
func (p *Phone) AnswerPaging() *ranap.Paging {
	p.bed.Helper()
	paging := Expect[*ranap.Paging](p.Via)
	if id := paging.TemporaryUEID; p.bed.Domain == ident.CSDomain {
		p.bed.Equal("the paged TMSI", *id.TMSI, iu.Octets(*p.TMSI))
	} else {
		p.bed.Equal("the paged P-TMSI", *id.PTMSI, iu.Octets(*p.TMSI))
	}
	p.Resume(p.PagingResponse())
	return paging
}

// TakeTMSI requires a message that gives a TMSI, and confirms it.
func (p *Phone) TakeTMSI() umts.Message {
	p.bed.Helper()
	msg := Hear[umts.Message](p)
	var complete umts.Message = new(umts.TMSIReallocationComplete)
	switch msg := msg.(type) {
	case *umts.LocationUpdatingAccept:
		p.TMSI = msg.Identity.TMSI
	case *umts.TMSIReallocationCommand:
		p.TMSI = msg.Identity.TMSI
	case *umts.AttachAccept:
		p.TMSI, complete = msg.PTMSI, new(umts.AttachComplete)
	case *umts.RoutingAreaUpdateAccept:
		p.TMSI, complete = msg.PTMSI, new(umts.RoutingAreaUpdateComplete)
	case *umts.PTMSIReallocationCommand:
		p.TMSI, complete = msg.Identity.TMSI, new(umts.PTMSIReallocationComplete)
	default:
		p.bed.Fatalf("heard %T %+[1]v, which gives no TMSI", msg)
	}
	p.OldArea = p.Area
	detachauth.SetOffer(complete.Extras(), detachauth.Offer{Code: p.Function.Code(p.DetachKey, termination.ForTMSI(*p.TMSI))})
	p.Say(complete)
	return msg
}

// Register takes a new phone through its registration. It ends idle, unless it sets FollowOn.
func (p *Phone) Register() *Phone {
	p.bed.Helper()
	p.Open(p.Registration())
	p.SecureAfresh()
	p.TakeTMSI()
	if !p.FollowOn {
		p.Released()
	}
	return p
}

// AcceptRAB requires the assignment of one RAB, and answers with the RNC's tunnel endpoint.
func (p *Phone) AcceptRAB(teid ident.TEID) *ranap.RABSetupOrModifyItemFirst {
	p.bed.Helper()
	rab := Expect[*ranap.RABAssignmentRequest](p).RABSetupOrModifyList[0][0].FirstValue.RABSetupOrModifyItem
	p.Send(&ranap.RABAssignmentResponse{RABSetupOrModifiedList: ranap.RABSetupOrModifiedList{{RABSetupOrModifiedItem: ranap.RABSetupOrModifiedItem{
		RABID: rab.RABID, TransportLayerAddress: new(iu.Address(p.Via.Address)),
		IuTransportAssociation: &ranap.IuTransportAssociation{GTPTEI: new(ranap.GTPTEI(iu.Octets(teid)))},
	}}}})
	return rab
}

// RefuseRAB requires the assignment of one RAB, and fails it.
func (p *Phone) RefuseRAB() {
	p.bed.Helper()
	id := Expect[*ranap.RABAssignmentRequest](p).RABSetupOrModifyList[0][0].FirstValue.RABSetupOrModifyItem.RABID
	p.Send(&ranap.RABAssignmentResponse{RABFailedList: ranap.RABFailedList{{RABFailedItem: ranap.RABFailedItem{
		RABID: id, Cause: ranap.Cause{Misc: new(ranap.CauseMiscNoResourceAvailable)}}}}})
}

// GiveUpRAB requires the release of a RAB, and confirms it.
func (p *Phone) GiveUpRAB(id ranap.RABID) {
	p.bed.Helper()
	p.bed.Equal("the released RAB", Expect[*ranap.RABAssignmentRequest](p).RABReleaseList[0].RABReleaseItem.RABID, id)
	p.Send(&ranap.RABAssignmentResponse{RABReleasedList: ranap.RABReleasedList{{RABReleasedItem: ranap.RABReleasedItem{RABID: id}}}})
}
