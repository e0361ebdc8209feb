package utran_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
)

const fresh = 0x05d2ec49

func ik(n byte, start utran.Start) utran.IntegrityConfig {
	return utran.IntegrityConfig{Algorithm: security.UIA1 + security.UIA(n%2), IK: security.NewIK([16]byte{n}), Start: start}
}

// link is both ends of a connection, which fails its test if a COUNT is used twice.
type link struct {
	ue, rnc utran.Integrity
	sent    uint32
}

func newLink(t *testing.T, start utran.Start) *link {
	l := &link{
		ue:  must.Get(utran.NewIntegrity(security.UE, fresh, ik(0, start))),
		rnc: must.Get(utran.NewIntegrity(security.Network, fresh, ik(0, start))),
	}
	l.ue.Audit = audit(t)
	l.rnc.Audit = l.ue.Audit
	return l
}

func audit(t *testing.T) security.Audit {
	var recorder security.Recorder
	t.Cleanup(func() { must.Succeed(t, recorder.Err()) })
	return recorder.Record
}

// send protects a message that differs from every other.
func (l *link) send(from *utran.Integrity, rb utran.RB) []byte {
	l.sent++
	message := binary.BigEndian.AppendUint32([]byte{0x80, 0, 0, 0, 5}, l.sent)
	must.Get(from.Protect(rb, message, 8*len(message)))
	return message
}

func receive(at *utran.Integrity, rb utran.RB, message []byte) (utran.Received, error) {
	return at.Receive(rb, message, 8*len(message))
}

// rekey runs a security mode procedure until the RNC has SECURITY MODE COMPLETE.
func (l *link) rekey(config utran.IntegrityConfig, lead uint8) {
	must.Do(l.rnc.Reconfigure(config))
	downlink := l.rnc.NextSequence()
	must.Do(l.rnc.Activate(security.Downlink, downlink))
	command := l.send(&l.rnc, 2)
	must.Get(l.ue.ReceiveCommand(config, downlink, command, 8*len(command)))
	uplink := l.ue.NextSequence()
	uplink[0] += lead
	must.Do(l.ue.Activate(security.Uplink, uplink))
	if must.Get(receive(&l.rnc, 2, l.send(&l.ue, 2))).Under != utran.New {
		panic("SECURITY MODE COMPLETE was under the old keys")
	}
	must.Do(l.rnc.Activate(security.Uplink, uplink))
}

func (l *link) exchange(t *testing.T, key byte) {
	t.Helper()
	for rb := range utran.RB(utran.SRBs) {
		_, up := receive(&l.rnc, rb, l.send(&l.ue, rb))
		_, down := receive(&l.ue, rb, l.send(&l.rnc, rb))
		must.FailWith(t, errors.Join(up, down), nil)
	}
	if want := ik(key, 0).IK.Fingerprint(); l.ue.Fingerprint() != want || l.rnc.Fingerprint() != want {
		t.Fatalf("the ends are not both on key %d", key)
	}
}

// TS 25.331 10.3.3.16: f9 sees 27 zeros and the bearer for MAC-I, and sequence number 0.
func TestMACInput(t *testing.T) {
	l := newLink(t, 0x12345)
	message := []byte{0xff, 0xff, 0xff, 0xff, 0xfd, 0xab, 0xc0}
	count := must.Get(l.ue.Protect(3, message, 51))
	f9 := must.Get(security.NewUMTSMAC(security.UIA1, ik(0, 0).IK))
	want := f9.SumBits(0x12345001, fresh, security.Uplink, []byte{0x80, 0, 0, 0x01, 0x85, 0xab, 0xc0}, 51)
	got := fmt.Sprintf("%056b", binary.BigEndian.Uint64(append([]byte{0}, message...)))
	if bits := fmt.Sprintf("1%032b0001101%016b", binary.BigEndian.Uint32(want[:]), 0xabc0); count != 0x12345001 || got != bits {
		t.Errorf("COUNT-I %x, message\n%s, want\n%s", count, got, bits)
	}
	if info, ok := utran.ReadCheckInfo(message); !ok || info != (utran.CheckInfo{MAC: want, Sequence: 1}) {
		t.Error(info, ok)
	}
}

func TestGateNamesEachDiscardAndCommitsNothing(t *testing.T) {
	l := newLink(t, 7)
	first := l.send(&l.ue, 3)
	must.Get(receive(&l.rnc, 3, first))
	next := l.send(&l.ue, 3)
	changed := func(i int, bit byte) []byte { m := bytes.Clone(next); m[i] ^= bit; return m }
	for name, c := range map[string]struct {
		rb      utran.RB
		message []byte
		want    security.Discard
	}{
		"replay":          {3, first, security.DiscardReplay},
		"content":         {3, changed(6, 1), security.DiscardBadMAC},
		"sequence number": {3, changed(4, 0x40), security.DiscardBadMAC},
		"other bearer":    {4, next, security.DiscardBadMAC},
		"reflected":       {3, l.send(&l.rnc, 3), security.DiscardBadMAC},
		"no check info":   {3, changed(0, 0x80), security.DiscardUnprotected},
		"truncated":       {3, next[:4], security.DiscardMalformed},
		"empty":           {3, nil, security.DiscardMalformed},
		"not signalling":  {5, next, security.DiscardMalformed},
		"too long":        {3, make([]byte, utran.MaxMessage+1), security.DiscardTooLong},
	} {
		if _, err := receive(&l.rnc, c.rb, c.message); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
	_, err := receive(new(utran.Integrity), 3, next)
	must.FailWith(t, err, security.DiscardNoKeys)
	otherFresh := must.Get(utran.NewIntegrity(security.Network, fresh+1, ik(0, 7)))
	_, err = receive(&otherFresh, 3, next)
	must.FailWith(t, err, security.DiscardBadMAC)

	before := bytes.Clone(next)
	must.Get(l.rnc.Check(3, next, 8*len(next)))
	if got := must.Get(receive(&l.rnc, 3, next)); got.Count != 7<<12|2 || !bytes.Equal(before, next) {
		t.Errorf("after the discards: %+v, %x", got, next)
	}
}

func TestLossAndExhaustion(t *testing.T) {
	l := newLink(t, utran.MaxStart)
	for sent := 0; sent < 4096; {
		for range min(sent%16, 4095-sent) {
			l.send(&l.rnc, 1)
			sent++
		}
		if got := must.Get(receive(&l.ue, 1, l.send(&l.rnc, 1))); got.Count != 0xfffff000+security.Count(sent) {
			t.Fatalf("message %d has COUNT-I %x", sent, got.Count)
		}
		sent++
	}
	message := []byte{0x80, 0, 0, 0, 0}
	_, err := l.rnc.Protect(1, message, 40)
	must.FailWith(t, err, security.ErrCountExhausted)
	_, err = receive(&l.ue, 1, message)
	must.FailWith(t, err, security.DiscardExhausted)
}

func TestActivationTimes(t *testing.T) {
	l := newLink(t, 9)
	overtaken := l.send(&l.rnc, 3)
	l.rekey(ik(1, 0), 5)
	if l.ue.Due(0) != utran.Old || l.ue.Due(3) != utran.New {
		t.Error("RB0 should wait for its activation time, and RB3 should not")
	}
	if got := must.Get(receive(&l.rnc, 0, l.send(&l.ue, 0))); got != (utran.Received{Count: 9<<12 | 1, Under: utran.Old}) {
		t.Errorf("before the activation time: %+v", got)
	}
	l.ue.Settle()
	l.rnc.Settle()
	must.Equal(t, "what passes at the activation time", must.Get(receive(&l.rnc, 0, l.send(&l.ue, 0))), utran.Received{Count: 6, Under: utran.New})
	l.rekey(ik(2, 0), 0)
	must.Equal(t, "what passes when overtaken by two commands", must.Get(receive(&l.ue, 3, overtaken)), utran.Received{Count: 9 << 12, Under: utran.Old})
	l.exchange(t, 2)
}

func TestSplitAndItsCures(t *testing.T) {
	split := func() (*link, []byte) {
		l := newLink(t, 9)
		l.rekey(ik(1, 0), 0)
		must.Do(l.ue.Revert()) // the acknowledgement never came
		return l, l.send(&l.ue, 0)
	}

	l, update := split()
	_, err := receive(&l.rnc, 0, update)
	must.FailWith(t, err, security.DiscardWrongKeys)
	confirm := l.send(&l.rnc, 1)
	_, err = receive(&l.ue, 1, confirm)
	must.FailWith(t, err, security.DiscardWrongKeys) // the call would drop here

	if must.Get(l.ue.ReceiveEither(1, confirm, 8*len(confirm))).Under != utran.New {
		t.Error("the UE's trial found the old keys")
	}
	must.Do(l.ue.Resume())
	l.ue.Settle()
	l.rnc.Settle()
	l.exchange(t, 1)
	_, err = l.rnc.ReceiveEither(0, update, 8*len(update))
	if err == nil || !errors.Is(l.rnc.Revert(), utran.ErrSettled) {
		t.Error("the old keys came back after Settle")
	}

	l, update = split()
	if must.Get(l.rnc.ReceiveEither(0, update, 8*len(update))).Under != utran.Old {
		t.Error("the update was not under the old keys")
	}
	_, err = l.rnc.ReceiveEither(0, update, 8*len(update))
	must.FailWith(t, err, security.DiscardReplay)
	must.Do(l.rnc.Revert())
	l.ue.Settle()
	l.rnc.Settle()
	l.exchange(t, 0)
}

func TestCommandIsRefused(t *testing.T) {
	l := newLink(t, 9)
	underOld := l.send(&l.rnc, 2)
	_, err := l.ue.ReceiveCommand(ik(1, 0), utran.Activation{}, underOld, 8*len(underOld))
	if err == nil || l.ue.Fingerprint() != ik(0, 9).IK.Fingerprint() || !errors.Is(l.ue.Revert(), utran.ErrSettled) {
		t.Fatal("a command without the new key was taken")
	}
	l.rekey(ik(1, 0), 0)
	must.FailWith(t, l.rnc.Reconfigure(ik(2, 0)), utran.ErrUnsettled)
	must.Do(l.rnc.Revert())
	l.rnc.Settle()
	must.FailWith(t, l.rnc.Reconfigure(ik(1, 0)), utran.ErrStartUsed)
	must.FailWith(t, l.rnc.Reconfigure(ik(0, 9)), utran.ErrStartUsed)
	must.FailWith(t, l.rnc.Reconfigure(ik(1, 2)), nil)
}

// The obvious way back, a saved copy, is what Revert exists to replace.
func TestRestoringACopyWouldReuseACount(t *testing.T) {
	var recorder security.Recorder
	l := newLink(t, 9)
	l.ue.Audit = recorder.Record
	saved := l.ue
	l.rekey(ik(1, 0), 5)
	l.send(&l.ue, 0)
	l.ue = saved
	l.send(&l.ue, 0)
	if recorder.Err() == nil {
		t.Error("the audit missed a reuse")
	}
}

func TestRevertedKeyStopsShortOfItsAbandonedCounts(t *testing.T) {
	l := newLink(t, 0)
	l.exchange(t, 0)
	l.rekey(ik(0, 2), 0)
	must.Do(l.rnc.Revert())
	l.rnc.Settle()
	for range 2<<12 - 2 {
		l.send(&l.rnc, 2)
	}
	_, err := l.rnc.Protect(2, []byte{0x80, 0, 0, 0, 0}, 40)
	must.FailWith(t, err, security.ErrCountExhausted)
}

func TestSeededRaces(t *testing.T) {
	for seed := range uint64(100) {
		random, l, current := rand.New(rand.NewPCG(seed, 0)), newLink(t, utran.Start(seed)), byte(0)
		for key := byte(1); key < 12; key++ {
			for range random.IntN(20) {
				l.exchange(t, current)
			}
			l.rekey(ik(key, 0), uint8(random.IntN(6)))
			ends := []*utran.Integrity{&l.ue, &l.rnc}
			for range random.IntN(9) { // each end flips at will, and some messages are lost
				n, rb := random.IntN(2), utran.RB(random.IntN(3))
				must.Do([]func() error{ends[n].Revert, ends[n].Resume}[random.IntN(2)]())
				due, message := ends[n].Due(rb), l.send(ends[n], rb)
				if random.IntN(3) == 0 {
					continue
				}
				if got, err := ends[1-n].ReceiveEither(rb, message, 8*len(message)); err != nil || got.Under != due {
					t.Fatalf("seed %d: sent under %v, got %+v, %v", seed, due, got, err)
				}
			}
			back := random.IntN(2) == 0
			for _, end := range ends {
				must.Do(end.Resume())
				if back {
					must.Do(end.Revert())
				} else {
					current = key
				}
				end.Settle()
			}
			l.exchange(t, current)
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte{0x80, 1, 2, 3, 4, 5}, 48, uint8(2))
	f.Add([]byte{0x80}, -1, uint8(9))
	f.Fuzz(func(t *testing.T, message []byte, length int, rb uint8) {
		l := newLink(t, 3)
		l.rekey(ik(1, 0), 3)
		if _, err := l.rnc.ReceiveEither(utran.RB(rb), message, length); security.DiscardReason(err) == "other" {
			t.Fatalf("got %v", err)
		}
		l.exchange(t, 1)
	})
}
