package mme

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

// keying is a procedure with the steps that give a UE new keys: identify,
// authenticate, and commandSecurityMode.
type keying struct {
	procedure
	keepKeys bool // the current context will do, so the steps do nothing

	// request is the unverified message that started it all, for HashMME. If the
	// UE sent something else, replayed is that.
	request  []byte
	replayed eps.Message
	nonces   *nonces // if the non-current context was mapped in idle mode

	ksiInUE        eps.KSI
	lastChallenge  *nassec.KSI
	epoch          s6a.Epoch // of its vector
	imsiFromGUTI   bool      // so a failure may only mean that the GUTI was someone else's
	resynchronised bool
}

// assumeIdentity takes the IMSI that an unauthenticated UE's request names, or that its GUTI stands for.
func (k *keying) assumeIdentity(in uplink, ksi eps.KSI) {
	u := k.ue
	if k.ksiInUE = ksi; in.verified {
		return
	}
	k.request = in.plain
	u.current, u.nonCurrent = nil, nil // keys from an earlier try vouch only for that try's IMSI
	if u.imsi = identityOf(in.msg).IMSI; u.imsi == "" {
		if owner := u.m.byTMSI[u.conn.givenTMSI(in.msg)]; owner != nil {
			u.imsi, k.imsiFromGUTI = owner.imsi, true
		}
	}
}

// identify is TS 24.301 5.4.4.
func (k *keying) identify() {
	if k.ue.imsi != "" {
		k.next()
		return
	}
	k.askIMSI(k.next)
}

func (k *keying) askIMSI(then func()) {
	u := k.ue
	t3470 := nasTimer{"T3470", u.m.cfg.Timers.T3470, nasRetransmissions}
	k.exchange(t3470, &eps.IdentityRequest{Type: nas.IdentityIMSI}, func(in uplink) bool {
		response, ok := in.msg.(*eps.IdentityResponse)
		if !ok || response.Identity.IMSI == "" {
			return false
		}
		k.stopWaiting()
		u.imsi, k.imsiFromGUTI = response.Identity.IMSI, false
		then()
		return true
	})
}

// authenticate is TS 24.301 5.4.2. It leaves a non-current context.
func (k *keying) authenticate() {
	if k.keepKeys {
		k.next()
	} else if _, err := k.ue.selectAlgorithms(); err != nil { // spares the HSS a vector
		k.end(err)
	} else {
		k.fetchVector(nil)
	}
}

func (u *ue) selectAlgorithms() (security.Algorithms, error) {
	algorithms, err := u.capability.algorithms().Select(u.m.cfg.Ciphering, u.m.cfg.Integrity)
	if err != nil {
		return algorithms, refuse(eps.EMMSecurityCapabilitiesMismatch, "%v", err)
	}
	return algorithms, nil
}

func (k *keying) fetchVector(resync *s6a.Resync) {
	u := k.ue
	k.stopWaiting()
	request := s6a.AuthenticationRequest{IMSI: u.imsi, Serving: u.m.cfg.PLMN, Resync: resync}
	u.m.hss.AuthenticationInfo(request, func(vector aka.Vector, err error) {
		switch {
		case k.ended:
		case resync != nil && errors.Is(err, s6a.ErrNoVector):
			k.rejectUE(fmt.Sprintf("resynchronisation was refused: %v", err))
		case err != nil:
			k.end(refuse(s6a.EMMCause(err), "%v", err))
		default:
			if resync != nil {
				u.info("resynchronised")
			}
			k.challenge(vector)
		}
	})
}

func (k *keying) challenge(vector aka.Vector) {
	u, ksi := k.ue, k.freeKSI()
	k.lastChallenge, k.epoch = &ksi, u.m.withdrawals.Epoch(u.imsi)
	request := &eps.AuthenticationRequest{KSI: eps.KSI{Value: ksi.Value()}, RAND: vector.RAND, AUTN: vector.AUTN}
	k.exchange(u.t3460(), request, func(in uplink) bool {
		switch msg := in.msg.(type) {
		case *eps.AuthenticationResponse:
			if vector.XRES.Matches(msg.RES) {
				k.authenticated(ksi, vector.KASME)
			} else {
				k.checkIdentity("RES is wrong: the UE does not have this subscriber's K")
			}
		case *eps.AuthenticationFailure:
			k.challengeRefused(msg, vector.RAND)
		default:
			return false
		}
		return true
	})
}

func (u *ue) t3460() nasTimer { return nasTimer{"T3460", u.m.cfg.Timers.T3460, nasRetransmissions} }

// freeKSI returns an eKSI that names no context which the UE may hold (5.4.2.2).
func (k *keying) freeKSI() nassec.KSI {
	taken := []nassec.KSI{nassec.KSI(k.ksiInUE.Value)}
	if known := k.ue.m.byIMSI[k.ue.imsi]; known != nil {
		for _, context := range [...]*nassec.Context{known.current, known.nonCurrent} {
			if context != nil {
				taken = append(taken, context.KSI())
			}
		}
	}
	if k.lastChallenge != nil {
		taken = append(taken, *k.lastChallenge)
	}
	ksi := taken[len(taken)-1].Next()
	for slices.Contains(taken, ksi) {
		ksi = ksi.Next()
	}
	return ksi
}

func (k *keying) authenticated(ksi nassec.KSI, kasme security.KASME) {
	u := k.ue
	algorithms, err := u.selectAlgorithms()
	if err == nil {
		u.nonCurrent, err = nassec.New(nassec.Config{Role: security.Network, KSI: ksi, KASME: kasme, Algorithms: algorithms})
	}
	if err != nil {
		k.end(err)
		return
	}
	u.nonCurrent.Audit, u.nonCurrent.WrapThreshold = u.m.env.Audit, u.m.cfg.RekeyAtCount
	u.logNASKeys(u.nonCurrent)
	u.withdrawn = u.withdrawn && k.vectorWithdrawn()
	u.m.env.Count("authentication", "success")
	u.info("authenticated")
	k.next()
}

// vectorWithdrawn reports whether the HSS may have declared the subscriber's keys void since the challenge.
func (k *keying) vectorWithdrawn() bool {
	return k.lastChallenge != nil && k.epoch != k.ue.m.withdrawals.Epoch(k.ue.imsi)
}

// challengeRefused is 5.4.2.7 c to e.
func (k *keying) challengeRefused(failure *eps.AuthenticationFailure, rand aka.RAND) {
	switch {
	case failure.Cause == eps.EMMMACFailure:
		k.checkIdentity("MAC failure: the UE has a different K or OPc from the subscriber store")
	case failure.Cause != eps.EMMSynchFailure:
		k.checkIdentity(fmt.Sprintf("the UE refused the challenge: %v", failure.Cause))
	case failure.AUTS == nil:
		k.rejectUE("synch failure without AUTS")
	case k.resynchronised:
		k.rejectUE("a second synch failure in a row")
	default:
		k.resynchronised = true
		k.fetchVector(&s6a.Resync{RAND: rand, AUTS: *failure.AUTS})
	}
}

// checkIdentity tries again if a GUTI led to the wrong subscriber (5.4.2.5).
func (k *keying) checkIdentity(why string) {
	if !k.imsiFromGUTI {
		k.rejectUE(why)
		return
	}
	assumed := k.ue.imsi
	k.askIMSI(func() {
		if k.ue.imsi == assumed {
			k.rejectUE(why)
		} else {
			k.resynchronised = false
			k.fetchVector(nil)
		}
	})
}

// rejectUE sends Authentication Reject. A known UE got here by verified
// messages, so it is the one rejected; an unauthenticated UE harms no one.
func (k *keying) rejectUE(why string) {
	u, c := k.ue, k.ue.conn
	u.m.env.Count("authentication", "rejected")
	u.warn("authentication-failed", errors.New(why))
	u.send(&eps.AuthenticationReject{})
	k.end(fmt.Errorf("%w: %s", errAuthentication, why))
	c.release(nasCause(s1ap.CauseNasAuthenticationFailure))
	if u.known() {
		u.detachLocally("authentication-failure")
		u.forget()
	}
}

// authenticateSender lets the sender of an unverified request for a known
// UE prove that it is that UE. then gets the UE, under its new keys, and the
// request; or the unauthenticated UE, if the MME has lost the UE meanwhile.
func (u *ue) authenticateSender(in uplink, ksi eps.KSI, capability ueCapability, refused func(*refusal), then func(*ue, eps.Message)) {
	k, c := new(keying), u.conn
	finish := func(err error) {
		if err == nil && k.vectorWithdrawn() {
			err = errKeysWithdrawn
		}
		if r, ok := errors.AsType[*refusal](err); ok {
			refused(r)
		}
		if err != nil {
			return
		}
		if owner := u.m.byIMSI[u.imsi]; owner != nil {
			c.giveTo(owner)
			owner.nasSecurity = u.nasSecurity
		}
		if k.replayed != nil && k.replayed.MessageType() == in.msg.MessageType() {
			in.msg = k.replayed
		}
		then(c.ue, in.msg)
		c.ue.wake()
	}
	k.define(u, "reauthentication", finish, k.authenticate, k.commandSecurityMode)
	k.assumeIdentity(in, ksi)
	if in.msg.MessageType() == eps.TypeDetachRequest {
		k.request = nil // HashMME covers only attach and update requests
	}
	u.capability = capability
	u.begin(&k.procedure)
}
