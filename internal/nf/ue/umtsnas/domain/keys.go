package domain

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security/utran"
)

// keyOrigin is what NAS knows about the stored key set. The access stratum holds
// the set itself, because it advances START.
type keyOrigin uint8

const (
	// nativeKeys are from an AKA that a security mode command has followed, or are no keys at all.
	nativeKeys keyOrigin = iota
	// retainedKeys are from an AKA that no security mode command has followed yet.
	retainedKeys
	// mappedKeys came from LTE.
	mappedKeys
)

func (d *Domain) setKeys(set utran.KeySet, origin keyOrigin) {
	d.keyOrigin = origin
	d.Access.SetKeys(d.ID, set)
	if set.Valid() {
		d.Env.Keys.Add(keylog.CK, set.CK, keylog.Entry{IMSI: d.IMSI})
		d.Env.Keys.Add(keylog.IK, set.IK, keylog.Entry{IMSI: d.IMSI})
	}
}

// DeleteKeys implements mobility.Protocol.
func (d *Domain) DeleteKeys() { d.setKeys(utran.KeySet{}, nativeKeys) }

// CKSN names the stored key set.
func (d *Domain) CKSN() umts.CKSN { return umts.CKSN(d.Access.Keys(d.ID).CKSN()) }

// KeysByKSI returns the stored key set, or else the one that still protects the
// connection. They differ after an AKA that no security mode command followed.
func (d *Domain) KeysByKSI(ksi utran.KSI) (utran.KeySet, bool) {
	switch stored := d.Access.Keys(d.ID); {
	case stored.Valid() && stored.KSI == ksi:
		return stored, true
	case d.conn.keys != nil && d.conn.keys.Valid() && d.conn.keys.KSI == ksi:
		return *d.conn.keys, true
	}
	return utran.KeySet{}, false
}

// Secured implements utra.NAS for this domain.
func (d *Domain) Secured() {
	if d.Conn.Link == mobility.Idle {
		return
	}
	first := !d.Conn.Secured
	d.conn.keys = new(d.Access.Keys(d.ID))
	if d.keyOrigin == retainedKeys {
		d.keyOrigin = nativeKeys
	}
	d.Conn.Secured, d.conn.confirmed = true, d.conn.answered
	d.Conn.Unused.Stop()
	d.Conn.Challenge.Forget()
	d.NetworkAuthenticated()
	d.Info("nas-secured", "ksi", uint8(d.conn.keys.CKSN()))
	d.Periodic.Stop()
	d.protocol.KeysTaken(first)
	d.Advance()
}

// KeysChanged implements utra.NAS for this domain.
func (d *Domain) KeysChanged() {
	if d.KeysStored { // the other domain's connection may have gone on using them
		d.SaveSoon()
	}
}

// Record is what a USIM keeps for a domain while the UE is off (TS 31.102 EF PSLOCI
// and EF KeysPS). Its JSON names are those of the PS domain.
type Record struct {
	// TMSI is the TMSI or P-TMSI, and Home the area that the UE is registered in. Each may be nil.
	TMSI      *ident.TMSI          `json:"ptmsi,omitempty"`
	Signature *umts.PTMSISignature `json:"ptmsi_signature,omitempty"`
	Home      *ident.RAI           `json:"rai,omitempty"`
	Secrets
}

// Secrets is the part of a Record that must not be shown.
type Secrets struct {
	// Keys is a snapshot of the key set, which only Stored fills in. The file has it from a detach to the
	// next registration, when START cannot move (TS 33.102 6.4.8). A UE that is killed authenticates again.
	Keys      *utran.Snapshot    `json:"keys,omitempty"`
	DetachKey mobility.DetachKey `json:"detach_key,omitzero"`
}

// Stored returns what the state file is to hold.
func (d *Domain) Stored() Record {
	r := d.Record
	r.Signature = d.OldSignature()
	if set := d.Access.StoredKeys(d.ID); d.KeysStored && set.Valid() {
		r.Keys = new(set.Snapshot())
	}
	return r
}

// Restore takes what the state file held.
func (d *Domain) Restore(r Record) error {
	d.Record, d.Updated = r, r.Home != nil
	d.Keys = nil
	d.publishIdentity()
	if r.Keys == nil {
		return nil
	}
	set, err := utran.Restore(*r.Keys)
	if err == nil {
		d.KeysStored = true
		d.setKeys(set, nativeKeys)
	}
	return err
}

// StoreKeys keeps the key set of a UE that has detached and will send no more.
func (d *Domain) StoreKeys() {
	if !d.KeysStored && d.keyOrigin != mappedKeys && d.Conn.Link == mobility.Idle && d.Access.Keys(d.ID).Valid() {
		d.KeysStored = true
		d.SaveSoon()
	}
}
