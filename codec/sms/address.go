package sms

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/keyhop/keyhop/codec/internal/gsm7"
	"github.com/keyhop/keyhop/codec/internal/wire"
)

// Address is a number, or a sender's name (TS 23.040 9.1.2.5).
type Address struct {
	Type  AddressType
	Value string
}

// AddressType is the octet that holds the type of number and the numbering plan.
type AddressType uint8

// The usual types.
const (
	Unknown       AddressType = 0x81 // as it was dialled
	International AddressType = 0x91
	National      AddressType = 0xa1
	Alphanumeric  AddressType = 0xd0
)

// Is reports whether two types have the same type of number, whatever their numbering plans.
func (t AddressType) Is(other AddressType) bool { return t&0x70 == other&0x70 }

const digits = "0123456789*#abc"

// ParseAddress reads a number, which is international if it starts with + and may have
// spaces, hyphens and brackets in it. A text with a letter in it is a name.
func ParseAddress(text string) (Address, error) {
	if strings.ContainsFunc(text, unicode.IsLetter) {
		if septets, ok := gsm7.Septets(text); !ok || len(septets) > maxLetters {
			return Address{}, fmt.Errorf("the name %q must have at most %d characters of the GSM alphabet", text, maxLetters)
		}
		return Address{Alphanumeric, text}, nil
	}
	a := Address{Unknown, strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("-()", r) }), "")}
	if number, ok := strings.CutPrefix(a.Value, "+"); ok {
		a = Address{International, number}
	}
	if a.Value == "" || len(a.Value) > maxDigits || strings.Trim(a.Value, digits) != "" {
		return Address{}, fmt.Errorf("the number %q must have 1 to %d digits, and may start with +", text, maxDigits)
	}
	return a, nil
}

func (a Address) String() string {
	if a.Type.Is(International) {
		return "+" + a.Value
	}
	return a.Value
}

// MarshalText writes what String returns.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads what ParseAddress reads.
func (a *Address) UnmarshalText(text []byte) (err error) {
	*a, err = ParseAddress(string(text))
	return err
}

// appendTP appends the form of TS 23.040, whose length counts half octets.
func (a Address) appendTP(dst []byte) ([]byte, error) {
	if !a.Type.Is(Alphanumeric) {
		return a.appendDigits(append(dst, byte(len(a.Value)), byte(a.Type)))
	}
	septets, ok := gsm7.Septets(a.Value)
	if !ok || len(septets) > maxLetters {
		return dst, fmt.Errorf("sms: the name %q does not fit an address", a.Value)
	}
	return gsm7.Pack(append(dst, byte((7*len(septets)+3)/4), byte(a.Type)), septets), nil
}

// appendRP appends the form of TS 24.011 8.2.5.1, whose length counts octets.
func (a Address) appendRP(dst []byte) ([]byte, error) {
	if a == (Address{}) {
		return append(dst, 0), nil
	}
	return a.appendDigits(append(dst, byte(1+(len(a.Value)+1)/2), byte(a.Type)))
}

func (a Address) appendDigits(dst []byte) ([]byte, error) {
	if len(a.Value) > maxDigits {
		return dst, fmt.Errorf("sms: the number %s has more than %d digits", a.Value, maxDigits)
	}
	return wire.AppendDigits(dst, a.Value, digits, 0xf)
}

func (r *reader) address() Address {
	halves, a := int(r.octet()), Address{Type: AddressType(r.octet())}
	if halves > maxDigits {
		r.fail(fmt.Errorf("an address has %d digits", halves))
	}
	b := r.take((halves + 1) / 2)
	if a.Type.Is(Alphanumeric) {
		a.Value = gsm7.Text(gsm7.Unpack(b, 4*halves/7))
	} else {
		a.Value = readDigits(b)
		a.Value = a.Value[:min(halves, len(a.Value))]
	}
	return a
}

func rpAddress(b []byte) Address {
	if len(b) == 0 {
		return Address{}
	}
	return Address{AddressType(b[0]), readDigits(b[1:])}
}

// readDigits stops at the first filler.
func readDigits(b []byte) string {
	number, _, _ := strings.Cut(wire.Digits(b, digits+"f"), "f")
	return number
}
