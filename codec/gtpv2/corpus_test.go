package gtpv2

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func TestCorpus(t *testing.T) {
	for _, want := range shareddata.Messages(t, "gtpv2") {
		m, err := Decode(want.Hex)
		if err != nil {
			t.Errorf("%s: %v", want.Name, err)
			continue
		}
		if got, err := m.Append(nil); err != nil || want.Canonical && !bytes.Equal(got, want.Hex) {
			t.Errorf("%s: %x became %x, %v", want.Name, []byte(want.Hex), got, err)
		}
		text, err := json.Marshal(m)
		if err != nil || m.Type.name() == "" {
			t.Errorf("%s: %s, %v", want.Name, text, err)
		}
		// One sample has an F-TEID without an address.
		if bytes.Count(text, []byte(`"warning"`)) > bytes.Count(text, []byte("has no address")) {
			t.Errorf("%s: %s", want.Name, text)
		}
	}
}
