package security

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/security/internal/kdf"
)

// Function codes of TS 33.401 Annex A.
const (
	fcKASME           = 0x10
	fcKeNB            = 0x11
	fcNH              = 0x12
	fcKeNBStar        = 0x13
	fcAlgorithmKey    = 0x15
	fcCKIKAtHandover  = 0x16
	fcNASToken        = 0x17
	fcKASMEAtHandover = 0x18
	fcKASMEInIdle     = 0x19
	fcCKIKInIdle      = 0x1b
)

// Algorithm type distinguishers of TS 33.401 A.7.
const (
	nasEnc = iota + 1
	nasInt
	rrcEnc
	rrcInt
	upEnc
)

// Nonce is NONCE_UE or NONCE_MME.
type Nonce uint32

// DeriveKASME binds CK and IK to the serving network (TS 33.401 A.2). sqnXorAK
// is the first six octets of AUTN.
func DeriveKASME(ck CK, ik IK, serving ident.PLMN, sqnXorAK [6]byte) KASME {
	network := serving.NAS()
	return NewKASME(kdf.Derive(join(ck, ik), fcKASME, network[:], sqnXorAK[:]))
}

// KeNB derives the initial K_eNB from an uplink NAS COUNT (A.3).
func (k KASME) KeNB(uplink Count) KeNB { return NewKeNB(k.fromCount(fcKeNB, uplink)) }

// FirstNH derives the NH with NCC 1 from the initial K_eNB (A.4).
func (k KASME) FirstNH(initial KeNB) NH { return k.nextHop(initial.Array()) }

// NextNH derives the NH that follows previous (A.4).
func (k KASME) NextNH(previous NH) NH { return k.nextHop(previous.Array()) }

func (k KASME) nextHop(syncInput [32]byte) NH {
	return NewNH(kdf.Derive(k.Array(), fcNH, syncInput[:]))
}

// Star derives K_eNB* for a target cell horizontally (A.5).
func (k KeNB) Star(pci ident.PCI, downlink ident.EARFCN) KeNB { return star(k.Array(), pci, downlink) }

// Star derives K_eNB* for a target cell vertically (A.5).
func (k NH) Star(pci ident.PCI, downlink ident.EARFCN) KeNB { return star(k.Array(), pci, downlink) }

func star(key [32]byte, pci ident.PCI, downlink ident.EARFCN) KeNB {
	return NewKeNB(kdf.Derive(key, fcKeNBStar, kdf.Uint16(uint16(pci)), kdf.EARFCN(uint32(downlink))))
}

// NASEnc derives K_NASenc (A.7).
func (k KASME) NASEnc(a EEA) NASEncKey { return NASEncKey{algorithmKey(k.Array(), nasEnc, byte(a))} }

// NASInt derives K_NASint (A.7).
func (k KASME) NASInt(a EIA) NASIntKey { return NASIntKey{algorithmKey(k.Array(), nasInt, byte(a))} }

// RRCEnc derives K_RRCenc (A.7).
func (k KeNB) RRCEnc(a EEA) RRCEncKey { return RRCEncKey{algorithmKey(k.Array(), rrcEnc, byte(a))} }

// RRCInt derives K_RRCint (A.7).
func (k KeNB) RRCInt(a EIA) RRCIntKey { return RRCIntKey{algorithmKey(k.Array(), rrcInt, byte(a))} }

// UPEnc derives K_UPenc (A.7).
func (k KeNB) UPEnc(a EEA) UPEncKey { return UPEncKey{algorithmKey(k.Array(), upEnc, byte(a))} }

func algorithmKey(parent [32]byte, distinguisher, algorithm byte) secret128 {
	out := kdf.Derive(parent, fcAlgorithmKey, []byte{distinguisher}, []byte{algorithm})
	return hide([16]byte(out[16:]))
}

// MapAtHandover derives CK' and IK' for a handover to UTRAN (A.8).
func (k KASME) MapAtHandover(downlink Count) (CK, IK) {
	return split(k.fromCount(fcCKIKAtHandover, downlink))
}

// MapInIdle derives CK' and IK' for idle mobility to UTRAN (A.13).
func (k KASME) MapInIdle(uplink Count) (CK, IK) { return split(k.fromCount(fcCKIKInIdle, uplink)) }

// NASToken derives the NAS-token (A.9). A P-TMSI signature carries its last two
// octets (9.1.1).
func (k KASME) NASToken(uplink Count) [32]byte { return k.fromCount(fcNASToken, uplink) }

// MapKASMEAtHandover derives K'_ASME for a handover from UTRAN (A.10).
func MapKASMEAtHandover(ck CK, ik IK, mme Nonce) KASME {
	return NewKASME(kdf.Derive(join(ck, ik), fcKASMEAtHandover, kdf.Uint32(uint32(mme))))
}

// MapKASMEInIdle derives K'_ASME for idle mobility from UTRAN (A.11).
func MapKASMEInIdle(ck CK, ik IK, ue, mme Nonce) KASME {
	return NewKASME(kdf.Derive(join(ck, ik), fcKASMEInIdle, kdf.Uint32(uint32(ue)), kdf.Uint32(uint32(mme))))
}

// HashMME hashes a whole plain Attach Request or Tracking Area Update Request
// (TS 33.401 I.2): the last 64 bits of its HMAC under a key of zeros.
func HashMME(plain []byte) [8]byte {
	out := kdf.HMAC([32]byte{}, plain)
	return [8]byte(out[24:])
}

func (k KASME) fromCount(fc byte, count Count) [32]byte {
	return kdf.Derive(k.Array(), fc, kdf.Uint32(uint32(count)))
}

func join(ck CK, ik IK) (key [32]byte) {
	*(*[16]byte)(key[:16]), *(*[16]byte)(key[16:]) = ck.Array(), ik.Array()
	return key
}

func split(out [32]byte) (CK, IK) { return NewCK([16]byte(out[:16])), NewIK([16]byte(out[16:])) }
