package packet_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/layers"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/air"
)

func TestATrainIsCutIntoItsDatagrams(t *testing.T) {
	for port, wrap := range map[layers.UDPPort]func([]byte) []byte{
		gtpu.Port: func(b []byte) []byte { return must.Get(gtpu.AppendGPDU(nil, 7, b)) },
		4997:      func(b []byte) []byte { return air.Frame{Channel: air.DRB, Bearer: 1, PDU: b}.Append(nil) },
	} {
		one, two, last := wrap(bytes.Repeat([]byte("1"), 1400)), wrap(bytes.Repeat([]byte("2"), 1400)), wrap([]byte("3"))
		capture := func(datagrams ...[]byte) []byte {
			return pcap(layers.LinkTypeRaw, serialize(ipv4(layers.IPProtocolUDP, 1), udp(port, slices.Concat(datagrams...))))
		}
		want(t, "a train", capture(one, two, last), string(one), string(two), string(last))
		want(t, "a single datagram", capture(one), string(one))
		want(t, "one with padding", capture(one, make([]byte, 9)), string(one)+string(make([]byte, 9)))
	}
}

func FuzzTrain(f *testing.F) {
	f.Add(bytes.Repeat(must.Get(gtpu.AppendGPDU(nil, 7, []byte("1"))), 3))
	f.Add(bytes.Repeat(air.Frame{Channel: air.DRB, Bearer: 1, PDU: make([]byte, 512)}.Append(nil), 2))
	f.Fuzz(func(t *testing.T, train []byte) {
		train = train[:min(len(train), 60_000)]
		datagrams, _, err := read(pcap(layers.LinkTypeRaw, serialize(ipv4(layers.IPProtocolUDP, 1), udp(gtpu.Port, train))))
		if err != nil || strings.Join(datagrams, "") != string(train) {
			t.Errorf("%x was cut into %x, %v", train, datagrams, err)
		}
	})
}
