package ident

import (
	"errors"
	"fmt"
	"strings"
)

// APN is an access point name in dotted form. Names compare without regard to
// letter case (TS 23.003 9.1).
type APN string

const (
	maxAPNOctets   = 100
	maxLabelOctets = 63
)

// ParseAPN checks that s is an APN and returns it in lower case.
func ParseAPN(s string) (APN, error) {
	if len(s) >= maxAPNOctets {
		return "", fmt.Errorf("APN is %d characters long; the limit is %d", len(s), maxAPNOctets-1)
	}
	lower := strings.ToLower(s)
	for label := range strings.SplitSeq(lower, ".") {
		if label == "" || len(label) > maxLabelOctets || strings.ContainsFunc(label, outsideLabel) {
			return "", fmt.Errorf("APN %q must be labels of letters, digits and hyphens, joined by dots", s)
		}
	}
	return APN(lower), nil
}

func outsideLabel(r rune) bool {
	return (r < 'a' || r > 'z') && (r < '0' || r > '9') && r != '-' && r != '_'
}

// UnmarshalText reads what ParseAPN reads, and empty text as no APN.
func (a *APN) UnmarshalText(text []byte) (err error) {
	*a = ""
	if len(text) > 0 {
		*a, err = ParseAPN(string(text))
	}
	return err
}

// Equal reports whether a and b name the same access point.
func (a APN) Equal(b APN) bool { return strings.EqualFold(string(a), string(b)) }

// NetworkID returns a without the operator identifier, mncNNN.mccNNN.gprs,
// which a UE may add (TS 23.003 9.1.2).
func (a APN) NetworkID() APN {
	if at := len(a) - len(".mnc001.mcc001.gprs"); at > 0 && a[at] == '.' && a[len(a)-5:].Equal(".gprs") {
		return a[:at]
	}
	return a
}

// AppendLabels appends a's wire form, each label after its length.
func (a APN) AppendLabels(dst []byte) []byte {
	if a == "" {
		return dst
	}
	for label := range strings.SplitSeq(string(a), ".") {
		dst = append(append(dst, byte(len(label))), label...)
	}
	return dst
}

// APNFromLabels reads the wire form. It keeps the characters as they were sent.
func APNFromLabels(b []byte) (APN, error) {
	var labels []string
	for len(b) > 0 {
		end := 1 + int(b[0])
		if end > len(b) {
			return "", errors.New("APN label runs past the end of the name")
		}
		labels, b = append(labels, string(b[1:end])), b[end:]
	}
	return APN(strings.Join(labels, ".")), nil
}
