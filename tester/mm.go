package tester

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/utran"
)

// MM is the network's end of a UMTS UE's NAS in one domain: MM in CS, and GMM in PS (TS 24.008).
// The steps keep the fields up to date, and a script may change any of them.
type MM struct {
	*Network
	Subscriber
	Domain ident.CNDomain
	Link   NASLink
	// SQN, Vector and KSI are those of the last challenge.
	SQN    aka.SQN
	Vector aka.Quintet
	KSI    umts.CKSN
	// TMSI is the last that it gave.
	TMSI ident.TMSI
}

// challengeReference is the A&C reference number of GMM's challenges (10.5.5.19).
const challengeReference = 9

// Say sends a message.
func (m *MM) Say(msg umts.Message) {
	m.Helper()
	pdu, err := umts.Encode(msg)
	m.Must(err)
	m.Link.SayBytes(pdu)
}

func (m *MM) hear(string) any {
	m.Helper()
	msg, err := umts.Decode(nas.Uplink, m.Link.HearBytes())
	m.Must(err)
	return msg
}

// Challenge returns an authentication request with a new vector and the next KSI. Each domain has its own IND.
func (m *MM) Challenge() umts.Message {
	random := m.challenge(&m.SQN)
	q := aka.NewQuintet(m.Keys, random, m.SQN.WithIND(uint8(m.Domain)), 0)
	m.Vector, m.KSI = q, (m.KSI+1)%7
	if m.Domain == ident.CSDomain {
		return &umts.AuthenticationRequest{CKSN: m.KSI, RAND: q.RAND, AUTN: (*[16]byte)(&q.AUTN)}
	}
	return &umts.GMMAuthenticationRequest{Reference: challengeReference, CKSN: new(m.KSI), RAND: (*[16]byte)(&q.RAND), AUTN: (*[16]byte)(&q.AUTN)}
}

// HearResponse requires the right response to the last challenge, and returns the keys that the UE should now have.
func (m *MM) HearResponse() utran.KeySet {
	m.Helper()
	var res []byte
	if m.Domain == ident.CSDomain {
		res = Hear[*umts.AuthenticationResponse](m).RES()
	} else {
		response := Hear[*umts.GMMAuthenticationResponse](m)
		Equal(m, "the A&C reference number", response.Reference, challengeReference)
		res = response.RES()
	}
	Equal(m, "whether RES is right", m.Vector.XRES.Matches(res), true)
	return utran.KeySet{KSI: utran.KSI(m.KSI), CK: m.Vector.CK, IK: m.Vector.IK}
}

// HearFailure requires an authentication failure with a cause, and returns any AUTS.
func (m *MM) HearFailure(cause umts.MMCause) *[14]byte {
	m.Helper()
	if m.Domain == ident.CSDomain {
		failure := Hear[*umts.AuthenticationFailure](m)
		Equal(m, "the cause", failure.Cause, cause)
		return failure.AUTS
	}
	failure := Hear[*umts.GMMAuthenticationFailure](m)
	Equal(m, "the cause", failure.Cause, umts.GMMCause(cause))
	return failure.AUTS
}

// HearRegistration requires a Location Updating Request or an Attach Request.
func (m *MM) HearRegistration() (nas.MobileIdentity, umts.CKSN) {
	m.Helper()
	if m.Domain == ident.CSDomain {
		request := Hear[*umts.LocationUpdatingRequest](m)
		return request.Identity, request.CKSN
	}
	request := Hear[*umts.AttachRequest](m)
	return request.Identity, request.CKSN
}

// Acceptance returns the message that accepts a registration, with the next TMSI.
func (m *MM) Acceptance(area ident.RAI) umts.Message {
	m.TMSI++
	if m.Domain == ident.CSDomain {
		return &umts.LocationUpdatingAccept{LAI: area.LAI(), Identity: &nas.MobileIdentity{TMSI: new(m.TMSI)}}
	}
	return &umts.AttachAccept{Result: umts.AttachResult{Kind: umts.AttachGPRS}, T3312: nas.NewGPRSTimer(54 * time.Minute), RAI: area, PTMSI: new(m.TMSI)}
}
