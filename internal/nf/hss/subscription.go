package hss

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
)

// defaultARP has the pre-emption defaults of TS 29.272 7.3.40.
var defaultARP = pdnconn.ARP{Priority: 9, Preemptable: true}

// terms is a subscription without its number, barring and fixed addresses.
type terms struct {
	apns    provision.APNs
	pdnType provision.PDNType
	qci     uint8
	ambr    eps.AMBR
}

// subscriptions lets subscribers on the same terms share one list of APNs, which
// would otherwise be a sixth of what an idle UE holds.
type subscriptions map[terms]s6a.Subscription

func (known subscriptions) of(s *subscriber.Subscriber) s6a.Subscription {
	own := known.shared(s)
	own.MSISDN, own.Barring = s.MSISDN, s6a.Barring(s.Barring)
	if s.Barring == provision.NRBarred {
		own.Barring, own.Access = 0, s6a.NRNotAllowed
	}
	return own
}

func (known subscriptions) shared(s *subscriber.Subscriber) s6a.Subscription {
	t := terms{s.APNs, s.PDNType, s.QCI, s.AMBR}
	if s.Static != (subscriber.Static{}) {
		return t.subscription(s.Static)
	}
	shared, ok := known[t]
	if !ok {
		if len(known) == maxTerms {
			clear(known)
		}
		shared = t.subscription(subscriber.Static{})
		known[t] = shared
	}
	return shared
}

func (t terms) subscription(static subscriber.Static) s6a.Subscription {
	names := t.apns.List()
	if len(names) == 0 || names[0] == s6a.AnyAPN {
		names = []ident.APN{"", s6a.AnyAPN}
	}
	qos := pdnconn.QoS{QoS: eps.QoS{QCI: t.qci}, ARP: defaultARP}
	apns := make([]s6a.APNConfig, len(names))
	for i, name := range names {
		apns[i] = s6a.APNConfig{ID: uint32(i + 1), APN: name, PDNType: t.pdnType.NAS(), QoS: qos, AMBR: t.ambr}
		if i == 0 || names[0] == "" {
			// A UE may ask for the gateway's default by its name, which only the gateway knows.
			apns[i].Static = pdnconn.Addresses(static)
		}
	}
	return s6a.Subscription{AMBR: t.ambr, APNs: apns}
}
