package security

import "fmt"

// K is a subscriber's permanent key: 128 bits, or 256 for TUAK. Its Array has
// zeros after a 128-bit key.
type K struct{ secret256 }

// Bits returns 128 or 256, or 0 if there is no key.
func (k K) Bits() int { return 8 * int(k.size) }

// UnmarshalText reads what [ParseKey] reads, and empty text as no key.
func (k *K) UnmarshalText(text []byte) error { return unmarshalKey(k, text) }

func (k *K) load(key []byte) error {
	if len(key) != 16 && len(key) != 32 {
		return fmt.Errorf("key must have 32 hex digits (128 bits) or 64 (256 bits), not %d", 2*len(key))
	}
	k.store(key)
	return nil
}

// TerminationKey authenticates one release or detach: 64 bits, or 128. Its Array
// has zeros after a 64-bit key.
type TerminationKey struct{ secret128 }

// Bits returns 64 or 128, or 0 if there is no key.
func (k TerminationKey) Bits() int { return 8 * int(k.size) }

// UnmarshalText reads what [ParseKey] reads, and empty text as no key.
func (k *TerminationKey) UnmarshalText(text []byte) error { return unmarshalKey(k, text) }

func (k *TerminationKey) load(key []byte) error {
	if len(key) != 8 && len(key) != 16 {
		return fmt.Errorf("key must have 16 hex digits (64 bits) or 32 (128 bits), not %d", 2*len(key))
	}
	k.store(key)
	return nil
}

type (
	// OP is the operator's Milenage constant (TS 35.206).
	OP struct{ secret128 }
	// OPc is OP bound to one K.
	OPc struct{ secret128 }
	// TOP is the operator's TUAK constant (TS 35.231).
	TOP struct{ secret256 }
	// TOPc is TOP bound to one K.
	TOPc struct{ secret256 }
	// CK is the cipher key that AKA agrees.
	CK struct{ secret128 }
	// IK is the integrity key that AKA agrees.
	IK struct{ secret128 }
	// KASME is the root of an EPS security context.
	KASME struct{ secret256 }
	// KeNB is the root of one eNB's keys. A K_eNB* has this type too.
	KeNB struct{ secret256 }
	// NH is a next-hop key.
	NH struct{ secret256 }
	// NASEncKey is K_NASenc.
	NASEncKey struct{ secret128 }
	// NASIntKey is K_NASint.
	NASIntKey struct{ secret128 }
	// RRCEncKey is K_RRCenc.
	RRCEncKey struct{ secret128 }
	// RRCIntKey is K_RRCint.
	RRCIntKey struct{ secret128 }
	// UPEncKey is K_UPenc.
	UPEncKey struct{ secret128 }
	// ReleaseSecret is what an RNC derives its release keys from.
	ReleaseSecret struct{ secret256 }
	// ParkingKey is what an MME seals parked contexts under.
	ParkingKey struct{ secret256 }
)

// NewOPc returns b as a key.
func NewOPc(b [16]byte) OPc { return OPc{hide(b)} }

// NewTOPc returns b as a key.
func NewTOPc(b [32]byte) TOPc { return TOPc{hide(b)} }

// NewCK returns b as a key.
func NewCK(b [16]byte) CK { return CK{hide(b)} }

// NewIK returns b as a key.
func NewIK(b [16]byte) IK { return IK{hide(b)} }

// NewKASME returns b as a key.
func NewKASME(b [32]byte) KASME { return KASME{hide(b)} }

// NewKeNB returns b as a key.
func NewKeNB(b [32]byte) KeNB { return KeNB{hide(b)} }

// NewNH returns b as a key.
func NewNH(b [32]byte) NH { return NH{hide(b)} }
