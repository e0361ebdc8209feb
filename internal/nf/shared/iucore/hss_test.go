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

func withdraw(b *Bed, p *tester.MS) {
	b.Home.CancelLocation(s6a.CancelLocationRequest{IMSI: p.IMSI, Reason: s6a.ReattachRequired})
}

func TestDenialsGiveTheirCauses(t *testing.T) {
	Domains(t, func(b *Bed) {
		for i, c := range []struct {
			answer func(*s6a.Subscription) error
			cause  uint8
		}{
			{func(*s6a.Subscription) error { return s6a.ErrRoamingNotAllowed }, 11},
			{func(s *s6a.Subscription) error { s.Barring = s6a.AllBarred; return nil }, 15},
			{func(s *s6a.Subscription) error { s.Access = s6a.UTRANNotAllowed; return nil }, 15},
		} {
			b.Home.Answer = c.answer
			p := registering(b, 1+i)
			p.SecureAfresh()
			b.Alike("the cause", rejectCause(p), c.cause)
		}
		b.Gauge("registered_ues", 0)
	})
}

func TestLaterBarringDetaches(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := connected(b, 1, b.RNC)
		b.Must(b.Home.InsertSubscriberData(p.IMSI, func(s s6a.Subscription) s6a.Subscription { s.Barring = s6a.AllBarred; return s }))
		if b.Domain == ident.PSDomain {
			b.Alike("the cause", *tester.Hear[*umts.NetworkDetachRequest](p).Cause, umts.GMMNoSuitableCells)
			p.Say(&umts.DetachAccept{})
		}
		p.Released()
		b.Gauge("registered_ues", 0)
	})
}

func TestBarredCallsLeaveEmergencyCalls(t *testing.T) {
	b := New(t, ident.CSDomain)
	b.Home.Answer = func(s *s6a.Subscription) error { s.Barring = s6a.OutgoingCallsBarred; return nil }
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
	Domains(t, func(b *Bed) {
		p := b.TestMS(1).Register()
		withdraw(b, p)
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
	Domains(t, func(b *Bed) {
		p := b.TestMS(1)
		b.Home.Answer = func(*s6a.Subscription) error {
			b.Home.Answer = nil
			withdraw(b, p)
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
	Domains(t, func(b *Bed) {
		p := registering(b, 1)
		b.Settle() // the challenge is on its way
		withdraw(b, p)
		p.Authenticate()
		b.Alike("the cause", rejectCause(p), 17)

		p.Open(p.Registration())
		p.Authenticate()
		p.Named() // and here the security mode command
		withdraw(b, p)
		p.Secure(ranap.KeyStatusNew)
		b.Alike("the cause", rejectCause(p), 17)
		b.Gauge("detached_ues", 0)
	})
}

func TestOneUpdateAfterAResetReachesTheHSS(t *testing.T) {
	updates := 0
	b := New(t, ident.CSDomain)
	b.Home.Answer = func(*s6a.Subscription) error { updates++; return nil }
	p := b.TestMS(1).Register()
	for i, want := range []int{1, 2, 2} {
		if i == 1 {
			b.Home.Reset()
		}
		p.Resume(p.Registration())
		p.TakeTMSI()
		p.Released()
		b.Alike("the location updates", updates, want)
	}
}
