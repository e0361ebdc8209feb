package mme

import (
	"testing"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/tester"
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
			b := newBedWith(t, func(_ *bed, home s6a.HSS) s6a.HSS { return &strictHSS{home, restrict} })
			p := b.enb(1).TestUE(1)
			p.Open(p.AttachRequest())
			p.Authenticate()
			p.Secure()
			tester.Equal(t, "the cause", tester.Hear[*eps.AttachReject](p).Cause, eps.EMMNoSuitableCells)
			p.Released()
			b.Gauge("bearers", 0)
			b.drains()
		})
	}
}

func TestLaterRestrictionDetaches(t *testing.T) {
	for name, restrict := range restrictions {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			p := b.enb(1).TestUE(1)
			handler := hssHandler{b.mme}
			tester.Equal(t, "the answer for an unknown subscriber", handler.InsertSubscriberData(p.IMSI, restrict), error(s6a.ErrUnknownSubscriber))
			p.Attach().GoIdle()
			p.Must(handler.InsertSubscriberData(p.IMSI, restrict))
			tester.Expect[*s1ap.Paging](p)
			p.Connect()
			request := tester.Hear[*eps.NetworkDetachRequest](p)
			tester.Equal(t, "the detach type", request.Type, eps.ReattachNotRequired)
			tester.Equal(t, "the cause", *request.Cause, eps.EMMNoSuitableCells)
			p.Say(&eps.DetachAccept{})
			p.Released()
			b.Gauge("bearers", 0)
			b.drains()
		})
	}
}

func TestOnlyTheLossOfItsAPNMakesAUEAttachAgain(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).TestUE(1).Attach()
	p.Must(hssHandler{b.mme}.InsertSubscriberData(p.IMSI, func(s s6a.Subscription) s6a.Subscription {
		s.Barring, s.Access = s6a.OutgoingCallsBarred, s6a.UTRANNotAllowed
		return s
	}))
	b.stillServed(p)
	p.Must(hssHandler{b.mme}.InsertSubscriberData(p.IMSI, func(s s6a.Subscription) s6a.Subscription {
		s.APNs = []s6a.APNConfig{{APN: "ims", PDNType: eps.PDNIPv4}}
		return s
	}))
	tester.Equal(t, "the detach type", tester.Hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
	b.drains()
}

func TestOneUpdateAfterAResetReachesTheHSS(t *testing.T) {
	updates := 0
	count := func(s s6a.Subscription) s6a.Subscription { updates++; return s }
	b := newBedWith(t, func(_ *bed, home s6a.HSS) s6a.HSS { return &strictHSS{home, count} })
	p := b.enb(1).TestUE(1).Attach()
	for i, want := range []int{1, 2, 2} {
		if i == 1 {
			hssHandler{b.mme}.Reset()
		}
		p.Say(p.UpdateRequest(eps.UpdateNormal, true))
		if tester.Hear[*eps.TrackingAreaUpdateAccept](p).GUTI != nil {
			p.Say(&eps.TrackingAreaUpdateComplete{})
		}
		tester.Equal(t, "the location updates", updates, want)
	}
}
