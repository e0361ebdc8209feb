package epsnas

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security/aka"
)

// authenticate answers an Authentication Request (TS 24.301 5.4.2.3).
func (u *UE) authenticate(m *eps.AuthenticationRequest) {
	if m.KSI.Mapped || m.KSI.Value == eps.NoKey {
		u.Discard(mobility.DiscardInvalidKSI)
		return
	}
	if last := u.Conn.Challenge.Kept(m.RAND); last != nil {
		u.NetworkAuthenticated()
		if last.Sent {
			u.send(&eps.AuthenticationResponse{RES: last.RES.Bytes()})
		}
		return
	}
	result, err := u.USIM.Authenticate(m.RAND, m.AUTN, u.area.PLMN)
	if err != nil {
		u.refuseChallenge(err)
		return
	}
	u.NetworkAuthenticated()
	u.Respond(&mobility.Response{RAND: m.RAND, RES: result.RES}, m.KSI.Value, u.cfg.Timers.T3416, func() {
		u.nonCurrent = &partialContext{m.KSI, result.KASME}
		u.Env.Keys.Add(keylog.KASME, result.KASME, keylog.Entry{IMSI: u.IMSI})
		u.send(&eps.AuthenticationResponse{RES: result.RES.Bytes()})
	})
}

// refuseChallenge sends Authentication Failure and waits for a better challenge (5.4.2.6).
func (u *UE) refuseChallenge(err error) {
	m, wait, result := &eps.AuthenticationFailure{Cause: eps.EMMMACFailure}, u.cfg.Timers.T3418, "mac-failure"
	if stale, ok := errors.AsType[*aka.SyncError](err); ok {
		m.Cause, m.AUTS, wait, result = eps.EMMSynchFailure, (*[14]byte)(&stale.AUTS), u.cfg.Timers.T3420, "synch-failure"
	} else if errors.Is(err, aka.ErrNonEPS) {
		m.Cause, result = eps.EMMNonEPSAuthenticationUnacceptable, "non-eps"
	}
	u.RefuseChallenge(result, fmt.Errorf("%v: %w", m.Cause, err), wait, func() { u.send(m) })
}

// authenticationRejected makes the USIM invalid (5.4.2.5).
func (u *UE) authenticationRejected(protected bool) {
	why := mobility.ErrAuthenticationReject
	u.Env.Count("authentication", "rejected")
	u.Warn("authentication-rejected", why)
	switch u.state {
	case RegisteredInitiated:
		u.Env.Count("attach", "rejected")
		u.Warn("attach-rejected", why)
	case DeregisteredInitiated:
		u.Detached(nil)
	}
	u.Bar(mobility.Rejection{Why: why, Protected: protected}, mobility.USIM, areaOf(u.area))
	u.ForgetIdentity()
	u.Deregister(mobility.ByNetwork, why)
}
