package tester

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// Attach takes a UE that has no keys through an attach (TS 23.401 5.3.2.1).
func (u *UE) Attach() *UE {
	u.Helper()
	u.OpenAfresh(u.AttachRequest())
	u.CompleteAttach()
	return u
}

// OpenAfresh starts a connection with a request, and goes through AKA and the security mode command, which it returns.
func (u *UE) OpenAfresh(request eps.Message) *eps.SecurityModeCommand {
	u.Helper()
	u.Open(request)
	return u.SecureAfresh()
}

// SecureAfresh goes through AKA and the security mode command, which it returns.
func (u *UE) SecureAfresh() *eps.SecurityModeCommand {
	u.Helper()
	u.Authenticate()
	return u.Secure()
}

// Identify answers a request for the IMSI.
func (u *UE) Identify() {
	u.Helper()
	Equal(u, "the identity asked for", Hear[*eps.IdentityRequest](u).Type, nas.IdentityIMSI)
	u.Say(&eps.IdentityResponse{Identity: nas.MobileIdentity{IMSI: u.IMSI}})
}

// Authenticate answers an Authentication Request.
func (u *UE) Authenticate() {
	u.Helper()
	u.Answer(Hear[*eps.AuthenticationRequest](u))
}

// Answer sends the response to a challenge, which the USIM must accept.
func (u *UE) Answer(challenge *eps.AuthenticationRequest) {
	u.Helper()
	if challenge.KSI == u.KSI() {
		u.Fatalf("the new keys have the KSI of the current ones, %v", challenge.KSI)
	}
	result, err := u.USIM.Authenticate(challenge.RAND, challenge.AUTN, u.PLMN)
	u.Must(err)
	u.Partial = &nassec.Config{Role: security.UE, KSI: nassec.KSI(challenge.KSI.Value), KASME: result.KASME}
	u.Say(&eps.AuthenticationResponse{RES: result.RES.Bytes()})
}

// Secure accepts a Security Mode Command.
func (u *UE) Secure() *eps.SecurityModeCommand {
	u.Helper()
	command := Hear[*eps.SecurityModeCommand](u)
	u.CompleteSecurity(&eps.SecurityModeComplete{IMEISV: "3534900698733190"})
	return command
}

// CompleteSecurity sends a Security Mode Complete, whose COUNT the next K_eNB derives from.
func (u *UE) CompleteSecurity(complete *eps.SecurityModeComplete) {
	u.Helper()
	u.SayBytes(u.Protect(nassec.CipheredNewContext, complete))
	u.keyCount = u.LastCount
}

// CheckKey requires a K_eNB from the MME to be the one that the UE derives (TS 33.401 A.3).
func (u *UE) CheckKey(key s1ap.SecurityKey) {
	u.Helper()
	u.Must(usable(u.Context))
	u.KeNB = u.Context.KASME().KeNB(u.keyCount)
	if security.NewKeNB(key) != u.KeNB {
		u.Fatalf("K_eNB is not the one of uplink COUNT %d", u.keyCount)
	}
}

// CheckPair requires a pair from the MME to be so many steps along the UE's NH chain (TS 33.401 A.4).
func (u *UE) CheckPair(pair s1ap.SecurityContext, steps int) {
	u.Helper()
	nh := u.Context.KASME().FirstNH(u.KeNB)
	for range steps - 1 {
		nh = u.Context.KASME().NextNH(nh)
	}
	Equal(u, "NCC", int(pair.NextHopChainingCount), steps%8)
	Equal(u, "whether NH is the UE's", security.NewNH(pair.NextHopParameter) == nh, true)
}

// SetUpContext checks the key of an Initial Context Setup Request, and admits every E-RAB.
func (u *UE) SetUpContext() *s1ap.InitialContextSetupRequest {
	u.Helper()
	request := Expect[*s1ap.InitialContextSetupRequest](u)
	u.CheckKey(request.SecurityKey)
	u.AdmitContext(request)
	return request
}

// AdmitContext admits every E-RAB of an Initial Context Setup Request that the script has read, and checks nothing.
func (u *UE) AdmitContext(request *s1ap.InitialContextSetupRequest) {
	u.MMEID, u.Secured = request.MMEUES1APID, true
	response := &s1ap.InitialContextSetupResponse{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID}
	for _, item := range request.ERABToBeSetupListCtxtSUReq {
		response.ERABSetupListCtxtSURes = append(response.ERABSetupListCtxtSURes,
			s1ap.ERABSetupItemCtxtSURes{ERABID: item.ERABID, TransportLayerAddress: s1.Address(u.Address), GTPTEID: u.TEID(item.ERABID)})
	}
	if u.CellBound {
		response.Extra = cellbound.Info{}.Extra()
	}
	u.Send(response)
}

// TakeAccept sets up the context that carries the Attach Accept, and sends no Attach Complete.
func (u *UE) TakeAccept() (*eps.AttachAccept, *eps.ActivateDefaultBearerRequest) {
	u.Helper()
	accept := Read[*eps.AttachAccept](u, u.SetUpContext().ERABToBeSetupListCtxtSUReq[0].NASPDU)
	inner, err := accept.ESM.Decode(nas.Downlink)
	u.Must(err)
	activation := as[*eps.ActivateDefaultBearerRequest](u, inner)
	u.GUTI, u.IPv4 = accept.GUTI, activation.Address.IPv4
	return accept, activation
}

// CompleteAttach sets up the context that carries the Attach Accept, and sends the Attach Complete.
func (u *UE) CompleteAttach() (*eps.AttachAccept, *eps.ActivateDefaultBearerRequest) {
	u.Helper()
	accept, activation := u.TakeAccept()
	u.Say(&eps.AttachComplete{ESM: u.Plain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: activation.EBI}})})
	u.Settle()
	return accept, activation
}

// GoIdle has the eNB release the UE for inactivity.
func (u *UE) GoIdle() *UE {
	u.Helper()
	u.RequestRelease(s1ap.CauseRadioNetworkUserInactivity)
	Equal(u, "the release cause", u.Released(), "user-inactivity")
	return u
}

// Connect takes an idle UE through a service request (TS 23.401 5.3.4.1).
func (u *UE) Connect() *s1ap.InitialContextSetupRequest {
	u.Helper()
	u.OpenBytes(u.ServiceRequest())
	request := u.SetUpContext()
	u.Settle()
	return request
}

// CheckNewKey checks the key of a UE Context Modification Request, and does not answer.
func (u *UE) CheckNewKey() {
	u.Helper()
	u.CheckKey(present(u, "K_eNB", Expect[*s1ap.UEContextModificationRequest](u).SecurityKey))
}

// ChangeKey checks the key of a UE Context Modification Request, and sends the response.
func (u *UE) ChangeKey() {
	u.Helper()
	u.CheckNewKey()
	u.Send(&s1ap.UEContextModificationResponse{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID})
}

// AcceptDedicatedBearer admits an E-RAB, and accepts the bearer that it is for.
func (u *UE) AcceptDedicatedBearer() *eps.ActivateDedicatedBearerRequest {
	u.Helper()
	request := Read[*eps.ActivateDedicatedBearerRequest](u, u.SetUpBearer())
	u.Say(&eps.ActivateDedicatedBearerAccept{ESMHeader: eps.ESMHeader{EBI: request.EBI}})
	return request
}

// SwitchRequest returns a target eNB's Path Switch Request for E-RAB 5 and any others.
func (u *UE) SwitchRequest(to *S1Connection, others ...s1ap.ERABID) *s1ap.PathSwitchRequest {
	to.MMEID = u.MMEID
	request := &s1ap.PathSwitchRequest{
		ENBUES1APID: to.ENBID, SourceMMEUES1APID: u.MMEID, TAI: to.TAI(), EUTRANCGI: to.Cell(),
		UESecurityCapabilities: s1.Capabilities(security.CapabilitiesFromNAS(u.Capability[0], u.Capability[1])),
	}
	for _, id := range append(others, 5) {
		request.ERABToBeSwitchedDLList = append(request.ERABToBeSwitchedDLList,
			s1ap.ERABToBeSwitchedDLItem{ERABID: id, TransportLayerAddress: s1.Address(to.Address), GTPTEID: to.TEID(id)})
	}
	return request
}

// SwitchPath moves the UE to another eNB as an X2 handover does (TS 23.401 5.5.1.1).
func (u *UE) SwitchPath(target *ENB, others ...s1ap.ERABID) *s1ap.PathSwitchRequestAcknowledge {
	u.Helper()
	to := target.NewConnection()
	to.Send(u.SwitchRequest(to, others...))
	u.S1Connection = to
	return Expect[*s1ap.PathSwitchRequestAcknowledge](target)
}

// HandoverRequired returns the source eNB's first message of an S1 handover. Its container is a placeholder.
func (u *UE) HandoverRequired(target *ENB) *s1ap.HandoverRequired {
	return &s1ap.HandoverRequired{
		MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, Cause: s1.RadioCause(s1ap.CauseRadioNetworkHandoverDesirableForRadioReason),
		TargetID:                           s1ap.TargetID{TargeteNBID: &s1ap.TargeteNBID{GlobalENBID: target.GlobalID(), SelectedTAI: target.TAI()}},
		SourceToTargetTransparentContainer: []byte("to target"),
	}
}

// Arrive moves the UE to a connection that [ENB.Admit] made, and sends the Handover Notify.
func (u *UE) Arrive(to *S1Connection) {
	u.S1Connection = to
	u.Send(&s1ap.HandoverNotify{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, TAI: u.TAI(), EUTRANCGI: u.Cell()})
}

// HandOver runs a whole S1 handover (TS 23.401 5.5.1.2), and returns what the target was asked.
func (u *UE) HandOver(target *ENB) *s1ap.HandoverRequest {
	u.Helper()
	source := u.S1Connection
	u.Send(u.HandoverRequired(target))
	to, request := target.Admit([]byte("to source"))
	Expect[*s1ap.HandoverCommand](source)
	u.Arrive(to)
	Equal(u, "the source's release cause", source.Released(), "successful-handover")
	return request
}
