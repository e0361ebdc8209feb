package ident

import (
	"fmt"
	"strings"
)

// PLMN identifies a network by country and network code. The MNCs "01" and
// "001" are different networks. The zero value is no network.
type PLMN struct {
	digits [6]byte // ASCII; the last is 0 for a two-digit MNC
}

// NASPLMN is a PLMN as NAS, S6a, GTP and the K_ASME derivation lay it out
// (TS 24.008 10.5.1.13): 310/410 is 13 00 14.
type NASPLMN [3]byte

// RANPLMN is a PLMN as S1AP and X2AP lay it out (TS 36.413 9.2.3.8): 310/410
// is 13 40 01. It equals the NASPLMN only when the MNC has two digits.
type RANPLMN [3]byte

const filler = 0xf

// NewPLMN returns the PLMN with a three-digit mcc and a two- or three-digit mnc.
func NewPLMN(mcc, mnc string) (PLMN, error) {
	if len(mcc) != 3 || !allDigits(mcc) {
		return PLMN{}, fmt.Errorf("MCC %q must have 3 digits", mcc)
	}
	if len(mnc) < 2 || len(mnc) > 3 || !allDigits(mnc) {
		return PLMN{}, fmt.Errorf("MNC %q must have 2 or 3 digits", mnc)
	}
	var p PLMN
	copy(p.digits[:], mcc+mnc)
	return p, nil
}

// ParsePLMN reads "001/01", "001-01" or "00101".
func ParsePLMN(s string) (PLMN, error) {
	if i := strings.IndexAny(s, "/-"); i >= 0 {
		return NewPLMN(s[:i], s[i+1:])
	}
	if len(s) < 5 {
		return PLMN{}, fmt.Errorf("PLMN %q must be MCC/MNC, such as 001/01", s)
	}
	return NewPLMN(s[:3], s[3:])
}

// TestPLMN returns 001/01, the network reserved for tests.
func TestPLMN() PLMN { return PLMN{[6]byte{'0', '0', '1', '0', '1'}} }

// MCC returns the mobile country code.
func (p PLMN) MCC() string { return strings.TrimRight(string(p.digits[:3]), "\x00") }

// MNC returns the mobile network code.
func (p PLMN) MNC() string { return strings.TrimRight(string(p.digits[3:]), "\x00") }

func (p PLMN) String() string { return p.MCC() + "/" + p.MNC() }

// MarshalText writes the form "001/01", and nothing for the zero value.
func (p PLMN) MarshalText() ([]byte, error) {
	if p == (PLMN{}) {
		return nil, nil
	}
	return []byte(p.String()), nil
}

// UnmarshalText reads what ParsePLMN reads, and empty text as the zero value.
func (p *PLMN) UnmarshalText(text []byte) (err error) {
	*p = PLMN{}
	if len(text) > 0 {
		*p, err = ParsePLMN(string(text))
	}
	return err
}

// NAS returns p in the NAS layout.
func (p PLMN) NAS() NASPLMN {
	d := p.nibbles()
	return NASPLMN{d[1]<<4 | d[0], d[5]<<4 | d[2], d[4]<<4 | d[3]}
}

// RAN returns p in the S1AP and X2AP layout.
func (p PLMN) RAN() RANPLMN {
	d := p.nibbles()
	if d[5] == filler {
		return RANPLMN(p.NAS())
	}
	return RANPLMN{d[1]<<4 | d[0], d[3]<<4 | d[2], d[5]<<4 | d[4]}
}

// PLMN decodes b. It fails if a digit is not decimal.
func (b NASPLMN) PLMN() (PLMN, error) {
	return fromNibbles(b, [6]byte{b[0] & 15, b[0] >> 4, b[1] & 15, b[2] & 15, b[2] >> 4, b[1] >> 4})
}

// PLMN decodes b. It fails if a digit is not decimal.
func (b RANPLMN) PLMN() (PLMN, error) {
	if b[1]>>4 == filler {
		return NASPLMN(b).PLMN()
	}
	return fromNibbles(b, [6]byte{b[0] & 15, b[0] >> 4, b[1] & 15, b[1] >> 4, b[2] & 15, b[2] >> 4})
}

func (p PLMN) nibbles() (d [6]byte) {
	for i, c := range p.digits {
		d[i] = c - '0'
		if c == 0 {
			d[i] = filler
		}
	}
	return d
}

func fromNibbles(wire [3]byte, nibbles [6]byte) (PLMN, error) {
	var p PLMN
	for i, n := range nibbles {
		switch {
		case n <= 9:
			p.digits[i] = '0' + n
		case i != 5 || n != filler:
			return PLMN{}, fmt.Errorf("PLMN %x has a digit that is not decimal", wire)
		}
	}
	return p, nil
}

func allDigits(s string) bool { return strings.Trim(s, "0123456789") == "" }
