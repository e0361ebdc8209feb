package eps

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"testing"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func checkRoundTrip(t *testing.T, dir nas.Direction, b []byte, m Message) {
	t.Helper()
	if again, err := Encode(m); err != nil || !bytes.Equal(again, b) {
		t.Fatalf("%x encodes back to %x, %v", b, again, err)
	}
	if text, err := JSON(dir, m); err != nil || !json.Valid(text) {
		t.Fatalf("%x: JSON is %s, %v", b, text, err)
	}
}

// unwrap checks that b and the plain messages inside it decode and encode back
// to the same octets, and returns them from the outside in.
func unwrap(t *testing.T, dir nas.Direction, b []byte) []Message {
	t.Helper()
	m, err := Decode(dir, b)
	if err != nil {
		t.Fatalf("%x: %v", b, err)
	}
	checkRoundTrip(t, dir, b, m)
	var inner []byte
	switch m := m.(type) {
	case *Protected:
		inner = m.Payload
	case *AttachRequest:
		inner = m.ESM
	case *AttachAccept:
		if m.ESM[2] != byte(TypePDNConnectivityRequest) { // one sample carries this as filler
			inner = m.ESM
		}
	case *AttachComplete:
		inner = m.ESM
	case *AttachReject:
		inner = m.ESM
	case *ControlPlaneServiceRequest:
		inner = m.ESM
	}
	if inner == nil {
		return []Message{m}
	}
	return append([]Message{m}, unwrap(t, dir, inner)...)
}

func TestMessagesOfOtherStacks(t *testing.T) {
	for _, line := range shareddata.Messages(t, "nas-eps") {
		var dir nas.Direction
		must.Succeed(t, dir.UnmarshalText([]byte(line.Type)))
		for _, m := range unwrap(t, dir, line.Hex) {
			for _, skipped := range m.Extras().Ignored {
				t.Errorf("%v: %x ignored as %v: %v", m.MessageType(), skipped.Octets, skipped.Reason, skipped.Err)
			}
			for _, s := range m.Extras().Spellings {
				// A spelling could hide a wrongly decoded value, so only two are expected:
				// a flag sent as false, and a single area in another form of list.
				if !s.Empty && (s.IE != "tai_list" || len(s.Sent) != 6 || !bytes.Equal(s.Sent[1:], s.Usual[1:])) {
					t.Errorf("%v: %s was sent as %x and is usually %x", m.MessageType(), s.IE, s.Sent, s.Usual)
				}
			}
		}
	}
}

func TestSrsRANTraces(t *testing.T) {
	files, _ := filepath.Glob(shareddata.Path(t, "captures/srsran/*/nas.json"))
	if len(files) == 0 {
		t.Fatal("no traces")
	}
	type pdu struct {
		Dir, Name   string
		Wire, Plain shareddata.Hex
	}
	for _, file := range files {
		for _, p := range shareddata.JSON[[]pdu](t, "captures/srsran/"+filepath.Base(filepath.Dir(file))+"/nas.json") {
			dir := map[string]nas.Direction{"ul": nas.Uplink, "dl": nas.Downlink}[p.Dir]
			outer, err := Decode(dir, p.Wire)
			if err != nil {
				t.Fatalf("%s: %v", p.Name, err)
			}
			if again, _ := Encode(outer); !bytes.Equal(again, p.Wire) {
				t.Errorf("%x encodes back to %x", []byte(p.Wire), again)
			}
			if len(p.Plain) == 0 {
				continue
			}
			for _, m := range unwrap(t, dir, p.Plain) {
				if !bytes.Contains([]byte(p.Name), []byte(m.MessageType().String())) || len(m.Extras().Ignored) > 0 {
					t.Errorf("%s decodes as %v, ignoring %v", p.Name, m.MessageType(), m.Extras().Ignored)
				}
			}
		}
	}
}
