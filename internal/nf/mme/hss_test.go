package mme

import (
	"testing"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// strictHSS changes the subscriptions that an HSS gives.
type strictHSS struct {
	s6a.HSS
	change func(s6a.Subscription) s6a.Subscription
}

func (h *strictHSS) UpdateLocation(req s6a.UpdateLocationRequest, done func(s6a.Subscription, error)) {
	h.HSS.UpdateLocation(req, func(s s6a.Subscription, err error) { done(h.change(s), err) })
}

var restrictions = map[string]func(s6a.Subscription) s6a.Subscription{
	"barred":     func(s s6a.Subscription) s6a.Subscription { s.Barring = s6a.PacketServicesBarred; return s },
	"no E-UTRAN": func(s s6a.Subscription) s6a.Subscription { s.Access = s6a.EUTRANNotAllowed; return s },
}

func TestRestrictedSubscriberIsRejected(t *testing.T) {
	for name, restrict := range restrictions {
		t.Run(name, func(t *testing.T) {
			p := newBedWith(t, func(_ *bed, home s6a.HSS) s6a.HSS { return &strictHSS{home, restrict} }).enb(1).phone(1)
			p.open(p.attachRequest())
			p.authenticate()
			p.secure()
			equal(t, "the cause", hear[*eps.AttachReject](p).Cause, eps.EMMNoSuitableCells)
			p.released()
			p.gauge("bearers", 0)
			p.drains()
		})
	}
}

func TestLaterRestrictionDetaches(t *testing.T) {
	for name, restrict := range restrictions {
		t.Run(name, func(t *testing.T) {
			p := newBed(t).enb(1).phone(1)
			handler := hssHandler{p.mme}
			equal(t, "the answer for an unknown subscriber", handler.InsertSubscriberData(p.imsi, restrict), error(s6a.ErrUnknownSubscriber))
			p.attach().goIdle()
			p.must(handler.InsertSubscriberData(p.imsi, restrict))
			expect[*s1ap.Paging](p.station)
			p.connect()
			request := hear[*eps.NetworkDetachRequest](p)
			equal(t, "the detach type", request.Type, eps.ReattachNotRequired)
			equal(t, "the cause", *request.Cause, eps.EMMNoSuitableCells)
			p.say(&eps.DetachAccept{})
			p.released()
			p.gauge("bearers", 0)
			p.drains()
		})
	}
}

func TestOnlyTheLossOfItsAPNMakesAUEAttachAgain(t *testing.T) {
	p := newBed(t).enb(1).phone(1).attach()
	p.must(hssHandler{p.mme}.InsertSubscriberData(p.imsi, func(s s6a.Subscription) s6a.Subscription {
		s.Barring, s.Access = s6a.OutgoingCallsBarred, s6a.UTRANNotAllowed
		return s
	}))
	p.stillServed()
	p.must(hssHandler{p.mme}.InsertSubscriberData(p.imsi, func(s s6a.Subscription) s6a.Subscription {
		s.APNs = []s6a.APNConfig{{APN: "ims", PDNType: eps.PDNIPv4}}
		return s
	}))
	equal(t, "the detach type", hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
	p.drains()
}

func TestOneUpdateAfterAResetReachesTheHSS(t *testing.T) {
	updates := 0
	count := func(s s6a.Subscription) s6a.Subscription { updates++; return s }
	p := newBedWith(t, func(_ *bed, home s6a.HSS) s6a.HSS { return &strictHSS{home, count} }).enb(1).phone(1).attach()
	for i, want := range []int{1, 2, 2} {
		if i == 1 {
			hssHandler{p.mme}.Reset()
		}
		p.say(p.updateRequest(eps.UpdateNormal, true))
		if hear[*eps.TrackingAreaUpdateAccept](p).GUTI != nil {
			p.say(&eps.TrackingAreaUpdateComplete{})
		}
		equal(t, "the location updates", updates, want)
	}
}
