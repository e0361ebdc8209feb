package iucore_test

import (
	"testing"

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
