package eps

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/internal/bcd"
)

// Identity is an EPS mobile identity (9.9.3.12). Exactly one field is set.
type Identity struct {
	IMSI ident.IMSI  `json:"imsi,omitempty"`
	GUTI *ident.GUTI `json:"guti,omitempty"`
	IMEI ident.IMEI  `json:"imei,omitempty"`
}

const (
	identityIMSI = 1
	identityIMEI = 3
	identityGUTI = 6
	gutiSize     = 11
)

func (id Identity) String() string {
	switch {
	case id.GUTI != nil:
		return "GUTI " + id.GUTI.String()
	case id.IMEI != "":
		return "IMEI " + string(id.IMEI)
	}
	return "IMSI " + string(id.IMSI)
}

func appendIdentity(dst []byte, id Identity) ([]byte, error) {
	switch id {
	case Identity{}:
	case Identity{IMSI: id.IMSI}:
		return bcd.AppendIdentity(dst, identityIMSI, string(id.IMSI), 6, 15)
	case Identity{IMEI: id.IMEI}:
		return bcd.AppendIdentity(dst, identityIMEI, string(id.IMEI), 14, 15)
	case Identity{GUTI: id.GUTI}:
		return appendGUTI(dst, *id.GUTI)
	}
	return dst, errors.New("exactly one of IMSI, GUTI and IMEI must be set")
}

func decodeIdentity(b []byte) (Identity, error) {
	switch b[0] & 7 {
	case identityIMSI:
		digits, err := bcd.Identity(b, 6, 15)
		return Identity{IMSI: ident.IMSI(digits)}, err
	case identityIMEI:
		digits, err := bcd.Identity(b, 14, 15)
		return Identity{IMEI: ident.IMEI(digits)}, err
	case identityGUTI:
		g, err := decodeGUTI(b)
		return Identity{GUTI: &g}, err
	}
	return Identity{}, fmt.Errorf("type of identity %d is reserved", b[0]&7)
}

func appendGUTI(dst []byte, g ident.GUTI) ([]byte, error) {
	dst = appendArea(append(dst, 0xf0|identityGUTI), g.MME.PLMN, uint16(g.MME.Group))
	return binary.BigEndian.AppendUint32(append(dst, byte(g.MME.Code)), uint32(g.MTMSI)), nil
}

func decodeGUTI(b []byte) (ident.GUTI, error) {
	if b[0]&7 != identityGUTI {
		return ident.GUTI{}, fmt.Errorf("type of identity %d is not a GUTI", b[0]&7)
	}
	if len(b) < gutiSize {
		return ident.GUTI{}, fmt.Errorf("GUTI has %d octets and needs %d", len(b), gutiSize)
	}
	mme := ident.GUMMEI{PLMN: bcd.PLMN(b[1:]), Group: ident.MMEGroupID(binary.BigEndian.Uint16(b[4:])), Code: ident.MMECode(b[6])}
	return ident.GUTI{MME: mme, MTMSI: ident.MTMSI(binary.BigEndian.Uint32(b[7:]))}, nil
}

// KSI is a NAS key set identifier (9.9.3.21).
type KSI struct {
	Value  uint8 `json:"value"`            // 0 to 6, or NoKey
	Mapped bool  `json:"mapped,omitempty"` // the context came from UMTS or 5G
}

// NoKey is the KSI value by which a UE says that it has no key.
const NoKey = 7

func (k KSI) String() string {
	switch {
	case k.Value == NoKey:
		return "no key"
	case k.Mapped:
		return fmt.Sprintf("%d (mapped)", k.Value)
	}
	return fmt.Sprint(k.Value)
}
