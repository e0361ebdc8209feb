package tft

import (
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// A keyword is a word of the text form that takes a value.
type keyword struct {
	name  string
	parse func(value string) error
	value string // as f has it now; empty if unset
}

var protocolNames = map[uint8]string{
	1: "icmp", protocolTCP: "tcp", protocolUDP: "udp", 47: "gre", protocolESP: "esp", protocolAH: "ah", 58: "icmpv6", protocolSCTP: "sctp",
}

// keywords binds the text form to f's fields, in the order that it is written.
func (f *Filter) keywords() []keyword {
	return []keyword{
		numberKeyword("protocol", &f.Protocol, math.MaxUint8, "%d"),
		bind("remote", &f.Remote, parseNetwork, Network.String),
		portsKeyword("remote-port", &f.RemotePorts),
		bind("local", &f.Local, parseNetwork, Network.String),
		portsKeyword("local-port", &f.LocalPorts),
		numberKeyword("spi", &f.SPI, math.MaxUint32, "%#x"),
		optional("tos", &f.TOS, parseTOS, func(t TOS) string { return fmt.Sprintf("%#02x/%#02x", t.Value, t.Mask) }),
		numberKeyword("flow-label", &f.FlowLabel, maxFlowLabel, "%#x"),
		macKeyword("destination-mac", &f.DestinationMAC),
		macKeyword("source-mac", &f.SourceMAC),
		numberKeyword("c-tag-vid", &f.CTagVID, maxVID, "%d"),
		numberKeyword("s-tag-vid", &f.STagVID, maxVID, "%d"),
		numberKeyword("c-tag-pcp-dei", &f.CTagPCPDEI, maxPCPDEI, "%d"),
		numberKeyword("s-tag-pcp-dei", &f.STagPCPDEI, maxPCPDEI, "%d"),
		numberKeyword("ethertype", &f.EtherType, math.MaxUint16, "%#04x"),
		octetKeyword("id", &f.ID, maxID),
		octetKeyword("precedence", &f.Precedence, math.MaxUint8),
	}
}

// ParseFilter reads a filter such as "udp remote-port 5060" or
// "remote 10.0.0.0/8 uplink": words in any order and letter case.
func ParseFilter(text string) (Filter, error) {
	if len(text) > maxTextSize {
		return Filter{}, fmt.Errorf("packet filter is %d characters long; the limit is %d", len(text), maxTextSize)
	}
	var f Filter
	err := f.parse(strings.Fields(strings.ToLower(text)))
	if err == nil {
		err = f.Validate()
	}
	if err != nil {
		return Filter{}, fmt.Errorf("packet filter %q: %w", text, err)
	}
	return f, nil
}

func (f *Filter) parse(words []string) error {
	keywords, seen := f.keywords(), map[string]bool{}
	for len(words) > 0 {
		word := words[0]
		words = words[1:]
		if i := slices.Index(directionNames, word); i >= 0 {
			f.Direction, word = Direction(i), "direction"
		} else if number, ok := protocolNumber(word); ok {
			f.Protocol, word = &number, "protocol"
		} else if i := slices.IndexFunc(keywords, func(k keyword) bool { return k.name == word }); i < 0 {
			return unknownWord(word, keywords)
		} else if len(words) == 0 {
			return fmt.Errorf("%s needs a value", word)
		} else {
			value := words[0]
			if number, ok := protocolNumber(value); ok && word == "protocol" {
				value = fmt.Sprint(number)
			}
			if err := keywords[i].parse(value); err != nil {
				return fmt.Errorf("%s: %w", word, err)
			}
			words = words[1:]
		}
		if seen[word] {
			return fmt.Errorf("%s is given twice", word)
		}
		seen[word] = true
	}
	return nil
}

func protocolNumber(word string) (uint8, bool) {
	for number, name := range protocolNames {
		if name == word {
			return number, true
		}
	}
	return 0, false
}

func unknownWord(word string, keywords []keyword) error {
	known := "tcp, udp, icmp, uplink, downlink"
	for _, k := range keywords {
		known += ", " + k.name
	}
	return fmt.Errorf("unknown word %q; use %s", word, known)
}

// String returns the text form.
func (f Filter) String() string {
	var words []string
	for _, k := range f.keywords() {
		switch {
		case k.value == "":
		case k.name == "protocol" && protocolNames[*f.Protocol] != "":
			words = append(words, protocolNames[*f.Protocol])
		default:
			words = append(words, k.name, k.value)
		}
	}
	if f.Direction != Bidirectional {
		words = append(words, f.Direction.String())
	}
	return strings.Join(words, " ")
}

// MarshalText writes what String returns.
func (f Filter) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// UnmarshalText reads what ParseFilter reads.
func (f *Filter) UnmarshalText(text []byte) (err error) {
	*f, err = ParseFilter(string(text))
	return err
}

// bind returns the keyword of a field that is zero when it is unset.
func bind[T comparable](name string, field *T, parse func(string) (T, error), format func(T) string) keyword {
	k := keyword{name: name, parse: func(s string) (err error) {
		*field, err = parse(s)
		return err
	}}
	var unset T
	if *field != unset {
		k.value = format(*field)
	}
	return k
}

// optional returns the keyword of a field that is nil when it is unset.
func optional[T any](name string, field **T, parse func(string) (T, error), format func(T) string) keyword {
	return bind(name, field, func(s string) (*T, error) {
		v, err := parse(s)
		return &v, err
	}, func(v *T) string { return format(*v) })
}

func numberKeyword[N number](name string, field **N, limit N, format string) keyword {
	return optional(name, field,
		func(s string) (N, error) { return parseNumber(s, limit) },
		func(n N) string { return fmt.Sprintf(format, n) })
}

func octetKeyword(name string, field *uint8, limit uint8) keyword {
	return bind(name, field,
		func(s string) (uint8, error) { return parseNumber(s, limit) },
		func(n uint8) string { return fmt.Sprint(n) })
}

func portsKeyword(name string, field **PortRange) keyword {
	return optional(name, field, parsePorts, func(r PortRange) string {
		if r.Low == r.High {
			return fmt.Sprint(r.Low)
		}
		return fmt.Sprintf("%d-%d", r.Low, r.High)
	})
}

func macKeyword(name string, field **[6]byte) keyword {
	return optional(name, field, parseMAC, func(mac [6]byte) string { return net.HardwareAddr(mac[:]).String() })
}

// parseNumber reads decimal, or hexadecimal after 0x. A leading zero does not mean octal.
func parseNumber[N number](s string, limit N) (N, error) {
	digits, base := s, 10
	if after, ok := strings.CutPrefix(s, "0x"); ok {
		digits, base = after, 16
	}
	n, err := strconv.ParseUint(digits, base, 32)
	if err != nil || n > uint64(limit) {
		return 0, fmt.Errorf("%q must be a number from 0 to %d", s, limit)
	}
	return N(n), nil
}

func parsePorts(s string) (r PortRange, err error) {
	low, high, ranged := strings.Cut(s, "-")
	if !ranged {
		high = low
	}
	if r.Low, err = parseNumber[uint16](low, math.MaxUint16); err == nil {
		r.High, err = parseNumber[uint16](high, math.MaxUint16)
	}
	return r, err
}

func parseTOS(s string) (t TOS, err error) {
	value, mask, masked := strings.Cut(s, "/")
	if !masked {
		mask = "0xff"
	}
	if t.Value, err = parseNumber[uint8](value, math.MaxUint8); err == nil {
		t.Mask, err = parseNumber[uint8](mask, math.MaxUint8)
	}
	return t, err
}

func parseMAC(s string) ([6]byte, error) {
	mac, err := net.ParseMAC(s)
	if err != nil || len(mac) != 6 {
		return [6]byte{}, fmt.Errorf("%q must be a MAC address such as 02:00:00:00:00:01", s)
	}
	return [6]byte(mac), nil
}

func parseNetwork(s string) (Network, error) {
	if p, err := netip.ParsePrefix(s); err == nil {
		return NetworkOf(p), nil
	}
	addrText, maskText, masked := strings.Cut(s, "/")
	addr, err := netip.ParseAddr(addrText)
	n := NetworkOf(netip.PrefixFrom(addr, addr.BitLen()))
	if masked && err == nil {
		n.Mask, err = netip.ParseAddr(maskText)
	}
	if err != nil || strings.Contains(s, "%") {
		return Network{}, fmt.Errorf("%q must be an address, a prefix such as 10.0.0.0/8, or address/mask", s)
	}
	return n, nil
}
