package core

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"iter"

	"github.com/keyhop/keyhop/internal/iface/diameter"
)

var be = binary.BigEndian

// The attributes that are read, besides those that package diameter names (RFC 6733 4.5, TS 29.272 7.3.1).
var (
	routeRecord = diameter.Attribute{Code: 282}

	confidentialityKey = diameter.Of3GPP(625)
	integrityKey       = diameter.Of3GPP(626)
	ulrFlags           = diameter.Of3GPP(1405)
	requestedEUTRAN    = diameter.Of3GPP(1408)
	requestedUTRAN     = diameter.Of3GPP(1409)
	resynchronisation  = diameter.Of3GPP(1411)
	authenticationInfo = diameter.Of3GPP(1413)
	cancellationType   = diameter.Of3GPP(1420)
	randAVP            = diameter.Of3GPP(1447)
	xresAVP            = diameter.Of3GPP(1448)
	autnAVP            = diameter.Of3GPP(1449)
	kasmeAVP           = diameter.Of3GPP(1450)
	kcAVP              = diameter.Of3GPP(1453)
)

// avps is a message's body, or a grouped AVP's. It is read with no dictionary and as far as it
// is whole, as a capture has any vendor's AVPs, and may have only the start of a message.
type avps []byte

func (b avps) all() iter.Seq2[diameter.Attribute, avps] {
	return func(yield func(diameter.Attribute, avps) bool) {
		for a, found := range diameter.AVPs(b).All() {
			if !yield(a, found.Value()) {
				return
			}
		}
	}
}

// get returns the first value of an attribute, or nil.
func (b avps) get(wanted diameter.Attribute) avps {
	for a, value := range b.all() {
		if a.Is(wanted) {
			return value
		}
	}
	return nil
}

func (b avps) number(a diameter.Attribute) (n uint32, ok bool) {
	if value := b.get(a); len(value) == 4 {
		return be.Uint32(value), true
	}
	return 0, false
}

// shown returns the AVPs in order, each as an object of one member.
func (b avps) shown(depth int) []map[string]any {
	list := []map[string]any{}
	for a, value := range b.all() {
		name, kind := describe(a)
		var shown any = hex.EncodeToString(value)
		switch {
		case a.Is(kcAVP):
			shown = "[hidden]"
		case kind == groupedAVP && depth < maxDepth:
			shown = value.shown(depth + 1)
		case kind == groupedAVP, kind == unknownAVP: // under this name it is hidden, as it may hold a key
			shown = map[string]any{"hex": shown}
		case kind == textAVP:
			shown = string(value)
		case len(value) == 4 && kind == numberAVP:
			shown = be.Uint32(value)
		}
		list = append(list, map[string]any{name: shown})
	}
	return list
}

func marshal(v any) []byte {
	text, _ := json.Marshal(v) // what was decoded can be shown
	return text
}
