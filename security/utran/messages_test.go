package utran_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/security/utran"
)

// Protect must touch the bits that ASN.1 gives to integrity check info, and no others.
func TestCheckInfoInOtherPeoplesMessages(t *testing.T) {
	l, protected := newLink(t, 0), 0
	for _, m := range shareddata.Messages(t, "utran-rrc") {
		decode := func(b []byte) (*utranrrc.IntegrityCheckInfo, bool) {
			v := utranrrc.New(m.Type)
			must.Do(utranrrc.Unmarshal(b, v))
			switch v := v.(type) {
			case *utranrrc.ULDCCHMessage:
				return v.IntegrityCheckInfo, true
			case *utranrrc.DLDCCHMessage:
				return v.IntegrityCheckInfo, true
			case *utranrrc.ULCCCHMessage:
				return v.IntegrityCheckInfo, true
			case *utranrrc.DLCCCHMessage:
				return v.IntegrityCheckInfo, true
			}
			return nil, false
		}
		original, ok := decode(m.Hex)
		if !ok {
			continue
		}
		if _, has := utran.ReadCheckInfo(m.Hex); has != (original != nil) {
			t.Errorf("%s: check info is %v", m.Name, original)
		}
		if original == nil {
			continue
		}
		message := bytes.Clone(m.Hex)
		must.Get(l.ue.Protect(2, message, 8*len(message)))
		must.Get(receive(&l.rnc, 2, message))
		want, _ := decode(message)
		got, _ := utran.ReadCheckInfo(message)
		if got.MAC.String() != fmt.Sprintf("%08x", want.MessageAuthenticationCode) || got.Sequence != uint8(want.RrcMessageSequenceNumber) ||
			message[4]&7 != m.Hex[4]&7 || !bytes.Equal(message[5:], m.Hex[5:]) {
			t.Errorf("%s: %x became %x", m.Name, m.Hex, message)
		}
		protected++
	}
	if protected < 10 {
		t.Errorf("only %d messages have check info", protected)
	}
}
