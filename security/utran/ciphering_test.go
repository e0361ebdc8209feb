package utran_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
)

func ck(n byte, start utran.Start) utran.CipheringConfig {
	return utran.CipheringConfig{Algorithm: security.UEA1 + security.UEA(n%2), CK: security.NewCK([16]byte{n}), Start: start}
}

// bearer is the downlink of one radio bearer. A PDU's content is its position.
type bearer struct {
	rnc, ue utran.Ciphering
	period  int
}

func newBearer(t *testing.T, mode utran.Mode) *bearer {
	b := &bearer{must.Get(utran.NewCiphering(security.Network, 5, mode)), must.Get(utran.NewCiphering(security.UE, 5, mode)), 128}
	b.rnc.Audit = audit(t)
	if mode == utran.AM {
		b.period = 4096
	}
	return b
}

func (b *bearer) both(f func(*utran.Ciphering) error) {
	must.Do(f(&b.rnc))
	must.Do(f(&b.ue))
}

func (b *bearer) rekey(config utran.CipheringConfig, at int) {
	b.both(func(c *utran.Ciphering) error { return c.Reconfigure(config) })
	b.both(func(c *utran.Ciphering) error { return c.Activate(security.Downlink, uint16(at%b.period)) })
}

func (b *bearer) settle() { b.rnc.Settle(); b.ue.Settle() }

func content(position int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(position)) }

func (b *bearer) send(position int) ([]byte, security.Count) {
	data := content(position)
	return data, must.Get(b.rnc.Cipher(uint16(position%b.period), data))
}

func (b *bearer) readable(position int, data []byte) bool {
	data = bytes.Clone(data)
	must.Get(b.ue.Decipher(uint16(position%b.period), data))
	return bytes.Equal(data, content(position))
}

func (b *bearer) pass(t *testing.T, position int, want security.Count) {
	t.Helper()
	if data, count := b.send(position); count != want || !b.readable(position, data) {
		t.Fatalf("PDU %d: COUNT-C %x, want %x; or it is unreadable", position, count, want)
	}
}

// TS 35.203 f8 test set 3 has COUNT fa556b26 and BEARER 3, which is RB4.
func TestPublishedFigureThroughRLC(t *testing.T) {
	for mode, period := range map[utran.Mode]int{utran.AM: 4096, utran.UM: 128} {
		c := must.Get(utran.NewCiphering(security.Network, 4, mode))
		key := must.Get(security.ParseKey[security.CK]("5acb1d644c0d51204ea5f1451010d852"))
		must.Do(c.Reconfigure(utran.CipheringConfig{Algorithm: security.UEA1, CK: key, Start: 0xfa556}))
		c.Settle()
		for position := range 0xb26 {
			must.Get(c.Cipher(uint16(position%period), nil))
		}
		data := must.Hex("ad9c441f890b38c457a49d421407e8")
		must.Get(c.Cipher(uint16(0xb26%period), data))
		if hex.EncodeToString(data) != "9bc92ca803c67b28a11a4bee5a0c25" {
			t.Errorf("mode %d: got %x", mode, data)
		}
	}
}

func TestActivationAcrossWrap(t *testing.T) {
	for _, mode := range []utran.Mode{utran.AM, utran.UM} {
		for _, offset := range []int{-1, 0, 1} {
			b := newBearer(t, mode)
			at := b.period + offset
			for position := range b.period - 3 {
				if data, _ := b.send(position); !bytes.Equal(data, content(position)) || !b.readable(position, data) {
					t.Fatal("a PDU changed before ciphering started")
				}
			}
			b.rekey(ck(1, 5), at)
			b.settle()
			for position := b.period - 3; position <= at; position++ {
				if due := b.rnc.Due(uint16(position % b.period)); (due == utran.New) != (position == at) {
					t.Errorf("PDU %d is due under %v", position, due)
				}
				b.send(position) // lost, with the activation time
			}
			// TS 25.331 8.5.8: the HFN steps only if the numbers wrap after that time.
			b.pass(t, at+1, 5<<12+security.Count(at%b.period+1))
		}
	}
}

func TestSeededLossReorderingAndRetransmission(t *testing.T) {
	for seed := range uint64(20) {
		random, mode := rand.New(rand.NewPCG(seed, 0)), []utran.Mode{utran.AM, utran.UM}[seed%2]
		b, late := newBearer(t, mode), map[utran.Mode]int{utran.AM: 2047, utran.UM: utran.MaxLateUM}[mode]
		var sent [][]byte
		for position := range 3 * 4096 {
			if position%2100 == 0 {
				b.rekey(ck(byte(position/2100), utran.Start(random.IntN(99))), position+random.IntN(40))
				b.settle()
			}
			data, _ := b.send(position)
			sent = append(sent, data)
			if random.IntN(4) > 0 && !b.readable(position, data) {
				t.Fatalf("seed %d: PDU %d is unreadable", seed, position)
			}
			earlier := max(0, position-random.IntN(late))
			if mode == utran.AM {
				if again, _ := b.send(earlier); !bytes.Equal(again, sent[earlier]) {
					t.Fatalf("seed %d: PDU %d changed when it was sent again", seed, earlier)
				}
			}
			if !b.readable(earlier, sent[earlier]) {
				t.Fatalf("seed %d: PDU %d is unreadable after %d", seed, earlier, position)
			}
		}
	}
}

func TestCipheringSplitAndRevert(t *testing.T) {
	b := newBearer(t, utran.UM)
	b.rekey(ck(0, 9), 0)
	b.settle()
	b.pass(t, 0, 9<<12)
	b.rekey(ck(1, 0), 1)
	must.Do(b.ue.Revert())
	confirm, _ := b.send(1)
	if b.readable(1, confirm) {
		t.Fatal("the old key read a PDU under the new one")
	}
	must.Get(b.ue.DecipherUnder(utran.New, 1, confirm))
	if !bytes.Equal(confirm, content(1)) {
		t.Fatal("the trial failed")
	}
	must.Do(b.rnc.Revert())
	b.pass(t, 2, 9<<12|2)
	b.settle()
	b.pass(t, 3, 9<<12|3)
	_, err := b.ue.DecipherUnder(utran.New, 4, confirm)
	must.FailWith(t, err, utran.ErrSettled)
	must.FailWith(t, b.rnc.Reconfigure(ck(1, 0)), utran.ErrStartUsed)
}

func TestReestablishmentResetAndStart(t *testing.T) {
	b, keys := newBearer(t, utran.AM), utran.KeySet{CK: ck(0, 0).CK, IK: ik(0, 0).IK, Start: 9}
	b.rekey(ck(0, 9), 0)
	b.settle()
	if keys.Advance(nil, &b.ue, nil) != 9 {
		t.Error("START moved before any PDU")
	}
	for position := range 5000 {
		b.pass(t, position, 9<<12+security.Count(position))
	}
	must.FailWith(t, b.rnc.Reestablish(10), utran.ErrStartUsed)
	must.Equal(t, "START", keys.Advance(nil, &b.ue), 12)
	b.both(func(c *utran.Ciphering) error { return c.Reestablish(keys.Start) })
	send := func(want security.Count) { // unlike any earlier PDU with this sequence number
		data := content(int(want))
		count := must.Get(b.rnc.Cipher(0, data))
		must.Get(b.ue.Decipher(0, data))
		if count != want || !bytes.Equal(data, content(int(want))) {
			t.Fatalf("COUNT-C %x, want %x; deciphered %x", count, want, data)
		}
	}
	send(12 << 12)
	up, down := b.ue.HFNI(), b.rnc.HFNI()
	must.Do(b.rnc.Reset(up))
	must.Do(b.ue.Reset(down))
	send(13 << 12)

	must.Do(b.rnc.Reconfigure(ck(1, 0)))
	if b.rnc.Activate(security.Downlink, 0) == nil {
		t.Error("an activation time in the past was taken")
	}
	if other := (utran.KeySet{CK: ck(7, 0).CK}); other.Advance(nil, &b.ue) != 0 {
		t.Error("another domain's COUNTs moved START")
	}
	l := newLink(t, 40)
	l.exchange(t, 0)
	if keys.Advance(&l.ue, &b.ue) != 42 || keys.Expire(43) || !keys.Expire(42) || keys.CKSN() != utran.NoKey {
		t.Errorf("at THRESHOLD: %+v", keys)
	}
}

func TestStoredKeySet(t *testing.T) {
	keys := utran.KeySet{KSI: utran.NoKey.Next(), CK: ck(0xab, 0).CK, IK: ik(0xcd, 0).IK, Start: 77}
	for _, keys := range []utran.KeySet{keys, {KSI: utran.NoKey}} {
		var s utran.Snapshot
		must.Do(json.Unmarshal(must.Get(json.Marshal(keys.Snapshot())), &s))
		if got, err := utran.Restore(s); err != nil || got != keys {
			t.Error(got, err)
		}
	}
	if text := fmt.Sprintf("%+v %x", keys.Snapshot(), keys); strings.Contains(text, "ab00") {
		t.Error(text)
	}
	for _, s := range []utran.Snapshot{{Version: 2, KSI: 7}, {Version: 1}, {Version: 1, KSI: 7, Start: 1 << 20}} {
		if _, err := utran.Restore(s); err == nil {
			t.Errorf("restored %+v", s)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	l, b, data := newLink(t, 0), newBearer(t, utran.UM), append([]byte{0x80}, make([]byte, 99)...)
	l.ue.Audit, b.rnc.Audit = nil, nil
	b.rekey(ck(0, 0), 0)
	if n := testing.AllocsPerRun(100, func() {
		must.Get(l.ue.Protect(2, data, 800))
		must.Get(l.rnc.Receive(2, data, 800))
		must.Get(b.rnc.Cipher(b.rnc.NextSequence(), data[1:]))
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}
