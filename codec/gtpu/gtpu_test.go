package gtpu_test

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

var (
	lost4 = gtpu.Endpoint{Addr: netip.MustParseAddr("127.0.0.2"), TEID: 0xdeadbeef}
	lost6 = gtpu.Endpoint{Addr: netip.MustParseAddr("fd00::2"), TEID: 1}
	ping  = ippacket.Echo{Src: netip.MustParseAddr("10.45.0.2"), Dst: netip.MustParseAddr("10.45.0.1")}.Append(nil)
)

func forwarded(sn uint32) []byte {
	return must.Get(gtpu.Message{Type: gtpu.GPDU, TEID: 9, Extensions: gtpu.Extensions{}.AppendPDCPNumber(sn), Payload: ping}.Append(nil))
}

// Each sample has a display filter that Wireshark must find true of it.
var samples = []struct {
	datagram []byte
	filter   string
}{
	{must.Get(gtpu.AppendGPDU(nil, 0x01020304, ping)), "gtp.message==255 && gtp.teid==0x01020304 && icmp"},
	{forwarded(4095), "gtp.ext_hdr.pdcp_sn==4095 && icmp"},
	{forwarded(200000), "gtp.ext_hdr.next==3 && icmp"},
	{must.Get(gtpu.Message{Type: gtpu.EchoRequest, Sequence: 7, HasSequence: true}.Append(nil)), "gtp.message==1 && gtp.seq_number==7"},
	{gtpu.AppendEchoResponse(nil, 7), "gtp.message==2 && gtp.seq_number==7 && gtp.recovery==0"},
	{gtpu.AppendEndMarker(nil, 9), "gtp.message==254 && gtp.teid==9"},
	{gtpu.AppendErrorIndication(nil, lost4, 4000), "gtp.message==26 && gtp.teid_data==0xdeadbeef && gtp.gsn_ipv4==127.0.0.2 && gtp.ext_hdr.udp_port==4000"},
	{gtpu.AppendErrorIndication(nil, lost6, 2152), "gtp.message==26 && gtp.gsn_ipv6==fd00::2"},
	{gtpu.AppendSupportedExtensions(nil), "gtp.message==31 && gtp.ext_hdr_type==0xc0"},
}

func TestWiresharkAgrees(t *testing.T) {
	var packets [][]byte
	var filters []string
	for _, s := range samples {
		p := ippacket.Datagram{Src: lost4.AddrPort(), Dst: lost4.AddrPort(), Payload: s.datagram}.Append(nil)
		packets, filters = append(packets, p), append(filters, s.filter)
	}
	tsharktest.Agrees(t, packets, filters)
}

func TestSRSRANCapture(t *testing.T) {
	r := must.Get(pcapgo.NewReader(bytes.NewReader(shareddata.Read(t, "captures/srsran/eea2-eia2-sctp/sctp-gtpu.pcap"))))
	seen := 0
	for p := range gopacket.NewPacketSource(r, r.LinkType()).Packets() {
		udp, ok := p.Layer(layers.LayerTypeUDP).(*layers.UDP)
		if !ok || udp.DstPort != gtpu.Port {
			continue
		}
		seen++
		m, err := gtpu.Parse(udp.Payload)
		if _, isPing := ippacket.ParseEcho(m.Payload); err != nil || m.Type != gtpu.GPDU || !isPing {
			t.Errorf("%x: %+v, %v", udp.Payload, m, err)
		}
		if again := must.Get(m.Append(nil)); !bytes.Equal(again, udp.Payload) {
			t.Errorf("%x encodes to %x", udp.Payload, again)
		}
	}
	must.Equal(t, "the number of packets found", seen, 10)
}

func TestReadsBack(t *testing.T) {
	for _, want := range []gtpu.Endpoint{lost4, lost6} {
		m, _ := gtpu.Parse(gtpu.AppendErrorIndication(nil, want, 1))
		if got, err := m.UnknownTunnel(); got != want {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
	for _, want := range []uint32{0, 32767, 32768, 1<<18 - 1} {
		m, _ := gtpu.Parse(forwarded(want))
		if got, ok := m.Extensions.PDCPNumber(); got != want || !ok || m.Extensions.Unsupported() {
			t.Errorf("got PDCP number %d, %v; want %d", got, ok, want)
		}
	}
	if e := (gtpu.Extensions{0x85, 2, 1, 2, 3, 0, 0, 0}); !e.Unsupported() {
		t.Errorf("%x must be padded, and unsupported", e)
	}
}

func TestRefusals(t *testing.T) {
	for digits, want := range map[string]error{
		"30ff0000000000":                   gtpu.ErrTruncated,
		"30ff000100000001":                 gtpu.ErrTruncated,
		"32ff0002000000010000":             gtpu.ErrTruncated,
		"48ff000000000001":                 gtpu.ErrVersion,
		"34ff000400000001000000c0":         gtpu.ErrExtension,
		"34ff000800000001000000c000000000": gtpu.ErrExtension,
		"34ff000800000001000000c002000000": gtpu.ErrExtension,
		"32ff000400000001000000c0":         nil, // without the E flag the next type means nothing
	} {
		if _, err := gtpu.Parse(must.Hex(digits)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", digits, err, want)
		}
	}
	_, err := gtpu.AppendGPDU(nil, 1, make([]byte, 1<<16))
	must.FailWith(t, err, gtpu.ErrTooLong)
}

func TestDoesNotAllocate(t *testing.T) {
	buffer, in := make([]byte, 0, 2048), forwarded(5)
	allocations := testing.AllocsPerRun(10, func() {
		m, _ := gtpu.Parse(in)
		m.Extensions.PDCPNumber()
		m.Extensions.Unsupported()
		must.Get(m.Append(buffer))
		gtpu.AppendErrorIndication(buffer, lost6, 1)
		gtpu.AppendEchoResponse(buffer, 1)
	})
	must.Equal(t, "the number of allocations", allocations, 0)
}

func FuzzParse(f *testing.F) {
	for _, s := range samples {
		f.Add(s.datagram)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := gtpu.Parse(b)
		if err != nil || len(b) > 60000 {
			return
		}
		m.Extensions.PDCPNumber()
		_, _ = m.UnknownTunnel()
		if again, err := gtpu.Parse(must.Get(m.Append(nil))); err != nil || !reflect.DeepEqual(m, again) {
			t.Errorf("%+v came back as %+v, %v", m, again, err)
		}
	})
}
