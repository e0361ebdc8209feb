// Package tracetest captures simulated networks, for the tests and benchmarks of
// the trace and its report.
package tracetest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/trace"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/transport/capture"
)

// Tap records a world's datagrams in Air, its SCTP in Core, and its TCP in Diameter.
type Tap struct {
	// UDP and SCTP, if set, may change a packet before it is recorded and sent.
	UDP, SCTP func(*sim.Packet)
	// Lose, if set, says which datagrams and TCP writes never arrive. They are still recorded.
	Lose func(*sim.Packet) bool
	// Paused makes the tap miss what is sent.
	Paused bool

	later          time.Duration
	air, core, tcp bytes.Buffer
	writers        [3]*capture.Writer
}

// NewTap starts recording.
func NewTap(w *sim.World) *Tap {
	t := new(Tap)
	t.record(w, &t.air, &t.core, &t.tcp)
	return t
}

// Record writes out captures that are too big to hold in memory. flush ends them. Its times are shifted by later.
func Record(w *sim.World, air, core io.Writer, later time.Duration) (flush func() error) {
	t := &Tap{later: later}
	t.record(w, air, core, nil)
	return t.flush
}

func (t *Tap) record(w *sim.World, air, core, tcp io.Writer) {
	var recorders [3]*capture.Recorder
	for i, out := range []io.Writer{air, core, tcp} {
		if out == nil { // it shares the capture before it
			t.writers[i], recorders[i] = t.writers[i-1], recorders[i-1]
			continue
		}
		t.writers[i], _ = capture.NewWriter(out, capture.RawIP("tap")) // Flush reports a failure
		recorders[i] = capture.NewRecorder(t.writers[i], "tap")
	}
	flows := map[[2]netip.AddrPort]*capture.SCTPFlow{}
	w.OnUDP = func(p *sim.Packet) bool {
		if t.UDP != nil {
			t.UDP(p)
		}
		if !t.Paused {
			recorders[0].UDP(w.Loop.Now().Add(t.later), p.From, p.To, p.Payload)
		}
		return t.Lose == nil || !t.Lose(p)
	}
	streams := map[[2]netip.AddrPort]*capture.TCPFlow{}
	w.OnTCP = func(p *sim.Packet) bool {
		ends := [2]netip.AddrPort{p.From, p.To}
		if streams[ends] == nil {
			streams[ends] = recorders[2].TCP(p.From, p.To)
		}
		if !t.Paused {
			streams[ends].Sent(w.Loop.Now().Add(t.later), p.Payload)
		}
		return t.Lose == nil || !t.Lose(p)
	}
	w.OnSCTP = func(p *sim.Packet) bool {
		if t.SCTP != nil {
			t.SCTP(p)
		}
		ends := [2]netip.AddrPort{p.From, p.To}
		if flows[ends] == nil {
			flows[ends] = recorders[1].SCTP(p.From, p.To)
		}
		if !t.Paused {
			flows[ends].Message(w.Loop.Now().Add(t.later), p.Stream, uint32(p.PPID), p.Payload)
		}
		return true
	}
}

func (t *Tap) flush() error {
	return errors.Join(t.writers[0].Flush(), t.writers[1].Flush(), t.writers[2].Flush())
}

// Air returns the capture of UDP so far.
func (t *Tap) Air() []byte {
	_ = t.flush() // a buffer takes everything
	return t.air.Bytes()
}

// Core returns the capture of SCTP so far.
func (t *Tap) Core() []byte {
	_ = t.flush()
	return t.core.Bytes()
}

// Diameter returns the capture of TCP so far.
func (t *Tap) Diameter() []byte {
	_ = t.flush()
	return t.tcp.Bytes()
}

// Keys returns a keyring of one USIM, which is the lab's unless an entry is given.
func Keys(entry ...subscriber.Entry) *auth.Keyring {
	e := append(entry, hss.TestSubscriber())[0]
	e.IMSI = hss.TestSubscriber().IMSI
	subscribers, err := e.Expand()
	if err != nil {
		panic(err)
	}
	return &auth.Keyring{USIMs: []auth.USIM{{Credentials: subscribers[0].Credentials, OP: e.OP}}}
}

// Inputs names captures that are in memory.
func Inputs(captures ...[]byte) (inputs []packet.Input) {
	for _, c := range captures {
		inputs = append(inputs, packet.Input{Name: "capture", Reader: bytes.NewReader(c)})
	}
	return inputs
}

// Result is a verdict and its messages.
type Result struct {
	*verdict.Summary
	All []*verdict.Message
}

// Message keeps a message.
func (r *Result) Message(m *verdict.Message) { r.All = append(r.All, m) }

// Close keeps the verdict.
func (r *Result) Close(s *verdict.Summary) error {
	r.Summary = s
	return nil
}

// Run traces captures that are in memory.
func Run(tb testing.TB, keys *auth.Keyring, captures ...[]byte) *Result {
	tb.Helper()
	r := new(Result)
	if _, err := trace.Run(context.Background(), Inputs(captures...), trace.Options{Keys: keys}, r); err != nil {
		tb.Fatal(err)
	}
	return r
}
