package check

import (
	"encoding/binary"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// This file has the steps that the cases of mobility management share.

// notRegistered requires that the UE's keys and GUTI get it no bearers. Clause 5.6.1.5 leaves the form of the refusal open.
func notRegistered(c *C, u *tester.UE) {
	u.Disconnect()
	u.OpenBytes(u.ServiceRequest())
	answer := u.Follow(&eps.ServiceReject{}, &eps.NetworkDetachRequest{}, &s1ap.UEContextReleaseCommand{}, &s1ap.ErrorIndication{},
		&s1ap.InitialContextSetupRequest{}, tester.Silence(c.Silence))
	if setup, served := answer.(*s1ap.InitialContextSetupRequest); served {
		u.AdmitContext(setup)
		c.Fatalf("the UE is still registered: its Service Request got an Initial Context Setup Request")
	}
	u.Attached = false
	hangUpAfter(u, answer)
}

// hangUpAfter ends the connection on which a UE has been refused, with an answer that may be the release itself.
func hangUpAfter(u *tester.UE, answer any) {
	switch answer := answer.(type) {
	case *s1ap.UEContextReleaseCommand:
		u.ConfirmRelease(answer)
	case *eps.NetworkDetachRequest:
		u.Say(&eps.DetachAccept{})
	}
	u.Disconnect()
}

// loseRadioLink is the lower layer failure of TS 24.301: the eNB reports that the UE is gone.
func loseRadioLink(u *tester.UE) {
	u.RequestRelease(s1ap.CauseRadioNetworkRadioConnectionWithUeLost)
	u.ConfirmRelease(tester.Await[*s1ap.UEContextReleaseCommand](u))
	u.Settle()
}

// attachGoesNoFurther requires that the MME refuses the attach under way, or at least does nothing for it.
func attachGoesNoFurther(c *C, u *tester.UE) {
	hangUpAfter(u, tester.OneOf(u, &eps.AuthenticationReject{}, &eps.AttachReject{}, &eps.EMMStatus{}, &s1ap.UEContextReleaseCommand{}, tester.Silence(c.Silence)))
}

// attachWith takes a UE through an attach with a request that edit has changed.
func attachWith(u *tester.UE, edit func(*eps.AttachRequest)) *eps.AttachAccept {
	request := u.AttachRequest()
	edit(request)
	u.Open(request)
	accept, _ := u.CompleteAttach()
	return accept
}

// attachAsIs takes a UE through an ordinary attach, and returns what it was given.
func attachAsIs(u *tester.UE) (*eps.AttachAccept, *eps.ActivateDefaultBearerRequest) {
	u.Open(u.AttachRequest())
	return u.CompleteAttach()
}

// updateWith takes an idle UE through a normal update with a request that edit has changed, and leaves it idle.
func updateWith(u *tester.UE, edit func(*eps.TrackingAreaUpdateRequest)) *eps.TrackingAreaUpdateAccept {
	request := u.UpdateRequest(eps.UpdateNormal, false)
	edit(request)
	u.Open(request)
	accept := u.CompleteUpdate()
	u.Disconnect()
	return accept
}

// updateUpToGUTI starts an update of an idle UE, and returns its request and the accept, which it does not confirm.
func updateUpToGUTI(c *C, u *tester.UE) (*eps.TrackingAreaUpdateRequest, *eps.TrackingAreaUpdateAccept) {
	request := u.UpdateRequest(eps.UpdateNormal, false)
	u.Open(request)
	accept := tester.Await[*eps.TrackingAreaUpdateAccept](u)
	if accept.GUTI == nil || *accept.GUTI == *u.GUTI {
		c.Skip("the MME gives no new GUTI in a tracking area update")
	}
	return request, accept
}

// unassignedGUTI returns a GUTI of the MME that no UE is likely to have.
func unassignedGUTI(c *C, u *tester.UE) *ident.GUTI {
	c.Require(len(u.Served) > 0, "the S1 Setup Response has no GUMMEI")
	served := u.Served[0]
	group, code := served.ServedGroupIDs[0], served.ServedMMECs[0]
	const unlikely = 0xc7a5e1d3
	return &ident.GUTI{MME: ident.GUMMEI{PLMN: c.PLMN, Group: ident.MMEGroupID(binary.BigEndian.Uint16(group[:])), Code: ident.MMECode(code[0])}, MTMSI: unlikely}
}

// ofAnotherMME returns a GUTI with the same M-TMSI, from another pool.
func ofAnotherMME(guti ident.GUTI) *ident.GUTI {
	guti.MME.Group ^= 0x2aa5
	guti.MME.Code ^= 0x55
	return &guti
}

// noBearersIE is an EPS bearer context status IE in which every bearer is inactive.
var noBearersIE = []byte{0x57, 2, 0, 0}

// withUnknownEMMIE adds an IE that no release defines for an EMM request, and that need not be
// understood (TS 24.007 11.2.4). Its value does harm if it is read as the next IE.
func withUnknownEMMIE(msg eps.Message) {
	msg.Extras().Ignored = []nas.IgnoredIE{{Octets: append([]byte{0x4f, byte(len(noBearersIE))}, noBearersIE...)}}
}

// protocolErrors is the causes with which a faulty request is rejected.
var protocolErrors = []eps.EMMCause{eps.EMMInvalidMandatoryInformation, eps.EMMIENonExistent, eps.EMMConditionalIEError, eps.EMMProtocolError}

func requireEMMCause(c *C, got eps.EMMCause, allowed ...eps.EMMCause) {
	c.Require(slices.Contains(allowed, got), "the cause is %v, want one of %d", got, allowed)
}

// cutInItsIdentity returns a request that ends inside its first mandatory IE of variable length.
func cutInItsIdentity(u *tester.UE, request eps.Message) []byte {
	const headerTypeAndLength = 4
	return u.Plain(request)[:headerTypeAndLength+2]
}

// sealOctets protects any octets as the UE's next message.
func sealOctets(u *tester.UE, header nassec.HeaderType, plain []byte) []byte {
	pdu, count, err := u.Context.Protect(header, plain)
	u.Must(err)
	u.LastCount = count
	return pdu
}

// refusedAsFaulty requires a reject for a protocol error, or what TS 24.301 7.5.1 allows in its place:
// the MME may try to treat the message, or ignore it, with a status message or without.
func refusedAsFaulty(c *C, u *tester.UE, reject eps.Message) {
	answer := tester.OneOf(u, reject, &eps.EMMStatus{}, &s1ap.UEContextReleaseCommand{}, tester.Silence(c.Silence),
		&eps.IdentityRequest{}, &eps.AuthenticationRequest{}, &eps.TrackingAreaUpdateAccept{}, &s1ap.InitialContextSetupRequest{})
	switch answer := answer.(type) {
	case *s1ap.InitialContextSetupRequest:
		u.AdmitContext(answer)
	case *eps.AttachReject:
		requireEMMCause(c, answer.Cause, protocolErrors...)
	case *eps.TrackingAreaUpdateReject:
		requireEMMCause(c, answer.Cause, protocolErrors...)
	case *eps.ServiceReject:
		requireEMMCause(c, answer.Cause, protocolErrors...)
	case *eps.EMMStatus:
		requireEMMCause(c, answer.Cause, eps.EMMInvalidMandatoryInformation)
	}
	hangUpAfter(u, answer)
}

// haveRadioCapabilityStored has the eNB give the MME a UE-EUTRA-Capability list with no entries, and requires that the MME keeps it.
func haveRadioCapabilityStored(c *C, u *tester.UE) {
	u.Send(&s1ap.UECapabilityInfoIndication{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, UERadioCapability: []byte{0x00, 0x10, 0x00, 0x00}})
	u.Settle()
	if len(u.GoIdle().Connect().UERadioCapability) == 0 {
		c.Skip("the MME does not give a stored radio capability to the eNB")
	}
}
