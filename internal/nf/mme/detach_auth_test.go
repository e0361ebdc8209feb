package mme

import (
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/tester"
)

func (b *bed) newDetachKey(bits int) termination.Key {
	return must.Get(termination.NewKey(b.host.Env.Rand, bits))
}

// offerCode sends a code with a new GUTI's confirmation.
func (b *bed) offerCode(p *tester.UE, f termination.Function, key termination.Key) {
	wait := b.Ctl("reallocate-guti", "imsi="+string(p.IMSI))
	guti := tester.Hear[*eps.GUTIReallocationCommand](p).GUTI
	p.GUTI = &guti
	complete := new(eps.GUTIReallocationComplete)
	detachauth.SetOffer(complete, detachauth.Offer{Code: f.Code(key, termination.ForTMSI(ident.TMSI(guti.MTMSI)))})
	p.Say(complete)
	p.Must(wait())
}

// switchOffUnprotected speaks in p's name with none of its NAS keys.
func switchOffUnprotected(p *tester.UE, key termination.Key) {
	request, sender := p.DetachRequest(true), *p
	detachauth.SetKey(request, key)
	sender.OpenBytes(p.Plain(request))
	sender.Released()
}

func TestUnverifiedSwitchOffWithoutACode(t *testing.T) {
	for setting, left := range map[string]int{"trust-switch-off=false": 1, "trust-switch-off=true": 0} {
		b := newBed(t, setting)
		switchOffUnprotected(b.enb(1).TestUE(1).Attach().GoIdle(), termination.Key{})
		b.Gauge("registered_ues", left)
		b.Gauge("gateway_sessions", left)
		b.drains()
	}
}

func TestDetachCode(t *testing.T) {
	for _, f := range []termination.Function{termination.KASUMI, termination.Plain} {
		for _, bits := range []int{64, 128} {
			b, p := attached(t, "termination-auth="+f.String(), "trust-switch-off=true")
			key := b.newDetachKey(bits)
			b.offerCode(p, f, key)
			p.GoIdle()

			switchOffUnprotected(p, termination.Key{})
			b.Explains("detach-refused", "key_missing")
			switchOffUnprotected(p, b.newDetachKey(bits))
			b.Explains("detach-refused", "key_wrong")
			b.Gauge("gateway_sessions", 1)
			switchOffUnprotected(p, key)
			b.Gauge("registered_ues", 0)

			p = p.TestUE(1).Attach()
			b.offerCode(p, f, b.newDetachKey(bits))
			switchOffUnprotected(p.GoIdle(), key) // it is spent
			b.Gauge("registered_ues", 1)
			b.drains()
		}
	}
}

func TestPlainCodeNeedsCiphering(t *testing.T) {
	b, p := attached(t, "termination-auth=plain", "ciphering=eea0")
	b.offerCode(p, termination.Plain, b.newDetachKey(64))
	b.Explains("detach-code-refused", "unciphered")
	p.Quiet()
}
