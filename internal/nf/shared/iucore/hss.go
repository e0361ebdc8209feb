package iucore

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

var errKeysWithdrawn = Refuse(umts.MMNetworkFailure, "the HSS has withdrawn the subscriber's keys meanwhile")

// Dismissal is what to tell a UE whose registration the HSS has ended.
type Dismissal struct {
	Reattach bool
	Cause    *umts.GMMCause // nil if there is none
}

func (n *Core) hssRefusal(err error) *Refusal {
	if n.domain.ID == ident.CSDomain {
		return Refuse(s6a.Causes(err).MM, "%v", err)
	}
	return Refuse(s6a.Causes(err).GMM, "%v", err)
}

// UpdateLocation is a step that registers this node at the HSS as the subscriber's, unless it is so already.
func (p *Procedure) UpdateLocation() procedure.Outcome { return p.updateLocation(false) }

// UpdateLocationForAttach is the same step in an attach, where the HSS also cancels a registration at an MME.
func (p *Procedure) UpdateLocationForAttach() procedure.Outcome { return p.updateLocation(true) }

// updateLocation authenticates the UE again if the HSS withdraws its keys at any time before the answer.
func (p *Procedure) updateLocation(attach bool) procedure.Outcome {
	n, s := p.core, p.Conn.Subscriber
	again := func() procedure.Outcome { return p.updateLocation(attach) }
	if s.withdrawn {
		return p.Insert(p.Challenge, p.commandSecurityMode, again)
	}
	resets := n.hssResets
	if s.Registered() && s.atHSS && s.hssResets == resets {
		return procedure.Next()
	}
	s.atHSS = true
	return procedure.Ask(s.askHSS, s.locationRequest(attach), func(subscription s6a.Subscription, err error) procedure.Outcome {
		switch {
		case err != nil:
			return procedure.Fail(n.hssRefusal(err))
		case s.withdrawn:
			return again()
		}
		s.Subscription, s.hssResets = subscription, resets
		return procedure.Next()
	})
}

func (s *Subscriber) locationRequest(attach bool) s6a.UpdateLocationRequest {
	n := s.core
	return s6a.UpdateLocationRequest{IMSI: s.IMSI, Serving: n.cfg.PLMN, MME: s6a.MMEName(n.cfg.Name), Kind: n.dialect.kind, InitialAttach: attach}
}

// askHSS sends Update Location. A denial detaches the subscriber even if the procedure
// has ended meanwhile, because a UE that came from another node is registered already.
func (s *Subscriber) askHSS(request s6a.UpdateLocationRequest, done func(s6a.Subscription, error)) {
	s.core.hss.UpdateLocation(request, func(subscription s6a.Subscription, err error) {
		if err == nil {
			err = s.core.check(s.IMSI, subscription)
		}
		if s6a.Denied(err) {
			s.Detach("hss")
		}
		done(subscription, err)
	})
}

func (n *Core) check(imsi ident.IMSI, subscription s6a.Subscription) error {
	return subscription.Check(n.dialect.kind, imsi, n.cfg.PLMN)
}

func (s *Subscriber) purge() {
	n := s.core
	s.Forget("purge")
	if s.atHSS {
		n.hss.Purge(s6a.PurgeRequest{IMSI: s.IMSI, MME: s6a.MMEName(n.cfg.Name), Kind: n.dialect.kind}, Ignore)
	}
}

// hssHandler takes the HSS's requests.
type hssHandler struct{ *Core }

// CancelLocation forgets a UE that has moved, or detaches one whose keys are withdrawn (TS 23.060 6.6.2.2, TS 23.012 3.6.1.2).
func (h hssHandler) CancelLocation(req s6a.CancelLocationRequest) {
	if req.Reason.Withdraws() {
		h.withdrawals.Note(req.IMSI)
	}
	s := h.byIMSI[req.IMSI]
	if s == nil || h.stopped {
		return
	}
	s.Info("location-cancelled", "cause", req.Reason.String())
	s.atHSS = false
	if !req.Reason.Withdraws() || !s.Registered() && s.Conn == nil {
		s.Forget("hss")
		return
	}
	s.withdrawn = true
	if s.Registered() {
		s.dismiss(Dismissal{Reattach: req.Reason == s6a.ReattachRequired})
	}
}

// Reset makes each UE's next update reach the HSS, which has restarted (TS 29.272 5.2.4.1).
func (h hssHandler) Reset() { h.hssResets++ }

// dismiss detaches a UE for the HSS. It sets a deadline, because the detach waits for
// the UE's own procedures, and the UE could keep those up for ever.
func (s *Subscriber) dismiss(d Dismissal) {
	if !s.dismissal.Running() {
		s.dismissal = s.core.Env.Loop.After(dismissalTime, func() { s.Forget("hss") })
	}
	s.User.Dismiss(d)
}

// epoch changes whenever the HSS withdraws the keys of the subscriber that the connection names.
func (c *Conn) epoch() s6a.Epoch { return c.core.withdrawals.Epoch(c.IMSI()) }

// InsertSubscriberData changes a subscription, and detaches a UE that uses what it no longer allows (TS 23.060 6.11.1.1).
func (h hssHandler) InsertSubscriberData(imsi ident.IMSI, change func(s6a.Subscription) s6a.Subscription) error {
	s := h.byIMSI[imsi]
	if s == nil || h.stopped {
		return s6a.ErrUnknownSubscriber
	}
	old := s.Subscription
	s.Subscription = change(old)
	s.Info("subscription-changed")
	switch err := h.check(imsi, s.Subscription); {
	case !s.Registered():
	case err != nil:
		s.Warn("subscription-denied", err)
		s.dismiss(Dismissal{Cause: new(s6a.Causes(err).GMM)})
	case len(s.Subscription.APNs) == 0: // A UE from LTE has none here until its update.
	case !s.User.Subscribed():
		s.dismiss(Dismissal{Reattach: true})
	default:
		s.User.FollowSubscription(old)
	}
	return nil
}
