package interrat

import (
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/utran"
)

// This file is the handover from UMTS to LTE. Its K_eNBs come from numbers that
// no NAS COUNT can be, so a Service Request never gives the same one.
const (
	mappedCount security.Count = math.MaxUint32 // TS 33.401 9.2.2.1
	cachedBase  security.Count = 1 << 31
)

// ToEUTRA is the NAS security parameters to E-UTRA (TS 24.301 9.9.2.7).
type ToEUTRA struct {
	Nonce      security.Nonce
	Algorithms security.Algorithms
	KSI        nassec.KSI
}

// Bytes returns the IE's value.
func (p ToEUTRA) Bytes() (b [6]byte) {
	binary.BigEndian.PutUint32(b[:], uint32(p.Nonce))
	b[4], b[5] = byte(p.Algorithms.Ciphering)<<4|byte(p.Algorithms.Integrity), byte(p.KSI)
	return b
}

// ParseToEUTRA undoes Bytes.
func ParseToEUTRA(b [6]byte) ToEUTRA {
	return ToEUTRA{
		Nonce:      security.Nonce(binary.BigEndian.Uint32(b[:])),
		Algorithms: security.Algorithms{Ciphering: security.EEA(b[4] >> 4 & 7), Integrity: security.EIA(b[4] & 7)},
		KSI:        nassec.KSI(b[5] & 15),
	}
}

// Map returns the mapped context and its K_eNB.
func (p ToEUTRA) Map(role security.Role, ck security.CK, ik security.IK) (*nassec.Context, security.KeNB, error) {
	kasme := security.MapKASMEAtHandover(ck, ik, p.Nonce)
	context, err := nassec.New(nassec.Config{Role: role, KSI: p.KSI | nassec.Mapped, KASME: kasme, Algorithms: p.Algorithms})
	return context, kasme.KeNB(mappedCount), err
}

// Offer is a native context that the MME still has.
type Offer struct {
	KSI nassec.KSI
	// Count is a downlink NAS COUNT that is spent on this offer alone.
	Count security.Count
	// Check shows the UE that the KSI names the same K_ASME at both ends, and that Count is the MME's.
	Check [8]byte
	KeNB  security.KeNB // zero in what the UE gets
}

// NewOffer spends a downlink COUNT of the MME's native context, and derives the offer from it.
func NewOffer(native *nassec.Context) (Offer, error) {
	count, err := native.ReserveCount()
	if err != nil {
		return Offer{}, err
	}
	return offerAt(native, count), nil
}

func offerAt(native *nassec.Context, count security.Count) Offer {
	token := native.KASME().NASToken(cachedBase + count)
	return Offer{native.KSI(), count, [8]byte(token[:]), native.KASME().KeNB(cachedBase + count)}
}

// Arrival is the keys that a UE takes to LTE.
type Arrival struct {
	Context *nassec.Context // the native one that Arrive was given, or a new mapped one
	KeNB    security.KeNB
	Confirm []byte // for the lateNonCriticalExtension of the confirm; nil if there was no offer
}

// Arrive derives the UE's keys at a handover to LTE (TS 33.401 9.2.2). extension is the
// lateNonCriticalExtension of the handover command; it and native may be nil. keys finds a PS key set.
func Arrive(parameters [6]byte, extension []byte, native *nassec.Context, keys func(utran.KSI) (security.CK, security.IK, bool)) (a Arrival, err error) {
	offer, offered := parseOffer(extension)
	if offered && native != nil && native.KSI() == offer.KSI {
		own := offerAt(native, offer.Count)
		if subtle.ConstantTimeCompare(own.Check[:], offer.Check[:]) == 1 && native.AcceptCount(offer.Count) == nil {
			return Arrival{native, own.KeNB, Choice{own.KSI}.Bytes()}, nil
		}
	}
	p := ParseToEUTRA(parameters)
	ck, ik, ok := keys(utran.KSI(p.KSI.Value()))
	if !ok {
		return Arrival{}, fmt.Errorf("the UE has no UMTS keys with KSI %d", p.KSI.Value())
	}
	if a.Context, a.KeNB, err = p.Map(security.UE, ck, ik); err != nil {
		return Arrival{}, err
	}
	if offered {
		a.Confirm = Choice{a.Context.KSI()}.Bytes()
	}
	return a, nil
}
