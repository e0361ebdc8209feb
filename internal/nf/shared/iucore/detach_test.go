package iucore_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/tester"
)

func newKey(b *Bed, bits int) termination.Key {
	return must.Get(termination.NewKey(b.Core.Env.Rand, bits))
}

func withCode(b *Bed, number int, f termination.Function, bits int) *tester.MS {
	p := b.TestMS(number)
	p.Function, p.DetachKey = f, newKey(b, bits)
	return p
}

func registerWithCode(b *Bed, p *tester.MS) *tester.MS {
	b.Announce(extension.DetachAuth)
	p.Open(p.Registration())
	p.SecureAfresh()
	b.Alike("the invitation", detachauth.Invitation(p.TakeTMSI().Extras()), p.Function)
	p.Released()
	return p
}

func switchOff(p *tester.MS, key termination.Key) {
	p.Open(p.SwitchOff(key))
	p.Released()
}

func TestForgedDetachWorksWithTheGuardOff(t *testing.T) {
	harm := func(b *Bed, p *tester.MS) {
		switchOff(p.Register().Forger(), termination.Key{})
		b.Logged("detached", "by=ue", "protected=false")
		b.Alike("paging", b.Ctl("page")(), "no UE is attached")
		b.Drains()
	}
	Domains(t, func(b *Bed) { harm(b, withCode(b, 1, termination.KASUMI, 64)) }, "termination-auth=off")
	Domains(t, func(b *Bed) { harm(b, b.TestMS(1)) }, "trust-switch-off=true")
}

func TestWithoutACodeASwitchOffCountsOnlyIfPagingFails(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := b.TestMS(1).Register()
		for range 3 { // which cost one paging
			switchOff(p.Forger(), termination.Key{})
		}
		p.AnswerPaging()
		p.Released()
		b.Explains("detach-refused", "still there")
		b.Quiet()
		b.Gauge("registered_ues", 1)

		switchOff(p, termination.Key{})
		b.Wait(time.Minute)
		b.Logged("detached", "by=ue", "switch_off=true")
		b.Drains()
	})
}

// The UE's detach revealed the key and never arrived, and the code of its next key is lost too.
func TestANewRegistrationEndsTheOldCode(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := registerWithCode(b, withCode(b, 1, termination.KASUMI, 64))
		p.Resume(p.Registration())
		tester.Hear[umts.Message](p)
		p.Lose()
		switchOff(p.Forger(), p.DetachKey)
		b.Gauge("registered_ues", 1)
	}, "trust-switch-off=true")
}

func TestDetachNeedsTheKey(t *testing.T) {
	for _, f := range []termination.Function{termination.KASUMI, termination.Plain} {
		for _, bits := range []int{64, 128} {
			t.Run(fmt.Sprint(f, bits), func(t *testing.T) {
				Domains(t, func(b *Bed) {
					p, other := registerWithCode(b, withCode(b, 1, f, bits)), registerWithCode(b, withCode(b, 2, f, bits))
					switchOff(p.Forger(), termination.Key{})
					b.Explains("detach-refused", "key_missing")
					for _, key := range []termination.Key{newKey(b, bits), other.DetachKey} {
						switchOff(p.Forger(), key)
						b.Explains("detach-refused", "key_wrong")
					}
					wait := b.Ctl("page", "imsi="+string(p.IMSI))
					p.AnswerPaging()
					b.Must(wait())
					p.Lose()

					spent := p.DetachKey
					switchOff(p, spent)
					b.Gauge("registered_ues", 1)
					p.DetachKey, p.Keys.KSI = newKey(b, bits), 7
					switchOff(registerWithCode(b, p).Forger(), spent)
					b.Gauge("registered_ues", 2)
					b.Drains()
				}, "termination-auth="+f.String())
			})
		}
	}
}

func TestOnlyAProtectedMessageChangesTheCode(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := registerWithCode(b, withCode(b, 1, termination.KASUMI, 64))
		forger, key := p.Forger(), newKey(b, 64)
		request, complete := forger.Registration(), forger.Pick(&umts.TMSIReallocationComplete{}, &umts.AttachComplete{})
		for _, msg := range []umts.Message{request, complete} {
			detachauth.SetOffer(msg.Extras(), detachauth.Offer{Code: termination.KASUMI.Code(key, termination.ForTMSI(*p.TMSI))})
		}
		forger.Open(request)
		tester.Expect[*ranap.SecurityModeCommand](forger)
		forger.Say(complete)
		forger.Say(forger.SwitchOff(key))
		forger.Released()
		b.Explains("detach-refused", "key_wrong")
		switchOff(p, p.DetachKey)
		b.Gauge("registered_ues", 0)
	})
}

func TestProtectedDetachNeedsNoKeyEvenAcrossARelease(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := registerWithCode(b, withCode(b, 1, termination.KASUMI, 64))
		p.Resume(p.ServiceRequest())
		b.Do("release")
		p.Say(p.SwitchOff(termination.Key{}))
		p.Released()
		b.Logged("detached", "protected=true")
	})
}

func TestPlainCodeNeedsCiphering(t *testing.T) {
	Domains(t, func(b *Bed) {
		withCode(b, 1, termination.Plain, 64).Register()
		b.Explains("detach-code-refused", "unciphered")
	}, "termination-auth=plain", "umts-ciphering=uea0")
}

func TestWiresharkReadsPastTheIE(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := registerWithCode(b, withCode(b, 1, termination.KASUMI, 128))
		complete := p.Pick(&umts.TMSIReallocationComplete{}, &umts.AttachComplete{})
		detachauth.SetOffer(complete.Extras(), detachauth.Offer{Code: p.Function.Code(p.DetachKey, 1)})
		messages := b.Received
		for _, msg := range []umts.Message{complete, p.SwitchOff(p.DetachKey)} {
			messages = append(messages, b.Encode(&ranap.DirectTransfer{NASPDU: p.Encode(msg)}))
		}
		tree := strings.Join(tsharktest.Dissect(b.TB, "ranap", messages), "\n")
		b.Alike("a malformed packet", strings.Contains(tree, "Malformed"), false)
		b.Alike("the remarks that are notes of extraneous data", strings.Count(tree, "[Expert Info (Note/Protocol): Extraneous Data"), strings.Count(tree, "[Expert Info")-1) // one is the announcement's
		b.Alike("the detach's TMSI is shown", strings.Count(tree, fmt.Sprintf("0x%08x", uint32(*p.TMSI))) >= 2, true)
	})
}
