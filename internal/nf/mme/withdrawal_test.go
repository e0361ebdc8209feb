package mme

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/tester"
)

// noticeTime is long enough for the HSS to look at its store.
const noticeTime = 2 * time.Second

var newK = must.Get(security.ParseKey[security.K]("000102030405060708090a0b0c0d0e0f"))

// eachChangeOfKey gives a test the first subscriber's UE, and a way to give the subscriber newK as `keyhop sub` would.
func eachChangeOfKey(t *testing.T, test func(b *bed, p *tester.UE, change func())) {
	for name, existing := range map[string]subscriber.Existing{"replaced": subscriber.Replace, "removed and added": subscriber.Refuse} {
		t.Run(name, func(t *testing.T) {
			entry := hss.TestSubscriber()
			cfg := hss.Config{DB: filepath.Join(t.TempDir(), "db"), Subscribers: []subscriber.Entry{entry}}
			b := newBed(t)
			home := must.Get(hss.Start(b.host.Env, cfg))
			defer home.Stop(func() {})
			b.home.HSS = home
			home.SetHandler(b.home.Handler)
			test(b, b.enb(1).TestUE(1), func() {
				tool := must.Get(subscriber.Open(cfg.DB))
				defer tool.Close()
				if existing == subscriber.Refuse {
					b.Must(tool.Remove(false, entry.IMSI))
				}
				entry.K = newK
				must.Get(tool.Put(existing, must.Get(entry.Expand())...))
			})
		})
	}
}

// needsNewSIM requires a challenge that only newK can answer, and goes on with the attach under that.
func (b *bed) needsNewSIM(p *tester.UE) {
	p.Helper()
	challenge := tester.Hear[*eps.AuthenticationRequest](p)
	if _, err := p.USIM.Authenticate(challenge.RAND, challenge.AUTN, b.mme.cfg.PLMN); err == nil {
		b.Fatal("the old SIM can answer the challenge")
	}
	p.USIM = aka.NewUSIM(must.Get(aka.NewMilenage(newK, hss.TestSubscriber().OPc)), 0)
	p.Answer(challenge)
	p.Secure()
	p.CompleteAttach()
	p.Wait(2 * time.Minute)
	b.stillServed(p)
}

func switchOff(p *tester.UE) {
	p.Helper()
	p.Say(p.DetachRequest(true))
	p.Released()
}

func TestChangeOfKeyDetachesAConnectedUE(t *testing.T) {
	eachChangeOfKey(t, func(b *bed, p *tester.UE, change func()) {
		p.Attach()
		change()
		tester.Equal(p, "the detach type", tester.Hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
		p.Say(&eps.DetachAccept{})
		p.Released()
		b.Gauge("detached_ues", 0)
		p.Open(p.AttachRequest())
		p.Identify()
		b.needsNewSIM(p)
	})
}

func TestChangeOfKeyEndsTheContextOfADetachedUE(t *testing.T) {
	eachChangeOfKey(t, func(b *bed, p *tester.UE, change func()) {
		switchOff(p.Attach())
		change()
		p.Wait(noticeTime)
		b.Gauge("detached_ues", 0)
	})
}

func TestAttachRightAfterAChangeOfKeyIsChallenged(t *testing.T) {
	eachChangeOfKey(t, func(b *bed, p *tester.UE, change func()) {
		switchOff(p.Attach())
		change()
		p.Open(p.AttachRequest())
		b.needsNewSIM(p)
	})
}

func TestIdleUECannotAttachInPlaceOfAnsweringPaging(t *testing.T) {
	eachChangeOfKey(t, func(b *bed, p *tester.UE, change func()) {
		p.Attach().GoIdle()
		change()
		tester.Expect[*s1ap.Paging](p)
		p.Open(p.AttachRequest())
		b.needsNewSIM(p)
	})
}

func TestChallengeFromBeforeAChangeOfKeyProvesNothing(t *testing.T) {
	eachChangeOfKey(t, func(b *bed, p *tester.UE, change func()) {
		p.Open(p.AttachRequest())
		challenge := tester.Hear[*eps.AuthenticationRequest](p)
		change()
		other := p.TestUE(1) // so that the HSS has issued a vector under the new key
		other.Open(other.AttachRequest())
		tester.Hear[*eps.AuthenticationRequest](other)
		other.GoIdle()
		p.Answer(challenge)
		p.Secure()
		b.needsNewSIM(p)
	})
}

func TestUECannotPutOffItsDetach(t *testing.T) {
	eachChangeOfKey(t, func(b *bed, p *tester.UE, change func()) {
		p.Attach()
		change()
		for i := range 20 { // each update takes the place of the last, which it never completes
			p.Say(p.UpdateRequest(eps.UpdateNormal, i%2 == 0))
			p.Wait(5 * time.Second)
		}
		b.Gauge("registered_ues", 0)
		b.Gauge("bearers", 0)
	})
}
