package gw

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/internal/node"
)

type nullSocket struct{ node.UDPSocket }

func (nullSocket) Send(netip.AddrPort, []byte) {}
func (nullSocket) Close() error                { return nil }

type nullTUN struct{ node.TUN }

func (nullTUN) Write([]byte) {}
func (nullTUN) Close() error { return nil }

// BenchmarkPacket is one packet each way, without the system calls.
func BenchmarkPacket(b *testing.B) {
	for _, ues := range []int{1, 50000} {
		b.Run(fmt.Sprint(ues, "-ues"), func(b *testing.B) {
			r := newRig(b, DefaultConfig())
			var s opened
			for i := range ues {
				s = r.connect(i)
			}
			r.g.socket, r.g.tun = nullSocket{}, nullTUN{r.tun}
			down := udp(server, s.Addresses.IPv4, 9, 0)
			up, _ := gtpu.AppendGPDU(nil, s.Uplink.TEID, udp(s.Addresses.IPv4, server, 9, 0))
			b.ReportAllocs()
			for b.Loop() {
				r.g.receiveTUN(down)
				r.g.receiveGTPU(netip.AddrPort{}, up)
			}
		})
	}
}
