package air_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/transport/air"
)

func TestFramesThatWiresharkReadsRoundTrip(t *testing.T) {
	r := must.Get(pcapgo.NewReader(bytes.NewReader(shareddata.Read(t, "captures/rlc-framing.pcap"))))
	checked := 0
	for packet, _, err := r.ReadPacketData(); err == nil; packet, _, err = r.ReadPacketData() {
		start := bytes.Index(packet, []byte("rlc-lte"))
		if start < 0 || packet[start+7] == 2 { // UMTS, or unacknowledged mode
			continue
		}
		f, err := air.ParseFrame(packet[start:])
		if err != nil || !bytes.Equal(f.Append(nil), packet[start:]) {
			t.Errorf("%x became %+v, %v", packet[start:], f, err)
		}
		checked++
	}
	must.Equal(t, "the number of frames checked", checked, 9)
}

func TestBadDatagramsNameTheirFault(t *testing.T) {
	for datagram, want := range map[string]string{
		"rlc-lte":                         "ends before its PDU",
		"rlc-lte\x04\x06\x00\x04\x01":     "ends before its PDU",
		"rlc-lte\x04\x09\x00\x04\x01\x00": "unknown tag 9",
		"rlc-lte\x01\x06\x00\x04\x01\x00": "RLC mode 1 on channel type 4",
		"keyhop-phy\x02":                  "version 2",
		"keyhop-phy\x01\x01":              "cut short",
		"hello":                           "neither",
	} {
		_, err := air.ParseSignal([]byte(datagram))
		if air.IsFrame([]byte(datagram)) {
			_, err = air.ParseFrame([]byte(datagram))
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", datagram, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(air.Frame{Channel: air.SRB, Bearer: 1, PDU: []byte{1}}.Append(nil))
	f.Add(air.Signal{Kind: air.Sync, PCI: 1, Level: -80}.Append(nil))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if frame, err := air.ParseFrame(datagram); err == nil {
			if again, err := air.ParseFrame(frame.Append(nil)); err != nil || fmt.Sprint(again) != fmt.Sprint(frame) {
				t.Errorf("%+v became %+v, %v", frame, again, err)
			}
		}
		if signal, err := air.ParseSignal(datagram); err == nil && !bytes.HasPrefix(datagram, signal.Append(nil)) {
			t.Errorf("%x became %+v", datagram, signal)
		}
	})
}

func ExampleFrame() {
	request := air.Frame{Direction: air.Uplink, RNTI: 70, Channel: air.CCCH, PDU: []byte{0x51, 0x23, 0x45, 0x67, 0x89, 0x06}}
	fmt.Println(hex.EncodeToString(request.Append(nil)))
	// Output: 726c632d6c746501030005004606000107000001512345678906
}
