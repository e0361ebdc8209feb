package iucore_test

import (
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/tester"
)

// scriptedHSS lets a test speak for the HSS, and change its answers to Update Location.
type scriptedHSS struct {
	s6a.HSS
	s6a.Handler
	answer func(*s6a.Subscription) error
}

func (h *scriptedHSS) SetHandler(handler s6a.Handler) { h.Handler = handler }

func (h *scriptedHSS) UpdateLocation(req s6a.UpdateLocationRequest, done func(s6a.Subscription, error)) {
	h.HSS.UpdateLocation(req, func(s s6a.Subscription, err error) {
		if h.answer != nil {
			err = h.answer(&s)
		}
		done(s, err)
	})
}

func (h *scriptedHSS) withdraw(p *tester.MS) {
	h.CancelLocation(s6a.CancelLocationRequest{IMSI: p.IMSI, Reason: s6a.ReattachRequired})
}

func withScriptedHSS(t *testing.T, test func(*Bed, *scriptedHSS)) {
	for _, d := range []ident.CNDomain{ident.CSDomain, ident.PSDomain} {
		t.Run(d.String(), func(t *testing.T) {
			h := new(scriptedHSS)
			test(NewWith(t, d, func(home s6a.HSS) s6a.HSS { h.HSS = home; return h }), h)
		})
	}
}

func TestDenialsGiveTheirCauses(t *testing.T) {
	withScriptedHSS(t, func(b *Bed, h *scriptedHSS) {
		for i, c := range []struct {
			answer func(*s6a.Subscription) error
			cause  uint8
		}{
			{func(*s6a.Subscription) error { return s6a.ErrRoamingNotAllowed }, 11},
			{func(s *s6a.Subscription) error { s.Barring = s6a.AllBarred; return nil }, 15},
			{func(s *s6a.Subscription) error { s.Access = s6a.UTRANNotAllowed; return nil }, 15},
		} {
			h.answer = c.answer
			p := b.TestMS(1 + i)
			p.Open(p.Registration())
			p.SecureAfresh()
			b.Alike("the cause", rejectCause(p), c.cause)
		}
		b.Gauge("registered_ues", 0)
	})
}

func TestLaterBarringDetaches(t *testing.T) {
	withScriptedHSS(t, func(b *Bed, h *scriptedHSS) {
		p := connected(b, 1, b.RNC)
		b.Must(h.InsertSubscriberData(p.IMSI, func(s s6a.Subscription) s6a.Subscription { s.Barring = s6a.AllBarred; return s }))
		if b.Domain == ident.PSDomain {
			b.Alike("the cause", *tester.Hear[*umts.NetworkDetachRequest](p).Cause, umts.GMMNoSuitableCells)
			p.Say(&umts.DetachAccept{})
		}
		p.Released()
		b.Gauge("registered_ues", 0)
	})
}

func TestBarredCallsLeaveEmergencyCalls(t *testing.T) {
	h := &scriptedHSS{answer: func(s *s6a.Subscription) error { s.Barring = s6a.OutgoingCallsBarred; return nil }}
	b := NewWith(t, ident.CSDomain, func(home s6a.HSS) s6a.HSS { h.HSS = home; return h })
	p := b.TestMS(1).Register()
	p.Resume(p.ServiceRequest())
	p.Say(&umts.Setup{Bearer: umts.NewSpeechBearer(), Called: &umts.PartyNumber{Plan: umts.PlanISDN, Digits: "100"}})
	b.Alike("the cause", tester.Hear[*umts.ReleaseComplete](p).Cause.Value, umts.CCOperatorDeterminedBarring)
	p.Released()
	p.Resume(p.ServiceRequest())
	p.Say(&umts.EmergencySetup{})
	tester.Hear[*umts.CallProceeding](p)
}

func TestWithdrawalLeavesNoKeys(t *testing.T) {
	withScriptedHSS(t, func(b *Bed, h *scriptedHSS) {
		p := b.TestMS(1).Register()
		h.withdraw(p)
		if b.Domain == ident.PSDomain {
			p.AnswerPaging()
			b.Alike("the detach type", tester.Hear[*umts.NetworkDetachRequest](p).Type, umts.ReattachRequired)
			p.Say(&umts.DetachAccept{})
			p.Released()
		}
		b.Gauge("detached_ues", 0)
		p.Open(p.Registration())
		p.Identify()
		p.Challenged()
	})
}

func TestWithdrawalDuringRegistrationBringsAChallenge(t *testing.T) {
	withScriptedHSS(t, func(b *Bed, h *scriptedHSS) {
		p := b.TestMS(1)
		h.answer = func(*s6a.Subscription) error {
			h.answer = nil
			h.withdraw(p)
			return nil
		}
		p.Open(p.Registration())
		p.SecureAfresh()
		p.Authenticate()
		p.Secure(ranap.KeyStatusNew)
		p.TakeTMSI()
		p.Released()
		p.Resume(p.ServiceRequest())
		b.Gauge("registered_ues", 1)
	})
}

func TestKeysFromBeforeAWithdrawalSecureNothing(t *testing.T) {
	withScriptedHSS(t, func(b *Bed, h *scriptedHSS) {
		p := b.TestMS(1)
		p.Open(p.Registration())
		b.Settle() // the challenge is on its way
		h.withdraw(p)
		p.Authenticate()
		b.Alike("the cause", rejectCause(p), 17)

		p.Open(p.Registration())
		p.Authenticate()
		p.Named() // and here the security mode command
		h.withdraw(p)
		p.Secure(ranap.KeyStatusNew)
		b.Alike("the cause", rejectCause(p), 17)
		b.Gauge("detached_ues", 0)
	})
}

func TestOneUpdateAfterAResetReachesTheHSS(t *testing.T) {
	updates := 0
	h := &scriptedHSS{answer: func(*s6a.Subscription) error { updates++; return nil }}
	b := NewWith(t, ident.CSDomain, func(home s6a.HSS) s6a.HSS { h.HSS = home; return h })
	p := b.TestMS(1).Register()
	for i, want := range []int{1, 2, 2} {
		if i == 1 {
			h.Reset()
		}
		p.Resume(p.Registration())
		p.TakeTMSI()
		p.Released()
		b.Alike("the location updates", updates, want)
	}
}
