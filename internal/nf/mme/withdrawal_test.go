package mme

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/security"
)

// noticeTime is long enough for the HSS to look at its store.
const noticeTime = 2 * time.Second

var newK = value(security.ParseKey[security.K]("000102030405060708090a0b0c0d0e0f"))

func value[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// eachChangeOfKey gives a test the first subscriber's phone, and a way to give the subscriber newK as `keyhop sub` would.
func eachChangeOfKey(t *testing.T, test func(p *phone, change func())) {
	for name, existing := range map[string]subscriber.Existing{"replaced": subscriber.Replace, "removed and added": subscriber.Refuse} {
		t.Run(name, func(t *testing.T) {
			entry := hss.TestSubscriber()
			cfg := hss.Config{DB: filepath.Join(t.TempDir(), "db"), Subscribers: []subscriber.Entry{entry}}
			b := newBedWith(t, func(b *bed, _ s6a.HSS) s6a.HSS {
				home := value(hss.Start(b.host.Env, cfg))
				t.Cleanup(func() { home.Stop(func() {}) })
				return home
			})
			test(b.enb(1).phone(1), func() {
				tool := value(subscriber.Open(cfg.DB))
				defer tool.Close()
				if existing == subscriber.Refuse {
					b.must(tool.Remove(false, entry.IMSI))
				}
				entry.K = newK
				value(tool.Put(existing, value(entry.Expand())...))
			})
		})
	}
}

// needsNewSIM requires a challenge that only newK can answer, and goes on with the attach under that.
func (p *phone) needsNewSIM() {
	p.Helper()
	challenge := hear[*eps.AuthenticationRequest](p)
	if _, err := p.usim.Authenticate(challenge.RAND, challenge.AUTN, p.mme.cfg.PLMN); err == nil {
		p.Fatal("the old SIM can answer the challenge")
	}
	p.insertSIM(newK, 0)
	p.answer(challenge)
	p.secure()
	p.completeAttach()
	p.world.Loop.RunFor(2 * time.Minute)
	p.stillServed()
}

func (p *phone) switchOff() {
	p.Helper()
	p.say(p.detachRequest(true))
	p.released()
}

func TestChangeOfKeyDetachesAConnectedUE(t *testing.T) {
	eachChangeOfKey(t, func(p *phone, change func()) {
		p.attach()
		change()
		equal(p, "the detach type", hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
		p.say(&eps.DetachAccept{})
		p.released()
		p.gauge("detached_ues", 0)
		p.open(p.attachRequest())
		p.identify()
		p.needsNewSIM()
	})
}

func TestChangeOfKeyEndsTheContextOfADetachedUE(t *testing.T) {
	eachChangeOfKey(t, func(p *phone, change func()) {
		p.attach().switchOff()
		change()
		p.world.Loop.RunFor(noticeTime)
		p.gauge("detached_ues", 0)
	})
}

func TestAttachRightAfterAChangeOfKeyIsChallenged(t *testing.T) {
	eachChangeOfKey(t, func(p *phone, change func()) {
		p.attach().switchOff()
		change()
		p.open(p.attachRequest())
		p.needsNewSIM()
	})
}

func TestIdleUECannotAttachInPlaceOfAnsweringPaging(t *testing.T) {
	eachChangeOfKey(t, func(p *phone, change func()) {
		p.attach().goIdle()
		change()
		expect[*s1ap.Paging](p.station)
		p.open(p.attachRequest())
		p.needsNewSIM()
	})
}

func TestChallengeFromBeforeAChangeOfKeyProvesNothing(t *testing.T) {
	eachChangeOfKey(t, func(p *phone, change func()) {
		p.open(p.attachRequest())
		challenge := hear[*eps.AuthenticationRequest](p)
		change()
		other := p.phone(1) // so that the HSS has issued a vector under the new key
		other.open(other.attachRequest())
		hear[*eps.AuthenticationRequest](other)
		other.goIdle()
		p.answer(challenge)
		p.secure()
		p.needsNewSIM()
	})
}

func TestUECannotPutOffItsDetach(t *testing.T) {
	eachChangeOfKey(t, func(p *phone, change func()) {
		p.attach()
		change()
		for i := range 20 { // each update takes the place of the last, which it never completes
			p.say(p.updateRequest(eps.UpdateNormal, i%2 == 0))
			p.world.Loop.RunFor(5 * time.Second)
		}
		p.gauge("registered_ues", 0)
		p.gauge("bearers", 0)
	})
}
