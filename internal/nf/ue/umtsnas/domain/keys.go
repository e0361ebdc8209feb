package domain

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security/utran"
)

// keys is what NAS knows beyond the stored key set, which the access stratum
// holds because it advances START.
type keys struct {
	// inUse protects the connection, or is nil.
	inUse *utran.KeySet
	// retained says that no security mode command has followed the last AKA.
	retained bool
	// mapped says that the key set came from LTE, and not from AKA.
	mapped bool
	// onDisk says that the state file may hold the key set, which then must not be used.
	onDisk bool
}

// CKSN names the stored key set.
func (d *Domain) CKSN() umts.CKSN { return umts.CKSN(d.Access.Keys(d.ID).CKSN()) }

// KeysByKSI returns the stored key set, or else the one that still protects the
// connection. They differ after an AKA that no security mode command followed.
func (d *Domain) KeysByKSI(ksi utran.KSI) (utran.KeySet, bool) {
	switch stored := d.Access.Keys(d.ID); {
	case stored.Valid() && stored.KSI == ksi:
		return stored, true
	case d.inUse != nil && d.inUse.Valid() && d.inUse.KSI == ksi:
		return *d.inUse, true
	}
	return utran.KeySet{}, false
}

// Secure notes a verified security mode command.
func (d *Domain) Secure() {
	d.inUse, d.retained = new(d.Access.Keys(d.ID)), false
	d.Conn.Secured, d.Conn.confirmed = true, d.Conn.answered
	d.Conn.unused.Stop()
	d.Conn.Challenge.Forget()
	d.TrustNetworkAgain()
	d.Info("nas-secured", "ksi", uint8(d.inUse.CKSN()))
}

// KeysChanged is the domain's share of utra.NAS.
func (d *Domain) KeysChanged() {
	if d.onDisk { // the other domain's connection may have gone on using them
		d.save()
	}
}

// Secrets is the part of a domain's stored state that must not be shown.
type Secrets struct {
	// Keys is there only from a detach to the next registration, when START
	// cannot move (TS 33.102 6.4.8). A UE that is killed authenticates again.
	Keys      *utran.Snapshot    `json:"keys,omitempty"`
	DetachKey mobility.DetachKey `json:"detach_key,omitzero"`
}

// Secrets returns what is to be stored.
func (d *Domain) Secrets() Secrets {
	s := Secrets{DetachKey: d.detachKey}
	if set := d.Access.StoredKeys(d.ID); d.onDisk && set.Valid() {
		s.Keys = new(set.Snapshot())
	}
	return s
}

// Restore takes what was stored.
func (d *Domain) Restore(tmsi *ident.TMSI, home *ident.RAI, s Secrets) error {
	d.TMSI, d.Home, d.Updated, d.detachKey = tmsi, home, home != nil, s.DetachKey
	d.publishIdentity()
	if s.Keys == nil {
		return nil
	}
	set, err := utran.Restore(*s.Keys)
	if err == nil {
		d.onDisk = true
		d.Access.SetKeys(d.ID, set)
		d.logKeys(set)
	}
	return err
}

// save stores what can be lost without harm.
func (d *Domain) save() { d.Save(func(error) {}) }

// StoreKeys keeps the key set of a UE that has detached and will send no more.
func (d *Domain) StoreKeys() {
	if !d.onDisk && !d.mapped && d.Conn.Link == Idle && d.Access.Keys(d.ID).Valid() {
		d.onDisk = true
		d.save()
	}
}

// withdrawKeys takes the key set out of the state file, before its next use.
func (d *Domain) withdrawKeys(then func()) {
	if !d.onDisk {
		then()
		return
	}
	d.onDisk = false
	d.Save(func(err error) {
		if err != nil { // the file's copy stays true only if this one is never used
			d.Access.SetKeys(d.ID, utran.KeySet{})
		}
		then()
	})
}
