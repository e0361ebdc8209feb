package iucore_test

import (
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
)

// An AUTS that answers a late copy of an earlier challenge does not fit the present RAND.
func TestAStrayAUTSOnASecuredConnectionDetachesNobody(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := b.TestMS(1)
		p.FollowOn = true
		p.Register()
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
	p := New(t, ident.PSDomain).TestMS(1)
	p.Open(p.Registration())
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
