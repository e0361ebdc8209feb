package provision

import (
	"cmp"
	"maps"
	"slices"
)

// Edit is new values for some fields, as text by their names. An empty one restores the field's default.
type Edit map[string]string

// Check returns a *FieldError for the first value that cannot be read.
func (e Edit) Check() error { return e.applyTo(new(Entry)) }

func (e Edit) applyTo(entry *Entry) error {
	given := func(name string) bool { return e[name] != "" }
	if slices.ContainsFunc([]string{"op", "opc", "top", "topc"}, given) { // a new constant replaces the old, and names the algorithm
		*entry = entry.withoutConstants()
	}
	for _, name := range slices.Sorted(maps.Keys(e)) {
		i := slices.IndexFunc(Fields, func(f Field) bool { return f.Name == name })
		switch {
		case i < 0, name == "imsi", name == "count":
			return faultIn(name, "no such field can be set")
		case !given(name):
			Fields[i].clear(entry)
		default:
			if err := Fields[i].Set(entry, e[name]); err != nil {
				return &FieldError{name, err}
			}
		}
	}
	return nil
}

func (e Entry) withoutConstants() Entry {
	var none Entry
	e.Algorithm, e.OPc, e.TOPc = none.Algorithm, none.OPc, none.TOPc
	return e
}

// entry returns what would add s as it is.
func (s Subscriber) entry() Entry {
	return Entry{
		IMSI: s.IMSI, MSISDN: PhoneNumber(s.MSISDN), K: s.K, OPc: s.OPc, TOPc: s.TOPc, Algorithm: s.Algorithm, AMF: s.AMF, SQN: s.SQN,
		APN: s.APNs, IP: Addresses(s.Static), PDNType: s.PDNType, QCI: QCI(s.QCI), Uplink: BitRate(s.AMBR.Uplink), Downlink: BitRate(s.AMBR.Downlink),
		Barring: s.Barring, TUAKRESBits: Number(s.TUAK.RESBits), TUAKIterations: Number(s.TUAK.Iterations),
	}
}

// Of returns a subscriber as the edit leaves it.
func (e Edit) Of(old Subscriber) (Subscriber, error) {
	entry := old.entry()
	if err := e.applyTo(&entry); err != nil {
		return old, err
	}
	if entry.SQN < old.SQN {
		return old, faultIn("sqn", "it is %v, and never goes back", old.SQN)
	}
	s, err := entry.first()
	if err == nil && s.Algorithm != TUAK && cmp.Or(e["tuak-res-bits"], e["tuak-iterations"]) != "" {
		err = faultIn("algorithm", "it is %s, which has no TUAK options", s.Algorithm)
	}
	return s, err
}
