package nassec_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"unsafe"

	"go.yaml.in/yaml/v4"
	"pgregory.net/rapid"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

func sent(pdu []byte, _ security.Count, err error) []byte { return must.Get(pdu, err) }

var (
	kasme   = security.NewKASME([32]byte{1, 2, 3})
	aes     = security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2}
	message = []byte{0x07, 0x63, 0x02, 0xaa, 0xbb}
)

// pair returns both ends, with the uplink COUNT at start.
func pair(a security.Algorithms, start security.Count) (ue, mme *nassec.Context) {
	s := must.Get(nassec.New(nassec.Config{Role: security.UE, KSI: 3, KASME: kasme, Algorithms: a})).Snapshot()
	s.Uplink = start
	return must.Get(nassec.Restore(security.UE, s)), must.Get(nassec.Restore(security.Network, s))
}

func discards(t *testing.T, c *nassec.Context, pdu []byte, want security.Discard) {
	t.Helper()
	before := c.Snapshot()
	if r, err := c.Receive(pdu); !errors.Is(err, want) || r.Plain != nil || c.Snapshot() != before {
		t.Errorf("%.20x: got %v, want %v; state changed: %v", pdu, err, want, c.Snapshot() != before)
	}
}

func TestCountIsEstimatedAcrossGaps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := security.Algorithms{Ciphering: security.EEA(rapid.IntRange(0, 3).Draw(t, "eea")), Integrity: security.EIA(rapid.IntRange(1, 3).Draw(t, "eia"))}
		ue, mme := pair(a, security.Count(rapid.IntRange(0, 1<<23).Draw(t, "start")))
		for range 10 {
			send, period := func() ([]byte, security.Count, error) { return ue.Protect(nassec.Ciphered, message) }, 256
			if rapid.Bool().Draw(t, "service request") {
				send, period = ue.ServiceRequest, 32
			}
			for range rapid.IntRange(0, period-1).Draw(t, "lost") {
				must.Get(ue.ReserveCount())
			}
			pdu, count, _ := send()
			if r, err := mme.Receive(pdu); err != nil || r.Count != count || period == 256 && !bytes.Equal(r.Plain, message) {
				t.Fatalf("COUNT %d: %+v, %v", count, r, err)
			}
		}
	})
}

func TestDiscardsLeaveTheContextAlone(t *testing.T) {
	ue, mme := pair(aes, 254)
	skipped, first, request := sent(ue.Protect(nassec.Ciphered, message)), sent(ue.Protect(nassec.Ciphered, message)), sent(ue.ServiceRequest())
	for bit := 8; bit < 8*len(first); bit++ {
		pdu := bytes.Clone(first)
		pdu[bit/8] ^= 1 << (bit % 8)
		discards(t, mme, pdu, security.DiscardBadMAC)
	}
	discards(t, ue, first, security.DiscardBadMAC) // reflected
	discards(t, ue, request, security.DiscardHeaderType)
	discards(t, mme, message, security.DiscardUnprotected)
	discards(t, mme, []byte{0x52, 1, 0xc2}, security.DiscardUnprotected) // ESM, bearer 5
	discards(t, mme, first[:7], security.DiscardMalformed)
	discards(t, mme, request[:3], security.DiscardMalformed)
	discards(t, mme, nil, security.DiscardMalformed)
	discards(t, mme, make([]byte, 2*nassec.MaxMessage), security.DiscardTooLong)
	discards(t, mme, append([]byte{0x67}, first[1:]...), security.DiscardHeaderType)
	discards(t, mme, []byte{request[0], request[1] ^ 0x20, request[2], request[3]}, security.DiscardWrongKSI)
	discards(t, mme, []byte{request[0], request[1], request[2] ^ 1, request[3]}, security.DiscardBadMAC)

	must.Get(mme.Receive(first))
	must.Get(mme.Receive(request))
	for _, pdu := range [][]byte{skipped, first, request} {
		discards(t, mme, pdu, security.DiscardReplay)
	}
}

func TestAlgorithmChange(t *testing.T) {
	ue, mme := pair(aes, 0)
	var audit security.Recorder
	mme.Audit = audit.Record
	must.Get(ue.Receive(sent(mme.Protect(nassec.Ciphered, message))))
	zuc := security.Algorithms{Ciphering: security.EEA3, Integrity: security.EIA2}
	must.Succeed(t, mme.SetAlgorithms(zuc))
	command := sent(mme.Protect(nassec.IntegrityNewContext, []byte{7, 0x5d, 0x32}))
	for integrity, want := range map[security.EIA]error{0: security.ErrNullIntegrity, 1: security.DiscardBadMAC, 5: security.ErrUnknownAlgorithm} {
		if _, err := ue.ReceiveAndSwitch(security.Algorithms{Integrity: integrity}, command); !errors.Is(err, want) || ue.Algorithms() != aes {
			t.Errorf("%v: %v", integrity, err)
		}
	}
	if r := must.Get(ue.ReceiveAndSwitch(zuc, command)); r.Count != 1 || ue.Algorithms() != zuc || audit.Err() != nil {
		t.Fatal(r.Count, ue.Algorithms(), audit.Err())
	}

	// A second context from the same K_ASME is what SetAlgorithms avoids.
	_, restarted := pair(zuc, 0)
	restarted.Audit = audit.Record
	sent(restarted.Protect(nassec.IntegrityNewContext, []byte{7, 0x5d, 0x32}))
	if audit.Err() == nil {
		t.Error("restarting the COUNT went unnoticed")
	}
}

func TestEIA0AcceptsAnyForgery(t *testing.T) {
	config := nassec.Config{Role: security.Network, KASME: kasme}
	_, err := nassec.New(config)
	must.FailWith(t, err, security.ErrNullIntegrity)
	config.AllowEIA0 = true
	must.Get(must.Get(nassec.New(config)).Receive([]byte{0x17, 0, 0, 0, 0, 0, 7, 0x45}))
}

func TestWrap(t *testing.T) {
	ue, mme := pair(aes, 9)
	mme.WrapThreshold = 10
	early := mme.NearWrap()
	must.Get(mme.Receive(sent(ue.ServiceRequest())))
	if early || !mme.NearWrap() || ue.NearWrap() {
		t.Error(early, mme.NearWrap(), ue.NearWrap())
	}

	ue, mme = pair(aes, nassec.MaxCount)
	last := sent(ue.Protect(nassec.Integrity, message))
	must.Get(mme.Receive(last))
	_, _, err1 := ue.Protect(nassec.Integrity, message)
	_, _, err2 := must.Get(nassec.Restore(security.UE, ue.Snapshot())).ServiceRequest()
	if !ue.NearWrap() || !errors.Is(err1, security.ErrCountExhausted) || !errors.Is(err2, security.ErrCountExhausted) {
		t.Error(err1, err2)
	}
	wrapped, _ := pair(aes, 0)
	discards(t, mme, sent(wrapped.Protect(nassec.Integrity, message)), security.DiscardExhausted)
	discards(t, mme, last, security.DiscardReplay)
}

func TestSnapshot(t *testing.T) {
	ue, _ := pair(aes, 300)
	var fromJSON, fromYAML nassec.Snapshot
	err := errors.Join(json.Unmarshal(must.Get(json.Marshal(ue.Snapshot())), &fromJSON), yaml.Unmarshal(must.Get(yaml.Marshal(ue.Snapshot())), &fromYAML))
	if err != nil || fromJSON != ue.Snapshot() || fromYAML != fromJSON {
		t.Fatal(err, fromJSON, fromYAML)
	}
	var log strings.Builder
	slog.New(slog.NewJSONHandler(&log, nil)).Info(fmt.Sprintf("%+v %s", fromJSON, fromJSON.KASME), "s", fromJSON, "k", fromJSON.KASME)
	if strings.Contains(log.String(), kasme.Hex()) {
		t.Error(log.String())
	}
	for i, damage := range []func(*nassec.Snapshot){
		func(s *nassec.Snapshot) { s.Version = 2 },
		func(s *nassec.Snapshot) { s.KSI = nassec.NoKey },
		func(s *nassec.Snapshot) { s.KASME = nassec.StoredKASME{} },
		func(s *nassec.Snapshot) { s.Algorithms.Integrity = security.EIA0 },
		func(s *nassec.Snapshot) { s.Downlink = 1 << 25 },
	} {
		s := ue.Snapshot()
		damage(&s)
		if _, err := nassec.Restore(security.UE, s); err == nil {
			t.Errorf("damage %d was accepted", i)
		}
	}
}

func TestKSI(t *testing.T) {
	got := fmt.Sprintln(nassec.KSI(5).Next(), nassec.KSI(6).Next(), nassec.NoKey.Next(), nassec.Mapped|2, (nassec.Mapped | 2).Next(), nassec.Mapped|7)
	if got != "native 6 native 0 native 0 mapped 2 native 3 none\n" {
		t.Error(got)
	}
}

func TestContextIsSmall(t *testing.T) {
	if size := unsafe.Sizeof(nassec.Context{}); size > 96 {
		t.Error(size)
	}
}

func FuzzReceive(f *testing.F) {
	ue, _ := pair(aes, 0)
	f.Add(sent(ue.Protect(nassec.Ciphered, message)), uint8(1))
	f.Add(sent(ue.ServiceRequest()), uint8(1))
	f.Add(message, uint8(0))
	f.Fuzz(func(t *testing.T, pdu []byte, n uint8) {
		_, mme := pair(security.Algorithms{Ciphering: security.EEA(n%3 + 1), Integrity: security.EIA(n%3 + 1)}, 0)
		before := mme.Snapshot()
		if _, err := mme.Receive(pdu); (err == nil) == (mme.Snapshot() == before) || err != nil && security.DiscardReason(err) == "other" {
			t.Error(err)
		}
	})
}

func BenchmarkProtectAndReceive(b *testing.B) {
	b.ReportAllocs()
	ue, mme := pair(aes, 0)
	for b.Loop() {
		must.Get(mme.Receive(sent(ue.Protect(nassec.Ciphered, message))))
		if ue.NearWrap() {
			ue, mme = pair(aes, 0)
		}
	}
}

func Example() {
	config := nassec.Config{
		Role: security.UE, KASME: security.NewKASME([32]byte{1}),
		Algorithms: security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2},
	}
	ue, _ := nassec.New(config)
	config.Role = security.Network
	mme, _ := nassec.New(config)

	pdu, _, _ := ue.Protect(nassec.CipheredNewContext, []byte{0x07, 0x5e})
	received, _ := mme.Receive(pdu)
	fmt.Printf("%x, COUNT %d\n", received.Plain, received.Count)

	_, err := mme.Receive(pdu)
	fmt.Println(security.DiscardReason(err))
	// Output:
	// 075e, COUNT 0
	// replay
}
