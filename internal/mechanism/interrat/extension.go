package interrat

import (
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/interratext"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// This file is the extension on the wire. What cannot be read counts as absent.

const version = 1

func encode(wire interratext.InterRATInfo) []byte {
	wire.Version = version
	b, _ := interratext.Marshal(&wire) // every field was checked on its way into the node
	return b
}

func decode(b []byte) (wire interratext.InterRATInfo) {
	if interratext.Unmarshal(b, &wire) != nil || wire.Version != version {
		return interratext.InterRATInfo{}
	}
	return wire
}

func asExtra(value []byte) *per.Extra {
	return &per.Extra{IEs: []per.IE{{ID: interratext.IDInterRATInfo, Criticality: per.Ignore, Value: value}}}
}

func fromExtra(extra *per.Extra) []byte {
	ie, _ := extra.IE(interratext.IDInterRATInfo)
	return ie.Value
}

func (o Offer) encode(key *[32]byte) []byte {
	return encode(interratext.InterRATInfo{Offer: &interratext.Offer{Ksi: interratext.KeySetID(o.KSI), Count: uint32(o.Count), Check: o.Check, Kenb: key}})
}

// Extra returns the offer as the private IE of a Handover Request.
func (o Offer) Extra() *per.Extra { return asExtra(o.encode(new(o.KeNB.Array()))) }

// ForUE returns the offer without its key, for a lateNonCriticalExtension that passes through the RNC.
func (o Offer) ForUE() []byte { return o.encode(nil) }

// OfferFrom undoes Extra. extra may be nil.
func OfferFrom(extra *per.Extra) (Offer, bool) {
	o, ok := parseOffer(fromExtra(extra))
	return o, ok && !o.KeNB.IsZero()
}

func parseOffer(b []byte) (Offer, bool) {
	wire := decode(b).Offer
	if wire == nil {
		return Offer{}, false
	}
	o := Offer{KSI: nassec.KSI(wire.Ksi), Count: security.Count(wire.Count), Check: wire.Check}
	if wire.Kenb != nil {
		o.KeNB = security.NewKeNB(*wire.Kenb)
	}
	return o, true
}

// Choice names the context that the UE took.
type Choice struct{ KSI nassec.KSI }

// Bytes returns the choice for the lateNonCriticalExtension of the handover confirm.
func (c Choice) Bytes() []byte {
	return encode(interratext.InterRATInfo{Choice: new(interratext.KeySetID(c.KSI))})
}

// Extra returns the choice as the private IE of a Handover Notify.
func (c Choice) Extra() *per.Extra { return asExtra(c.Bytes()) }

// ParseChoice undoes Bytes.
func ParseChoice(b []byte) (Choice, bool) {
	if ksi := decode(b).Choice; ksi != nil {
		return Choice{nassec.KSI(*ksi)}, true
	}
	return Choice{nassec.NoKey}, false
}

// AcceptCellBound returns a confirm, which may be nil, with the UE's acceptance of
// cell-bound keys. It needs no offer, which the RNC could have stripped from the command.
func AcceptCellBound(confirm []byte) []byte {
	wire := decode(confirm)
	wire.CellBound = new(true)
	return encode(wire)
}

// AcceptsCellBound reports whether AcceptCellBound made a confirm.
func AcceptsCellBound(confirm []byte) bool {
	accepts := decode(confirm).CellBound
	return accepts != nil && *accepts
}

// ChoiceFrom undoes Extra. extra may be nil.
func ChoiceFrom(extra *per.Extra) (Choice, bool) { return ParseChoice(fromExtra(extra)) }
