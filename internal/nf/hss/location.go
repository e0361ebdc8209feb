package hss

import (
	"cmp"
	"slices"

	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
)

// client is the HSS as one user sees it, which hears only of its own registrations.
type client struct {
	*HSS
	handler s6a.Handler
}

// Client returns the HSS for one more serving node on the same loop.
func (h *HSS) Client() s6a.Home { return &client{HSS: h} }

func (c *client) SetHandler(handler s6a.Handler) {
	if c.handler == nil {
		c.embedded = append(c.embedded, c)
	}
	c.handler = handler
}

// SetHandler implements s6a.HSS.
func (h *HSS) SetHandler(handler s6a.Handler) { h.first.SetHandler(handler) }

// UpdateLocation implements s6a.HSS.
func (h *HSS) UpdateLocation(req s6a.UpdateLocationRequest, done func(s6a.Subscription, error)) {
	h.first.UpdateLocation(req, done)
}

func (c *client) UpdateLocation(req s6a.UpdateLocationRequest, done func(s6a.Subscription, error)) {
	c.submit(&request{imsi: req.IMSI, move: &subscriber.Move{UpdateLocationRequest: req}, finish: func(r *request) {
		if r.err != nil {
			done(s6a.Subscription{}, r.err)
			return
		}
		for _, old := range r.result.Ended {
			c.cancel(old)
		}
		own := r.result.Own
		c.serving.set(own)
		if own.Realm == "" {
			c.routes[own.Node] = c
		}
		if own.Ended {
			c.cancel(own)
		}
		done(c.subscriptions.of(&r.result.Subscriber), nil)
	}})
}

// Purge implements s6a.HSS.
func (h *HSS) Purge(req s6a.PurgeRequest, done func(error)) {
	move := &subscriber.Move{UpdateLocationRequest: s6a.UpdateLocationRequest{IMSI: req.IMSI, MME: req.MME, Kind: req.Kind}, Action: subscriber.Purge}
	h.submit(&request{imsi: req.IMSI, move: move, finish: func(r *request) {
		h.serving.forget(req.IMSI, req.Kind, req.MME)
		done(r.err)
	}})
}

// watchStore notices what other processes do: `keyhop sub`, and another HSS's registrations.
func (h *HSS) watchStore() {
	h.watch = h.env.Loop.After(watchInterval, func() {
		h.watchDue = true
		h.next()
		h.watchStore()
	})
}

// withdraw tells the nodes that their keys for a subscriber are void. Those of this process hear
// of every subscriber, as they may hold a vector or a parked context with no registration.
func (h *HSS) withdraw(news subscriber.History) {
	if news.Replaced {
		h.env.Log.Warn("store-replaced", "store", h.store.String(), "registered", h.serving.count(), "effect", "every UE must attach again")
		news = h.everyWithdrawal()
	}
	for _, w := range news.Withdrawn {
		h.serving.forgetAll(w.IMSI)
		for _, c := range h.embedded {
			c.handler.CancelLocation(w)
		}
	}
	for _, r := range news.Ended {
		if r.Reason.Withdraws() && !h.embeds(r) {
			h.cancelRemote(r)
		}
	}
}

// everyWithdrawal makes every UE attach again after the store has been replaced. The new store may lack
// a subscriber or have other keys for it, and does not know which node serves it.
func (h *HSS) everyWithdrawal() (news subscriber.History) {
	for r := range h.serving.all {
		r.Ended, r.Reason = true, s6a.ReattachRequired
		news.Ended = append(news.Ended, r)
	}
	slices.SortFunc(news.Ended, func(a, b subscriber.Registration) int {
		return cmp.Or(cmp.Compare(a.IMSI, b.IMSI), cmp.Compare(a.Kind, b.Kind))
	})
	for _, r := range news.Ended {
		news.Withdrawn = append(news.Withdrawn, r.Cancellation())
	}
	news.Withdrawn = slices.Compact(news.Withdrawn)
	return news
}

func (h *HSS) embeds(r subscriber.Registration) bool { return r.Realm == "" && h.routes[r.Node] != nil }

// cancel tells a node that a registration has ended, unless it has been told.
func (h *HSS) cancel(r subscriber.Registration) {
	stood := h.serving.forget(r.IMSI, r.Kind, r.Node)
	switch {
	case !h.embeds(r):
		h.cancelRemote(r)
	case stood:
		h.env.Log.Debug("cancelling-location", "imsi", r.IMSI, "node", r.Node, "cause", r.Reason.String())
		h.routes[r.Node].handler.CancelLocation(r.Cancellation())
	}
}
