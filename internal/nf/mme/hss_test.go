package mme

import (
	"testing"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/tester"
)

var restrictions = map[string]func(s6a.Subscription) s6a.Subscription{
	"barred":     func(s s6a.Subscription) s6a.Subscription { s.Barring = s6a.PacketServicesBarred; return s },
	"no E-UTRAN": func(s s6a.Subscription) s6a.Subscription { s.Access = s6a.EUTRANNotAllowed; return s },
}

func TestRestrictedSubscriberIsRejected(t *testing.T) {
	for name, restrict := range restrictions {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			b.home.Answer = func(s *s6a.Subscription) error { *s = restrict(*s); return nil }
			p := b.enb(1).TestUE(1)
			p.OpenAfresh(p.AttachRequest())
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
			b, p := unattached(t)
			tester.Equal(t, "the answer for an unknown subscriber", b.home.InsertSubscriberData(p.IMSI, restrict), error(s6a.ErrUnknownSubscriber))
			p.Attach().GoIdle()
			p.Must(b.home.InsertSubscriberData(p.IMSI, restrict))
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
	b, p := attached(t)
	p.Must(b.home.InsertSubscriberData(p.IMSI, func(s s6a.Subscription) s6a.Subscription {
		s.Barring, s.Access = s6a.OutgoingCallsBarred, s6a.UTRANNotAllowed
		return s
	}))
	b.stillServed(p)
	p.Must(b.home.InsertSubscriberData(p.IMSI, func(s s6a.Subscription) s6a.Subscription {
		s.APNs = []s6a.APNConfig{{APN: "ims", PDNType: eps.PDNIPv4}}
		return s
	}))
	tester.Equal(t, "the detach type", tester.Hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
	b.drains()
}

func TestOneUpdateAfterAResetReachesTheHSS(t *testing.T) {
	b, updates := newBed(t), 0
	b.home.Answer = func(*s6a.Subscription) error { updates++; return nil }
	p := b.enb(1).TestUE(1).Attach()
	for i, want := range []int{1, 2, 2} {
		if i == 1 {
			b.home.Reset()
		}
		p.Say(p.UpdateRequest(eps.UpdateNormal, true))
		if tester.Hear[*eps.TrackingAreaUpdateAccept](p).GUTI != nil {
			p.Say(&eps.TrackingAreaUpdateComplete{})
		}
		tester.Equal(t, "the location updates", updates, want)
	}
}
