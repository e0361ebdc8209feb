package iucore_test

import (
	"testing"

	"github.com/keyhop/keyhop/codec/nas/umts"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
)

// An AUTS that answers a late copy of an earlier challenge does not fit the present RAND.
func TestAStrayAUTSOnASecuredConnectionDetachesNobody(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := b.Phone(1)
		p.FollowOn = true
		p.Register()
		wait := b.Ctl("rekey")
		p.Challenged()
		auts := new([14]byte)
		p.Say(p.Pick(&umts.AuthenticationFailure{Cause: umts.MMSynchFailure, AUTS: auts}, &umts.GMMAuthenticationFailure{Cause: umts.GMMSynchFailure, AUTS: auts}))
		b.Equal("the re-key's success", wait() == nil, false)
		p.Quiet()
		b.Gauge("registered_ues", 1)
	})
}
