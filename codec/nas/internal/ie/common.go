package ie

import (
	"encoding/binary"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/bcd"
)

// The IEs of TS 24.008 that map to identities, in UMTS and EPS alike.
var (
	IMEISV   = OmitZero(Type[ident.IMEISV]{Max: 9, Decode: decodeIMEISV, Append: appendIMEISV})
	LAI      = Type[ident.LAI]{Min: 5, Max: 5, Decode: decodeLAI, Append: appendLAI}
	PLMNList = OmitNil(Type[[]ident.PLMN]{Min: 3, Max: 45, Decode: decodePLMNs, Append: appendPLMNs})
	APN      = OmitZero(Type[ident.APN]{Decode: decodeAPN, Append: appendAPN})
)

func appendIMEISV(dst []byte, v ident.IMEISV) ([]byte, error) {
	return nas.MobileIdentity{IMEISV: v}.AppendBinary(dst)
}

func decodeIMEISV(b []byte) (ident.IMEISV, error) {
	var id nas.MobileIdentity
	err := id.UnmarshalBinary(b)
	if err == nil && id.IMEISV == "" {
		err = fmt.Errorf("holds %v, not an IMEISV", id.Type())
	}
	return id.IMEISV, err
}

func decodeLAI(b []byte) (ident.LAI, error) {
	return ident.LAI{PLMN: bcd.PLMN(b), LAC: ident.LAC(binary.BigEndian.Uint16(b[3:]))}, nil
}

func appendLAI(dst []byte, l ident.LAI) ([]byte, error) {
	return binary.BigEndian.AppendUint16(bcd.AppendPLMN(dst, l.PLMN), uint16(l.LAC)), nil
}

func decodePLMNs(b []byte) (plmns []ident.PLMN, err error) {
	for ; len(b) >= 3; b = b[3:] {
		plmns = append(plmns, bcd.PLMN(b))
	}
	return plmns, nil
}

func appendPLMNs(dst []byte, plmns []ident.PLMN) ([]byte, error) {
	for _, plmn := range plmns {
		dst = bcd.AppendPLMN(dst, plmn)
	}
	return dst, nil
}

const maxAPNSize = 100

func appendAPN(dst []byte, name ident.APN) ([]byte, error) {
	if len(name) >= maxAPNSize {
		return dst, fmt.Errorf("has %d octets; the limit is %d", len(name)+1, maxAPNSize)
	}
	return name.AppendLabels(dst), nil
}

// decodeAPN also takes a name that was sent as plain text, without label lengths.
func decodeAPN(b []byte) (ident.APN, error) {
	name, err := ident.APNFromLabels(b)
	if err != nil {
		if plain, notPlain := ident.ParseAPN(string(b)); notPlain == nil {
			return plain, nil
		}
	}
	return name, err
}
