package poll_test

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/netnstest"
	"github.com/keyhop/keyhop/transport/poll"
)

// line is a socket that sends trains to itself.
type line struct {
	t       *testing.T
	poller  *poll.Poller
	watch   *poll.Watch
	address netip.AddrPort
	out     *poll.Outbox
	in      poll.Inbox
}

func newLine(t *testing.T) *line { return newLineAt(t, loopback) }

func newLineAt(t *testing.T, ip net.IP) *line {
	l := &line{t: t, poller: newPoller(t)}
	l.watch, l.address = listen(t, l.poller, ip)
	l.watch.AcceptTrains()
	l.out = poll.NewOutbox(l.watch, func(_ netip.AddrPort, cause error) { t.Fatal(cause) })
	l.out.SendTrains()
	return l
}

func numbered(number, size int) []byte { return bytes.Repeat([]byte{byte(number)}, size) }

func (l *line) send(to netip.AddrPort, sizes []int) {
	for i, size := range sizes {
		l.out.Add(poll.Datagram{Peer: to, Payload: numbered(i, size)})
	}
	l.out.Flush()
}

// carry checks that datagrams arrive whole and in order, and returns how many came in each train.
func (l *line) carry(sizes ...int) string {
	l.send(l.address, sizes)
	var trains []int
	for next := 0; next < len(sizes); {
		l.poller.Wait(always)
		for i := range must.Get(l.in.Read(l.watch)) {
			payloads := slices.Collect(l.in.Datagram(i).Payloads)
			trains = append(trains, len(payloads))
			for _, payload := range payloads {
				must.Equal(l.t, "a payload", string(payload), string(numbered(next, sizes[next])))
				next++
			}
		}
	}
	return fmt.Sprint(trains)
}

func TestDatagramsOfOneSizeFormATrain(t *testing.T) {
	l := newLine(t)
	for want, sizes := range map[string][]int{
		"[3 1]":   {1400, 1400, 30, 1400},
		"[1 2]":   {600, 1400, 1400},
		"[3]":     {100, 100, 100},
		"[2 1 1]": {1400, 1400, 0, 1400},
		"[46 4]":  slices.Repeat([]int{1400}, 50),
		"[64 6]":  slices.Repeat([]int{512}, 70),
	} {
		must.Equal(t, "the trains", l.carry(sizes...), want)
	}
}

func TestShortDatagramsFormTrainsOnlyForLoopback(t *testing.T) {
	netnstest.Run(t, func() {
		lo := must.Get(netlink.LinkByName("lo"))
		must.Succeed(t, netlink.LinkSetUp(lo), netlink.AddrAdd(lo, must.Get(netlink.ParseAddr("192.0.2.1/32"))))
		l := newLineAt(t, net.IPv4(192, 0, 2, 1))
		must.Equal(t, "the trains", l.carry(100, 100, 600, 600), "[1 1 2]")
	})
}

func TestAnOrdinarySocketGetsSingleDatagrams(t *testing.T) {
	l, sizes := newLine(t), []int{1400, 1400, 700}
	conn := must.Get(net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer conn.Close()
	l.out.Add(poll.Datagram{Peer: l.address, Payload: numbered(9, 1400)}) // for another peer
	l.send(conn.LocalAddr().(*net.UDPAddr).AddrPort(), sizes)
	room := make([]byte, poll.MaxDatagram)
	for i, size := range sizes {
		must.Equal(t, "a payload", string(room[:must.Get(conn.Read(room))]), string(numbered(i, size)))
	}
}

func TestATrainThatIsRefusedGoesSingly(t *testing.T) {
	netnstest.Run(t, func() {
		lo := must.Get(netlink.LinkByName("lo"))
		must.Succeed(t, netlink.LinkSetUp(lo), netlink.LinkSetMTU(lo, 1280))
		l := newLine(t)
		must.Equal(t, "the trains beyond the MTU", l.carry(1400, 1400, 30, 600, 600), "[1 1 1 2]")
		must.Succeed(t, unix.SetsockoptInt(l.watch.FD(), unix.SOL_SOCKET, unix.SO_NO_CHECK, 1))
		must.Equal(t, "the trains without checksums", l.carry(600, 600), "[1 1]")
	})
}

func TestThereAreNoTrainsDuringACapture(t *testing.T) {
	netnstest.Run(t, func() {
		must.Succeed(t, netlink.LinkSetUp(must.Get(netlink.LinkByName("lo"))))
		capture := must.Get(unix.Socket(unix.AF_PACKET, unix.SOCK_RAW, unix.ETH_P_ALL<<8))
		l := newLine(t)
		must.Equal(t, "the trains", l.carry(1400, 1400, 1400), "[1 1 1]")
		unix.Close(capture)
		for l.carry(1400, 1400, 1400) != "[3]" {
			continue // until the outbox looks again
		}
	})
}

func TestATrainDoesNotAllocate(t *testing.T) {
	l := newLine(t)
	d, got := poll.Datagram{Peer: l.address, Payload: numbered(1, 1400)}, 0
	must.Equal(t, "the allocations", testing.AllocsPerRun(100, func() {
		for range 20 {
			l.out.Add(d)
		}
		l.out.Flush()
		l.poller.Wait(always)
		for i := range must.Get(l.in.Read(l.watch)) {
			for range l.in.Datagram(i).Payloads {
				got++
			}
		}
	}), 0)
	must.Equal(t, "the datagrams", got, 101*20)
}
