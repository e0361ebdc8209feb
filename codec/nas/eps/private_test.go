package eps

import (
	"testing"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestPrivateIEsOnEveryPlainMessage(t *testing.T) {
	codectest.EachKind(kinds, func(dir nas.Direction, k *kind) {
		for iei := nas.FirstPrivateIEI; iei <= nas.LastPrivateIEI; iei++ {
			m := full(k)
			if m.MessageType().headerSize() == 0 {
				return
			}
			must.Succeed(t, m.Extras().SetPrivate(iei, []byte("key")))
			if got, _ := must.Get(Decode(dir, must.Get(Encode(m)))).Extras().Private(iei); string(got) != "key" {
				t.Errorf("%s: IE %x is %q", k.Name, iei, got)
			}
		}
	})
}
