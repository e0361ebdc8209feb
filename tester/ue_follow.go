package tester

import (
	"errors"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security/aka"
)

// This file is how a UE reads, and what it and its eNB do by themselves on the way to the message that a script awaits.

func (u *UE) seek(want kinds, deadline time.Time) any {
	u.Helper()
	for {
		msg := u.nextOf(want, deadline)
		if msg == nil || want.has(msg) || !is[*eps.EMMInformation](msg) && !is[*eps.ServiceAccept](msg) {
			return msg
		}
	}
}

// nextOf returns the UE's next NAS message, or the next S1AP message that does more than transport one.
func (u *UE) nextOf(want kinds, deadline time.Time) any {
	u.Helper()
	if len(u.carried) > 0 {
		pdu := u.carried[0]
		u.carried = u.carried[1:]
		return Read[eps.Message](u, pdu)
	}
	for {
		msg := u.seekAmong(want, deadline, func(msg s1ap.Message) bool { return u.reads(msg, want) || u.releasesLeft(msg) })
		switch msg := msg.(type) {
		case *s1ap.Paging:
			if !u.IsPaged(msg) {
				continue
			}
		case *s1ap.UEContextReleaseCommand:
			if u.isAnothers(msg) {
				u.left.ConfirmRelease(msg)
				continue
			}
		case *s1ap.DownlinkNASTransport:
			Equal(u, "the eNB UE S1AP ID", msg.ENBUES1APID, u.ENBID)
			u.MMEID = msg.MMEUES1APID
			if !want.has(msg) {
				return Read[eps.Message](u, msg.NASPDU)
			}
		}
		return msg
	}
}

// releasesLeft reports whether a message releases the connection that the UE has left at this eNB.
func (u *UE) releasesLeft(msg s1ap.Message) bool {
	return u.left != nil && u.left.ENB == u.ENB && is[*s1ap.UEContextReleaseCommand](msg) && !u.left.isAnothers(msg)
}

func (u *UE) overhear(msg any) {
	u.S1Connection.overhear(msg)
	u.carried = append(u.carried, nasIn(msg)...)
}

// IsPaged reports whether a Paging may be for the UE: it is unless it has an S-TMSI that was never the UE's, or another IMSI.
func (u *UE) IsPaged(paging *s1ap.Paging) bool {
	if given := paging.UEPagingID.STMSI; given != nil {
		stmsi := s1.ReadSTMSI(*given)
		return u.GUTI != nil && u.GUTI.STMSI() == stmsi || slices.Contains(u.offered, stmsi)
	}
	var digits []byte // TBCD (TS 36.413 9.2.3.11)
	for _, octet := range paging.UEPagingID.IMSI {
		digits = append(digits, '0'+octet&0xf, '0'+octet>>4)
	}
	const filler = '0' + 0xf
	return ident.IMSI(slices.DeleteFunc(digits, func(d byte) bool { return d == filler })) == u.IMSI
}

// Quiet waits for Lull, and requires that nothing is unread but what the UE passes over.
func (u *UE) Quiet() {
	u.Helper()
	if msg := u.seek(kinds{}, u.Now().Add(u.Lull)); msg != nil {
		u.Fatalf("%s got an unexpected %s", u.owner, Describe(msg))
	}
	if len(u.Unread) > 0 {
		u.Inbox.Quiet()
	}
}

// Await is [UE.Follow] for one type of message, of S1AP or of NAS.
func Await[M any](u *UE) M {
	u.Helper()
	return require(u, kindOf[M](), u.follow).(M)
}

// Follow is [OneOf] for a UE that meanwhile does all that the network asks of it: identification, authentication
// with resynchronisation, the security mode command, ESM information, GUTI reallocation, and dedicated bearers.
// Its eNB sets up and changes the context and the E-RABs, and the NAS messages in those requests are read in turn.
func (u *UE) Follow(answers ...any) any {
	u.Helper()
	return require(u, kindsOf(answers), u.follow)
}

func (u *UE) follow(want kinds, deadline time.Time) any {
	u.Helper()
	for {
		if msg := u.seek(want, deadline); msg == nil || want.has(msg) || !u.Serve(msg) {
			return msg
		}
	}
}

// Serve does for one message what [UE.Follow] does. It reports false for a message that Follow has no answer to.
func (u *UE) Serve(msg any) bool {
	u.Helper()
	switch msg := msg.(type) {
	case *eps.IdentityRequest:
		u.Say(&eps.IdentityResponse{Identity: u.identityOfType(msg.Type)})
	case *eps.AuthenticationRequest:
		u.answerOrResynchronise(msg)
	case *eps.SecurityModeCommand:
		complete := new(eps.SecurityModeComplete)
		if msg.IMEISVRequest {
			complete.IMEISV = u.imeisv()
		}
		u.CompleteSecurity(complete)
	case *eps.ESMInformationRequest:
		u.Say(u.ESMInformation(msg))
	case *eps.GUTIReallocationCommand:
		u.GUTI = &msg.GUTI
		u.Say(&eps.GUTIReallocationComplete{})
	case *eps.ActivateDedicatedBearerRequest:
		u.Say(&eps.ActivateDedicatedBearerAccept{ESMHeader: eps.ESMHeader{EBI: msg.EBI}})
	case *eps.ModifyBearerRequest:
		u.Say(&eps.ModifyBearerAccept{ESMHeader: eps.ESMHeader{EBI: msg.EBI}})
	case s1ap.Message:
		if !u.serveAtENB(msg) {
			return false
		}
		u.carried = append(u.carried, nasIn(msg)...)
	default:
		return false
	}
	return true
}

func (u *UE) serveAtENB(msg s1ap.Message) bool {
	u.Helper()
	switch msg := msg.(type) {
	case *s1ap.Paging: // The MME may repeat it while the UE answers.
	case *s1ap.InitialContextSetupRequest:
		u.CheckKey(msg.SecurityKey)
		u.AdmitContext(msg)
	case *s1ap.UEContextModificationRequest:
		if msg.SecurityKey != nil {
			u.CheckKey(*msg.SecurityKey)
		}
		u.Send(&s1ap.UEContextModificationResponse{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID})
	case *s1ap.ERABSetupRequest:
		u.admitBearers(msg.ERABToBeSetupListBearerSUReq)
	case *s1ap.ERABReleaseCommand:
		u.confirmBearerRelease(msg)
	case *s1ap.ERABModifyRequest:
		response := &s1ap.ERABModifyResponse{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID}
		for _, item := range msg.ERABToBeModifiedListBearerModReq {
			response.ERABModifyListBearerModRes = append(response.ERABModifyListBearerModRes, s1ap.ERABModifyItemBearerModRes{ERABID: item.ERABID})
		}
		u.Send(response)
	default:
		return false
	}
	return true
}

func (u *UE) imeisv() ident.IMEISV {
	if u.IMEISV == "" {
		return "3534900698733190"
	}
	return u.IMEISV
}

func (u *UE) identityOfType(t nas.IdentityType) (identity nas.MobileIdentity) {
	const withoutVersion = 14
	switch imeisv := u.imeisv(); t {
	case nas.IdentityIMEISV:
		identity.IMEISV = imeisv
	case nas.IdentityIMEI:
		identity.IMEI = ident.IMEI(imeisv[:min(len(imeisv), withoutVersion)] + "0") // The spare digit is sent as 0 (TS 23.003 6.2.1).
	case nas.IdentityTMSI: // It has none of the CS domain.
	default: // TS 24.301 9.9.3.17 reads the other values as IMSI.
		identity.IMSI = u.IMSI
	}
	return identity
}

func (u *UE) answerOrResynchronise(challenge *eps.AuthenticationRequest) {
	u.Helper()
	if stale, ok := errors.AsType[*aka.SyncError](u.tryAnswer(challenge)); ok {
		u.Say(&eps.AuthenticationFailure{Cause: eps.EMMSynchFailure, AUTS: (*[14]byte)(&stale.AUTS)})
	}
}
