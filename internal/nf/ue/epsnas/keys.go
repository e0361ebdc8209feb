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
	c.Audit, c.WrapThreshold = u.Env.Audit, u.cfg.CountLimit
	u.current = c
	if u.Env.Keys != nil {
		enc, integrity := c.Keys()
		u.Env.Keys.Add(keylog.KNASEnc, enc, keylog.Entry{IMSI: u.IMSI, Algorithm: c.Algorithms().Ciphering.String()})
		u.Env.Keys.Add(keylog.KNASInt, integrity, keylog.Entry{IMSI: u.IMSI, Algorithm: c.Algorithms().Integrity.String()})
	}
}

// DeleteKeys implements mobility.Protocol.
func (u *UE) DeleteKeys() { u.current = nil }

func (u *UE) ksi() eps.KSI {
	if u.current == nil {
		return eps.KSI{Value: eps.NoKey}
	}
	return wireKSI(u.current.KSI())
}

// retireKeysNearWrap deletes the context if the network has let a NAS COUNT come close to
// wrapping. The UE's next request names no keys, so the network authenticates (TS 24.301 4.4.3.5).
func (u *UE) retireKeysNearWrap() {
	if u.current == nil || !u.current.NearWrap() || u.state == DeregisteredInitiated || u.Conn.Link == mobility.Connecting {
		return
	}
	why := mobility.Failure("a NAS COUNT is about to wrap")
	u.Warn("keys-retired", why)
	u.current = nil
	u.Abandon(why)
}

// forgetMapped deletes a mapped context once the registration and its last
// connection have ended (TS 24.301 4.4.2.1, TS 33.401 7.2.5.1).
func (u *UE) forgetMapped() {
	if u.current != nil && u.current.KSI().IsMapped() && !u.inUMTS && u.Conn.Link == mobility.Idle {
		u.current = nil
	}
}

// Record is what a UE keeps while it is off (TS 24.301 Annex C).
type Record struct {
	GUTI *ident.GUTI `json:"guti,omitempty"`
	// LastTAI is the last visited registered TAI.
	LastTAI *ident.TAI `json:"tai,omitempty"`
	// Context is a snapshot of a native context, which only Stored fills in. The file has it from a detach
	// to the next attach, when its COUNTs cannot move (TS 33.401 6.4, 7.2.5). A UE that is killed authenticates again.
	Context   *nassec.Snapshot   `json:"context,omitempty"`
	DetachKey mobility.DetachKey `json:"detach_key,omitzero"`
}

func (u *UE) restore(s Record) error {
	u.Record = s
	u.Context = nil
	if s.Context == nil {
		return nil
	}
	c, err := nassec.Restore(security.UE, *s.Context)
	if err != nil {
		return err
	}
	u.KeysStored = true
	if !c.KSI().IsMapped() && u.cfg.Capabilities().Supports(c.Algorithms()) {
		u.Env.Keys.Add(keylog.KASME, c.KASME(), keylog.Entry{IMSI: u.IMSI})
		u.use(c)
	}
	return nil
}

// Stored returns what the state file is to hold.
func (u *UE) Stored() Record {
	s := u.Record
	if u.KeysStored && u.current != nil {
		s.Context = new(u.current.Snapshot())
	}
	return s
}

// storeContext keeps the context of a UE that has detached and can send no more.
func (u *UE) storeContext() {
	if u.current != nil && !u.KeysStored && !u.inUMTS && u.Conn.Link == mobility.Idle {
		u.KeysStored = true
		u.SaveSoon()
	}
}
