package eps

import (
	"encoding/hex"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// JSON returns m as one line of JSON for people to read. An ESM container is
// shown decoded if it parses, and so is the payload of a Protected message,
// unverified: that happens when it is not ciphered, or ciphered with EEA0.
func JSON(dir nas.Direction, m Message) ([]byte, error) { return object(dir, m).MarshalJSON() }

func object(dir nas.Direction, m Message) ie.Object {
	o := ie.Object{{Name: "message", Value: m.MessageType().String()}}
	if esm, ok := m.(ESMMessage); ok {
		o = append(o, ie.Field{Name: "ebi", Value: esm.Header().EBI}, ie.Field{Name: "pti", Value: esm.Header().PTI})
	}
	for _, f := range ie.List(m.table, m.Extras()) {
		if c, ok := f.Value.(ESMContainer); ok {
			f.Value = containerObject(dir, c)
		}
		o = append(o, f)
	}
	if p, ok := m.(*Protected); ok {
		// A protected message holds only a plain one (9.1), so the recursion ends there.
		if inner, err := Decode(dir, p.Payload); err == nil && inner.MessageType().headerSize() != 0 {
			o = append(o, ie.Field{Name: "plain", Value: object(dir, inner)})
		}
	}
	return o
}

func containerObject(dir nas.Direction, c ESMContainer) ie.Object {
	m, err := c.Decode(dir)
	if err != nil {
		return ie.Object{{Name: "hex", Value: hex.EncodeToString(c)}, {Name: "undecoded", Value: err.Error()}}
	}
	return object(dir, m)
}
