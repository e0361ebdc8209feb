package ippacket

import (
	"net/netip"
	"reflect"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

var (
	addr, addrPort = netip.MustParseAddr, netip.MustParseAddrPort

	udp4   = Datagram{addrPort("10.45.0.2:4000"), addrPort("10.45.0.1:9"), []byte("odd")}
	udp6   = Datagram{addrPort("[fd00::2]:4000"), addrPort("[fd00::1]:9"), []byte("even")}
	echo4  = Echo{Src: addr("10.45.0.2"), Dst: addr("10.45.0.1"), ID: 1, Seq: 2, Data: []byte("x")}
	echo6  = Echo{Src: addr("fd00::2"), Dst: addr("fd00::1"), ID: 1, Seq: 2, Data: []byte("x")}.Answer()
	advert = RouterAdvertisement{addr("fe80::1"), addr("ff02::1"), netip.MustParsePrefix("fd00:45:0:1::/64"), 1400, []netip.Addr{addr("fd00::53")}}
)

// Each sample has a display filter that Wireshark must find true of it.
var samples = []struct {
	packet []byte
	filter string
}{
	{udp4.Append(nil), "ip.checksum.status==1 && udp.checksum.status==1 && udp.dstport==9"},
	{udp6.Append(nil), "ipv6 && udp.checksum.status==1"},
	{echo4.Append(nil), "icmp.type==8 && icmp.seq==2 && icmp.checksum.status==1"},
	{echo6.Append(nil), "icmpv6.type==129 && icmpv6.checksum.status==1"},
	{AppendRouterSolicitation(nil, addr("fe80::2")), "icmpv6.type==133 && icmpv6.checksum.status==1 && ipv6.dst==ff02::2"},
	{advert.Append(nil), "icmpv6.checksum.status==1 && icmpv6.opt.prefix==fd00:45:0:1:: && icmpv6.opt.prefix.flag.a==1 && icmpv6.opt.mtu==1400 && icmpv6.opt.rdnss==fd00::53"},
}

func TestWiresharkAgrees(t *testing.T) {
	var packets [][]byte
	var filters []string
	for _, s := range samples {
		packets, filters = append(packets, s.packet), append(filters, s.filter)
	}
	tsharktest.Agrees(t, packets, filters, "-o", "ip.check_checksum:true", "-o", "udp.check_checksum:true")
}

func readsBack[T interface{ Append([]byte) []byte }](t *testing.T, want T, parse func([]byte) (T, bool)) {
	t.Helper()
	packet := want.Append([]byte("before"))[len("before"):]
	if got, ok := parse(packet); !ok || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, ok, want)
	}
	packet[len(packet)-1] ^= 1
	if _, ok := parse(packet); ok {
		t.Errorf("%+v passes with a flipped bit", want)
	}
}

func TestReadsBack(t *testing.T) {
	readsBack(t, udp4, ParseDatagram)
	readsBack(t, udp6, ParseDatagram)
	readsBack(t, echo4, ParseEcho)
	readsBack(t, echo6, ParseEcho)
	readsBack(t, advert, ParseRouterAdvertisement)
}

func FuzzParse(f *testing.F) {
	for _, s := range samples {
		f.Add(s.packet)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		// The bytes also go in as options under a right checksum, which the fuzzer would not find.
		wrapped := Packet{Src: advert.Src, Dst: advert.Dst, Protocol: ICMPv6, Hops: onLinkHops, Payload: b}.append(nil, []byte{typeAdvertisement, 15: 0}, 2)
		ParseRouterAdvertisement(wrapped)
		ParseRouterAdvertisement(b)
		IsRouterSolicitation(b)
		ParseDatagram(b)
		if e, ok := ParseEcho(b); ok && len(b) < 60000 {
			if again, _ := ParseEcho(e.Append(nil)); !reflect.DeepEqual(again, e) {
				t.Errorf("%+v came back as %+v", e, again)
			}
		}
	})
}
