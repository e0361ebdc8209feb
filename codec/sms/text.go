package sms

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/keyhop/keyhop/codec/internal/gsm7"
)

// Alphabet is how user data is coded (TS 23.038 clause 4).
//
//codec:enum
type Alphabet uint8

const (
	GSM7   Alphabet = 0 // gsm7
	Binary Alphabet = 1 // binary
	UCS2   Alphabet = 2 // ucs2
)

// Alphabet reads the coding scheme. A reserved one is the 7-bit alphabet, and compressed text counts as binary.
func (c Content) Alphabet() Alphabet {
	switch group := c.Coding >> 4; {
	case group < 8 && c.Coding&0x20 != 0, group == 15 && c.Coding&0x04 != 0:
		return Binary
	case group < 8:
		return Alphabet(c.Coding>>2&3) % 3
	case group == 14:
		return UCS2
	}
	return GSM7
}

// The IEs of a header that make a message a part of a longer one (TS 23.040 9.2.3.24.1, 9.2.3.24.8).
const concatenated8, concatenated16 = 0x00, 0x08

// Split codes a text in the 7-bit alphabet if that has its characters, and otherwise in
// UCS-2. If one message cannot hold it, the parts are marked with the reference.
func Split(text string, reference uint8) ([]Content, error) {
	if !utf8.ValidString(text) {
		return nil, errors.New("the text is not UTF-8")
	}
	alphabet, whole, part := GSM7, 160, 153
	units, ok := gsm7.Septets(text)
	if !ok {
		alphabet, whole, part, units = UCS2, 140, 134, gsm7.AppendUCS2(nil, text)
	}
	if len(units) <= whole {
		return []Content{newContent(alphabet, nil, units)}, nil
	}
	var pieces [][]byte
	for len(units) > 0 {
		n := min(part, len(units))
		// No character is cut in two: neither an escape nor a high surrogate ends a part.
		if alphabet == GSM7 && units[n-1] == gsm7.Escape {
			n--
		} else if alphabet == UCS2 && units[n-2]&0xfc == 0xd8 {
			n -= 2
		}
		pieces, units = append(pieces, units[:n]), units[n:]
	}
	if len(pieces) > MaxParts {
		return nil, fmt.Errorf("the text needs %d parts, and a message has at most %d", len(pieces), MaxParts)
	}
	parts := make([]Content, len(pieces))
	for i, piece := range pieces {
		parts[i] = newContent(alphabet, []byte{5, concatenated8, 3, reference, byte(len(pieces)), byte(i + 1)}, piece)
	}
	return parts, nil
}

func newContent(alphabet Alphabet, header, units []byte) Content {
	c := Content{Coding: byte(alphabet) << 2, HasHeader: header != nil}
	if alphabet == GSM7 {
		septets := append(make([]byte, septetsOf(header)), units...)
		c.Length, c.Data = uint8(len(septets)), gsm7.Pack(nil, septets)
		copy(c.Data, header)
	} else {
		c.Data = slices.Concat(header, units)
		c.Length = uint8(len(c.Data))
	}
	return c
}

// septetsOf returns the room that a header takes, as the text after it starts at a whole septet.
func septetsOf(header []byte) int { return (8*len(header) + 6) / 7 }

// header returns the user data header with its length octet, or nil.
func (c Content) header() []byte {
	if !c.HasHeader || len(c.Data) == 0 {
		return nil
	}
	return c.Data[:min(1+int(c.Data[0]), len(c.Data))]
}

// units returns the septets or the octets after the header.
func (c Content) units() []byte {
	if c.Alphabet() != GSM7 {
		return c.Data[len(c.header()):]
	}
	septets := gsm7.Unpack(c.Data, int(c.Length))
	return septets[min(septetsOf(c.header()), len(septets)):]
}

// Part is a message's place in a concatenated one. Number counts from 1.
type Part struct {
	Reference     uint16
	Total, Number uint8
}

// Part returns part 1 of 1 for a message that stands alone, or whose header makes no sense.
func (c Content) Part() Part {
	part, ies := Part{Total: 1, Number: 1}, reader{rest: c.header()}
	ies.octet()
	for len(ies.rest) > 0 {
		var p Part
		switch id, v := ies.octet(), ies.value(); {
		case id == concatenated8 && len(v) == 3:
			p = Part{uint16(v[0]), v[1], v[2]}
		case id == concatenated16 && len(v) == 4:
			p = Part{uint16(v[0])<<8 | uint16(v[1]), v[2], v[3]}
		}
		if 1 <= p.Number && p.Number <= p.Total {
			part = p
		}
	}
	return part
}

// Join returns the text of a message's parts, which are in order. Binary data is written in hex.
func Join(parts ...Content) string {
	var text strings.Builder
	var units []byte // Some phones cut a character in two, so parts of one alphabet are read together.
	for i, c := range parts {
		units = append(units, c.units()...)
		if i+1 < len(parts) && parts[i+1].Alphabet() == c.Alphabet() {
			continue
		}
		switch c.Alphabet() {
		case GSM7:
			text.WriteString(gsm7.Text(units))
		case UCS2:
			text.WriteString(gsm7.UCS2Text(units))
		default:
			text.WriteString(hex.EncodeToString(units))
		}
		units = nil
	}
	return text.String()
}
