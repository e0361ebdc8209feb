package mme

import (
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/security/termination"
)

func (p *phone) newDetachKey(bits int) termination.Key {
	key, err := termination.NewKey(p.host.Env.Rand, bits)
	p.must(err)
	return key
}

// offerCode sends a code with a new GUTI's confirmation.
func (p *phone) offerCode(f termination.Function, key termination.Key) {
	wait := p.ctl("reallocate-guti", "imsi="+string(p.imsi))
	guti := hear[*eps.GUTIReallocationCommand](p).GUTI
	p.guti = &guti
	complete := new(eps.GUTIReallocationComplete)
	detachauth.SetOffer(complete, detachauth.Offer{Code: f.Code(key, termination.ForTMSI(ident.TMSI(guti.MTMSI)))})
	p.say(complete)
	p.must(wait())
}

// switchOffUnprotected speaks in p's name with none of its NAS keys.
func (p *phone) switchOffUnprotected(key termination.Key) {
	request, sender := p.detachRequest(true), *p
	detachauth.SetKey(request, key)
	sender.openWith(p.plain(request))
	sender.released()
}

func TestUnverifiedSwitchOffWithoutACode(t *testing.T) {
	for setting, left := range map[string]int{"trust-switch-off=false": 1, "trust-switch-off=true": 0} {
		b := newBed(t, setting)
		b.enb(1).phone(1).attach().goIdle().switchOffUnprotected(termination.Key{})
		b.gauge("registered_ues", left)
		b.gauge("gateway_sessions", left)
		b.drains()
	}
}

func TestDetachCode(t *testing.T) {
	for _, f := range []termination.Function{termination.KASUMI, termination.Plain} {
		for _, bits := range []int{64, 128} {
			b := newBed(t, "termination-auth="+f.String(), "trust-switch-off=true")
			p := b.enb(1).phone(1).attach()
			key := p.newDetachKey(bits)
			p.offerCode(f, key)
			p.goIdle()

			p.switchOffUnprotected(termination.Key{})
			b.explains("detach-refused", "key_missing")
			p.switchOffUnprotected(p.newDetachKey(bits))
			b.explains("detach-refused", "key_wrong")
			b.gauge("gateway_sessions", 1)
			p.switchOffUnprotected(key)
			b.gauge("registered_ues", 0)

			p = p.phone(1).attach()
			p.offerCode(f, p.newDetachKey(bits))
			p.goIdle().switchOffUnprotected(key) // it is spent
			b.gauge("registered_ues", 1)
			b.drains()
		}
	}
}

func TestPlainCodeNeedsCiphering(t *testing.T) {
	b := newBed(t, "termination-auth=plain", "ciphering=eea0")
	p := b.enb(1).phone(1).attach()
	p.offerCode(termination.Plain, p.newDetachKey(64))
	b.explains("detach-code-refused", "unciphered")
	p.quiet()
}
