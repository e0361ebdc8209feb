package sccp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/keyhop/keyhop/codec/internal/wire"
)

// SSN is a subsystem number: one user of SCCP at a signalling point.
type SSN uint8

// Subsystem numbers of Q.713 3.4.2.2 and TS 23.003 clause 8.
const (
	SSNManagement SSN = 1
	SSNRANAP      SSN = 142
	SSNRNSAP      SSN = 143
)

// Address is a called or calling party address (Q.713 3.4). It is comparable.
type Address struct {
	// RouteOnSSN routes by point code and SSN; without it, Title is translated.
	RouteOnSSN   bool
	HasPointCode bool
	PointCode    PointCode
	SSN          SSN // 0 if absent or unknown
	Title        GlobalTitle
	National     bool // the bit that is reserved for national use
}

// NewAddress returns the address of a subsystem at a signalling point.
func NewAddress(p PointCode, ssn SSN) Address {
	return Address{RouteOnSSN: true, HasPointCode: true, PointCode: p, SSN: ssn}
}

func (a Address) String() string {
	var parts []string
	if a.HasPointCode {
		parts = append(parts, a.PointCode.String())
	}
	if a.SSN != 0 {
		parts = append(parts, fmt.Sprintf("ssn %d", a.SSN))
	}
	if a.Title.Indicator != 0 {
		parts = append(parts, "gt "+a.Title.Digits)
	}
	return strings.Join(parts, " ")
}

// GlobalTitle is an address in digits, such as a telephone number (Q.713 3.4.2.3).
// Digits are always read and written as BCD.
type GlobalTitle struct {
	// Indicator says which fields are sent: 0 no title; 1 Nature; 2 TranslationType;
	// 3 TranslationType and Plan; 4 all three.
	Indicator       uint8
	TranslationType uint8
	Plan            uint8  // 1 is E.164
	Nature          uint8  // 4 is an international number
	Digits          string // 0 to 9 and a to f
}

const (
	hasPointCode = 0x01
	hasSSN       = 0x02
	routeOnSSN   = 0x40
	national     = 0x80

	bcdOdd, bcdEven = 1, 2
	titleDigits     = "0123456789abcdef"
)

// titleHeaderSize gives the octets before the digits, by indicator.
var titleHeaderSize = [...]int{1: 1, 2: 1, 3: 2, 4: 3}

// AppendBinary appends the parameter's value.
func (a Address) AppendBinary(dst []byte) ([]byte, error) {
	dst = append(dst, wire.Bit(a.National, national)|wire.Bit(a.RouteOnSSN, routeOnSSN)|a.Title.Indicator<<2|
		wire.Bit(a.SSN != 0, hasSSN)|wire.Bit(a.HasPointCode, hasPointCode))
	if a.HasPointCode {
		dst = binary.LittleEndian.AppendUint16(dst, uint16(a.PointCode))
	}
	if a.SSN != 0 {
		dst = append(dst, byte(a.SSN))
	}
	dst, err := a.Title.append(dst)
	return dst, errors.Join(err, atMost(a.PointCode, MaxPointCode))
}

func (t GlobalTitle) append(dst []byte) ([]byte, error) {
	odd := len(t.Digits)%2 == 1
	planAndScheme := t.Plan<<4 | wire.Bit(odd, bcdOdd) | wire.Bit(!odd, bcdEven)
	switch t.Indicator {
	case 0:
		return dst, nil
	case 1:
		dst = append(dst, wire.Bit(odd, 0x80)|t.Nature)
	case 2:
		dst = append(dst, t.TranslationType)
	case 3:
		dst = append(dst, t.TranslationType, planAndScheme)
	case 4:
		dst = append(dst, t.TranslationType, planAndScheme, t.Nature)
	default:
		return dst, fmt.Errorf("global title indicator %d is not supported", t.Indicator)
	}
	dst, err := wire.AppendDigits(dst, t.Digits, titleDigits, 0)
	if err != nil {
		return dst, fmt.Errorf("global title %w", err)
	}
	return dst, errors.Join(atMost(t.Plan, 15), atMost(t.Nature, 127))
}

var errShortAddress = errors.New("shorter than its indicator says")

// UnmarshalBinary reads the parameter's value.
func (a *Address) UnmarshalBinary(b []byte) error {
	if len(b) == 0 || len(b) < 1+2*int(b[0]&hasPointCode)+int(b[0]&hasSSN)/2 {
		return errShortAddress
	}
	indicator, b := b[0], b[1:]
	*a = Address{RouteOnSSN: indicator&routeOnSSN != 0, HasPointCode: indicator&hasPointCode != 0, National: indicator&national != 0}
	if a.HasPointCode {
		a.PointCode, b = PointCode(binary.LittleEndian.Uint16(b))&MaxPointCode, b[2:]
	}
	if indicator&hasSSN != 0 {
		a.SSN, b = SSN(b[0]), b[1:]
	}
	a.Title.Indicator = indicator >> 2 & 15
	return a.Title.read(b)
}

func (t *GlobalTitle) read(b []byte) error {
	if int(t.Indicator) >= len(titleHeaderSize) {
		return fmt.Errorf("global title indicator %d is not supported", t.Indicator)
	}
	if len(b) < titleHeaderSize[t.Indicator] {
		return errShortAddress
	}
	var odd bool
	switch t.Indicator {
	case 0:
		return nil
	case 1:
		odd, t.Nature = b[0]&0x80 != 0, b[0]&0x7f
	case 2:
		t.TranslationType = b[0]
	case 4:
		t.Nature = b[2] & 0x7f
		fallthrough
	case 3:
		t.TranslationType, t.Plan, odd = b[0], b[1]>>4, b[1]&15 == bcdOdd
	}
	t.Digits = wire.Digits(b[titleHeaderSize[t.Indicator]:], titleDigits)
	if odd && t.Digits != "" {
		t.Digits = t.Digits[:len(t.Digits)-1]
	}
	return nil
}
