package poll_test

import (
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/poll"
)

func always() bool { return true }
func never() bool  { return false }

func newPoller(t *testing.T) *poll.Poller {
	p := must.Get(poll.New())
	t.Cleanup(p.Close)
	return p
}

var loopback = net.IPv4(127, 0, 0, 1)

func listen(t *testing.T, p *poll.Poller, ip net.IP) (*poll.Watch, netip.AddrPort) {
	conn := must.Get(net.ListenUDP("udp4", &net.UDPAddr{IP: ip}))
	defer conn.Close()
	return must.Get(p.Watch(conn, func() {})), conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

func Example() {
	p, err := poll.New()
	if err != nil {
		panic(err)
	}
	defer p.Close()
	rung := false
	alarm, err := p.NewAlarm(func() {
		rung = true
		p.Soon(func() { fmt.Println("written as the turn ends") })
		fmt.Println("rung")
	})
	if err != nil {
		panic(err)
	}
	alarm.RingBy(time.Now().Add(time.Hour))
	alarm.RingBy(time.Now().Add(time.Millisecond))
	for !rung {
		for _, ready := range p.Wait(func() bool { return true }) {
			ready()
		}
		p.Flush()
	}
	// Output:
	// rung
	// written as the turn ends
}

// A wake-up that is lost makes this hang.
func TestWorkFromAnotherGoroutineEndsTheSleep(t *testing.T) {
	const rounds = 5000
	p, taken := newPoller(t), make(chan struct{})
	var waiting atomic.Bool
	go func() {
		for range rounds {
			waiting.Store(true)
			p.Wake()
			<-taken
		}
	}()
	for range rounds {
		for !waiting.Swap(false) {
			p.Wait(func() bool { return !waiting.Load() })
		}
		taken <- struct{}{}
	}
}

func TestASocketIsReadyWhileItHasWhatIsWanted(t *testing.T) {
	p := newPoller(t)
	w, address := listen(t, p, loopback)
	out := poll.NewOutbox(w, func(_ netip.AddrPort, cause error) { t.Error(cause) })
	for i := range poll.BatchSize + 1 {
		out.Add(poll.Datagram{Peer: address, Payload: []byte{byte(i)}})
	}
	out.Flush()
	must.Succeed(t, w.Want(false, false))
	must.Equal(t, "the sockets ready when nothing is wanted", len(p.Wait(never)), 0)
	must.Succeed(t, w.Want(true, false))

	var in poll.Inbox
	for next := 0; next <= poll.BatchSize; {
		must.Equal(t, "the sockets ready", len(p.Wait(always)), 1)
		for i := range must.Get(in.Read(w)) {
			must.Equal(t, "the sender", in.Datagram(i).Peer, address)
			must.Equal(t, "the payload", string(in.Datagram(i).Payload), string([]byte{byte(next)}))
			next++
		}
	}
	must.Equal(t, "the sockets ready once it is read", len(p.Wait(never)), 0)
	must.Succeed(t, w.Want(false, true))
	must.Equal(t, "the sockets with room", len(p.Wait(always)), 1)
	w.Close()
	must.FailWith(t, w.Want(true, true), net.ErrClosed)
}

func TestATurnDoesNotAllocate(t *testing.T) {
	p := newPoller(t)
	w, address := listen(t, p, loopback)
	out := poll.NewOutbox(w, func(_ netip.AddrPort, cause error) { t.Error(cause) })
	var in poll.Inbox
	payload, flush := []byte("ping"), out.Flush
	must.Equal(t, "the allocations", testing.AllocsPerRun(100, func() {
		out.Add(poll.Datagram{Peer: address, Payload: payload})
		p.Soon(flush)
		p.Flush()
		p.Wait(always)
		if n, err := in.Read(w); n != 1 {
			t.Error(n, err)
		}
	}), 0)
}
