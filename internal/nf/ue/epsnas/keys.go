package epsnas

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// partialContext is what authentication leaves for a Security Mode Command to
// take into use (TS 33.401 3.1).
type partialContext struct {
	ksi   eps.KSI
	kasme security.KASME
}

func (p *partialContext) complete(a security.Algorithms) (*nassec.Context, error) {
	return nassec.New(nassec.Config{Role: security.UE, KSI: nassec.KSI(p.ksi.Value), KASME: p.kasme, Algorithms: a})
}

// use makes c the current context.
func (u *UE) use(c *nassec.Context) {
	c.Audit, c.WrapThreshold = u.env.Audit, u.cfg.CountLimit
	u.current = c
	if u.env.Keys != nil {
		enc, integrity := c.Keys()
		u.env.Keys.Add(keylog.KNASEnc, enc, keylog.Entry{IMSI: u.IMSI, Algorithm: c.Algorithms().Ciphering.String()})
		u.env.Keys.Add(keylog.KNASInt, integrity, keylog.Entry{IMSI: u.IMSI, Algorithm: c.Algorithms().Integrity.String()})
	}
}

func (u *UE) ksi() eps.KSI {
	if u.current == nil {
		return eps.KSI{Value: eps.NoKey}
	}
	return wireKSI(u.current.KSI())
}

// retireWornKeys acts if the network has let a NAS COUNT come close to wrapping.
// A UE without keys makes it authenticate (TS 24.301 4.4.3.5).
func (u *UE) retireWornKeys() {
	if u.current == nil || !u.current.NearWrap() || u.state == DeregisteredInitiated || u.conn.link == connecting {
		return
	}
	why := failure("a NAS COUNT is about to wrap")
	u.warn("keys-retired", why)
	u.current = nil
	u.abandonConnection(why)
}

// forgetMapped deletes a mapped context once the registration and its last
// connection have ended (TS 24.301 4.4.2.1, TS 33.401 7.2.5.1).
func (u *UE) forgetMapped() {
	if u.current != nil && u.current.KSI().IsMapped() && !u.away && u.conn.link == idle {
		u.current = nil
	}
}

// Stored is what a UE keeps while it is off (TS 24.301 Annex C).
type Stored struct {
	GUTI *ident.GUTI `json:"guti,omitempty"`
	TAI  *ident.TAI  `json:"tai,omitempty"`
	// Context is a native one. It is there only from a detach to the next attach, when its COUNTs
	// cannot move (TS 33.401 6.4, 7.2.5). A UE that is killed authenticates again.
	Context   *nassec.Snapshot   `json:"context,omitempty"`
	DetachKey mobility.DetachKey `json:"detach_key,omitzero"`
}

func (u *UE) restore(s Stored) error {
	u.guti, u.lastArea, u.detachKey = s.GUTI, s.TAI, s.DetachKey
	if s.Context == nil {
		return nil
	}
	c, err := nassec.Restore(security.UE, *s.Context)
	if err != nil {
		return err
	}
	u.contextStored = true
	if !c.KSI().IsMapped() && u.cfg.Capabilities().Supports(c.Algorithms()) {
		u.env.Keys.Add(keylog.KASME, c.KASME(), keylog.Entry{IMSI: u.IMSI})
		u.use(c)
	}
	return nil
}

func (u *UE) stored() Stored {
	s := Stored{GUTI: u.guti, TAI: u.lastArea, DetachKey: u.detachKey}
	if u.contextStored && u.current != nil {
		s.Context = new(u.current.Snapshot())
	}
	return s
}

// save stores what can be lost without harm.
func (u *UE) save() { u.Save(u.stored(), func(error) {}) }

// storeContext keeps the context of a UE that has detached and can send no more.
func (u *UE) storeContext() {
	if u.current != nil && !u.contextStored && !u.away && u.conn.link == idle {
		u.contextStored = true
		u.save()
	}
}

// withdrawContext takes the context out of the state file, before its next use.
func (u *UE) withdrawContext(then func()) {
	if !u.contextStored {
		then()
		return
	}
	u.contextStored = false
	u.Save(u.stored(), func(err error) {
		if err != nil {
			u.current = nil // the file's copy stays true only if this one is never used
		}
		then()
	})
}
