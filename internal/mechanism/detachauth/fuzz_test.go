package detachauth

import (
	"bytes"
	"testing"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func FuzzIE(f *testing.F) {
	f.Add(append([]byte{kindCode, 1, 0}, make([]byte, 8)...))
	f.Add(append([]byte{0x20 | kindKey}, make([]byte, 8)...))
	f.Add([]byte{kindInvitation, 2})
	f.Fuzz(func(t *testing.T, value []byte) {
		m := new(umts.AttachComplete)
		plain := must.Get(umts.Encode(m))
		if m.SetPrivate(IEI, value) != nil {
			return
		}
		Invitation(m)
		ReadKeyPart(m)
		if offer, err := ReadOffer(m); err == nil {
			again := new(umts.AttachComplete)
			SetOffer(again, offer)
			must.Equal(t, "the offer", must.Get(ReadOffer(again)), offer)
		}
		if stripped := StripUMTS(must.Get(umts.Encode(m))); !bytes.Equal(stripped, plain) {
			t.Errorf("without the IE the message is %x, want %x", stripped, plain)
		}
	})
}
