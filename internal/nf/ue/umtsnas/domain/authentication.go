package domain

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/keylog"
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
const errGSMChallenge = Failure("the challenge has no AUTN")

// Authenticate answers a challenge (4.3.2, 4.7.7).
func (d *Domain) Authenticate(c Challenge) {
	if !utran.KSI(c.CKSN).Valid() {
		d.Discard(discardInvalidKSI)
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
	// RLC re-establishment can bring a copy behind the command, which the USIM would call stale.
	if d.Conn.confirmed != nil && *d.Conn.confirmed == c.RAND {
		d.Discard(security.DiscardDuplicate)
		return
	}
	result, err := d.USIM.AuthenticateUMTS(c.RAND, *c.AUTN)
	if err != nil {
		d.refuse(c, err)
		return
	}
	d.TrustNetworkAgain()
	d.Conn.unused.Stop()
	d.Conn.answered = &c.RAND
	d.respond(c, result)
}

// respond answers once the SQN is stored: a UE that forgot it could be led to
// the same keys, and the same COUNTs, by a replay.
func (d *Domain) respond(c Challenge, result aka.Result) {
	keep, r := d.Timers.T3316, &mobility.Response{RAND: c.RAND, RES: result.RES}
	if d.isCS() {
		keep = d.Timers.T3218
	}
	d.Conn.Challenge.Keep(d.Env.Loop, keep, r)
	d.Save(func(err error) {
		if err != nil || d.Conn.Challenge.Kept(c.RAND) != r {
			return
		}
		set := utran.KeySet{KSI: utran.KSI(c.CKSN), CK: result.CK, IK: result.IK}
		r.Sent, d.retained, d.mapped = true, true, false
		d.Access.SetKeys(d.ID, set)
		d.logKeys(set)
		d.Send(c.Response(r.RES.Bytes()))
		d.Env.Count("authentication", "success")
		d.Info("authenticated", "ksi", uint8(c.CKSN))
	})
}

func (d *Domain) logKeys(set utran.KeySet) {
	d.Env.Keys.Add(keylog.CK, set.CK, keylog.Entry{IMSI: d.IMSI})
	d.Env.Keys.Add(keylog.IK, set.IK, keylog.Entry{IMSI: d.IMSI})
}

// TrustNetworkAgain resumes the procedure that a bad challenge held up (4.3.2.6, 4.7.7.6).
func (d *Domain) TrustNetworkAgain() {
	if d.Conn.Challenge.Passed() {
		d.protocol.StartProcedureTimer()
	}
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
	why := fmt.Errorf("%v: %w", cause, err)
	d.Env.Count("authentication", result)
	d.Warn("authentication-failed", why)

	if d.Conn.Challenge.Failed() {
		d.leaveFalseNetwork(why)
		return
	}
	d.Send(c.Failure(cause, auts))
	d.ProcedureTimer.Stop()
	d.Start(&d.Conn.Challenge.Deadline, wait, func() { d.leaveFalseNetwork(why) })
}

// leaveFalseNetwork gives up on a network that has failed authentication (4.3.2.6.1, 4.7.7.6.1).
func (d *Domain) leaveFalseNetwork(last error) {
	d.Warn("network-not-authentic", last)
	d.Abandon(fmt.Errorf("the network failed authentication: %w", last))
}

// AuthenticationRejected makes the USIM invalid (4.3.2.5, 4.7.7.5).
func (d *Domain) AuthenticationRejected(protected bool) {
	if !protected && !d.Conn.Challenge.UnderWay() {
		d.Discard(security.DiscardUnprotected, "detail", "an authentication reject with no challenge under way")
		return
	}
	why := Failure("the network rejected authentication: check k and opc")
	d.Env.Count("authentication", "rejected")
	d.Warn("authentication-rejected", why)
	d.Conn.Challenge.Stop()
	d.Bar(Rejection{Cause: why, Protected: protected}, USIM|BothDomains)
	d.ForgetIdentity()
	d.protocol.Deregister(ByNetwork, why)
}
