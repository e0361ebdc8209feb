package iucore_test

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/host/faults/iudelay"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/node/keylog"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/tester"
)

// registering returns a new UE that has asked to register.
func registering(b *Bed, number int) *tester.MS {
	p := b.TestMS(number)
	p.Open(p.Registration())
	return p
}

func authenticationRejected(p *tester.MS) {
	p.HearEither(&umts.AuthenticationReject{}, &umts.GMMAuthenticationReject{})
	p.Released()
}

func rejectCause(p *tester.MS) uint8 {
	msg := p.HearEither(&umts.LocationUpdatingReject{}, &umts.AttachReject{})
	p.Released()
	if reject, ok := msg.(*umts.AttachReject); ok {
		return uint8(reject.Cause)
	}
	return uint8(msg.(*umts.LocationUpdatingReject).Cause)
}

func TestRegistrationByIMSIThenByTMSI(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := b.TestMS(1).Register()
		b.Logged("secured", "ciphering=uea2", "integrity=uia2", "key_status=new")
		b.Alike("the key log", b.Core.Keys, []keylog.Entry{
			{Name: keylog.CK, Hex: p.Keys.CK.Hex(), IMSI: p.IMSI}, {Name: keylog.IK, Hex: p.Keys.IK.Hex(), IMSI: p.IMSI}})
		b.Alike("the TMSI is the PS domain's", *p.TMSI>>30 == 3, b.Domain == ident.PSDomain)

		old := p.Forger()
		p.Resume(p.Registration())
		p.TakeTMSI()
		p.Released()
		b.Gauge("registered_ues", 1)
		old.Open(old.Registration())
		old.Identify() // its TMSI has ended
		b.Drains()
	})
}

func TestForeignTMSIIsNotLookedUp(t *testing.T) {
	Domains(t, func(b *Bed) {
		local, visitor := b.TestMS(1).Register(), b.TestMS(2)
		visitor.TMSI, visitor.OldArea.LAC = local.TMSI, 77
		visitor.Open(visitor.Registration())
		visitor.Identify()
		visitor.SecureAfresh()
		visitor.TakeTMSI()
		b.Gauge("registered_ues", 2)
	})
}

func TestTMSIThatLeadsToTheWrongSubscriber(t *testing.T) {
	Domains(t, func(b *Bed) {
		owner, p := b.TestMS(1).Register(), b.TestMS(2)
		p.TMSI = owner.TMSI
		p.Open(p.Registration())
		p.Respond(p.Challenged(), make([]byte, 8))
		p.Identify()
		p.SecureAfresh()
		p.TakeTMSI()
		owner.Resume(owner.ServiceRequest())
	})
}

func TestRefusedRegistrations(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := registering(b, 99)
		b.Alike("an unknown IMSI's cause", rejectCause(p), map[ident.CNDomain]int{ident.CSDomain: 2, ident.PSDomain: 8}[b.Domain])

		p = b.TestMS(1)
		p.Area.LAC = 9
		p.Open(p.Registration())
		b.Alike("an unserved area's cause", rejectCause(p), 12)

		p.IuConnection = b.Open(p.OldArea, p.Encode(p.Registration())[:4])
		b.Alike("a truncated request's cause", rejectCause(p), 96)

		b.TestMS(1).Register()
		p = registering(b, 2)
		p.SecureAfresh()
		b.Alike("a full table's cause", rejectCause(p), 22)
		b.Dissects("congestion")
		b.Drains()
	}, "max-ues=1")
}

func TestResynchronisation(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := b.TestMS(1)
		p.USIM = tester.TestSubscriber(1).USIM(1 << 20)
		p.Open(p.Registration())
		p.Authenticate()
		p.SecureAfresh()
		p.TakeTMSI()
		b.Logged("resynchronised")

		p = registering(b, 2)
		p.USIM = tester.TestSubscriber(1).USIM(1 << 20)
		p.Authenticate()
		p.USIM = tester.TestSubscriber(1).USIM(1 << 22)
		p.Authenticate()
		authenticationRejected(p)
		b.Explains("authentication-failed", "second synchronisation failure")

		p.Open(p.Registration())
		p.Challenged()
		p.Resynchronise([14]byte{})
		authenticationRejected(p)
		b.Explains("authentication-failed", "resynchronisation failed")
	})
}

// GMM repeats a lost request and MM does not, which decides how a race between the domains ends.
func TestUnansweredChallenge(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := registering(b, 1)
		first := p.Challenged()
		if b.Domain == ident.PSDomain {
			for range 4 {
				b.Wait(6 * time.Second)
				b.Alike("the repeated RAND", *p.Challenged().RAND, *first.RAND)
			}
			b.Wait(6 * time.Second)
		} else {
			b.Wait(12 * time.Second)
		}
		p.Released()
		b.Drains()
	})
}

func TestPolicyAndDelays(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := b.TestMS(1).Register()
		b.Nodes[0] = iudelay.Apply(b.Core.Env, b.Node, iudelay.Config{})
		b.Do("configure", "authenticate=always", "authentication-delay=2s", "security-mode-delay=1s")
		must.FailSaying(b, b.Ctl("configure", "authentication-delay=11s")(), "0 to 10s")
		before := p.Keys.KSI
		p.Open(p.ServiceRequest())
		b.Wait(1900 * time.Millisecond)
		p.Quiet()
		b.Wait(100 * time.Millisecond)
		p.Authenticate()
		p.Named()
		p.Quiet()
		b.Wait(time.Second)
		p.Secure(ranap.KeyStatusNew)
		b.Alike("the KSI is new", p.Keys.KSI != before, true)
	})
}

func TestAnUnauthenticatedSenderDisturbsNothing(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := connected(b, 1, b.RNC)
		forger := p.Forger()

		forger.Open(forger.Registration()) // with the right TMSI and KSI
		tester.Expect[*ranap.SecurityModeCommand](forger)
		forger.Say(forger.Pick(&umts.TMSIReallocationComplete{}, &umts.DeactivatePDPContextRequest{Cause: umts.SMRegularDeactivation}))
		b.Logged("discarded", "reason=unprotected")
		failOnTheRadio(forger)
		forger.Released() // and no Common ID came

		forger.TMSI, forger.Keys.KSI = nil, forger.Keys.KSI.Next()
		forger.Open(forger.Registration())
		forger.Respond(forger.Challenged(), make([]byte, 8))
		authenticationRejected(forger)

		p.Quiet()
		b.Gauge("registered_ues", 1)
		wait := b.Ctl("reallocate-tmsi")
		p.TakeTMSI()
		b.Must(wait())
		b.Drains()
	})
}

func TestSecurityModeProvesOnlyTheIdentityThatItWasFor(t *testing.T) {
	Domains(t, func(b *Bed) {
		victim, p := b.TestMS(1).Register(), b.TestMS(2).Register()
		p.Open(p.ServiceRequest())
		p.Say(victim.ServiceRequest())
		p.Secure(ranap.KeyStatusOld)
		p.Named()
		b.Alike("the victim's connections", b.Count("core", "connected", "imsi="+string(victim.IMSI)), 1)
	})
}

func TestAForgersSecurityModeLeavesTheKeysGood(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := b.TestMS(1).Register()
		for _, rejected := range []bool{false, true} {
			forger := p.Forger()
			forger.Open(forger.ServiceRequest())
			tester.Expect[*ranap.SecurityModeCommand](forger)
			if rejected {
				failOnTheRadio(forger)
				forger.Challenged()
			}
			forger.Lose()
		}
		p.Resume(p.ServiceRequest())
	})
}

func failOnTheRadio(p *tester.MS) {
	p.Send(&ranap.SecurityModeReject{Cause: iu.RadioCause(ranap.CauseRadioNetworkFailureInTheRadioInterfaceProcedure)})
}

func TestStoredKeysThatFailLeadToOneChallenge(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := b.TestMS(1).Register()
		for _, newKeysFail := range []bool{true, false} {
			p.Open(p.Registration())
			tester.Expect[*ranap.SecurityModeCommand](p)
			failOnTheRadio(p)
			p.Authenticate()
			p.Named()
			if newKeysFail {
				tester.Expect[*ranap.SecurityModeCommand](p)
				failOnTheRadio(p)
			} else {
				p.Secure(ranap.KeyStatusNew)
				p.TakeTMSI()
			}
			p.Released()
		}
	})
}

func TestRNCMayNotChooseAnUnlistedAlgorithm(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := registering(b, 1)
		p.Authenticate()
		p.Named()
		b.Alike("the ciphers", tester.Expect[*ranap.SecurityModeCommand](p).EncryptionInformation.PermittedAlgorithms, []int{1})
		p.Send(&ranap.SecurityModeComplete{})
		p.Released()
		b.Explains("security-mode-failed", "uea0/uia1, which is not permitted")
		b.Gauge("detached_ues", 0)
	}, "umts-ciphering=uea1", "umts-integrity=uia1")
}

func TestRetainedKeysAndRekey(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := connected(b, 1, b.RNC)
		inUse := p.Keys.KSI
		for range 8 { // more than there are KSIs
			wait := b.Ctl("authenticate")
			p.Authenticate()
			b.Must(wait())
			p.Quiet()
			b.Alike("the retained KSI is not the one in use", p.Keys.KSI != inUse, true)
		}
		p.Lose()
		p.Resume(p.ServiceRequest())

		wait := b.Ctl("rekey")
		p.Authenticate()
		p.Secure(ranap.KeyStatusNew)
		b.Must(wait())

		wait = b.Ctl("rekey")
		p.Respond(p.Challenged(), make([]byte, 8))
		authenticationRejected(p)
		b.Alike("the re-key failed", wait() != nil, true)
		b.Logged("detached", "by=authentication")
		b.Drains()
	})
}

func TestUnconfirmedTMSILeavesBothValid(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := b.TestMS(1).Register()
		wait := b.Ctl("reallocate-tmsi")
		p.AnswerPaging()
		p.HearEither(&umts.TMSIReallocationCommand{}, &umts.PTMSIReallocationCommand{})
		p.Lose()
		must.FailWith(b, wait(), iucore.ErrDisconnected)
		wait = b.Ctl("page")
		p.AnswerPaging()
		b.Must(wait())
		tester.Expect[*ranap.Paging](b.RNC)
		b.Dissects("TMSI Reallocation Command", "pagingAreaID")
	})
}

func TestPagingTimeoutAndImplicitDetach(t *testing.T) {
	Domains(t, func(b *Bed) {
		b.TestMS(1).Register()
		b.Alike("paging", b.Ctl("page")(), iucore.ErrUnreachable)
		b.Alike("the number of pagings", len(b.Take()), 4)
		b.Wait(2 * time.Hour)
		b.Alike("paging", b.Ctl("page")(), iucore.ErrUnreachable)
		b.Quiet()
		b.Gauge("registered_ues", 1)
		b.Wait(time.Hour)
		b.Logged("detached", "by=implicit")
		b.Drains()
	}, "timers.mobile-reachable=2h")
}

// An AUTS that answers a late copy of an earlier challenge does not fit the present RAND.
func TestAStrayAUTSOnASecuredConnectionDetachesNobody(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := connected(b, 1, b.RNC)
		wait := b.Ctl("rekey")
		p.Challenged()
		p.Resynchronise([14]byte{})
		b.Alike("the re-key's success", wait() == nil, false)
		p.Quiet()
		b.Gauge("registered_ues", 1)
	})
}

// A busy SGSN may get a UE's next request before the answer to the challenge for its last.
func TestALateAnswerToAnEarlierChallengeRejectsNobody(t *testing.T) {
	p := registering(New(t, ident.PSDomain), 1)
	earlier := []*umts.GMMAuthenticationRequest{p.Challenged()}
	for range 7 {
		p.FollowOn = !p.FollowOn
		p.Say(p.Registration())
		latest := p.Challenged()
		for _, challenge := range earlier {
			p.Respond(challenge, make([]byte, 8))
		}
		p.Quiet()
		earlier = append(earlier, latest)
	}
}
