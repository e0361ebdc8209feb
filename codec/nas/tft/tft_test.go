package tft_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"reflect"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func Example() {
	sip, _ := tft.ParseFilter("udp remote-port 5060")
	wire, _ := tft.New(10, sip).Encode()
	fmt.Printf("%x\n", []byte(wire))

	received, _ := wire.Decode()
	filters, _ := received.Apply(nil)
	var bearers tft.Classifier[ident.EBI]
	bearers.Set(6, filters)
	packet, _ := hex.DecodeString("4500001c0000000040110000" + "0a2d0002c0000201" + "c00013c400080000")
	fmt.Println(bearers.Classify(nas.Uplink, packet))
	// Output:
	// 21300a0530115013c4
	// 6 true
}

func filters(texts ...string) (fs []tft.Filter) {
	for _, text := range texts {
		fs = append(fs, must.Get(tft.ParseFilter(text)))
	}
	return fs
}

var texts = []string{
	"udp remote-port 5060",
	"remote 10.0.0.0/8 uplink",
	"tcp remote 10.0.0.1/255.0.0.255 remote-port 1-1023 local 10.45.0.2/32 local-port 80 tos 0xb8/0xfc id 15 precedence 255 downlink",
	"esp remote 2001:db8::/32 local 2001:db8:1::/64 spi 0x1234 flow-label 0xfffff pre-release-7",
	"protocol 89 remote 2001:db8::/ffff::ff",
	"destination-mac 02:00:00:00:00:01 source-mac 02:00:00:00:00:02 c-tag-vid 1 s-tag-vid 4095 c-tag-pcp-dei 0 s-tag-pcp-dei 15 ethertype 0x0800",
}

func TestTextAndWireKeepEveryComponent(t *testing.T) {
	for _, text := range texts {
		sent := tft.TFT{Operation: tft.AddFilters, Filters: filters(text), Parameters: []tft.Parameter{{ID: 2, Data: []byte{0, 1, 0, 2}}}}
		if got := must.Get(must.Get(sent.Encode()).Decode()); !reflect.DeepEqual(got, sent) || got.Filters[0].String() != text {
			t.Errorf("%s becomes %v", text, got)
		}
	}
	if got := filters("  Uplink\tRemote-Port 053 PROTOCOL udp ")[0].String(); got != "udp remote-port 53 uplink" {
		t.Error(got)
	}
}

func TestBadText(t *testing.T) {
	for text, want := range map[string]string{
		"": "needs a component", "uplink": "needs a component", "udp port 53": `unknown word "port"`, "remote": "needs a value",
		"tcp udp": "protocol is given twice", "udp uplink downlink": "direction is given twice", "remote-port 65536": "0 to 65535",
		"remote-port 9-1": "ends below", "remote 10.0.0.0/33": "must be an address", "remote fe80::1%eth0": "must be an address",
		"remote 10.0.0.1 local ::1": "mixes", "remote 10.0.0.1/ffff::": "differ in IP version", "icmp local-port 1": "no ports",
		"udp spi 1": "no SPI", "udp id 16": "0 to 15", strings.Repeat("x", 2000): "limit is 1024",
	} {
		if _, err := tft.ParseFilter(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: %v", text, err)
		}
	}
}

func TestFaultsHaveTheirCause(t *testing.T) {
	for wire, want := range map[string]uint8{
		"": 42, "20": 42, "e0": 42, "41 00": 42, "22 3001023011": 42, "21 3001023011 3102023006": 42, "31 3001023011 0205": 42,
		"21 300100": 45, "21 3001023f00": 45, "21 3001025000": 45, "21 300109": 45, "21 3001043011 3006": 45, "21 300108 500001 5100010002": 45,
		"22 3001023011 3002023006": 45, "22 3001023011 3101023006": 45, "21 300112 21" + strings.Repeat("00", 16) + "81": 45,
		"21 300105 5100020001": 44, "21 300105 3001 500001": 44,
	} {
		decoded, err := tft.Encoded(must.Hex(wire)).Decode()
		if err == nil {
			_, err = decoded.Apply(nil)
		}
		if fault, ok := errors.AsType[*tft.Error](err); !ok || fault.Cause != want {
			t.Errorf("%s: want cause %d, got %#v", wire, want, err)
		}
	}
	tooBig := tft.New(1, filters(strings.Split(strings.Repeat(",remote ::1", 8)[1:], ",")...)...)
	_, err := tooBig.Encode()
	must.FailSaying(t, err, "limit is 255")
}

func TestApply(t *testing.T) {
	current := tft.New(1, filters("udp", "tcp precedence 1")...).Filters
	for want, op := range map[string]tft.TFT{
		"[udp precedence 2 tcp id 1 precedence 1]":                        {Operation: tft.NoOperation},
		"[udp precedence 2 tcp id 1 precedence 1 icmp id 2 precedence 3]": {Operation: tft.AddFilters, Filters: filters("icmp id 2 precedence 3")},
		"[udp precedence 2 icmp id 1 precedence 1]":                       {Operation: tft.ReplaceFilters, Filters: filters("icmp id 1 precedence 1")},
		"[tcp id 1 precedence 1]":                                         {Operation: tft.DeleteFilters, Filters: []tft.Filter{{ID: 0}, {ID: 9}}},
		"[icmp id 2]":                                                     {Operation: tft.Create, Filters: filters("icmp id 2")},
		"[]":                                                              {Operation: tft.Delete},
	} {
		if got := fmt.Sprint(must.Get(must.Get(must.Get(op.Encode()).Decode()).Apply(current))); got != want {
			t.Errorf("%v gives %s", op.Operation, got)
		}
	}
}

func TestTFTsOfRealNetworks(t *testing.T) {
	count := 0
	for _, line := range shareddata.Messages(t, "nas-eps") {
		m, _ := eps.Decode(nas.Downlink, line.Hex)
		if p, ok := m.(*eps.Protected); ok {
			m, _ = eps.Decode(nas.Downlink, p.Payload)
		}
		var wire tft.Encoded
		switch m := m.(type) {
		case *eps.ActivateDedicatedBearerRequest:
			wire = m.TFT
		case *eps.ModifyBearerRequest:
			wire = m.TFT
		}
		if wire == nil {
			continue
		}
		count++
		decoded := must.Get(wire.Decode())
		if _, err := decoded.Apply(nil); err != nil {
			t.Errorf("%v: %v", decoded, err)
		}
		if again := must.Get(decoded.Encode()); len(again) != len(wire) || !reflect.DeepEqual(must.Get(again.Decode()), decoded) {
			t.Errorf("%x encodes back to %x", wire, again)
		}
	}
	if count == 0 {
		t.Error("no TFT was found")
	}
}

func packet(parts ...gopacket.SerializableLayer) []byte {
	buf := gopacket.NewSerializeBuffer()
	must.Do(gopacket.SerializeLayers(buf, gopacket.SerializeOptions{FixLengths: true}, parts...))
	return buf.Bytes()
}

func ipv4(protocol layers.IPProtocol, fragmentOffset uint16) *layers.IPv4 {
	return &layers.IPv4{Version: 4, TOS: 0xb9, Protocol: protocol, FragOffset: fragmentOffset, SrcIP: net.IP{10, 45, 0, 2}, DstIP: net.IP{192, 0, 2, 1},
		Options: []layers.IPv4Option{{OptionType: 148, OptionLength: 4, OptionData: []byte{0, 0}}}}
}

func ipv6(next layers.IPProtocol) *layers.IPv6 {
	return &layers.IPv6{Version: 6, TrafficClass: 0xb9, FlowLabel: 0x12345, NextHeader: next, SrcIP: net.ParseIP("2001:db8:1::2"), DstIP: net.ParseIP("2001:db8:2::1")}
}

var udp = &layers.UDP{SrcPort: 4000, DstPort: 5060}

func TestMatch(t *testing.T) {
	raw := func(s string) gopacket.Payload { return must.Hex(s) }
	packets := map[rune][]byte{
		'4': packet(ipv4(17, 0), udp),
		'f': packet(ipv4(17, 1), udp), // a later fragment, whose data only looks like a header
		'e': packet(ipv4(50, 0), raw("0000123400000001")),
		'6': packet(ipv6(17), udp),
		'x': packet(ipv6(60), raw("2c00010400000000 1100000100000001"), udp), // options, then a first fragment
		'F': packet(ipv6(44), raw("1100000800000001"), udp),
		'a': packet(ipv6(51), raw("1101000000001234")),
	}
	for text, want := range map[string][2]string{ // matches as uplink, as downlink
		"udp": {"4f6xF", "4f6xF"}, "udp uplink": {"4f6xF", ""}, "udp downlink": {"", "4f6xF"}, "udp pre-release-7": {"", "4f6xF"},
		"remote-port 5060": {"46x", ""}, "local-port 5000-5060": {"", "46x"}, "local-port 4001-5059": {},
		"remote 192.0.2.0/24": {"4fe", ""}, "remote 0.0.0.0/0": {"4fe", "4fe"}, "remote ::/0": {"6xFa", "6xFa"},
		"local 10.0.0.2/255.0.0.255": {"4fe", ""}, "local 2001:db8:2::/48": {"", "6xFa"}, "remote 2001:db8:2::2": {},
		"spi 0x1234": {"ea", "ea"}, "spi 1": {}, "tos 0xb8/0xfc": {"4fe6xFa", "4fe6xFa"}, "tos 0xb8": {},
		"flow-label 0x12345": {"6xFa", "6xFa"}, "flow-label 0": {}, "ethertype 0x0800": {},
	} {
		var c tft.Classifier[int]
		c.Set(5, filters(text))
		for name, p := range packets {
			for _, dir := range []nas.Direction{nas.Uplink, nas.Downlink} {
				if _, got := c.Classify(dir, p); got != strings.ContainsRune(want[dir], name) {
					t.Errorf("%q on %v packet %c is %v", text, dir, name, got)
				}
			}
		}
	}
}

func TestClassifierGoesByPrecedenceWithoutAllocating(t *testing.T) {
	var c tft.Classifier[ident.EBI]
	c.Set(6, filters("udp precedence 20"))
	c.Set(7, filters("tcp precedence 1", "remote-port 5060 precedence 10"))
	for _, p := range [][]byte{packet(ipv4(17, 0), udp), packet(ipv6(17), udp)} {
		var bearer ident.EBI
		if n := testing.AllocsPerRun(10, func() { bearer, _ = c.Classify(nas.Uplink, p) }); n != 0 || bearer != 7 {
			t.Errorf("bearer %d after %v allocations", bearer, n)
		}
	}
	c.Set(7, nil)
	if bearer, _ := c.Classify(nas.Uplink, packet(ipv4(17, 0), udp)); bearer != 6 {
		t.Errorf("bearer %d after the removal", bearer)
	}
	if _, ok := c.Classify(nas.Uplink, packet(ipv4(1, 0))); ok {
		t.Error("ICMP matched")
	}
}

func FuzzTFT(f *testing.F) {
	for _, text := range texts {
		f.Add([]byte(text))
		f.Add([]byte(must.Get(tft.New(1, filters(text)...).Encode())))
	}
	f.Add(packet(ipv4(17, 0), udp))
	f.Add(packet(ipv6(60), udp))
	var sip tft.Classifier[int]
	sip.Set(5, filters("udp remote-port 5060"))
	f.Fuzz(func(t *testing.T, b []byte) {
		sip.Classify(nas.Uplink, b)
		must.Get(tft.Encoded(b).MarshalJSON())
		decoded, _ := tft.Encoded(b).Decode()
		if parsed, err := tft.ParseFilter(string(b)); err == nil {
			decoded = tft.TFT{Operation: tft.Create, Filters: []tft.Filter{parsed}}
		}
		for _, filter := range decoded.Filters {
			if filter.Validate() != nil {
				continue
			}
			wire := must.Get(tft.TFT{Operation: tft.Create, Filters: []tft.Filter{filter}}.Encode())
			if !reflect.DeepEqual(must.Get(wire.Decode()).Filters[0], filter) || !reflect.DeepEqual(must.Get(tft.ParseFilter(filter.String())), filter) {
				t.Errorf("%v does not survive", filter)
			}
		}
	})
}

func BenchmarkClassify(b *testing.B) {
	p := packet(ipv4(17, 0), udp)
	for _, count := range []int{1, 15} {
		var c tft.Classifier[int]
		for i := range count {
			c.Set(i, filters(fmt.Sprintf("udp remote 192.0.2.0/24 remote-port %d", 5061-count+i)))
		}
		b.Run(fmt.Sprint(count, " filters"), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				c.Classify(nas.Uplink, p)
			}
		})
	}
}
