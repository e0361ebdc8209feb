package provision

import (
	"encoding"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// Field is one key of an Entry. No error of Set quotes its text, which may be a
// key in the wrong place.
type Field struct {
	Name, Help string
	index      int
}

// Fields lists the keys of an Entry.
var Fields = func() (fields []Field) {
	for f := range reflect.TypeFor[Entry]().Fields() {
		fields = append(fields, Field{f.Tag.Get("yaml"), f.Tag.Get("help"), f.Index[0]})
	}
	return fields
}()

// Set reads text into the field of e.
func (f Field) Set(e *Entry, text string) error {
	target := reflect.ValueOf(e).Elem().Field(f.index).Addr().Interface().(encoding.TextUnmarshaler)
	err := target.UnmarshalText([]byte(strings.TrimSpace(text)))
	if err != nil && f.Name == "imsi" {
		return errors.New("an IMSI must have 6 to 15 digits and nothing else")
	}
	return err
}

func (f Field) clear(e *Entry) { reflect.ValueOf(e).Elem().Field(f.index).SetZero() }

var keyLike = regexp.MustCompile(`[[:xdigit:]]{30}`)

func words(text []byte) []string {
	return strings.FieldsFunc(strings.ToLower(string(text)), func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;|", r) })
}

// UnmarshalText also takes srsEPC's "mil".
func (a *Algorithm) UnmarshalText(text []byte) error {
	switch name := Algorithm(strings.ToLower(string(text))); name {
	case "mil":
		*a = Milenage
	case "", Milenage, TUAK, XOR:
		*a = name
	default:
		return errors.New("the algorithm must be milenage (or mil), tuak or xor")
	}
	return nil
}

// UnmarshalText reads a name in either letter case.
func (t *PDNType) UnmarshalText(text []byte) error {
	name := PDNType(strings.ToLower(string(text)))
	if !slices.Contains([]PDNType{"", IPv4, IPv6, IPv4v6}, name) {
		return errors.New("the PDN type must be ipv4, ipv6 or ipv4v6")
	}
	*t = name
	return nil
}

// UnmarshalText reads names parted by spaces or commas.
func (a *APNs) UnmarshalText(text []byte) error {
	names := words(text)
	if len(names) > maxAPNs {
		return fmt.Errorf("a subscriber may have %d APNs at most", maxAPNs)
	}
	for _, name := range names {
		if len(name) >= 30 && keyLike.MatchString(name) {
			return errors.New("this looks like a key, not an APN")
		}
		if _, err := ident.ParseAPN(name); err != nil && name != "*" {
			return errors.New("an APN must be labels of letters, digits and hyphens, joined by dots")
		}
	}
	*a = APNs(strings.Join(names, " "))
	return nil
}

// Addresses is Static as text: an IPv4 address, an IPv6 address or /64, both, or "dynamic".
type Addresses Static

// UnmarshalText reads addresses parted by spaces or commas.
func (a *Addresses) UnmarshalText(text []byte) error {
	var read Addresses
	for _, word := range words(text) {
		if word == "dynamic" {
			continue
		}
		addr, err := netip.ParseAddr(word)
		if p, perr := netip.ParsePrefix(word); perr == nil && (p.Bits() == 64 || p.IsSingleIP()) {
			addr, err = p.Addr(), nil
		}
		slot := &read.IPv6
		if addr = addr.Unmap(); addr.Is4() {
			slot = &read.IPv4
		}
		if err != nil || !addr.IsGlobalUnicast() || addr.Zone() != "" || slot.IsValid() {
			return errors.New("expected dynamic, an IPv4 address such as 10.45.0.9, an IPv6 address, or one of each")
		}
		*slot = addr
	}
	*a = read
	return nil
}

func (a Addresses) String() string {
	return strings.TrimSpace(pdnconn.Text(a.IPv4) + " " + pdnconn.Text(a.IPv6))
}

// PhoneNumber is an MSISDN as text.
type PhoneNumber ident.MSISDN

// UnmarshalText reads what ident.ParseMSISDN reads, or "none".
func (n *PhoneNumber) UnmarshalText(text []byte) error {
	if len(text) == 0 || strings.EqualFold(string(text), "none") {
		*n = ""
		return nil
	}
	number, err := ident.ParseMSISDN(string(text))
	*n = PhoneNumber(number)
	return err
}

// Barring is what the operator keeps a subscriber from using (TS 23.015).
type Barring s6a.Barring

// NRBarred keeps a subscriber from NR as a secondary RAT. On S6a that is an access
// restriction, so it has a bit that no barring has.
const NRBarred Barring = 1 << 15

var barrings = map[string]s6a.Barring{"none": 0, "data": s6a.PacketServicesBarred, "calls": s6a.OutgoingCallsBarred, "nr": s6a.Barring(NRBarred), "all": s6a.AllBarred}

// UnmarshalText reads a name in either letter case.
func (b *Barring) UnmarshalText(text []byte) error {
	barring, ok := barrings[strings.ToLower(string(text))]
	if !ok && len(text) > 0 {
		return errors.New("the barring must be none, data, calls, nr or all")
	}
	*b = Barring(barring)
	return nil
}

// MarshalText returns the name.
func (b Barring) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

func (b Barring) String() string {
	for name, barring := range barrings {
		if Barring(barring) == b {
			return name
		}
	}
	return fmt.Sprintf("%#x", uint16(b))
}

// Number is a count in decimal.
type Number uint32

// UnmarshalText reads digits.
func (n *Number) UnmarshalText(text []byte) error {
	v, err := strconv.ParseUint(string(text), 10, 31)
	if err != nil || v == 0 {
		return errors.New("expected a whole number above zero")
	}
	*n = Number(v)
	return nil
}

// QCI is the QoS class of a default bearer, which has no guaranteed bit rate (TS 23.401 4.7.2.1).
type QCI uint8

// UnmarshalText takes the non-GBR classes of TS 23.203 table 6.1.7, and the operator's own.
func (q *QCI) UnmarshalText(text []byte) error {
	v, err := strconv.ParseUint(string(text), 10, 8)
	if err != nil || !slices.Contains([]uint64{5, 6, 7, 8, 9, 10, 69, 70, 79, 80}, v) && (v < 128 || v > 254) {
		return errors.New("a default bearer's QCI must be 5 to 10, 69, 70, 79, 80, or 128 to 254")
	}
	*q = QCI(v)
	return nil
}

// BitRate is in bit/s.
type BitRate = pdnconn.BitRate
