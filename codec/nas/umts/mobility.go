package umts

import (
	"errors"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/internal/wire"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// CKSN is a ciphering key sequence number (10.5.1.2), which UMTS calls KSI: 0 to 6, or NoKey.
type CKSN uint8

// NoKey is the CKSN of a UE that has no key set.
const NoKey CKSN = 7

// PTMSISignature lets an SGSN recognise the holder of a P-TMSI (10.5.5.8).
type PTMSISignature [3]byte

type (
	// Classmark1 is mobile station classmark 1 (10.5.1.5).
	Classmark1 uint8
	// Classmark2 is mobile station classmark 2 (10.5.1.6).
	Classmark2 [3]byte
	// RadioAccessCapability is a UE's GERAN capability, as sent (10.5.5.12a).
	RadioAccessCapability []byte
)

// NewClassmark2 returns the classmark of a UE of Release 99 or later that has no GSM radio.
func NewClassmark2() Classmark2 { return Classmark2{0x4f, 0x10, 0} }

// Classmark1 returns the part of c that classmark 1 holds.
func (c Classmark2) Classmark1() Classmark1 { return Classmark1(c[0]) }

// NewRadioAccessCapability returns a short value for the mandatory IE: the E-GSM band and no option.
func NewRadioAccessCapability() RadioAccessCapability {
	return RadioAccessCapability{0x13, 0x13, 0, 0, 0}
}

// UpdatingType is a location updating type (10.5.3.5).
type UpdatingType struct {
	Kind     UpdatingKind
	FollowOn bool // the UE has a request pending
}

// AttachType is what a UE attaches for (10.5.5.2).
type AttachType struct {
	Kind     AttachKind
	FollowOn bool // the UE has a request pending
}

// AttachResult is what a UE is attached for (10.5.5.1).
type AttachResult struct {
	Kind     AttachKind
	FollowOn bool // the UE may proceed on this connection
}

// UpdateType is the type of a routing area update (10.5.5.18).
type UpdateType struct {
	Kind     UpdateKind
	FollowOn bool // the UE has a request pending
}

// UpdateResult is the result of a routing area update (10.5.5.17).
type UpdateResult struct {
	Kind     UpdatedKind
	FollowOn bool // the UE may proceed on this connection
}

// DetachType is the type of a detach that the UE starts (10.5.5.5).
type DetachType struct {
	Kind      DetachKind
	SwitchOff bool
}

// The value of bit 4 that makes the flag of a half octet true.
const flagIsOne, flagIsZero = 8, 0

// flagged returns the type of a half octet with a kind in the masked bits and a flag in bit 4.
func flagged[T comparable, K interface {
	~uint8
	String() string
}](set, mask byte, flagName string, join func(K, bool) T, split func(T) (K, bool)) ie.Type[T] {
	t := ie.Octet(
		func(b byte) T { return join(K(b&mask), b&8 == set) },
		func(v T) byte {
			kind, flag := split(v)
			return byte(kind) | wire.Bit(flag == (set != 0), 8)
		})
	t.Show = func(v T) any {
		kind, flag := split(v)
		return ie.Object{{Name: "kind", Value: kind.String()}, {Name: flagName, Value: flag}}
	}
	return t
}

// RES returns the whole response: SRES and its extension (10.5.3.2).
func (m *AuthenticationResponse) RES() []byte { return slices.Concat(m.SRES[:], m.RESExtension) }

// SetRES spreads a response of 4 to 16 octets over SRES and its extension.
func (m *AuthenticationResponse) SetRES(res []byte) {
	m.RESExtension = append([]byte(nil), res[copy(m.SRES[:], res):]...)
}

// RES returns the whole response, or nil if there is none.
func (m *GMMAuthenticationResponse) RES() []byte {
	if m.SRES == nil {
		return nil
	}
	return slices.Concat(m.SRES[:], m.RESExtension)
}

// SetRES spreads a response of 4 to 16 octets over SRES and its extension.
func (m *GMMAuthenticationResponse) SetRES(res []byte) {
	m.SRES = new([4]byte)
	m.RESExtension = append([]byte(nil), res[copy(m.SRES[:], res):]...)
}

func decodeRAI(b []byte) (ident.RAI, error) {
	area, err := ie.LAI.Decode(b)
	return ident.RAI{PLMN: area.PLMN, LAC: area.LAC, RAC: ident.RAC(b[5])}, err
}

func appendRAI(dst []byte, r ident.RAI) ([]byte, error) {
	dst, err := ie.LAI.Append(dst, r.LAI())
	return append(dst, byte(r.RAC)), err
}

func decodePTMSI(b []byte) (ident.PTMSI, error) {
	id, err := identity.Decode(b)
	if err != nil {
		return 0, err
	}
	if id.TMSI == nil {
		return 0, errors.New("the identity is no P-TMSI")
	}
	return *id.TMSI, nil
}

func appendPTMSI(dst []byte, p ident.PTMSI) ([]byte, error) {
	return nas.MobileIdentity{TMSI: &p}.AppendBinary(dst)
}
