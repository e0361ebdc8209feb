package rlc_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/rlc"
)

var config = rlc.Config{
	MaxPDU: 40, MaxRetx: 32,
	PollRetransmit: 80 * time.Millisecond, Reordering: 20 * time.Millisecond, StatusProhibit: 5 * time.Millisecond,
}

// end records what an entity does.
type end struct {
	am           *rlc.AM
	transmit     func([]byte)
	sent, got    [][]byte
	acknowledged int
	failed       bool
}

func newEnd() *end {
	e := new(end)
	e.am = rlc.NewAM(&config, e)
	e.transmit = func(pdu []byte) { e.sent = append(e.sent, pdu) }
	return e
}

func (e *end) Transmit(pdu []byte) { e.transmit(slices.Clone(pdu)) }
func (e *end) Deliver(sdu []byte)  { e.got = append(e.got, slices.Clone(sdu)) }
func (e *end) Acknowledged(n int)  { e.acknowledged += n }
func (e *end) Failed()             { e.failed = true }

// connect joins two ends by a faulty link and runs their timers.
func connect(t *testing.T, faults air.Faults, random *rand.Rand) (l *loop.Loop, a, b *end) {
	l, a, b = loop.NewVirtual(), newEnd(), newEnd()
	for _, pair := range [][2]*end{{a, b}, {b, a}} {
		from, to := pair[0], pair[1]
		from.transmit = func(pdu []byte) {
			if delay, lost := faults.Fate(random); !lost {
				l.After(delay, func() {
					if err := to.am.Receive(l.Now(), pdu); err != nil {
						t.Errorf("PDU %x: %v", pdu, err)
					}
				})
			}
		}
		var tick func()
		tick = func() {
			if d := from.am.Deadline(); !d.IsZero() && !d.After(l.Now()) {
				from.am.Expire(l.Now())
			}
			l.After(time.Millisecond, tick)
		}
		tick()
	}
	return l, a, b
}

func TestEverySDUArrivesOnceInOrderOverABadLink(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		faults := air.Faults{Loss: random.Float64() * 0.3, Delay: time.Millisecond, Jitter: time.Duration(random.IntN(30)) * time.Millisecond}
		l, a, b := connect(t, faults, random)
		var want [][]byte
		for i := range 900 { // enough PDUs to wrap the sequence number and fill the window
			sdu := bytes.Repeat([]byte{byte(i)}, 1+random.IntN(150))
			want = append(want, sdu)
			must.Succeed(t, a.am.Send(l.Now(), sdu))
			if random.IntN(100) == 0 {
				l.RunFor(50 * time.Millisecond)
			}
		}
		l.RunUntil(time.Minute, func() bool { return a.acknowledged == len(want) })
		if !slices.EqualFunc(b.got, want, bytes.Equal) || a.acknowledged != len(want) || a.failed {
			t.Fatalf("seed %d, %+v: %d of %d delivered, %d acknowledged, failed = %v", seed, faults, len(b.got), len(want), a.acknowledged, a.failed)
		}
	}
}

func TestSteadyTrafficToASilentPeerFails(t *testing.T) {
	l, a, _ := connect(t, air.Faults{Loss: 1}, rand.New(rand.NewPCG(1, 0)))
	start := l.Now()
	for i := 0; i < 400 && !a.failed; i++ {
		must.Succeed(t, a.am.Send(l.Now(), []byte{1}))
		l.RunFor(10 * time.Millisecond)
	}
	if took, want := l.Now().Sub(start), 33*config.PollRetransmit; !a.failed || took != want {
		t.Errorf("failed = %v after %v, want failure after %v", a.failed, took, want)
	}
	must.FailWith(t, a.am.Send(l.Now(), []byte{1}), rlc.ErrClosed)
}

func TestSendRefusesBeyondItsLimits(t *testing.T) {
	e, now := newEnd(), time.Unix(1, 0)
	must.FailWith(t, e.am.Send(now, make([]byte, rlc.MaxSDU+1)), rlc.ErrSDUSize)
	for range rlc.MaxQueued {
		must.Succeed(t, e.am.Send(now, []byte{1}))
	}
	if err := e.am.Send(now, []byte{1}); !errors.Is(err, rlc.ErrQueueFull) || len(e.sent) != 512 {
		t.Errorf("full queue: %v, with %d PDUs in flight", err, len(e.sent))
	}
}

func TestReceiveLayouts(t *testing.T) {
	for _, c := range []struct{ name, pdus, sdus, reports string }{
		// Wireshark reads these two as one SDU, and the report as ACK_SN=2.
		{"segments", "8800aabb b001cc", "aabbcc", "0008"},
		{"concatenation", "a400801002aabbbbcc", "aa bbbb cc", "0004"},
		{"duplicate", "8000aa a000aa", "aa", "0004"},
		{"gap", "a001bb", "", "000a0000"},
	} {
		e, now := newEnd(), time.Unix(1, 0)
		for _, text := range bytes.Fields([]byte(c.pdus)) {
			pdu := must.Hex(string(text))
			if err := e.am.Receive(now, pdu); err != nil {
				t.Errorf("%s: %v", c.name, err)
			}
		}
		e.am.Expire(now.Add(config.Reordering))
		if got, want := fmt.Sprintf("%x %x", e.got, e.sent), "["+c.sdus+"] ["+c.reports+"]"; got != want {
			t.Errorf("%s: got %s, want %s", c.name, got, want)
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte("\x03\x88\x00\xaa\x03\xb0\x01\xcc\x04\x00\x0a\x00\x00"))
	f.Fuzz(func(t *testing.T, script []byte) {
		e, now := newEnd(), time.Unix(1, 0)
		_ = e.am.Send(now, make([]byte, 200))
		for len(script) > 0 {
			end := min(1+int(script[0]%32), len(script))
			_ = e.am.Receive(now, script[1:end])
			now, script = now.Add(time.Duration(script[0])*time.Millisecond), script[end:]
			e.am.Expire(now)
		}
		if e.acknowledged > 1 {
			t.Errorf("%d SDUs acknowledged of 1 sent", e.acknowledged)
		}
	})
}

func ExampleAM() {
	sender, receiver, now := newEnd(), newEnd(), time.Unix(1, 0)
	_ = sender.am.Send(now, bytes.Repeat([]byte("segmented "), 5))
	for _, pdu := range sender.sent {
		_ = receiver.am.Receive(now, pdu)
	}
	_ = sender.am.Receive(now, receiver.sent[0])
	fmt.Println(len(sender.sent), "PDUs,", len(receiver.got[0]), "octets,", sender.acknowledged, "acknowledged")
	// Output: 2 PDUs, 50 octets, 1 acknowledged
}
