package tun_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
	"github.com/keyhop/keyhop/internal/testkit/netnstest"
	"github.com/keyhop/keyhop/transport/tun"
)

// This takes CAP_NET_ADMIN; try it under "unshare -Urn".
func Example() {
	device, err := tun.Open("ue%d", 1400)
	if err != nil {
		log.Fatal(err)
	}
	defer device.Close()
	if err := device.AddAddress(netip.MustParsePrefix("10.45.0.2/16")); err != nil {
		log.Print(err)
		return
	}
	packet := make([]byte, 1400)
	n, err := device.Read(packet)
	fmt.Println(device.Name(), n, err)
}

// withTUN runs a test in a namespace of its own, if this user may make TUN devices.
func withTUN(t *testing.T, body func()) {
	clone, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
	need.OK(t, err)
	clone.Close()
	netnstest.Run(t, body)
}

func TestAnAddressWorksAtOnce(t *testing.T) {
	withTUN(t, func() {
		device, err := tun.Open("ue%d", 1400)
		must.Succeed(t, err)
		for _, c := range []struct {
			own, route, peer string
			source, size     int // of the addresses in the header
		}{{"10.45.0.2/32", "0.0.0.0/0", "192.0.2.1:7", 12, 4}, {"fd00:45::2/64", "::/0", "[2001:db8::1]:7", 8, 16}} {
			own, route := netip.MustParsePrefix(c.own), netip.MustParsePrefix(c.route)
			must.Succeed(t, device.AddAddress(own), device.AddAddress(own), device.AddRoute(route), device.AddRoute(route))
			conn := must.Get(net.Dial("udp", c.peer))
			_, err = conn.Write([]byte("hello"))
			must.Succeed(t, err)
			buffers, sizes := [][]byte{make([]byte, 1400), make([]byte, 1400)}, make([]int, 2)
			if n, err := device.ReadBatch(buffers, sizes); n != 1 || !strings.HasSuffix(string(buffers[0][:sizes[0]]), "hello") {
				t.Fatalf("read %d packets, %v: %x", n, err, buffers[0][:sizes[0]])
			}
			// Swapping addresses and ports leaves the checksums valid.
			packet := buffers[0][:sizes[0]]
			swap(packet[c.source:], c.size)
			swap(packet[c.source+2*c.size:], 2)
			_, err = device.Write(packet)
			must.Succeed(t, err)
			if n, err := conn.Read(packet); string(packet[:n]) != "hello" {
				t.Fatalf("the echo was %q, %v", packet[:n], err)
			}
			must.Succeed(t, conn.Close())
		}
		must.Succeed(t, device.Close())
		if _, err := netlink.LinkByName("ue0"); device.Name() != "ue0" || err == nil {
			t.Errorf("%s outlived Close", device.Name())
		}
	})
}

// The device is a mirror, so Linux is both ends of the connection and judges every segment.
func TestTCPIsCutToTheMTUAndJoinedAgain(t *testing.T) {
	const mtu = 1400
	sent := bytes.Repeat([]byte("0123456789abc"), 100_000)
	withTUN(t, func() {
		for _, c := range []struct {
			own          string
			source, size int
		}{{"10.45.0.2/24", 12, 4}, {"fd00:45::2/64", 8, 16}} {
			device, err := tun.Open("ue%d", mtu)
			own := netip.MustParsePrefix(c.own)
			must.Succeed(t, err, device.AddAddress(own))
			listener := must.Get(net.Listen("tcp", netip.AddrPortFrom(own.Addr(), 7).String()))
			var mirror sync.WaitGroup
			var packets, longest int
			mirror.Go(func() {
				buffers, sizes := slices.Collect(slices.Chunk(make([]byte, 32<<16), 1<<16)), make([]int, 32)
				for n, err := 0, error(nil); err == nil; n, err = device.ReadBatch(buffers, sizes) {
					for i, size := range sizes[:n] {
						packets, longest = packets+1, max(longest, size)
						swap(buffers[i][c.source:], c.size)
						_ = device.Queue(buffers[i][:size]) // a loss shows in the counts
					}
					_ = device.Flush()
				}
			})
			client := must.Get(net.DialTimeout("tcp", netip.AddrPortFrom(own.Addr().Next(), 7).String(), time.Minute))
			mirror.Go(func() {
				_, _ = client.Write(sent) // the reader judges
				client.Close()
			})
			server, err := listener.Accept()
			must.Succeed(t, err, server.SetDeadline(time.Now().Add(time.Minute)))
			received, err := io.ReadAll(server)
			link, _ := netlink.LinkByName(device.Name())
			must.Succeed(t, err, server.Close(), listener.Close(), device.Close())
			mirror.Wait()
			host := link.Attrs().Statistics
			if !bytes.Equal(received, sent) || longest != mtu || max(host.TxPackets, host.RxPackets) > uint64(packets*3/4) {
				t.Errorf("%s: %d of %d octets in %d packets of up to %d; the host sent %d and received %d",
					own, len(received), len(sent), packets, longest, host.TxPackets, host.RxPackets)
			}
		}
	})
}

func swap(b []byte, size int) {
	for i := range size {
		b[i], b[size+i] = b[size+i], b[i]
	}
}

func TestAnEarlierRouteKeepsItsPrecedence(t *testing.T) {
	withTUN(t, func() {
		for _, name := range []string{"first", "second"} {
			device, err := tun.Open(name, 1400)
			must.Succeed(t, err)
			defer device.Close()
			must.Succeed(t, device.AddRoute(netip.MustParsePrefix("0.0.0.0/0")), device.AddRoute(netip.MustParsePrefix("::/0")))
		}
		first, _ := netlink.LinkByName("first")
		for _, to := range []string{"192.0.2.1", "2001:db8::1"} {
			if routes, err := netlink.RouteGet(net.ParseIP(to)); err != nil || routes[0].LinkIndex != first.Attrs().Index {
				t.Errorf("%s goes by %v, %v", to, routes, err)
			}
		}
		for name, want := range map[string]string{"first": "has that name already", "much-too-long-a-name": "longer than 15"} {
			if _, err := tun.Open(name, 1400); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}
