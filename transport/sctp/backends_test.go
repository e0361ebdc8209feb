package sctp_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/sctp"
)

// These tests hold every back end that the host allows to one behaviour, on
// real sockets. netns-tests/sctp runs them again under a kernel with SCTP.

var (
	anyLocal netip.AddrPort
	loopback = netip.MustParseAddrPort("127.0.0.1:0")
)

func eachBackend(t *testing.T, test func(*testing.T, sctp.Config)) {
	for _, backend := range []sctp.Backend{sctp.Kernel, sctp.Raw, sctp.UDP} {
		t.Run(backend.String(), func(t *testing.T) { test(t, configFor(t, backend)) })
	}
}

func configFor(t testing.TB, backend sctp.Backend) sctp.Config {
	if _, err := sctp.Choose(backend, loopback.Addr()); err != nil {
		t.Skip(err)
	}
	probe := must.Get(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer probe.Close()
	return sctp.Config{Backend: backend, UDPPort: uint16(probe.LocalAddr().(*net.UDPAddr).Port), Linger: time.Minute}
}

func listen(t testing.TB, addr netip.AddrPort, cfg sctp.Config) sctp.Listener {
	t.Helper()
	l, err := sctp.Listen(addr, cfg)
	must.Succeed(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func connect(t testing.TB, l sctp.Listener, to netip.Addr, cfg sctp.Config) (client, server sctp.Association) {
	t.Helper()
	client, err := sctp.Dial(t.Context(), anyLocal, netip.AddrPortFrom(to, l.Addr().Port()), cfg)
	must.Succeed(t, err)
	t.Cleanup(client.Abort)
	server, err = l.Accept(t.Context())
	must.Succeed(t, err)
	t.Cleanup(server.Abort)
	return client, server
}

func pair(t testing.TB, cfg sctp.Config) (client, server sctp.Association) {
	t.Helper()
	return connect(t, listen(t, loopback, cfg), loopback.Addr(), cfg)
}

func numbered(i, size int) sctp.Message {
	data := bytes.Repeat(binary.BigEndian.AppendUint32(nil, uint32(i)), size/4+1)[:size]
	return sctp.Message{Stream: uint16(i % 16), PPID: sctp.PPIDS1AP, Data: data}
}

func expect(t testing.TB, a sctp.Association, want sctp.Message) {
	t.Helper()
	got, err := a.Receive(t.Context())
	must.Succeed(t, err)
	if got.Stream != want.Stream || got.PPID != want.PPID || !bytes.Equal(got.Data, want.Data) {
		t.Fatalf("got %d bytes %.8x on stream %d with PPID %d, want %d bytes %.8x on %d with %d",
			len(got.Data), got.Data, got.Stream, got.PPID, len(want.Data), want.Data, want.Stream, want.PPID)
	}
}

func endOf(t *testing.T, a sctp.Association) error {
	_, err := a.Receive(t.Context())
	return err
}

func TestMessagesOfEverySize(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		client, server := pair(t, cfg)
		for i, size := range []int{1, 2, 3, 1203, 1204, 1205, 20_000, 65_536, sctp.MaxMessageSize} {
			m := numbered(i, size)
			must.Succeed(t, client.Send(m))
			expect(t, server, m)
			must.Succeed(t, server.Send(m))
			expect(t, client, m)
		}
	})
}

func TestAddresses(t *testing.T) {
	for _, c := range []struct{ listen, dial string }{
		{"127.0.0.2", "127.0.0.2"}, {"0.0.0.0", "127.0.0.3"}, {"::1", "::1"}, {"::", "::1"}, {"::ffff:127.0.0.1", "::ffff:127.0.0.1"},
	} {
		t.Run(c.listen, func(t *testing.T) {
			to := netip.MustParseAddr(c.dial)
			if probe, err := net.ListenUDP("udp", &net.UDPAddr{IP: to.AsSlice()}); err != nil {
				t.Skip(err)
			} else {
				probe.Close()
			}
			eachBackend(t, func(t *testing.T, cfg sctp.Config) {
				l := listen(t, netip.AddrPortFrom(netip.MustParseAddr(c.listen), 0), cfg)
				to := to
				if cfg.Backend == sctp.Kernel && c.listen == "0.0.0.0" {
					to = loopback.Addr() // Linux's wildcard covers only addresses assigned to a link
				}
				client, server := connect(t, l, to, cfg)
				if client.LocalAddr() != server.RemoteAddr() || client.RemoteAddr() != server.LocalAddr() || server.LocalAddr().Addr() != to.Unmap() {
					t.Errorf("client %v to %v, server %v to %v", client.LocalAddr(), client.RemoteAddr(), server.LocalAddr(), server.RemoteAddr())
				}
				if l.Choice().Backend != cfg.Backend || client.Choice() != l.Choice() {
					t.Errorf("listener on %v, client on %v", l.Choice(), client.Choice())
				}
				must.Succeed(t, server.Send(numbered(1, 100)))
				expect(t, client, numbered(1, 100))
			})
		})
	}
}

func TestOrderHoldsAcrossStreams(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		client, server := pair(t, cfg)
		for i := range 500 {
			must.Succeed(t, client.Send(numbered(i, 40)))
		}
		for i := range 500 {
			expect(t, server, numbered(i, 40))
		}
	})
}

func TestSendRefusesOneMessage(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		l := listen(t, loopback, cfg)
		cfg.Streams = 2
		client, server := connect(t, l, loopback.Addr(), cfg)
		if want := (sctp.Streams{In: 2, Out: 2}); client.Streams() != want || server.Streams() != want {
			t.Fatalf("streams %v and %v, want %v", client.Streams(), server.Streams(), want)
		}
		must.FailWith(t, server.Send(numbered(2, 10)), sctp.ErrStream)
		must.FailWith(t, server.Send(numbered(0, 0)), sctp.ErrMessageSize)
		must.FailWith(t, server.Send(numbered(0, sctp.MaxMessageSize+1)), sctp.ErrMessageSize)
		must.Succeed(t, server.Send(numbered(1, 10)))
		expect(t, client, numbered(1, 10))
	})
}

func TestStalledPeerFillsTheQueueAndLosesNothing(t *testing.T) {
	const size = 20_000
	// One stream, because the kernel lets other streams overtake a dropped chunk.
	message := func(i int) sctp.Message { return numbered(16*i, size) }
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		client, server := pair(t, cfg)
		sent := 0
		for ; ; sent++ {
			if err := client.Send(message(sent)); err != nil {
				must.FailWith(t, err, sctp.ErrQueueFull)
				break
			}
			if sent*size > 4*sctp.MaxQueuedBytes {
				t.Fatal("the queue has no bound")
			}
		}
		if (sent+1)*size < sctp.MaxQueuedBytes {
			t.Errorf("full after %d bytes", sent*size)
		}
		closed := make(chan error)
		go func() { closed <- client.Close() }()
		for i := range sent {
			expect(t, server, message(i))
		}
		must.FailWith(t, endOf(t, server), sctp.ErrShutdown)
		must.Succeed(t, <-closed)
	})
}

func TestCloseGivesUpOnAStalledPeer(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		cfg.Linger = 50 * time.Millisecond
		client, _ := pair(t, cfg)
		for i := range 200 {
			must.Succeed(t, client.Send(numbered(i, 20_000)))
		}
		must.FailWith(t, client.Close(), sctp.ErrUnreachable)
	})
}

func TestClose(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		client, server := pair(t, cfg)
		waiting := make(chan error)
		go func() { waiting <- endOf(t, client) }()
		must.Succeed(t, client.Send(numbered(1, 10)))
		must.Succeed(t, client.Close())
		must.FailWith(t, <-waiting, sctp.ErrClosed)
		must.FailWith(t, client.Send(numbered(1, 10)), sctp.ErrClosed)
		must.Succeed(t, client.Close())

		expect(t, server, numbered(1, 10))
		must.FailWith(t, endOf(t, server), sctp.ErrShutdown)
		must.FailWith(t, server.Send(numbered(1, 10)), sctp.ErrShutdown)
		must.Succeed(t, server.Close())
	})
}

func TestCloseBeforeAccept(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		l := listen(t, loopback, cfg)
		client, err := sctp.Dial(t.Context(), anyLocal, l.Addr(), cfg)
		must.Succeed(t, err)
		must.Succeed(t, client.Send(numbered(1, 10)))
		must.Succeed(t, client.Close())
		server, err := l.Accept(t.Context())
		must.Succeed(t, err)
		expect(t, server, numbered(1, 10))
		must.FailWith(t, endOf(t, server), sctp.ErrShutdown)
		must.Succeed(t, server.Close())
	})
}

func TestBothCloseAtOnce(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		l := listen(t, loopback, cfg)
		for range 20 {
			client, server := connect(t, l, loopback.Addr(), cfg)
			var both sync.WaitGroup
			for _, a := range []sctp.Association{client, server} {
				both.Go(func() {
					_ = a.Send(numbered(1, 5000)) // the other end may have closed already
					if err := a.Close(); err != nil {
						t.Error(err)
					}
				})
			}
			both.Wait()
		}
	})
}

func TestAbort(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		client, server := pair(t, cfg)
		client.Abort()
		must.FailWith(t, endOf(t, client), sctp.ErrClosed)
		must.FailWith(t, endOf(t, server), sctp.ErrAborted)
		must.FailWith(t, server.Send(numbered(1, 10)), sctp.ErrAborted)
	})
}

func TestContextsLeaveThingsUsable(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		l := listen(t, loopback, cfg)
		_, err := l.Accept(ended)
		must.FailWith(t, err, context.Canceled)
		_, err = sctp.Dial(ended, anyLocal, l.Addr(), cfg)
		must.FailWith(t, err, context.Canceled)
		client, server := connect(t, l, loopback.Addr(), cfg)
		_, err = server.Receive(ended)
		must.FailWith(t, err, context.Canceled)
		must.Succeed(t, client.Send(numbered(1, 10)))
		expect(t, server, numbered(1, 10))
	})
}

func TestAssociationsOutliveTheirListener(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		l := listen(t, loopback, cfg)
		client, server := connect(t, l, loopback.Addr(), cfg)
		must.Succeed(t, l.Close())
		_, err := l.Accept(t.Context())
		must.FailWith(t, err, sctp.ErrClosed)
		_, err = sctp.Dial(t.Context(), anyLocal, l.Addr(), cfg)
		must.FailWith(t, err, sctp.ErrRefused)
		must.Succeed(t, client.Send(numbered(1, 10)))
		expect(t, server, numbered(1, 10))
	})
}

func TestAPortHasOneOwner(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		l := listen(t, loopback, cfg)
		_, err := sctp.Listen(l.Addr(), cfg)
		must.FailWith(t, err, syscall.EADDRINUSE)

		second := listen(t, loopback, cfg)
		client, server := connect(t, second, loopback.Addr(), cfg)
		client.Abort()
		must.FailWith(t, endOf(t, server), sctp.ErrAborted)
		server.Abort()
		must.Succeed(t, second.Close())
		listen(t, second.Addr(), cfg)
	})
}

func TestDialToAClosedPort(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		l := listen(t, loopback, cfg)
		must.Succeed(t, l.Close())
		want := sctp.ErrRefused
		if cfg.Backend == sctp.Raw { // no kernel speaks for the port
			want, cfg.RTOMax = sctp.ErrUnreachable, 10*time.Millisecond
		}
		_, err := sctp.Dial(t.Context(), anyLocal, l.Addr(), cfg)
		must.FailWith(t, err, want)
	})
}

func TestMaxAssociations(t *testing.T) {
	eachBackend(t, func(t *testing.T, cfg sctp.Config) {
		cfg.MaxAssociations = 1
		l := listen(t, loopback, cfg)
		client, server := connect(t, l, loopback.Addr(), cfg)
		// The kernel completes the handshake before we can refuse.
		if extra, err := sctp.Dial(t.Context(), anyLocal, l.Addr(), cfg); err == nil {
			must.FailWith(t, endOf(t, extra), sctp.ErrAborted)
			extra.Abort()
		} else {
			must.FailWith(t, err, sctp.ErrRefused)
		}
		server.Abort()
		must.FailWith(t, endOf(t, client), sctp.ErrAborted)
		client, server = connect(t, l, loopback.Addr(), cfg)
		must.Succeed(t, client.Send(numbered(1, 10)))
		expect(t, server, numbered(1, 10))
	})
}
