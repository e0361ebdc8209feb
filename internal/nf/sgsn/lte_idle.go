package sgsn

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
)

// GiveContext is TS 23.401 5.3.3.2 steps 4 to 7, for an idle UE that has gone to LTE.
func (h mmeHandler) GiveContext(from s10.Peer, given s10.Identity) (s10.Context, func(error), error) {
	env := h.g.core.Env
	u, err := h.verifyIdentity(given)
	if err != nil {
		env.Count("context-request", "rejected")
		env.Log.Warn("context-refused", "peer", from.Address, "cause", err.Error())
		return s10.Context{}, nil, err
	}
	if u.Conn != nil { // it lost its radio link, perhaps in a handover
		u.Conn.Release(errors.New("the UE has turned to LTE"))
	}
	c := u.export()
	return c, func(err error) {
		if err != nil {
			env.Count("context-request", "aborted")
			u.Warn("move-failed", err, "peer", from.Address)
			return
		}
		if env.Count("context-request", "success"); u.Registered() && u.session == c.Session && u.Conn == nil { // it has not come back meanwhile
			u.g.gateway.Forget(u.movedOut(from, "update"))
		}
	}, nil
}

func (h mmeHandler) verifyIdentity(given s10.Identity) (*ue, error) {
	g, id := h.g, nas.MobileIdentity{IMSI: given.Validated}
	if given.Validated == "" && given.RAI != nil {
		id = g.core.Local(nas.MobileIdentity{TMSI: &given.PTMSI}, given.RAI.LAI())
	}
	switch s := g.core.Find(id); {
	case g.stopped || !s.Registered() || s.KeysWithdrawn():
		return nil, s10.ErrNotFound
	case given.Validated == "" && !userOf(s).signed(given.Signature):
		return nil, s10.ErrSignatureMismatch
	default:
		return userOf(s), nil
	}
}

// entry is the start of a routing area update by an idle UE from LTE (TS 23.401 5.3.3.3, TS 33.401 9.1.1).
type entry struct {
	g       *SGSN
	mme     s10.Peer
	req     *umts.RoutingAreaUpdateRequest
	refused error // by the MME, at the first request
}

func (e *entry) steps() []iucore.Step {
	return []iucore.Step{iucore.CheckArea, e.fetchWithToken, iucore.Identify, e.authenticate, iucore.Secure, e.fetchAsValidated}
}

func (e *entry) fetchWithToken(p *iucore.Procedure) {
	if e.req.PTMSI == nil || e.req.OldPTMSISignature == nil { // the signature has part of the GUTI
		e.refused = s10.ErrSignatureMismatch
		p.Next()
		return
	}
	e.fetch(p, s10.Identity{RAI: &e.req.OldRAI, PTMSI: *e.req.PTMSI, Signature: e.req.OldPTMSISignature})
}

// authenticate lets a UE prove itself if either node may have its sessions. They
// are here if it missed the accept that had its P-TMSI, or came by a handover.
func (e *entry) authenticate(p *iucore.Procedure) {
	switch {
	case e.refused == nil:
		iucore.Authenticate(p)
	case errors.Is(e.refused, s10.ErrSignatureMismatch), p.Conn.Identified().Registered():
		iucore.Challenge(p)
	default:
		p.End(iucore.Refuse(umts.GMMIdentityCannotBeDerived, "the MME has no context for the UE: %v", e.refused))
	}
}

func (e *entry) fetchAsValidated(p *iucore.Procedure) {
	if errors.Is(e.refused, s10.ErrSignatureMismatch) {
		e.fetch(p, s10.Identity{Validated: p.Conn.IMSI()})
	} else {
		p.Next()
	}
}

// fetch registers the UE in the event that acknowledges its context, so that the sessions always have an owner.
func (e *entry) fetch(p *iucore.Procedure, given s10.Identity) {
	c := p.Conn
	e.g.s3.FetchContext(e.mme, given, func(context s10.Context, err error) error {
		if p.Ended() {
			return iucore.ErrDisconnected
		}
		var u *ue
		if err == nil {
			u, err = e.settleIn(c, context)
		}
		if e.refused = err; err != nil {
			c.Warn("context-unavailable", err, "peer", e.mme.Address)
			p.Next()
			return err
		}
		u.Info("moved-in", "peer", e.mme.Address, "by", "update")
		u.takeOver(context, func(err error) {
			if err != nil {
				err = iucore.Refuse(umts.GMMImplicitlyDetached, "%v", err)
			}
			p.Proceed(err)
		})
		return nil
	})
}

func (e *entry) settleIn(c *iucore.Conn, context s10.Context) (*ue, error) {
	if err := e.g.checkArrival(context); err != nil {
		return nil, err
	}
	if s := c.Subscriber; s != nil { // it keeps the keys that it was authenticated with
		if s.IMSI != context.IMSI {
			return nil, errors.New("the MME sent another subscriber's context")
		}
		return e.g.settleIn(context, c.Area, s.Keys)
	}
	u, err := e.g.settleIn(context, c.Area, keysOf(context))
	if err == nil {
		c.IdentifyAs(u.Subscriber)
	}
	return u, err
}
