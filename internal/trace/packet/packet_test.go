package packet_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/trace/packet"
)

// The files and headers here are written by gopacket, not by the code under test.

var be = binary.BigEndian

func serialize(parts ...gopacket.SerializableLayer) []byte {
	b := gopacket.NewSerializeBuffer()
	must.Do(gopacket.SerializeLayers(b, gopacket.SerializeOptions{FixLengths: true}, parts...))
	return b.Bytes()
}

func ipv4(protocol layers.IPProtocol, host byte) *layers.IPv4 {
	return &layers.IPv4{Version: 4, TTL: 1, Protocol: protocol, SrcIP: net.IP{192, 0, 2, host}, DstIP: net.IP{192, 0, 2, 99}}
}

func ipv6(next layers.IPProtocol) *layers.IPv6 {
	return &layers.IPv6{Version: 6, NextHeader: next, SrcIP: net.ParseIP("2001:db8::1"), DstIP: net.ParseIP("2001:db8::2")}
}

func udp(port layers.UDPPort, data []byte) gopacket.Payload {
	return serialize(&layers.UDP{SrcPort: 4000, DstPort: port}, gopacket.Payload(data))
}

func data(flags byte, tsn uint32, stream uint16, text string) []byte {
	c := be.AppendUint32(be.AppendUint16([]byte{0, flags}, uint16(16+len(text))), tsn)
	c = append(be.AppendUint32(be.AppendUint16(be.AppendUint16(c, stream), 0), 18), text...)
	return append(c, make([]byte, -len(c)&3)...)
}

func sctp(chunks ...[]byte) gopacket.Payload {
	p := append([]byte{0x8e, 0x3c, 0x8e, 0x3c, 1, 2, 3, 4, 0, 0, 0, 0}, slices.Concat(chunks...)...)
	binary.LittleEndian.PutUint32(p[8:], crc32.Checksum(p, crc32.MakeTable(crc32.Castagnoli)))
	return p
}

func info(second int, frame []byte) gopacket.CaptureInfo {
	return gopacket.CaptureInfo{Timestamp: time.Unix(int64(second), 0), CaptureLength: len(frame), Length: len(frame)}
}

func pcap(link layers.LinkType, frames ...[]byte) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	_ = w.WriteFileHeader(65535, link)
	for i, frame := range frames {
		_ = w.WritePacket(info(2*i, frame), frame)
	}
	return file.Bytes()
}

func pcapng(link layers.LinkType, frames ...[]byte) []byte {
	var file bytes.Buffer
	w, _ := pcapgo.NewNgWriter(&file, link)
	for i, frame := range frames {
		_ = w.WritePacket(info(2*i+1, frame), frame)
	}
	_ = w.Flush()
	return file.Bytes()
}

func read(files ...[]byte) (texts []string, about []packet.File, err error) {
	var inputs []packet.Input
	for _, f := range files {
		inputs = append(inputs, packet.Input{Name: "x", Reader: bytes.NewReader(f)})
	}
	about, err = packet.Read(context.Background(), inputs, 0, func(p *packet.Payload) { texts = append(texts, string(p.Data)) })
	return texts, about, err
}

func want(t *testing.T, what string, file []byte, texts ...string) {
	t.Helper()
	if got, about, err := read(file); err != nil || !slices.Equal(got, texts) || about[0].Faults != nil {
		t.Errorf("%s: got %q, %+v, %v; want %q", what, got, about, err, texts)
	}
}

func TestLinkTypes(t *testing.T) {
	const whole = 3
	v4, v6 := serialize(ipv4(132, 1), sctp(data(whole, 1, 0, "hi"))), serialize(ipv6(17), udp(5, []byte("hi")))
	mac := make(net.HardwareAddr, 6)
	for name, c := range map[string]struct {
		link  layers.LinkType
		frame []byte
	}{
		"Ethernet": {1, serialize(&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: 0x0800}, gopacket.Payload(v4))},
		"two VLANs": {1, serialize(&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: 0x88a8}, &layers.Dot1Q{Type: 0x8100},
			&layers.Dot1Q{Type: 0x86dd}, gopacket.Payload(v6))},
		"cooked":   {113, slices.Concat(make([]byte, 14), []byte{8, 0}, v4)},
		"cooked 2": {276, slices.Concat([]byte{0x86, 0xdd}, make([]byte, 18), v6)},
		"loopback": {0, append([]byte{2, 0, 0, 0}, v4...)},
		"raw":      {101, v6},
		"UDP":      {149, udp(0xdead, []byte("hi"))},
		"S1AP":     {150, []byte("hi")},
		"IP in IP": {101, serialize(ipv4(4, 2), gopacket.Payload(v4))},
		"VXLAN": {101, serialize(ipv4(17, 2), udp(4789, serialize(&layers.VXLAN{ValidIDFlag: true},
			&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: 0x0800}, gopacket.Payload(v4))))},
		"tunnel": {101, serialize(ipv4(17, 1), udp(1234, sctp(data(whole, 1, 0, "hi"))))},
	} {
		want(t, name, pcap(c.link, c.frame), "hi")
		want(t, name+" in pcapng", pcapng(c.link, c.frame), "hi")
	}
}

func TestFilesAreMergedByTime(t *testing.T) {
	got, _, _ := read(pcapng(150, []byte("b"), []byte("d")), pcap(150, []byte("a"), []byte("c"), []byte("e")))
	if strings.Join(got, "") != "abcde" {
		t.Errorf("got %q", got)
	}
}

func TestIPFragmentsInAnyOrder(t *testing.T) {
	const text = "0123456789abcdefghijklmnopqrstuv"
	whole := udp(5, []byte(text))
	var v4, v6 [][]byte
	for _, offset := range []int{32, 0, 0, 16} {
		part, header, more := whole[offset:min(offset+16, len(whole))], ipv4(17, 1), offset < 32
		header.FragOffset = uint16(offset / 8)
		if more {
			header.Flags = layers.IPv4MoreFragments
		}
		v4 = append(v4, serialize(header, part))
		v6 = append(v6, serialize(ipv6(44), &layers.IPv6Fragment{NextHeader: 17, FragmentOffset: header.FragOffset, MoreFragments: more}, part))
	}
	want(t, "IPv4", pcap(101, v4...), text)
	want(t, "IPv6", pcap(101, v6...), text)
}

func TestSCTPBundlesFragmentsAndRetransmissions(t *testing.T) {
	const middle, end, begin, whole = 0, 1, 2, 3
	sack := []byte{3, 0, 0, 16, 15: 0}
	want(t, "SCTP", pcap(101,
		serialize(ipv4(132, 1), sctp(sack, data(whole, 1<<32-2, 0, "one"), data(begin, 1<<32-1, 1, "th"))),
		serialize(ipv4(132, 1), sctp(data(end, 1, 1, "e"), data(whole, 2, 2, "two"))),
		serialize(ipv4(132, 2), sctp(data(whole, 1<<32-2, 0, "one"), data(middle, 0, 1, "re"))), // by another path
		serialize(ipv4(132, 1), sctp(data(whole, 3, 0, "one"))),
	), "one", "two", "three", "one")
}

// The chunks are laid out as in RFC 8260 2.1.
func TestInterleavedSCTPMessages(t *testing.T) {
	const middle, end, begin, whole, unordered = 0, 1, 2, 3, 4
	iData := func(flags, tsn, mid, ppidOrFSN byte, text string) []byte {
		c := append([]byte{64, flags, 0, byte(20 + len(text)), 7: tsn, 15: mid, 19: ppidOrFSN}, text...)
		return append(c, make([]byte, -len(c)&3)...)
	}
	file := pcap(101,
		serialize(ipv4(132, 1), sctp(iData(whole, 1, 0, 18, "one"), iData(begin, 2, 1, 18, "th"), iData(begin|unordered, 3, 1, 27, "t"))),
		serialize(ipv4(132, 1), sctp(iData(end, 6, 1, 2, "e"), iData(end|unordered, 5, 1, 1, "wo"))),
		serialize(ipv4(17, 1), udp(1234, sctp(iData(whole, 1, 0, 18, "one"), iData(middle, 4, 1, 1, "re")))),
	)
	var got []string
	_, err := packet.Read(t.Context(), []packet.Input{{Name: "x", Reader: bytes.NewReader(file)}}, 0, func(p *packet.Payload) {
		got = append(got, fmt.Sprintf("%d %s", p.PPID, p.Data))
	})
	if err != nil || !slices.Equal(got, []string{"18 one", "27 two", "18 three"}) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestDamageIsNamed(t *testing.T) {
	good := pcapng(150, []byte("one"), []byte("two"))
	huge := pcap(150, []byte("one"), []byte("two"))
	huge[len(huge)-3-5] = 0x7f
	for fault, file := range map[string][]byte{
		"ends in the middle of a packet after frame 1": good[:len(good)-6], "the limit is": huge,
		"link type [105]": append(pcapng(150, []byte("one")), pcapng(105, []byte("x"))...),
	} {
		if got, about, _ := read(file); !slices.Equal(got, []string{"one"}) || len(about[0].Faults) != 1 || !strings.Contains(about[0].Faults[0], fault) {
			t.Errorf("got %q and %+v, want %q", got, about, fault)
		}
	}
	for fault, file := range map[string]string{"is empty": "", "is not a pcap": strings.Repeat("text ", 9)} {
		if _, _, err := read([]byte(file)); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("got %v, want %q", err, fault)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(pcap(101, serialize(ipv4(132, 1), sctp(data(2, 1, 0, "a"), data(1, 2, 0, "b")))))
	f.Add(pcapng(101, serialize(ipv6(44), &layers.IPv6Fragment{NextHeader: 17}, udp(5, []byte("hi")))))
	f.Fuzz(func(_ *testing.T, file []byte) { _, _, _ = read(file) })
}
