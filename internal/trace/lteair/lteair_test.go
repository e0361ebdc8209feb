package lteair_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/keyhop/keyhop/internal/trace/lteair"
	"github.com/keyhop/keyhop/internal/trace/packet"
)

// stream is SDUs end to end. ends marks the offsets at which one ends.
type stream struct {
	octets []byte
	ends   []int
}

// pdu builds, as TS 36.322 6.2.1 lays it out, the PDU or segment that holds
// octets[from:to]. A segment names the span of its whole PDU.
func (s stream) pdu(umBits uint8, sn, from, to int, whole ...int) []byte {
	var lengths []int
	before := from
	for _, end := range s.ends {
		if end > from && end < to {
			lengths, before = append(lengths, end-before), end
		}
	}
	bit := func(set bool) int { return map[bool]int{true: 1}[set] }
	flags := bit(from > 0 && !slices.Contains(s.ends, from))<<2 | bit(!slices.Contains(s.ends, to))<<1 | bit(lengths != nil)
	b := binary.BigEndian.AppendUint16(nil, uint16(bit(umBits == 0)<<15|bit(whole != nil)<<14|flags<<10|sn%1024))
	if umBits == 5 {
		b = []byte{byte(flags<<5 | sn%32)}
	} else if whole != nil {
		b = binary.BigEndian.AppendUint16(b, uint16(bit(to == whole[1])<<15|(from-whole[0])))
	}
	for i, length := range lengths {
		if field := bit(i < len(lengths)-1)<<11 | length; i%2 == 0 {
			b = append(b, byte(field>>4), byte(field<<4))
		} else {
			b[len(b)-1] |= byte(field >> 8)
			b = append(b, byte(field))
		}
	}
	return append(b, s.octets[from:to]...)
}

func TestEverySDUComesOnceAndInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var s stream
		var want, got []string
		for i, size := range rapid.SliceOfN(rapid.IntRange(1, 9), 1, 400).Draw(t, "sizes") {
			want = append(want, string(bytes.Repeat(fmt.Append(nil, i, ","), size)))
			s.octets = append(s.octets, want[i]...)
			s.ends = append(s.ends, len(s.octets))
		}
		umBits := rapid.SampledFrom([]uint8{0, 0, 5, 10}).Draw(t, "mode")
		var sent [][]byte
		for sn, from := 0, 0; from < len(s.octets); sn++ {
			to := min(from+rapid.IntRange(4, 60).Draw(t, "size"), len(s.octets))
			cut := rapid.IntRange(from, to-1).Draw(t, "cut")
			switch fate := rapid.IntRange(0, 4).Draw(t, "fate"); {
			case fate == 0 && umBits == 0 && cut > from: // lost, and sent again in overlapping segments, the last first
				sent = append(sent, s.pdu(0, sn, cut, to, from, to), s.pdu(0, sn, from, min(cut+2, to-1), from, to))
			case fate == 1:
				sent = append(sent, s.pdu(umBits, sn, from, to), s.pdu(umBits, sn, from, to))
			case fate == 2 && len(sent) > 0 && sn%4 == 1: // it overtakes the one before
				sent = slices.Insert(sent, len(sent)-1, s.pdu(umBits, sn, from, to))
			default:
				sent = append(sent, s.pdu(umBits, sn, from, to))
			}
			from = to
		}
		flow := lteair.NewFlow(umBits, new(lteair.Budget), func(sdu lteair.SDU) { got = append(got, string(sdu.Data)) })
		for _, pdu := range sent {
			flow.Receive(packet.Frame{}, pdu)
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestAGapIsGivenUpOn(t *testing.T) {
	s := stream{[]byte("aaaabbbbccccdddd"), []int{4, 8, 12, 16}}
	for name, umBits := range map[string]uint8{"acknowledged": 0, "overdue": 10} {
		var got []string
		flow := lteair.NewFlow(umBits, new(lteair.Budget), func(sdu lteair.SDU) { got = append(got, fmt.Sprintf("%s %v", sdu.Data, sdu.AfterGap)) })
		flow.Receive(packet.Frame{}, s.pdu(umBits, 0, 0, 5))
		flow.Receive(packet.Frame{}, s.pdu(umBits, 2, 7, 12))
		flow.Status([]byte{0, 3<<2 | 2, 0, 0x80})
		if len(got) != 1 { // a NACK of 1
			t.Errorf("%s: did not wait: %q", name, got)
		}
		flow.Status([]byte{0, 3 << 2})
		flow.Receive(packet.Frame{Time: time.Time{}.Add(time.Second)}, s.pdu(umBits, 3, 12, 16))
		if want := []string{"aaaa false", "cccc true", "dddd false"}; !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func blocks(datagram []byte) (list []string) {
	lteair.Blocks(datagram, func(b lteair.Block) {
		list = append(list, fmt.Sprintf("rnti %d, channel %d, bearer %d: %d", b.RNTI, b.Channel, b.Bearer, len(b.PDU)))
	})
	return list
}

func macLTE(crc byte, pdu ...byte) []byte {
	return slices.Concat([]byte("mac-lte"), []byte{1, 0, 3, 2, 0, 71, 7, crc, 11, 2, 9, 9, 1}, pdu)
}

func TestMACSubheaders(t *testing.T) {
	// Padding, C-RNTI, a short BSR, 200 octets of LCID 1, 2 of LCID 2, and the rest on LCID 3.
	pdu := slices.Concat([]byte{0x3f, 0x3b, 0x3d, 0x21, 0x80, 200, 0x22, 2, 0x03, 0, 70, 9}, make([]byte, 207))
	want := []string{"rnti 70, channel 4, bearer 1: 200", "rnti 70, channel 4, bearer 2: 2", "rnti 70, channel 5, bearer 3: 5"}
	if got := blocks(macLTE(1, pdu...)); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := blocks(macLTE(0, pdu...)); got != nil {
		t.Errorf("a PDU whose CRC failed gave %q", got)
	}
}

func FuzzBlocks(f *testing.F) {
	f.Add(macLTE(1, 0x21, 3, 0x01, 0xa0, 0, 1, 0xc4, 1, 0x80, 0, 0, 0x10, 1, 2))
	f.Add([]byte("rlc-lte\x02\x02\x05\x06\x00\x05\x01\x20\x00\x10ab"))
	f.Fuzz(func(_ *testing.T, datagram []byte) {
		flow := lteair.NewFlow(0, new(lteair.Budget), func(lteair.SDU) {})
		lteair.Blocks(datagram, func(b lteair.Block) {
			flow.Status(b.PDU)
			flow.Receive(packet.Frame{}, b.PDU)
		})
		flow.Flush()
	})
}
