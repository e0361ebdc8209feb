package tester

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/security/utran"
)

// MS is a UMTS UE as an MSC or an SGSN sees it: its NAS (TS 24.008), and its RNC's end of its
// signalling connection. The steps keep the fields up to date, and a script may change any of them.
type MS struct {
	*Network
	*IuConnection
	Via  *RNC
	IMSI ident.IMSI
	USIM *aka.USIM
	TMSI *ident.TMSI
	// Area is that of its cell, and OldArea is where it registered.
	Area, OldArea ident.RAI
	Keys          utran.KeySet
	FollowOn      bool
	// Function and DetachKey make the detach code that it offers, even uninvited.
	Function  termination.Function
	DetachKey termination.Key

	sequence uint8
}

// NewMS returns a UE in location area 1 and routing area 1. It sends nothing.
func (r *RNC) NewMS(s Subscriber) *MS {
	area := ident.RAI{PLMN: r.PLMN, LAC: 1, RAC: 1}
	return &MS{Network: r.Network, Via: r, IMSI: s.IMSI, USIM: s.USIM(0), Area: area, OldArea: area}
}

// TestMS returns a new UE with the USIM of a [TestSubscriber].
func (r *RNC) TestMS(number int) *MS { return r.NewMS(TestSubscriber(number)) }

// Forger returns a UE that has overheard this one's identities and KSI, and has no USIM.
func (m *MS) Forger() *MS {
	return &MS{Network: m.Network, Via: m.Via, IMSI: m.IMSI, TMSI: m.TMSI, Area: m.Area, OldArea: m.OldArea, Keys: m.Keys}
}

// Pick returns the message of the RNC's domain.
func (m *MS) Pick(cs, ps umts.Message) umts.Message {
	if m.Via.Domain == ident.CSDomain {
		return cs
	}
	return ps
}

// Encode numbers and encodes a message.
func (m *MS) Encode(msg umts.Message) []byte {
	if numbered, ok := msg.(umts.Sequenced); ok {
		*numbered.SendSequence(), m.sequence = m.sequence, (m.sequence+1)%4
	}
	pdu, err := umts.Encode(msg)
	m.Must(err)
	return pdu
}

// Open starts a connection.
func (m *MS) Open(msg umts.Message) {
	m.sequence = 0
	m.IuConnection = m.Via.Open(m.Area, m.Encode(msg))
}

// Say sends a message on the connection.
func (m *MS) Say(msg umts.Message) { m.SayBytes(m.Encode(msg)) }

func (m *MS) hear(want string) any {
	m.Helper()
	msg, err := umts.Decode(nas.Downlink, as[*ranap.DirectTransfer](m, m.next(want)).NASPDU)
	m.Must(err)
	return msg
}

// HearEither requires a message of the type that the RNC's domain uses.
func (m *MS) HearEither(cs, ps umts.Message) umts.Message {
	m.Helper()
	got := Hear[umts.Message](m)
	Equal(m, "the message", got.MessageType(), m.Pick(cs, ps).MessageType())
	return got
}

// Identity is the TMSI if there is one, or else the IMSI.
func (m *MS) Identity() nas.MobileIdentity {
	if m.TMSI != nil {
		return nas.MobileIdentity{TMSI: m.TMSI}
	}
	return nas.MobileIdentity{IMSI: m.IMSI}
}

// CKSN names the UE's keys.
func (m *MS) CKSN() umts.CKSN { return umts.CKSN(m.Keys.CKSN()) }

// Registration returns a location update or an attach request.
func (m *MS) Registration() umts.Message {
	return m.Pick(
		&umts.LocationUpdatingRequest{Type: umts.UpdatingType{Kind: umts.UpdatingIMSIAttach, FollowOn: m.FollowOn}, CKSN: m.CKSN(),
			OldLAI: m.OldArea.LAI(), Classmark1: umts.NewClassmark2().Classmark1(), Identity: m.Identity()},
		&umts.AttachRequest{MSNetworkCapability: nas.MSNetworkCapability{0xe5, 0xe0}, Type: umts.AttachType{Kind: umts.AttachGPRS, FollowOn: m.FollowOn},
			CKSN: m.CKSN(), Identity: m.Identity(), OldRAI: m.OldArea, RadioAccessCapability: umts.NewRadioAccessCapability()})
}

// ServiceRequest asks for a call or for signalling.
func (m *MS) ServiceRequest() umts.Message {
	return m.Pick(
		&umts.CMServiceRequest{Type: umts.CMCall, CKSN: m.CKSN(), Classmark2: umts.NewClassmark2(), Identity: m.Identity()},
		&umts.ServiceRequest{Type: umts.ServiceSignalling, CKSN: m.CKSN(), Identity: m.Identity()})
}

// PagingResponse answers paging.
func (m *MS) PagingResponse() umts.Message {
	return m.Pick(
		&umts.PagingResponse{CKSN: m.CKSN(), Classmark2: umts.NewClassmark2(), Identity: m.Identity()},
		&umts.ServiceRequest{Type: umts.ServicePagingResponse, CKSN: m.CKSN(), Identity: m.Identity()})
}

// SwitchOff returns the detach message of a UE that powers down.
func (m *MS) SwitchOff(key termination.Key) umts.Message {
	msg := m.Pick(
		&umts.IMSIDetachIndication{Classmark1: umts.NewClassmark2().Classmark1(), Identity: m.Identity()},
		&umts.DetachRequest{Type: umts.DetachType{Kind: umts.DetachGPRS, SwitchOff: true}, PTMSI: m.TMSI})
	detachauth.SetKey(msg.Extras(), key)
	return msg
}

// Identify answers an identity request.
func (m *MS) Identify() {
	m.Helper()
	m.HearEither(&umts.IdentityRequest{}, &umts.GMMIdentityRequest{})
	id := nas.MobileIdentity{IMSI: m.IMSI}
	m.Say(m.Pick(&umts.IdentityResponse{Identity: id}, &umts.GMMIdentityResponse{Identity: id}))
}

// Challenged requires an authentication request, and returns it in GMM's form.
func (m *MS) Challenged() *umts.GMMAuthenticationRequest {
	m.Helper()
	msg := m.HearEither(&umts.AuthenticationRequest{}, &umts.GMMAuthenticationRequest{})
	if cs, ok := msg.(*umts.AuthenticationRequest); ok {
		return &umts.GMMAuthenticationRequest{RAND: &cs.RAND, AUTN: cs.AUTN, CKSN: &cs.CKSN}
	}
	return msg.(*umts.GMMAuthenticationRequest)
}

// Respond sends any RES.
func (m *MS) Respond(challenge *umts.GMMAuthenticationRequest, res []byte) {
	cs, ps := new(umts.AuthenticationResponse), &umts.GMMAuthenticationResponse{Reference: challenge.Reference}
	cs.SetRES(res)
	ps.SetRES(res)
	m.Say(m.Pick(cs, ps))
}

// Resynchronise reports a synch failure with any AUTS.
func (m *MS) Resynchronise(auts [14]byte) {
	m.Say(m.Pick(&umts.AuthenticationFailure{Cause: umts.MMSynchFailure, AUTS: &auts}, &umts.GMMAuthenticationFailure{Cause: umts.GMMSynchFailure, AUTS: &auts}))
}

// Authenticate gives the next challenge to the USIM, and sends what that says.
func (m *MS) Authenticate() {
	m.Helper()
	challenge := m.Challenged()
	result, err := m.USIM.AuthenticateUMTS(present(m, "RAND", challenge.RAND), present(m, "AUTN", challenge.AUTN))
	if stale, ok := errors.AsType[*aka.SyncError](err); ok {
		m.Resynchronise(stale.AUTS)
		return
	}
	m.Must(err)
	m.Keys = utran.KeySet{KSI: utran.KSI(present(m, "CKSN", challenge.CKSN)), CK: result.CK, IK: result.IK}
	m.Respond(challenge, result.RES.Bytes())
}

// Named requires the Common ID.
func (m *MS) Named() {
	m.Helper()
	imsi, err := iu.ReadIMSI(Expect[*ranap.CommonID](m).PermanentNASUEID)
	m.Must(err)
	Equal(m, "the Common ID", imsi, m.IMSI)
}

// Secure requires a security mode command with the USIM's keys, and takes its first algorithms.
func (m *MS) Secure(status ranap.KeyStatus) {
	m.Helper()
	command := Expect[*ranap.SecurityModeCommand](m)
	integrity, ciphering := command.IntegrityProtectionInformation, present(m, "CK", command.EncryptionInformation)
	Equal(m, "the key status", command.KeyStatus, status)
	Equal(m, "IK", security.NewIK(integrity.Key), m.Keys.IK)
	Equal(m, "CK", security.NewCK(ciphering.Key), m.Keys.CK)
	m.Send(&ranap.SecurityModeComplete{ChosenIntegrityProtectionAlgorithm: integrity.PermittedAlgorithms[0], ChosenEncryptionAlgorithm: &ciphering.PermittedAlgorithms[0]})
}

// SecureAfresh goes through AKA and the security mode on a new connection.
func (m *MS) SecureAfresh() {
	m.Helper()
	m.Authenticate()
	m.Named()
	m.Secure(ranap.KeyStatusNew)
}

// Resume opens a connection that the stored keys secure.
func (m *MS) Resume(request umts.Message) {
	m.Helper()
	m.Open(request)
	m.Secure(ranap.KeyStatusOld)
	m.Named()
}

// AnswerPaging requires paging by the UE's TMSI, and connects.
func (m *MS) AnswerPaging() *ranap.Paging {
	m.Helper()
	paging := Expect[*ranap.Paging](m.Via)
	if id := present(m, "temporary identity", paging.TemporaryUEID); m.Via.Domain == ident.CSDomain {
		Equal(m, "the paged TMSI", present(m, "TMSI", id.TMSI), iu.Octets(*m.TMSI))
	} else {
		Equal(m, "the paged P-TMSI", present(m, "P-TMSI", id.PTMSI), iu.Octets(*m.TMSI))
	}
	m.Resume(m.PagingResponse())
	return paging
}

// TakeTMSI requires a message that gives a TMSI, and confirms it.
func (m *MS) TakeTMSI() umts.Message {
	m.Helper()
	msg := Hear[umts.Message](m)
	var complete umts.Message = new(umts.TMSIReallocationComplete)
	switch msg := msg.(type) {
	case *umts.LocationUpdatingAccept:
		m.TMSI = present(m, "identity", msg.Identity).TMSI
	case *umts.TMSIReallocationCommand:
		m.TMSI = msg.Identity.TMSI
	case *umts.AttachAccept:
		m.TMSI, complete = msg.PTMSI, new(umts.AttachComplete)
	case *umts.RoutingAreaUpdateAccept:
		m.TMSI, complete = msg.PTMSI, new(umts.RoutingAreaUpdateComplete)
	case *umts.PTMSIReallocationCommand:
		m.TMSI, complete = msg.Identity.TMSI, new(umts.PTMSIReallocationComplete)
	default:
		m.Fatalf("heard %T %+[1]v, which gives no TMSI", msg)
	}
	m.OldArea = m.Area
	detachauth.SetOffer(complete.Extras(), detachauth.Offer{Code: m.Function.Code(m.DetachKey, termination.ForTMSI(present(m, "TMSI", m.TMSI)))})
	m.Say(complete)
	return msg
}

// Register takes a new UE through its registration. It ends idle, unless it sets FollowOn.
func (m *MS) Register() *MS {
	m.Helper()
	m.Open(m.Registration())
	m.SecureAfresh()
	m.TakeTMSI()
	if !m.FollowOn {
		m.Released()
	}
	return m
}

func (m *MS) assignedRAB() ranap.RABSetupOrModifyItemFirst {
	m.Helper()
	list := Expect[*ranap.RABAssignmentRequest](m).RABSetupOrModifyList
	Equal(m, "whether a RAB is to be set up", len(list) > 0 && len(list[0]) > 0, true)
	return present(m, "RAB", list[0][0].FirstValue.RABSetupOrModifyItem)
}

// AcceptRAB requires the assignment of one RAB, and answers with the RNC's tunnel endpoint.
func (m *MS) AcceptRAB(teid ident.TEID) *ranap.RABSetupOrModifyItemFirst {
	m.Helper()
	rab := m.assignedRAB()
	m.Send(&ranap.RABAssignmentResponse{RABSetupOrModifiedList: ranap.RABSetupOrModifiedList{{RABSetupOrModifiedItem: ranap.RABSetupOrModifiedItem{
		RABID: rab.RABID, TransportLayerAddress: new(iu.Address(m.Via.Address)),
		IuTransportAssociation: &ranap.IuTransportAssociation{GTPTEI: new(ranap.GTPTEI(iu.Octets(teid)))},
	}}}})
	return &rab
}

// RefuseRAB requires the assignment of one RAB, and fails it.
func (m *MS) RefuseRAB() {
	m.Helper()
	id := m.assignedRAB().RABID
	m.Send(&ranap.RABAssignmentResponse{RABFailedList: ranap.RABFailedList{{RABFailedItem: ranap.RABFailedItem{
		RABID: id, Cause: ranap.Cause{Misc: new(ranap.CauseMiscNoResourceAvailable)}}}}})
}

// GiveUpRAB requires the release of a RAB, and confirms it.
func (m *MS) GiveUpRAB(id ranap.RABID) {
	m.Helper()
	list := Expect[*ranap.RABAssignmentRequest](m).RABReleaseList
	Equal(m, "whether a RAB is to be released", len(list) > 0, true)
	Equal(m, "the released RAB", list[0].RABReleaseItem.RABID, id)
	m.Send(&ranap.RABAssignmentResponse{RABReleasedList: ranap.RABReleasedList{{RABReleasedItem: ranap.RABReleasedItem{RABID: id}}}})
}
