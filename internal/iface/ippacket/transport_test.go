package ippacket

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func ipv4(protocol uint8, flagsAndOffset uint16, options, payload string) []byte {
	o := must.Hex(options)
	b := append(append(must.Hex("4500 0000 0001 0000 4000 0000 0a2d0002 c0000201"), o...), must.Hex(payload)...)
	b[0], b[9] = b[0]+byte(len(o)/4), protocol
	be.PutUint16(b[2:], uint16(len(b)))
	be.PutUint16(b[6:], flagsAndOffset)
	be.PutUint16(b[10:], fold(sum(b[:v4HeaderSize+len(o)])))
	return b
}

func ipv6(next uint8, payload string) []byte {
	b := append(make([]byte, v6HeaderSize), must.Hex(payload)...)
	b[0], b[6], b[7] = 0x60, next, defaultHops
	be.PutUint16(b[4:], uint16(len(b)-v6HeaderSize))
	return b
}

// toS11 is a UDP header with the destination port 2123.
const toS11 = "c000 084b 0008 0000"

var transportCases = map[string]struct {
	packet []byte
	want   *Transport // nil if it is refused
}{
	"IPv4":                    {ipv4(UDP, 0, "", toS11), &Transport{UDP, 2123, false}},
	"IPv4 options":            {ipv4(TCP, 0, "01 070300 94040000", toS11), &Transport{TCP, 2123, false}},
	"IPv4 first fragment":     {ipv4(UDP, 0x2000, "", toS11), &Transport{UDP, 2123, false}},
	"IPv4 later fragment":     {ipv4(SCTP, 1, "", toS11), &Transport{SCTP, 0, true}},
	"IPv4 tiny fragment":      {ipv4(UDP, 0x2000, "", "c000"), nil},
	"IPv4 loose route":        {ipv4(UDP, 0, "01 830704c0000202", toS11), nil},
	"IPv4 strict route":       {ipv4(UDP, 1, "890704c0000202 00", toS11), nil},
	"IPv4 option of length 0": {ipv4(UDP, 0, "07000000", toS11), nil},
	"IPv6":                    {ipv6(UDP, toS11), &Transport{UDP, 2123, false}},
	"IPv6 every header": {
		ipv6(hopByHop, "3c00000000000000 2b01000000000000 0000000000000000 2c00040000000000 33ff000100000001 1101000000000000 00000000"+toS11),
		&Transport{UDP, 2123, false},
	},
	"IPv6 SCTP behind options":       {ipv6(destination, "8400000000000000"+toS11), &Transport{SCTP, 0, false}},
	"IPv6 later fragment":            {ipv6(fragment, "3c00000800000001"+toS11), &Transport{destination, 0, true}},
	"IPv6 ports in the next":         {ipv6(fragment, "3c00000100000001 1100000000000000"), nil},
	"IPv6 header that is cut short":  {ipv6(fragment, "3c00000100000001 1101000000000000"), nil},
	"IPv6 route with a segment left": {ipv6(routing, "1102040100000000"+strings.Repeat("00", 16)+toS11), nil},
}

func TestTransportIsFoundOrThePacketRefused(t *testing.T) {
	for name, c := range transportCases {
		if got, ok := ParseTransport(c.packet); ok != (c.want != nil) || ok && got != *c.want {
			t.Errorf("%s: got %+v and %v, want %+v", name, got, ok, c.want)
		}
	}
}

func TestLimitHopsOnlyLowersAndKeepsTheChecksum(t *testing.T) {
	for _, to := range []string{"192.0.2.1", "2001:db8::1"} {
		for most := range 256 {
			b := Echo{Src: netip.MustParseAddr(to), Dst: netip.MustParseAddr(to)}.Append(nil)
			LimitHops(b, uint8(most))
			if p, _ := Parse(b); int(p.Hops) != min(most, defaultHops) || p.Src.Is4() && fold(sum(b[:v4HeaderSize])) != 0 {
				t.Errorf("at most %d hops: % x", most, b)
			}
		}
	}
}

func FuzzParseTransport(f *testing.F) {
	for _, c := range transportCases {
		f.Add(c.packet)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if before, ok := ParseTransport(b); ok {
			LimitHops(b, 1)
			if after, _ := ParseTransport(b); after != before {
				t.Errorf("%+v became %+v", before, after)
			}
		}
	})
}
