package capture

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// Packet is one packet of a capture.
type Packet struct {
	Link Link
	Time time.Time
	Data []byte
	// Length is more than that of Data if the capture's snapshot length cut the packet.
	Length int
	// Number counts from 1, as Wireshark's does, and Interface is the number of the Link.
	Number, Interface int
}

// Packets yields the packets of a pcap or pcapng file. A fault in the file is the
// last thing yielded.
func Packets(input io.Reader) iter.Seq2[Packet, error] {
	return func(yield func(Packet, error) bool) {
		r, err := NewReader(input)
		for err == nil {
			err = r.Next()
			p := r.Packet
			p.Data = slices.Clone(p.Data)
			if err == nil && !yield(p, nil) {
				return
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(Packet{}, fmt.Errorf("the capture %w", err))
		}
	}
}

// UDP returns the outermost datagram of a packet, if it holds a whole one.
func (p Packet) UDP() (from, to netip.AddrPort, payload []byte, ok bool) {
	decoded := gopacket.NewPacket(p.Data, p.Link.Type, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	udp, ok := decoded.TransportLayer().(*layers.UDP)
	if !ok || decoded.NetworkLayer() == nil {
		return from, to, nil, false
	}
	flow := decoded.NetworkLayer().NetworkFlow()
	src, _ := netip.AddrFromSlice(flow.Src().Raw())
	dst, _ := netip.AddrFromSlice(flow.Dst().Raw())
	return netip.AddrPortFrom(src, uint16(udp.SrcPort)), netip.AddrPortFrom(dst, uint16(udp.DstPort)), udp.Payload, true
}
