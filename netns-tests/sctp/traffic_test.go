//go:build netns

package sctp_test

import (
	"bytes"
	"context"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/sctp"
)

// ppidOpaque is unassigned, so tshark does not try to read the random payloads.
const ppidOpaque = 0x01020304

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

var portsUsed atomic.Uint32

// fresh never repeats a port, so a port names one association in a peer's output and in a capture.
func fresh(addr netip.Addr) netip.AddrPort {
	return netip.AddrPortFrom(addr, uint16(21000+portsUsed.Add(1)))
}

func dial(t *testing.T, from, to netip.AddrPort, cfg sctp.Config) sctp.Association {
	t.Helper()
	a, err := sctp.Dial(bounded(t), from, to, cfg)
	must.Succeed(t, err)
	t.Cleanup(a.Abort)
	return a
}

func listen(t *testing.T, addr netip.Addr, cfg sctp.Config) sctp.Listener {
	t.Helper()
	l, err := sctp.Listen(fresh(addr), cfg)
	must.Succeed(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func accept(t *testing.T, l sctp.Listener) sctp.Association {
	t.Helper()
	a, err := l.Accept(bounded(t))
	must.Succeed(t, err)
	t.Cleanup(a.Abort)
	return a
}

func endOf(t *testing.T, a sctp.Association) error {
	_, err := a.Receive(bounded(t))
	return err
}

// echo sends messages of the given sizes over all streams at once, and checks
// that each stream's come back whole and in order.
func echo(t *testing.T, a sctp.Association, sizes ...int) {
	t.Helper()
	random := rand.NewChaCha8([32]byte{})
	want := map[uint16][][]byte{}
	for i, size := range sizes {
		m := sctp.Message{Stream: uint16(i) % a.Streams().Out, PPID: ppidOpaque, Data: make([]byte, size)}
		_, _ = random.Read(m.Data)
		must.Succeed(t, a.Send(m))
		want[m.Stream] = append(want[m.Stream], m.Data)
	}
	for range sizes {
		m, err := a.Receive(bounded(t))
		must.Succeed(t, err)
		if m.PPID != ppidOpaque || len(want[m.Stream]) == 0 || !bytes.Equal(m.Data, want[m.Stream][0]) {
			t.Fatalf("wrong echo of %d bytes on stream %d with PPID %#x", len(m.Data), m.Stream, m.PPID)
		}
		want[m.Stream] = want[m.Stream][1:]
	}
}
