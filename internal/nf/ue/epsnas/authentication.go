package epsnas

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security/aka"
)

func (u *UE) authenticate(m *eps.AuthenticationRequest) {
	if m.KSI.Mapped || m.KSI.Value == eps.NoKey {
		u.discard(discardInvalidKSI)
		return
	}
	if last := u.conn.challenge.Kept(m.RAND); last != nil {
		u.trustNetworkAgain()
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
	u.trustNetworkAgain()
	u.respond(m, result)
}

// respond answers once the SQN is stored: a UE that forgot it could be led to
// the same keys, and the same COUNTs, by a replay.
func (u *UE) respond(m *eps.AuthenticationRequest, result aka.Result) {
	c, r := &u.conn.challenge, &mobility.Response{RAND: m.RAND, RES: result.RES}
	c.Keep(u.env.Loop, u.cfg.Timers.T3416, r)
	u.Save(u.stored(), func(err error) {
		if err != nil || c.Kept(m.RAND) != r || u.procedure.switchOff {
			return
		}
		r.Sent = true
		u.nonCurrent = &partialContext{m.KSI, result.KASME}
		u.env.Keys.Add(keylog.KASME, result.KASME, keylog.Entry{IMSI: u.IMSI})
		u.send(&eps.AuthenticationResponse{RES: r.RES.Bytes()})
		u.env.Count("authentication", "success")
		u.info("authenticated", "ksi", m.KSI.Value)
	})
}

// trustNetworkAgain resumes the procedure that a bad challenge held up (5.4.2.7 c to e).
func (u *UE) trustNetworkAgain() {
	if u.conn.challenge.Passed() {
		u.startProcedureTimer()
	}
}

// refuseChallenge sends Authentication Failure and waits for a better challenge (5.4.2.6).
func (u *UE) refuseChallenge(err error) {
	m, wait, result := &eps.AuthenticationFailure{Cause: eps.EMMMACFailure}, u.cfg.Timers.T3418, "mac-failure"
	if stale, ok := errors.AsType[*aka.SyncError](err); ok {
		m.Cause, m.AUTS, wait, result = eps.EMMSynchFailure, (*[14]byte)(&stale.AUTS), u.cfg.Timers.T3420, "synch-failure"
	} else if errors.Is(err, aka.ErrNonEPS) {
		m.Cause, result = eps.EMMNonEPSAuthenticationUnacceptable, "non-eps"
	}
	why := fmt.Errorf("%v: %w", m.Cause, err)
	u.env.Count("authentication", result)
	u.warn("authentication-failed", why)

	c := &u.conn.challenge
	if c.Failed() {
		u.leaveFalseNetwork(why)
		return
	}
	u.send(m)
	u.procedure.timer.Stop()
	u.start(&c.Deadline, wait, func() { u.leaveFalseNetwork(why) })
}

// leaveFalseNetwork gives up on a network that has failed authentication (5.4.2.7 f).
func (u *UE) leaveFalseNetwork(last error) {
	u.warn("network-not-authentic", last)
	u.abandonConnection(fmt.Errorf("the network failed authentication: %w", last))
}

// authenticationRejected makes the USIM invalid (5.4.2.5).
func (u *UE) authenticationRejected(protected bool) {
	why := failure("the network rejected authentication: check k and opc")
	u.env.Count("authentication", "rejected")
	u.warn("authentication-rejected", why)
	switch u.state {
	case RegisteredInitiated:
		u.env.Count("attach", "rejected")
		u.warn("attach-rejected", why)
	case DeregisteredInitiated:
		u.detached(nil)
	}
	u.barring.USIM = mobility.Ban{Cause: why, Lasting: protected}
	u.limitBan(protected)
	u.forgetIdentity()
	u.deregister(byNetwork, why)
}
