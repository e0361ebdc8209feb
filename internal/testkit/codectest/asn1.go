package codectest

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func encodesBack(t *testing.T, line shareddata.Message, again []byte) {
	if line.Canonical && !bytes.Equal(again, line.Hex) {
		t.Errorf("%x encodes back to %x", []byte(line.Hex), again)
	}
}

// Corpus checks that other stacks' PDUs of S1AP, X2AP or RANAP decode under their names and
// encode back. It returns the faults of their IEs, in spite of which they decode.
func Corpus[M per.Message](t *testing.T, lines []shareddata.Message, encode func([]byte, M) ([]byte, error), decode func([]byte) (M, error)) (faults error) {
	for _, line := range lines {
		m, err := decode(line.Hex)
		if any(m) == nil || m.Info().Name != line.Name {
			t.Fatalf("%s decodes as %T, %v", line.Name, m, err)
		}
		encodesBack(t, line, must.Get(encode(nil, m)))
		faults = errors.Join(faults, err)
	}
	return faults
}

// Stable checks that a PDU, unless it is nil, encodes the same after a round trip.
func Stable[M per.Message](t *testing.T, encode func([]byte, M) ([]byte, error), decode func([]byte) (M, error), m M) {
	if any(m) == nil {
		return
	}
	first := must.Get(encode(nil, m))
	if back, err := decode(first); any(back) == nil || !bytes.Equal(must.Get(encode(nil, back)), first) {
		t.Errorf("%x is not stable: %v", first, err)
	}
}

// RRC is the functions of an RRC codec.
type RRC struct {
	New       func(typeName string) per.Value
	Marshal   func(per.Value) ([]byte, error)
	Unmarshal func([]byte, per.Value) error
}

// Corpus checks that other stacks' messages decode and encode back, and the names of those of one channel.
func (c RRC) Corpus(t *testing.T, protocol, channel string) {
	for _, line := range shareddata.Messages(t, protocol) {
		v := c.New(line.Type)
		if err := c.Unmarshal(line.Hex, v); err != nil {
			t.Fatalf("%s: %v", line.Name, err)
		}
		if name := asn1json.Name(v); strings.HasSuffix(line.Type, channel+"-Message") && !strings.EqualFold(name, line.Name) {
			t.Errorf("%s decodes as %s", line.Name, name)
		}
		encodesBack(t, line, must.Get(c.Marshal(v)))
	}
}

// Fuzz checks that whatever decodes as one of the types gives JSON, and encodes the same after a round trip.
func (c RRC) Fuzz(f *testing.F, types ...string) {
	for i := range types {
		f.Add(uint8(i), append([]byte{0x20, 0x12}, make([]byte, 40)...))
	}
	f.Fuzz(func(t *testing.T, which uint8, b []byte) {
		name := types[int(which)%len(types)]
		v, back := c.New(name), c.New(name)
		if c.Unmarshal(b, v) != nil {
			return
		}
		if text := asn1json.Marshal(v); !json.Valid(text) {
			t.Errorf("not JSON: %s", text)
		}
		first := must.Get(c.Marshal(v))
		if err := c.Unmarshal(first, back); err != nil || !bytes.Equal(must.Get(c.Marshal(back)), first) {
			t.Errorf("%x is not stable: %v", first, err)
		}
	})
}
