package trace_test

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// These tests have what phones, and other stacks' captures, have and ours do not.

func TestAPhoneKeepsToItsOldContextUntilTheCommand(t *testing.T) {
	r := start(t, 1, 1)
	sequence := byte(8)
	r.SCTP = func(p *sim.Packet) {
		var pdu *s1ap.NASPDU
		decoded, _ := s1ap.Decode(p.Payload)
		switch m := decoded.(type) {
		case *s1ap.InitialUEMessage:
			pdu = &m.NASPDU
		case *s1ap.UplinkNASTransport:
			pdu = &m.NASPDU
		}
		if pdu != nil && (*pdu)[0] == 0x07 {
			sequence++
			*pdu = append([]byte{0x17, 1, 2, 3, 4, sequence}, *pdu...)
			p.Payload = must.Get(s1ap.Append(nil, decoded))
		}
	}
	result := tracetest.Run(t, tracetest.Keys(), r.attach().Core())
	wantVerified(t, "the attach", result)
	if result.Unchecked != 2 {
		t.Errorf("want the request and the response unchecked:\n%s", ladder(result))
	}
}

// lostByTheCore has a UE with a context that neither the capture nor the MME has.
func lostByTheCore(t *testing.T) rig {
	r := start(t, 1, 1)
	r.Paused = true
	r.attach()
	_ = r.MME.Do("release")
	r.MME.Restart()
	r.Loop.RunFor(20 * time.Second)
	r.Paused = false
	r.UE.Go("update")
	r.Loop.RunFor(20 * time.Second)
	return r
}

func TestARequestThatTheNetworkRejectsIsExcused(t *testing.T) {
	for view, captures := range lostByTheCore(t).views() {
		result := tracetest.Run(t, tracetest.Keys(), captures...)
		wantVerified(t, view, result)
		if result.Unchecked != 1 || result.Excused != 1 {
			t.Errorf("%s: %d excused, want the one update:\n%s", view, result.Excused, ladder(result))
		}
		wantWarning(t, result, verdict.Rejected)
	}
}

func TestAuthenticatingAfreshDoesNotExcuseWhatTheNetworkTrusted(t *testing.T) {
	r := start(t, 1, 1)
	r.Paused = true
	r.attach()
	r.Paused = false
	_ = r.MME.Do("reallocate-guti")
	r.UE.Go("detach", "switch-off=true")
	r.Loop.RunFor(5 * time.Second)
	r.UE.Restart()
	r.Loop.RunFor(5 * time.Second)
	if result := tracetest.Run(t, tracetest.Keys(), r.Core()); result.Outcome() != verdict.Incomplete || result.Verified == 0 {
		t.Errorf("want the new attach verified, and the rest not:\n%s", ladder(result))
	}
}

func TestATestUSIMChoosesTheLengthOfRES(t *testing.T) {
	k := must.Get(security.ParseKey[security.K](otherKey))
	keys := tracetest.Keys(subscriber.Entry{K: k, Algorithm: provision.XOR})
	vector := aka.NewVector(must.Get(keys.USIMs[0].Functions()), aka.RAND{}, 0x20, 0x8000, ident.TestPLMN())
	for _, size := range []int{4, 8, 16} { // with a RAND of zeros, RES is K
		if check := keys.Challenge("", vector.RAND, vector.AUTN, nil).Response(k.Bytes()[:size]); check.Status != verdict.Verified {
			t.Errorf("a RES of %d octets is %s", size, check.Status)
		}
	}
}

func TestTheENBsOfAnMMEsCaptureShareOneLink(t *testing.T) {
	r := start(t, 1, 2, "ue.count=3", subscribers("opc: "+labOPc+", count: 3"))
	file := []byte{0xd4, 0xc3, 0xb2, 0xa1, 2, 0, 4, 0, 16: 0xff, 0xff, 20: 150, 23: 0}
	r.SCTP = func(p *sim.Packet) {
		if p.PPID == packet.PPIDS1AP {
			size := binary.LittleEndian.AppendUint32(nil, uint32(len(p.Payload)))
			file = slices.Concat(file, make([]byte, 8), size, size, p.Payload)
		}
	}
	r.attach()
	for range 6 {
		for i, enb := range r.ENBs {
			for _, rnti := range rntis(r, enb) {
				_ = enb.Do("handover", rnti, []string{"pci=2", "pci=1"}[i])
			}
			for _, imsi := range []string{"1", "2", "3"} {
				_ = r.MME.Do("reallocate-guti", "imsi=00101000000000"+imsi)
			}
		}
	}
	want, got := tracetest.Run(t, tracetest.Keys(), r.Core()), tracetest.Run(t, tracetest.Keys(), file)
	wantVerified(t, "link type 150", got)
	if got.Counts != want.Counts {
		t.Errorf("want %+v:\n%s", want.Counts, ladder(got))
	}
}

func TestTheMACCapturesOfAUEAndItsENBCountOnce(t *testing.T) {
	for _, name := range []string{"handover", "resync"} {
		run := recorded(t, name)
		want, got := tracetest.Run(t, run.keys, run.mac), tracetest.Run(t, run.keys, run.mac, run.mac)
		if got.Counts != want.Counts || got.Discarded > 0 || got.Deciphered != want.Deciphered {
			t.Errorf("%s: want %+v:\n%s", name, want.Counts, ladder(got))
		}
	}
}

func TestWhatTheSnapshotLengthCutIsUnchecked(t *testing.T) {
	run := recorded(t, "eea2-eia2-sctp")
	for name, c := range map[string]struct {
		file []byte
		snap int
	}{"S1AP": {run.s1ap, 120}, "MAC": {run.mac, 200}, "SCTP": {shareddata.Read(t, run.folder+"sctp-gtpu.pcap"), 200}} {
		parts := records(c.file)
		for i, record := range parts[1:] {
			parts[i+1] = record[:min(len(record), 16+c.snap)]
			binary.LittleEndian.PutUint32(record[8:], uint32(len(parts[i+1])-16))
		}
		if got := tracetest.Run(t, run.keys, bytes.Join(parts, nil)); got.Outcome() != verdict.Incomplete {
			t.Errorf("%s: want no verdict:\n%s", name, ladder(got))
		}
	}
}

func TestOctetsAfterAnS1APMessageAreIgnored(t *testing.T) {
	run := recorded(t, "eea2-eia2")
	parts := records(run.s1ap)
	for i, record := range parts[1:] {
		binary.LittleEndian.PutUint32(record[8:], uint32(len(record)-16+3))
		parts[i+1] = append(record, 1, 2, 3)
	}
	wantVerified(t, "S1AP", tracetest.Run(t, run.keys, bytes.Join(parts, nil)))
}

// Test networks often have one fixed vector.
func TestAVectorThatIsUsedAgain(t *testing.T) {
	run := recorded(t, "eea2-eia2")
	parts := records(run.s1ap)[:5] // up to the challenge
	for _, record := range records(run.s1ap)[1:] {
		decoded, _ := s1ap.Decode(record[16:])
		if m, ok := decoded.(*s1ap.InitialUEMessage); ok && m.NASPDU[0] == 0x07 {
			m.NASPDU[2] = 0x01 // under an old context with the KSI that the challenge will have
			m.NASPDU = append([]byte{0x17, 1, 2, 3, 4, 5}, m.NASPDU...)
			wire := must.Get(s1ap.Append(nil, m))
			size := binary.LittleEndian.AppendUint32(nil, uint32(len(wire)))
			record = slices.Concat(record[:8], size, size, wire)
		}
		parts = append(parts, record)
	}
	wantVerified(t, "the second attach", tracetest.Run(t, run.keys, bytes.Join(parts, nil)))
}
