// Package sgs is how an MME uses a VLR, embedded or remote: for the CS half of a combined
// attach, for SMS, and for CS fallback. The comments cite the clauses of TS 29.118.
//
// Everything runs on the MME's loop. A done function is called exactly once, and
// it and the Handler's methods always run as later events, never inside a call.
package sgs

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/node"
)

// PPID is the SCTP payload protocol identifier of SGsAP (6.3).
const PPID node.PPID = 0

// VLR is the visitor location register of an MSC.
type VLR interface {
	// SetHandler names who takes the VLR's own requests. Call it first.
	SetHandler(Handler)
	// TakesCalls reports whether there is a CS network that a UE can fall back to.
	TakesCalls() bool
	// UpdateLocation registers a UE (5.2). The error is a Rejection, or wraps ErrUnreachable.
	UpdateLocation(req LocationUpdate, done func(Location, error))
	// ConfirmIdentity says that the UE has taken the Location's identity (5.2.2.3).
	ConfirmIdentity(imsi ident.IMSI)
	// DetachEPS says that a UE has left EPS, and may be in the CS domain still (5.4).
	DetachEPS(imsi ident.IMSI, why sgsap.EPSDetachType)
	// DetachIMSI says that a UE has left the CS domain (5.5, 5.6).
	DetachIMSI(imsi ident.IMSI, why sgsap.IMSIDetachType)
	// AnswerPaging says that a paged UE has a connection (5.12). mode is the one that the paging found it in.
	AnswerPaging(ue UE, service sgsap.Service, mode sgsap.EMMMode)
	// RejectPaging says that a paged UE is unreachable, is not attached, or refuses the call (5.1.3).
	RejectPaging(imsi ident.IMSI, why sgsap.Cause)
	// ReportActivity says that a UE has been heard, after Handler.Alert (5.3).
	ReportActivity(imsi ident.IMSI)
	// ReportFallback says that a UE leaves LTE to make a call (5.16).
	ReportFallback(ue UE)
	// Uplink carries a CP message of SMS from a UE (5.11.2). It keeps the message.
	Uplink(ue UE, message []byte)
}

// Handler is the MME's side.
type Handler interface {
	// Page asks for a UE. The MME calls AnswerPaging or RejectPaging, unless an idle UE does not answer a call (5.1).
	Page(Paging)
	// AbortCall withdraws the paging for a call (5.13).
	AbortCall(imsi ident.IMSI)
	// Downlink carries a CP message of SMS to a UE (5.11.3).
	Downlink(imsi ident.IMSI, message []byte)
	// Release says that the VLR has no more messages for a UE. A cause says that it does not hold the UE as attached (5.11.4).
	Release(imsi ident.IMSI, why sgsap.Cause)
	// Alert asks for ReportActivity when a UE is next heard. It returns false if the MME does not know the UE (5.3).
	Alert(imsi ident.IMSI) bool
	// Reset says that the VLR may have lost its registrations (5.7).
	Reset()
}

// UE is a UE and where it is.
type UE struct {
	IMSI   ident.IMSI
	IMEISV ident.IMEISV // may be empty
	// MSISDN is the subscription's, or empty. A remote VLR is not sent it, as it asks its own HLR.
	MSISDN ident.MSISDN
	TAI    ident.TAI
	ECGI   ident.ECGI
}

// LocationUpdate is the CS half of a combined attach or update.
type LocationUpdate struct {
	UE
	Type        sgsap.UpdateType
	OldLAI      ident.LAI // may be zero
	NoValidTMSI bool
}

// Location is what a VLR has registered a UE under.
type Location struct {
	LAI ident.LAI
	// Identity is a new TMSI, the IMSI if the UE must delete its TMSI, or zero if it keeps that.
	Identity nas.MobileIdentity
}

// Rejection is a VLR's refusal of a location update.
type Rejection struct{ Cause umts.MMCause }

func (r Rejection) Error() string { return "the VLR rejected the update: " + r.Cause.String() }

// ErrUnreachable says that a VLR gave no answer.
var ErrUnreachable = errors.New("the VLR cannot be reached")

// Paging asks for a UE.
type Paging struct {
	IMSI    ident.IMSI
	Service sgsap.Service
	// ByIMSI says that the VLR has no TMSI or no confirmed location for the UE, which must answer a call with its IMSI.
	ByIMSI bool

	// These go to a connected UE, so that its user can decide about a call (TS 24.301 8.2.9).
	CLI, LCSClientIdentity []byte
	SSCode, LCSIndicator   *uint8
}
