package iucore

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/utran"
)

// authentication is UMTS AKA: TS 33.102 6.3, TS 24.008 4.3.2 and 4.7.7.
type authentication struct {
	*Procedure
	quintet   aka.Quintet
	epoch     s6a.Epoch // of the quintet
	ksi       utran.KSI
	reference uint8
	resync    *s6a.Resync // after the one synchronisation failure that is allowed
}

// Authenticate is a step that challenges an unauthenticated UE, unless the keys that it names will do.
func Authenticate(p *Procedure) {
	c := p.Conn
	switch s := c.Identified(); {
	case c.Subscriber != nil:
		p.Next()
	case s != nil && s.keysMayGoToRNC() && s.Keys.KSI == c.identity.ksi && p.core.cfg.Authenticate == WhenNeeded:
		c.keys, c.keysEpoch = s.Keys, c.epoch()
		p.Next()
	default:
		Challenge(p)
	}
}

// keysMayGoToRNC reports whether an RNC may be sent Keys before the UE has proved itself.
func (s *Subscriber) keysMayGoToRNC() bool {
	forLTE := s.spent || s.retained && s.core.domain.RetainsForLTE
	return s.Keys.Valid() && !forLTE
}

// Challenge is a step that runs AKA.
func Challenge(p *Procedure) {
	if s := p.Conn.Subscriber; s != nil {
		s.retained = false // the UE may take the new keys in their place
	}
	a := &authentication{Procedure: p}
	p.keying = true
	p.after(p.core.cfg.AuthenticationDelay, a.fetch)
}

func (a *authentication) fetch() {
	a.stopWaiting()
	a.keying = true
	a.core.fetchQuintet(a.Conn.IMSI(), a.resync, func(q aka.Quintet, err error) {
		switch {
		case a.ended:
		case a.resync != nil && errors.Is(err, s6a.ErrNoVector) && a.Conn.Subscriber != nil:
			// The UE has proved itself. Its AUTS may answer a late copy of an earlier challenge, and does not say which.
			a.End(fmt.Errorf("resynchronisation failed: %w", err))
		case a.resync != nil && errors.Is(err, s6a.ErrNoVector):
			a.reject(fmt.Errorf("resynchronisation failed: %w", err))
		case err != nil:
			a.End(a.core.hssRefusal(err))
		default:
			if a.resync != nil {
				a.Conn.Info("resynchronised")
			}
			a.quintet, a.ksi, a.reference = q, a.Conn.unusedKSI(), q.RAND[0]&15
			a.epoch = a.Conn.epoch()
			a.Conn.Info("challenged", "ksi", int(a.ksi))
			a.Exchange(a.core.domain.Authentication, a.core.dialect.challenge(q, a.ksi, a.reference), a.answered)
		}
	})
}

// unusedKSI returns one that names no key set that the UE may hold.
func (c *Conn) unusedKSI() utran.KSI {
	latest := utran.NoKey
	if s := c.Identified(); s != nil {
		latest = s.Keys.CKSN()
	}
	ksi := latest.Next()
	for ksi == c.identity.ksi || ksi == c.inUse.CKSN() {
		ksi = ksi.Next()
	}
	return ksi
}

func (a *authentication) answered(msg umts.Message) bool {
	switch msg := msg.(type) {
	case *umts.AuthenticationResponse:
		a.check(msg.RES())
	case *umts.GMMAuthenticationResponse:
		if msg.Reference != a.reference {
			return false
		}
		a.check(msg.RES())
	case *umts.AuthenticationFailure:
		a.refusedByUE(msg.Cause, msg.AUTS)
	case *umts.GMMAuthenticationFailure:
		a.refusedByUE(umts.MMCause(msg.Cause), msg.AUTS)
	default:
		return false
	}
	return true
}

func (a *authentication) check(res []byte) {
	c, q := a.Conn, a.quintet
	if !q.XRES.Matches(res) {
		a.fail(errors.New("RES differs from XRES"))
		return
	}
	if a.epoch != c.epoch() {
		a.End(errKeysWithdrawn)
		return
	}
	c.keys, c.keysAreNew, c.keysEpoch = utran.KeySet{KSI: a.ksi, CK: q.CK, IK: q.IK}, true, a.epoch
	if s := c.Identified(); s != nil { // the USIM has replaced its keys, whatever follows
		if s.withdrawn && s.Conn != nil && s.Conn != c {
			s.Conn.Release(errKeysWithdrawn)
		}
		s.withdrawn = false
		s.Keys, s.spent, s.retained = c.keys, false, false
	}
	a.core.Env.Keys.Add(keylog.CK, q.CK, keylog.Entry{IMSI: c.IMSI()})
	a.core.Env.Keys.Add(keylog.IK, q.IK, keylog.Entry{IMSI: c.IMSI()})
	c.Info("authenticated", "ksi", int(a.ksi))
	c.sendCommonID()
	a.Next()
}

func (a *authentication) refusedByUE(cause umts.MMCause, auts *[14]byte) {
	switch {
	case cause != umts.MMSynchFailure || auts == nil:
		a.fail(fmt.Errorf("the UE refused the challenge: %v", cause))
	case a.resync == nil:
		a.resync = &s6a.Resync{RAND: a.quintet.RAND, AUTS: *auts}
		a.fetch()
	case a.resync.AUTS != *auts: // an equal one answers a retransmission of the first challenge
		a.reject(errors.New("a second synchronisation failure in a row"))
	}
}

// fail first makes sure that a TMSI did not lead to the wrong subscriber (TS 24.008 4.3.2.5).
func (a *authentication) fail(why error) {
	c := a.Conn
	if c.Subscriber != nil || c.identity.tmsi == nil {
		a.reject(why)
		return
	}
	assumed := c.IMSI()
	a.askIMSI(func() {
		if a.resync = nil; c.IMSI() == assumed {
			a.reject(why)
		} else {
			a.fetch()
		}
	})
}

// reject ends a registration only if the connection is known to be the subscriber's.
func (a *authentication) reject(why error) {
	c := a.Conn
	c.Warn("authentication-failed", why)
	c.Send(a.core.dialect.authenticationReject())
	a.End(fmt.Errorf("%w: %w", errAuthentication, why))
	if s := c.Subscriber; s != nil {
		s.Keys = utran.KeySet{}
		s.Detach("authentication")
	}
}
