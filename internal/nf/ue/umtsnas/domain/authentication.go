package domain

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/utran"
)

// Challenge is an authentication request, and how its protocol answers one.
type Challenge struct {
	CKSN umts.CKSN
	RAND aka.RAND
	AUTN *[16]byte

	Response func(res []byte) umts.Message
	// Failure takes a cause, which MM and GMM number alike.
	Failure func(cause umts.MMCause, auts *[14]byte) umts.Message
}

// A UE with a USIM takes no GSM challenge in UMTS (TS 33.102 6.8.1.4).
const errGSMChallenge = mobility.Failure("the challenge has no AUTN")

// Authenticate answers a challenge (4.3.2, 4.7.7).
func (d *Domain) Authenticate(c Challenge) {
	if !utran.KSI(c.CKSN).Valid() {
		d.Discard(mobility.DiscardInvalidKSI)
		return
	}
	if c.AUTN == nil {
		d.refuse(c, errGSMChallenge)
		return
	}
	if kept := d.Conn.Challenge.Kept(c.RAND); kept != nil {
		if kept.Sent {
			d.Send(c.Response(kept.RES.Bytes()))
		}
		return
	}
	// After an RLC re-establishment, a copy of the challenge can arrive behind the security
	// mode command that followed it. The USIM would call that copy stale.
	if d.conn.confirmed != nil && *d.conn.confirmed == c.RAND {
		d.Discard(security.DiscardDuplicate)
		return
	}
	result, err := d.USIM.AuthenticateUMTS(c.RAND, *c.AUTN)
	if err != nil {
		d.refuse(c, err)
		return
	}
	d.NetworkAuthenticated()
	d.Conn.Unused.Stop()
	d.conn.answered = &c.RAND
	keep := d.Timers.T3316
	if d.isCS() {
		keep = d.Timers.T3218
	}
	d.Respond(&mobility.Response{RAND: c.RAND, RES: result.RES}, uint8(c.CKSN), keep, func() {
		d.setKeys(utran.KeySet{KSI: utran.KSI(c.CKSN), CK: result.CK, IK: result.IK}, retainedKeys)
		d.Send(c.Response(result.RES.Bytes()))
	})
}

// refuse sends the failure message and waits for a better challenge (4.3.2.5.1, 4.7.7.5.1).
func (d *Domain) refuse(c Challenge, err error) {
	wait, synchWait := d.Timers.T3318, d.Timers.T3320
	if d.isCS() {
		wait, synchWait = d.Timers.T3214, d.Timers.T3216
	}
	cause, result, auts := umts.MMMACFailure, "mac-failure", (*[14]byte)(nil)
	if stale, ok := errors.AsType[*aka.SyncError](err); ok {
		cause, result, auts, wait = umts.MMSynchFailure, "synch-failure", (*[14]byte)(&stale.AUTS), synchWait
	} else if errors.Is(err, errGSMChallenge) {
		cause, result = umts.MMGSMAuthenticationUnacceptable, "gsm"
	}
	d.RefuseChallenge(result, fmt.Errorf("%v: %w", cause, err), wait, func() { d.Send(c.Failure(cause, auts)) })
}

// AuthenticationRejected makes the USIM invalid (4.3.2.5, 4.7.7.5).
func (d *Domain) AuthenticationRejected(protected bool) {
	if !protected && !d.Conn.Challenge.UnderWay() {
		d.Discard(security.DiscardUnprotected, "detail", "an authentication reject with no challenge under way")
		return
	}
	why := mobility.ErrAuthenticationReject
	d.Env.Count("authentication", "rejected")
	d.Warn("authentication-rejected", why)
	d.Conn.Challenge.Stop()
	d.BarBoth(mobility.Rejection{Why: why, Protected: protected}, mobility.USIM)
	d.ForgetIdentity()
	d.protocol.Deregister(mobility.ByNetwork, why)
}
