package hss

import (
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
)

// insert gives a node a subscription that has changed (TS 23.401 5.3.9.2).
func (h *HSS) insert(n subscriber.Insertion) {
	if !h.embeds(n.Registration) {
		h.owe(notice(n))
		return
	}
	replace := func(s6a.Subscription) s6a.Subscription { return h.subscriptions.of(&n.Terms) }
	_ = h.routes[n.Node].handler.InsertSubscriberData(n.IMSI, replace) // a node that has forgotten the subscriber needs nothing
	h.submit(&request{imsi: n.IMSI, move: new(notice(n)).receipt(), finish: func(*request) {}})
}

func (h *HSS) insertRequest(n *notice) s6a.InsertRequest {
	return s6a.InsertRequest{
		IMSI: n.IMSI, Subscription: h.subscriptions.of(&n.Terms),
		NumberWithdrawn: n.Outdated&subscriber.NumberWithdrawn != 0 && n.Terms.MSISDN == "",
	}
}
