package mme

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/s10"
)

// This file is the new MME's part when an idle UE comes from a peer.

// askOldMME is TS 23.401 5.3.2.1 step 3. If it fails, the UE is asked who it is.
func (a *attach) askOldMME(in uplink) {
	u := a.ue
	old, ok := u.m.issuerOf(a.req.Identity.GUTI)
	if !ok || in.verified || a.req.KSI.Value == eps.NoKey {
		a.next()
		return
	}
	u.m.pool.Identify(old, s10.Identity{GUTI: a.req.Identity.GUTI, NAS: in.pdu}, func(c s10.Context, err error) {
		if a.ended {
			return
		}
		if err == nil {
			err = u.importKeys(c, in)
		}
		if err != nil {
			u.warn("context-unavailable", err, "peer", old.Address)
		} else {
			a.request, a.keepKeys = nil, u.keysWillDo()
		}
		a.next()
	})
}

// contextTransfer is TS 23.401 5.3.3.2 up to the gateway's answer. An ordinary update follows.
type contextTransfer struct {
	keying
	old s10.Peer
	in  uplink
	req *eps.TrackingAreaUpdateRequest

	refusedByOld error // nil if the context came at the first request
}

func (u *ue) transferContext(old s10.Peer, req *eps.TrackingAreaUpdateRequest, in uplink) {
	t := &contextTransfer{old: old, in: in, req: req}
	t.opener = in.plain
	t.define(u, "context-transfer", t.finished,
		t.checkArea,
		t.joinBacklog,
		t.fetchWithRequest,
		t.identify,
		t.chooseFallback,
		t.authenticate,
		t.commandSecurityMode,
		t.fetchAsValidated,
		t.takeOver,
	)
	t.assumeIdentity(in, req.KSI)
	u.imsi, u.capability = "", ueCapability{}.updatedBy(req)
	u.begin(&t.procedure)
}

func (t *contextTransfer) checkArea() {
	if r := t.ue.conn.checkArea(); r != nil {
		t.end(r)
	} else {
		t.next()
	}
}

func (t *contextTransfer) fetchWithRequest() {
	t.fetch(s10.Identity{GUTI: t.req.OldGUTI.GUTI, NAS: t.in.pdu}, func(c s10.Context) error { return t.ue.importKeys(c, t.in) }, func(err error) {
		if t.refusedByOld, t.keepKeys = err, err == nil; err != nil {
			t.ue.warn("context-unavailable", err, "peer", t.old.Address)
		} else {
			t.ue.learnKeyType(t.req.KSI)
		}
		t.next()
	})
}

// fetch registers the UE in the event that acknowledges its context, so that
// the sessions always have an owner. secure may still turn the context down.
func (t *contextTransfer) fetch(given s10.Identity, secure func(s10.Context) error, then func(error)) {
	u := t.ue
	u.m.pool.FetchContext(t.old, given, func(c s10.Context, err error) error {
		if t.ended {
			return errConnectionEnded
		}
		if err == nil {
			err = u.m.checkArrival(c)
		}
		if err == nil {
			err = secure(c)
		}
		if err == nil {
			u.importBearers(c)
			u.settleIn(c.Session)
			u.info("moved-in", "peer", t.old.Address, "by", "update")
		}
		then(err)
		return err
	})
}

// chooseFallback lets a UE prove itself if either MME has its sessions. They are
// here if it missed the accept that had its new GUTI, or came by a handover.
func (t *contextTransfer) chooseFallback() {
	u := t.ue
	switch owner := u.m.byIMSI[u.imsi]; {
	case t.refusedByOld == nil:
	case errors.Is(t.refusedByOld, s10.ErrNotVerified) && u.capability.known():
	case owner != nil && owner.state == registered:
		u.capability = owner.capability.updatedBy(t.req)
	default:
		t.end(t.unknown(t.refusedByOld))
		return
	}
	t.next()
}

// unknown makes the UE attach again.
func (t *contextTransfer) unknown(why error) error {
	return refuse(eps.EMMUEIdentityCannotBeDerived, "no context for %v: %v", t.req.OldGUTI, why)
}

func (t *contextTransfer) fetchAsValidated() {
	u := t.ue
	if replayed, ok := t.replayed.(*eps.TrackingAreaUpdateRequest); ok {
		t.req = replayed
	}
	switch {
	case t.refusedByOld == nil:
		t.next()
	case errors.Is(t.refusedByOld, s10.ErrNotVerified):
		t.fetch(s10.Identity{Validated: u.imsi}, t.keepOwnKeys, func(err error) {
			if err != nil {
				t.joinOwner(err)
			} else {
				t.next()
			}
		})
	default:
		t.joinOwner(t.refusedByOld)
	}
}

func (t *contextTransfer) keepOwnKeys(c s10.Context) error {
	if c.IMSI != t.ue.imsi {
		return errors.New("the old MME sent another subscriber's context")
	}
	t.ue.importMM(c)
	return nil
}

// joinOwner gives the connection, under its new keys, to the UE that is registered here.
func (t *contextTransfer) joinOwner(otherwise error) {
	u, c := t.ue, t.ue.conn
	owner := u.m.byIMSI[u.imsi]
	if owner == nil || owner.state != registered {
		t.end(t.unknown(otherwise))
		return
	}
	t.end(nil)
	c.giveTo(owner)
	owner.nasSecurity = u.nasSecurity
	owner.startUpdate(t.req, t.opener)
}

func (t *contextTransfer) takeOver() {
	u := t.ue
	u.takeOverSessions(func(err error) {
		switch {
		case t.ended:
		case err != nil:
			t.end(refuse(eps.EMMImplicitlyDetached, "%v", err))
		default:
			t.end(nil)
			u.startUpdate(t.req, t.opener)
		}
	})
}

func (t *contextTransfer) finished(err error) {
	if r, ok := errors.AsType[*refusal](err); ok {
		t.ue.m.env.Count("tracking-area-update", "rejected")
		t.ue.rejectUpdate(r)
	} else if err != nil && !errors.Is(err, errAuthentication) {
		t.ue.warn("tracking-area-update-failed", err)
	}
}
