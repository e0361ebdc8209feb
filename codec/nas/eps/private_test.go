package eps

import (
	"testing"

	"github.com/keyhop/keyhop/codec/internal/codectest"
	"github.com/keyhop/keyhop/codec/nas"
)

func TestPrivateIEsOnEveryPlainMessage(t *testing.T) {
	codectest.EachKind(kinds, func(dir nas.Direction, k *kind) {
		for iei := nas.FirstPrivateIEI; iei <= nas.LastPrivateIEI; iei++ {
			m := full(k)
			if m.MessageType().headerSize() == 0 {
				return
			}
			if err := m.Extras().SetPrivate(iei, []byte("key")); err != nil {
				t.Fatal(err)
			}
			if got, _ := codectest.Must(Decode(dir, codectest.Must(Encode(m)))).Extras().Private(iei); string(got) != "key" {
				t.Errorf("%s: IE %x is %q", k.Name, iei, got)
			}
		}
	})
}
