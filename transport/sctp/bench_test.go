package sctp_test

import (
	"fmt"
	"net"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/sctp"
)

// BenchmarkEcho times a message there and back on loopback. Plain UDP is the floor to compare with.
func BenchmarkEcho(b *testing.B) {
	b.Run("plain-udp/100B/1", benchmarkPlainUDP)
	for _, backend := range []sctp.Backend{sctp.Kernel, sctp.Raw, sctp.UDP} {
		for _, c := range []struct{ size, inFlight int }{{100, 1}, {100, 64}, {20_000, 1}} {
			b.Run(fmt.Sprintf("%v/%dB/%d", backend, c.size, c.inFlight), func(b *testing.B) {
				client, server := pair(b, configFor(b, backend))
				go func() {
					for {
						if m, err := server.Receive(b.Context()); err != nil || server.Send(m) != nil {
							return
						}
					}
				}()
				m := numbered(1, c.size)
				for range c.inFlight - 1 {
					must.Succeed(b, client.Send(m))
				}
				b.ReportAllocs()
				for b.Loop() {
					must.Succeed(b, client.Send(m))
					must.Get(client.Receive(b.Context()))
				}
			})
		}
	}
}

func benchmarkPlainUDP(b *testing.B) {
	server := must.Get(net.ListenUDP("udp", net.UDPAddrFromAddrPort(loopback)))
	defer server.Close()
	go func() {
		for buf := make([]byte, 100); ; {
			_, from, err := server.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			_, _ = server.WriteToUDPAddrPort(buf, from)
		}
	}()
	client := must.Get(net.Dial("udp", server.LocalAddr().String()))
	defer client.Close()
	for buf := make([]byte, 100); b.Loop(); {
		must.Get(client.Write(buf))
		must.Get(client.Read(buf))
	}
}
