package nas

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/internal/gsm7"
)

// NetworkName is an operator's name for display (TS 24.008 10.5.3.5a). It is
// sent in the GSM 7-bit alphabet if that has its characters, and else in UCS-2.
type NetworkName struct {
	Text               string `json:"text"`
	AddCountryInitials bool   `json:"add_country_initials,omitempty"`
}

const (
	nameUCS2     = 0x10
	nameInitials = 0x08
)

// AppendBinary appends the IE's value.
func (n NetworkName) AppendBinary(dst []byte) ([]byte, error) {
	head := byte(0x80)
	if n.AddCountryInitials {
		head |= nameInitials
	}
	septets, ok := gsm7.Septets(n.Text)
	if !ok {
		return gsm7.AppendUCS2(append(dst, head|nameUCS2), n.Text), nil
	}
	return gsm7.Pack(append(dst, head|byte(len(septets)%8)), septets), nil // as many spare bits as that
}

// UnmarshalBinary reads the IE's value.
func (n *NetworkName) UnmarshalBinary(b []byte) error {
	if len(b) == 0 {
		return errors.New("network name is empty")
	}
	head, text := b[0], b[1:]
	n.AddCountryInitials = head&nameInitials != 0
	switch scheme := head & 0x70; scheme {
	case 0:
		n.Text = gsm7.Text(gsm7.Unpack(text, (8*len(text)-int(head&7))/7))
	case nameUCS2:
		n.Text = gsm7.UCS2Text(text)
	default:
		return fmt.Errorf("coding scheme %d is reserved", scheme>>4)
	}
	return nil
}
