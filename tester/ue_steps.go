package tester

import (
	"cmp"
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

// Attach takes a UE through an attach (TS 23.401 5.3.2.1).
func (u *UE) Attach() *UE {
	u.Helper()
	u.Open(u.AttachRequest())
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
	u.Answer(Await[*eps.AuthenticationRequest](u))
}

// Answer sends the response to a challenge, which the USIM must accept.
func (u *UE) Answer(challenge *eps.AuthenticationRequest) {
	u.Helper()
	u.Must(u.tryAnswer(challenge))
}

// tryAnswer sends nothing, and returns an *aka.SyncError, if the challenge is stale.
func (u *UE) tryAnswer(challenge *eps.AuthenticationRequest) error {
	u.Helper()
	if u.answered.res == nil || u.answered.rand != challenge.RAND {
		if challenge.KSI == u.KSI() {
			u.flawf("the new keys have the KSI of the current ones, %v", challenge.KSI.Value)
		}
		result, err := u.USIM.Authenticate(challenge.RAND, challenge.AUTN, u.PLMN)
		if _, stale := errors.AsType[*aka.SyncError](err); stale {
			return err
		}
		u.Must(err)
		u.Partial = &nassec.Config{Role: security.UE, KSI: nassec.KSI(challenge.KSI.Value), KASME: result.KASME}
		u.answered.rand, u.answered.res = challenge.RAND, result.RES.Bytes()
	}
	u.Say(&eps.AuthenticationResponse{RES: u.answered.res})
	return nil
}

// Secure accepts a Security Mode Command.
func (u *UE) Secure() *eps.SecurityModeCommand {
	u.Helper()
	command := Await[*eps.SecurityModeCommand](u)
	u.Serve(command)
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
		u.flawf("K_eNB is not the one of uplink COUNT %d", u.keyCount)
		u.KeNB = security.NewKeNB(key)
	}
}

// CheckPair requires a pair from the MME to be so many steps along the UE's NH chain (TS 33.401 A.4).
func (u *UE) CheckPair(pair s1ap.SecurityContext, steps int) {
	u.Helper()
	nh := u.Context.KASME().FirstNH(u.KeNB)
	for range steps - 1 {
		nh = u.Context.KASME().NextNH(nh)
	}
	if int(pair.NextHopChainingCount) != steps%8 {
		u.flawf("NCC is %d, want %d", pair.NextHopChainingCount, steps%8)
	}
	if security.NewNH(pair.NextHopParameter) != nh {
		u.flawf("NH is not number %d of the UE's chain", steps)
	}
}

// SetUpContext checks the key of an Initial Context Setup Request, and admits every E-RAB.
func (u *UE) SetUpContext() *s1ap.InitialContextSetupRequest {
	u.Helper()
	request := Await[*s1ap.InitialContextSetupRequest](u)
	u.CheckKey(request.SecurityKey)
	u.AdmitContext(request)
	return request
}

// AdmitContext admits every E-RAB of an Initial Context Setup Request that the script has read, and checks nothing.
func (u *UE) AdmitContext(request *s1ap.InitialContextSetupRequest) {
	u.MMEID, u.Secured, u.Setup = request.MMEUES1APID, true, request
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

// TakeAccept follows the MME up to the Attach Accept, and sends no Attach Complete.
func (u *UE) TakeAccept() (*eps.AttachAccept, *eps.ActivateDefaultBearerRequest) {
	u.Helper()
	accept := Await[*eps.AttachAccept](u)
	inner, err := accept.ESM.Decode(nas.Downlink)
	u.Must(err)
	activation := as[*eps.ActivateDefaultBearerRequest](u, inner)
	u.GUTI, u.IPv4 = cmp.Or(accept.GUTI, u.GUTI), activation.Address.IPv4
	return accept, activation
}

// CompleteAttach follows the MME up to the Attach Accept, and sends the Attach Complete.
func (u *UE) CompleteAttach() (*eps.AttachAccept, *eps.ActivateDefaultBearerRequest) {
	u.Helper()
	accept, activation := u.TakeAccept()
	u.Say(&eps.AttachComplete{ESM: u.Plain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: activation.EBI}})})
	u.Settle()
	return accept, activation
}

// Released confirms a UE Context Release Command, and returns the name of its cause.
func (u *UE) Released() string {
	u.Helper()
	return u.released(Expect[*s1ap.UEContextReleaseCommand](u))
}

// GoIdle has the eNB release the UE for inactivity, unless it is idle or the MME has ordered a release already.
func (u *UE) GoIdle() *UE {
	u.Helper()
	if !u.Connected() {
		return u
	}
	if !slices.ContainsFunc(u.Unread, func(msg s1ap.Message) bool { return is[*s1ap.UEContextReleaseCommand](msg) && !u.isAnothers(msg) }) {
		u.RequestRelease(s1ap.CauseRadioNetworkUserInactivity)
	}
	u.released(Await[*s1ap.UEContextReleaseCommand](u))
	return u
}

// Disconnect ends a connection that the MME may or may not release by itself, as after a reject.
func (u *UE) Disconnect() *UE {
	u.Helper()
	if !u.Connected() {
		return u
	}
	switch command := u.Follow(&s1ap.UEContextReleaseCommand{}, Silence(3*u.Lull)).(type) {
	case *s1ap.UEContextReleaseCommand:
		u.released(command)
	default:
		u.Ended = u.MMEID == 0 // An MME that has sent nothing has given no id to release.
	}
	return u.GoIdle()
}

// Update takes the UE through a tracking area update (TS 23.401 5.3.3.2). An idle UE is idle again afterwards, unless active is set.
func (u *UE) Update(kind eps.UpdateKind, active bool) *eps.TrackingAreaUpdateAccept {
	u.Helper()
	wasIdle := !u.Connected()
	u.Request(u.UpdateRequest(kind, active))
	accept := u.CompleteUpdate()
	switch {
	case wasIdle && !active:
		u.Disconnect()
		return accept
	case wasIdle && u.Setup == nil:
		u.SetUpContext()
	}
	u.Settle()
	return accept
}

// CompleteUpdate follows the MME up to the Tracking Area Update Accept, and confirms any GUTI in it.
func (u *UE) CompleteUpdate() *eps.TrackingAreaUpdateAccept {
	u.Helper()
	accept := Await[*eps.TrackingAreaUpdateAccept](u)
	if accept.GUTI != nil || accept.MSIdentity != nil {
		u.GUTI = cmp.Or(accept.GUTI, u.GUTI)
		u.Say(&eps.TrackingAreaUpdateComplete{})
	}
	return accept
}

// Detach takes the UE through a detach, and leaves it idle with its keys and its GUTI (TS 23.401 5.3.8.2).
func (u *UE) Detach(switchOff bool) *UE {
	u.Helper()
	u.Request(u.DetachRequest(switchOff))
	if !switchOff {
		Await[*eps.DetachAccept](u)
	}
	u.Attached = false
	return u.Disconnect()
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
	request := Await[*eps.ActivateDedicatedBearerRequest](u)
	u.Serve(request)
	return request
}
