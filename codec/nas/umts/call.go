package umts

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/keyhop/keyhop/codec/internal/wire"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// CodingStandard says whose values a Cause or ProgressIndicator uses. It is the
// complement of the two bits sent, so that the zero value is the usual one.
type CodingStandard uint8

const (
	StandardGSM CodingStandard = iota
	StandardNational
	StandardInternational
	StandardQ931
)

// Cause says why a call ends or a request fails (10.5.4.11).
type Cause struct {
	Value      CCCause
	Location   Location
	Standard   CodingStandard
	Diagnostic []byte
}

// ProgressIndicator describes an event in the life of a call (10.5.4.21).
type ProgressIndicator struct {
	Description uint8 // such as 8, in-band information is available
	Location    Location
	Standard    CodingStandard
}

func readOrigin(b byte) (Location, CodingStandard) {
	return Location(b & 15), CodingStandard(^b >> 5 & 3)
}

func appendOriginAndValue(dst []byte, l Location, s CodingStandard, value uint8) ([]byte, error) {
	if l > 15 || s > 3 || value > 127 {
		return dst, fmt.Errorf("location %d, standard %d or value %d is out of range", l, s, value)
	}
	return append(dst, lastOctet|byte(^s&3)<<5|byte(l), lastOctet|value), nil
}

var cause = ie.Type[Cause]{
	Min: 2, Max: 30,
	Decode: func(b []byte) (c Cause, err error) {
		c.Location, c.Standard = readOrigin(b[0])
		if b[0]&lastOctet == 0 { // a recommendation follows
			b = b[1:]
		}
		if len(b) < 2 {
			return c, errors.New("ends before the cause value")
		}
		c.Value, c.Diagnostic = CCCause(b[1]&^lastOctet), append([]byte(nil), b[2:]...)
		return c, nil
	},
	Append: func(dst []byte, c Cause) ([]byte, error) {
		dst, err := appendOriginAndValue(dst, c.Location, c.Standard, uint8(c.Value))
		return append(dst, c.Diagnostic...), err
	},
	Show: func(c Cause) any {
		o := ie.Object{{Name: "value", Value: c.Value.String()}, {Name: "location", Value: c.Location.String()}}
		if c.Diagnostic != nil {
			o = append(o, ie.Field{Name: "diagnostic", Value: hex.EncodeToString(c.Diagnostic)})
		}
		return o
	},
}

var progress = ie.Type[ProgressIndicator]{
	Min: 2, Max: 2,
	Decode: func(b []byte) (ProgressIndicator, error) {
		location, standard := readOrigin(b[0])
		return ProgressIndicator{b[1] &^ lastOctet, location, standard}, nil
	},
	Append: func(dst []byte, p ProgressIndicator) ([]byte, error) {
		return appendOriginAndValue(dst, p.Location, p.Standard, p.Description)
	},
	Show: func(p ProgressIndicator) any {
		return ie.Object{{Name: "description", Value: p.Description}, {Name: "location", Value: p.Location.String()}}
	},
}

// callState is always sent in the GSM coding standard.
var callState = ie.Text(ie.Octet(func(b byte) CallState { return CallState(b & 0x3f) }, func(s CallState) byte { return 0xc0 | byte(s) }))

// BearerCapability says what a call carries, as sent (10.5.4.5).
type BearerCapability []byte

// NewSpeechBearer returns the capability of a speech call that names no GSM codec. It suits both directions.
func NewSpeechBearer() BearerCapability { return BearerCapability{0xa0} }

// IsSpeech reports whether c asks for circuit-mode speech.
func (c BearerCapability) IsSpeech() bool { return len(c) > 0 && c[0]&0x1f == 0 }

func showBearer(c BearerCapability) any {
	return ie.Object{{Name: "hex", Value: hex.EncodeToString(c)}, {Name: "speech", Value: c.IsSpeech()}}
}

// PartyNumber is a called, calling, connected or redirecting number (10.5.4.7, 10.5.4.9).
type PartyNumber struct {
	Type   NumberType
	Plan   NumberingPlan
	Digits string // 0 to 9, *, #, a, b and c
	// Presentation is 0 for allowed, 1 for restricted and 2 for not available.
	// Screening is 0 for unscreened, up to 3 for provided by the network. A called number has neither.
	Presentation, Screening uint8
}

const (
	numberDigits    = "0123456789*#abc"
	maxNumberDigits = 80
)

// ParsePartyNumber reads a telephone number; a leading + makes it international.
func ParsePartyNumber(s string) (PartyNumber, error) {
	n := PartyNumber{Plan: PlanISDN, Digits: strings.TrimPrefix(s, "+")}
	if n.Digits != s {
		n.Type = NumberInternational
	}
	if n.Digits == "" || len(n.Digits) > maxNumberDigits || strings.Trim(n.Digits, numberDigits) != "" {
		return PartyNumber{}, fmt.Errorf("number %q must be 1 to %d of the characters %s, after an optional +", s, maxNumberDigits, numberDigits)
	}
	return n, nil
}

// String returns what ParsePartyNumber reads.
func (n PartyNumber) String() string {
	if n.Type == NumberInternational {
		return "+" + n.Digits
	}
	return n.Digits
}

// AppendBinary appends the value of the IE, from its third octet on.
func (n PartyNumber) AppendBinary(dst []byte) ([]byte, error) { return appendNumber(dst, n) }

func decodeNumber(b []byte) (PartyNumber, error) {
	n := PartyNumber{Type: NumberType(b[0] >> 4 & 7), Plan: NumberingPlan(b[0] & 15)}
	if b[0]&lastOctet == 0 && len(b) > 1 {
		b = b[1:]
		n.Presentation, n.Screening = b[0]>>5&3, b[0]&3
	}
	n.Digits, _, _ = strings.Cut(wire.Digits(b[1:], numberDigits+"f"), "f") // 15 is the end mark
	return n, nil
}

func appendNumber(dst []byte, n PartyNumber) ([]byte, error) {
	if n.Type > 7 || n.Plan > 15 || n.Presentation > 3 || n.Screening > 3 {
		return dst, errors.New("type, plan, presentation or screening is out of range")
	}
	dst = append(dst, byte(n.Type)<<4|byte(n.Plan))
	if indicators := n.Presentation<<5 | n.Screening; indicators != 0 {
		dst = append(dst, indicators)
	}
	dst[len(dst)-1] |= lastOctet
	return wire.AppendDigits(dst, n.Digits, numberDigits, 15)
}

func showNumber(n PartyNumber) any {
	o := ie.Object{{Name: "digits", Value: n.Digits}, {Name: "type", Value: n.Type.String()}, {Name: "plan", Value: n.Plan.String()}}
	if n.Presentation != 0 || n.Screening != 0 {
		o = append(o, ie.Field{Name: "presentation", Value: n.Presentation}, ie.Field{Name: "screening", Value: n.Screening})
	}
	return o
}
