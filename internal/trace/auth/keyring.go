// Package auth holds the keys that a trace was given, and checks AKA with them
// (TS 33.102 6.3), for any radio system.
package auth

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// USIM is what a USIM is said to hold.
type USIM struct {
	// IMSI is empty for a USIM that stands for any subscriber.
	IMSI ident.IMSI
	subscriber.Credentials
	// OP is what OPc was derived from, if it was.
	OP security.OP
}

// Keyring is every source of keys. The zero value has none.
type Keyring struct {
	USIMs  []USIM
	Stores []*subscriber.Store
	// OnVector, if set, is told of each vector that the capture gives.
	OnVector func(aka.RAND, aka.AUTN)

	carried
	logged   map[logID][]keylog.Entry
	partners map[security.IK]security.CK
	search   search
	err      error
}

type logID struct {
	name keylog.Name
	imsi ident.IMSI
	rnti ident.CRNTI
}

// AddLog takes the entries of a key log.
func (k *Keyring) AddLog(entries []keylog.Entry) {
	if k.logged == nil {
		k.logged, k.partners = map[logID][]keylog.Entry{}, map[security.IK]security.CK{}
	}
	var single keylog.Entry
	for _, e := range entries {
		ck, ik := single, e // a node logs the two together, in either order
		single = e
		if e.Name == keylog.CK {
			ck, ik = ik, ck
		}
		if ck.Name == keylog.CK && ik.Name == keylog.IK && ck.IMSI == ik.IMSI {
			key, _ := security.ParseKey[security.IK](ik.Hex)
			k.partners[key], _ = security.ParseKey[security.CK](ck.Hex)
			single = keylog.Entry{}
		}
		for _, id := range slices.Compact([]logID{{e.Name, e.IMSI, 0}, {name: e.Name}, {e.Name, "", e.RNTI}}) {
			k.logged[id] = append(k.logged[id], e)
		}
	}
}

// HasKASME reports whether a K_ASME was given, by itself or in a key log.
func (k *Keyring) HasKASME() bool { return len(k.logged[logID{name: keylog.KASME}]) > 0 }

// LoggedCK returns the CK that was logged with an IK, or none.
func (k *Keyring) LoggedCK(ik security.IK) security.CK { return k.partners[ik] }

// Excusing marks a check that needs K as excused, if the user gave a key log in place of K.
func (k *Keyring) Excusing(check verdict.Check) verdict.Check {
	check.Excused = check.Status == verdict.Unchecked && (check.Excused || k.logged != nil)
	return check
}

// Err returns the first failure to read a store.
func (k *Keyring) Err() error { return k.err }

// Logged returns the logged keys of a name: those noted for the IMSI or RNTI,
// either of which may be zero, and then the others, up to a limit.
func Logged[K comparable, P interface {
	*K
	UnmarshalText([]byte) error
}](k *Keyring, name keylog.Name, imsi ident.IMSI, rnti ident.CRNTI) (keys []K) {
	ids := []logID{{name, "", rnti}, {name, imsi, 0}, {name: name}}
	if rnti == 0 {
		ids = ids[1:]
	}
	for _, id := range ids {
		entries := k.logged[id]
		for _, e := range entries[:min(len(entries), maxLogged)] {
			var key K
			if len(keys) < maxLogged && e.Hex != "" && P(&key).UnmarshalText([]byte(e.Hex)) == nil && !slices.Contains(keys, key) {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

// own returns the USIMs that are said to be the subscriber's.
func (k *Keyring) own(imsi ident.IMSI) (usims []USIM) {
	for _, usim := range k.USIMs {
		if usim.IMSI == "" || usim.IMSI == imsi {
			usims = append(usims, usim)
		}
	}
	for _, store := range k.Stores {
		if imsi == "" {
			break
		}
		results, err := store.Get(imsi)
		if err != nil {
			k.err = err
		} else if results[0].Err == nil {
			usims = append(usims, USIM{IMSI: imsi, Credentials: results[0].Credentials})
		}
	}
	return usims
}
