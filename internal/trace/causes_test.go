package trace_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/transport/air"
)

// Each test makes a network have one fault. The real nodes react to it.

const (
	// TS 35.208 test set 1.
	labK     = "465b5ce8b199b49faa5f0a2ee238a6bc"
	labOPc   = "cd63cb71954a9f4e48a5994e37a02baf"
	labOP    = "cdc202d5123e20f62b6d676ac72cb318"
	otherKey = "000102030405060708090a0b0c0d0e0f"
)

func labWith(change func(*subscriber.Entry)) subscriber.Entry {
	e := hss.TestSubscriber()
	change(&e)
	return e
}

func TestWrongK(t *testing.T) {
	other := labWith(func(e *subscriber.Entry) { e.K = must.Get(security.ParseKey[security.K](otherKey)) })
	r := start(t, 1, 1, "ue.k="+otherKey)
	r.Loop.RunFor(5 * time.Second)
	r.diagnosed(tracetest.Keys(), verdict.WrongKey, "in the SIM", "Authentication failure")
	r.diagnosed(tracetest.Keys(other), verdict.WrongKey, "the SIM answered MAC failure", "Authentication request")

	r = start(t, 1, 1).attach()
	r.diagnosed(tracetest.Keys(other), verdict.WrongKey, "the keys given are not theirs", "Authentication request")
	if result := tracetest.Run(t, tracetest.Keys(other), r.Air(), r.Core()); result.Verified+result.Deciphered > 0 {
		t.Errorf("the wrong key opened something:\n%s", ladder(result))
	}
}

func TestOPGivenAsOPc(t *testing.T) {
	confused := labWith(func(e *subscriber.Entry) { e.OPc = must.Get(security.ParseKey[security.OPc](labOP)) })
	r := start(t, 1, 1, "ue.opc="+labOP)
	r.Loop.RunFor(5 * time.Second)
	r.diagnosed(tracetest.Keys(confused), verdict.OPAsOPc, "OP given as OPc", "Authentication request")

	r = start(t, 1, 1).attach()
	if result := tracetest.Run(t, tracetest.Keys(confused), r.Air()); result.Failed != 1 || result.Unchecked != 0 {
		t.Errorf("the trace did not go on with the right keys:\n%s", ladder(result))
	}
	r.diagnosed(tracetest.Keys(labWith(func(e *subscriber.Entry) {
		e.OP, e.OPc = must.Get(security.ParseKey[security.OP](e.OPc.Hex())), security.OPc{}
	})), verdict.OPcAsOP, "given as OP", "Authentication request")
}

func TestStaleSQN(t *testing.T) {
	r := start(t, 1, 1, "ue.sqn=400000").attach()
	result := tracetest.Run(t, tracetest.Keys(), r.Air(), r.Core())
	wantVerified(t, "a resynchronisation", result)
	wantWarning(t, result, verdict.StaleSQN)

	r = start(t, 1, 1, "ue.sqn=400000")
	onS1(r, func(m *s1ap.DownlinkNASTransport) { // an HSS that ignores AUTS
		if request, ok := must.Get(eps.Decode(nas.Downlink, m.NASPDU)).(*eps.AuthenticationRequest); ok {
			request.AUTN = aka.NewVector(labFunctions(), request.RAND, 0x40, 0, ident.TestPLMN()).AUTN
			m.NASPDU = must.Get(eps.Encode(request))
		}
	})
	r.Loop.RunFor(5 * time.Second)
	r.diagnosed(tracetest.Keys(), verdict.StaleSQN, "did not resynchronise", "Authentication failure")
}

func labFunctions() aka.Algorithm { return must.Get(tracetest.Keys().USIMs[0].Functions()) }

// resign gives the NAS Security Mode Command the MAC that a faulty MME would.
func (r rig) resign(serving string, integrity security.EIA, in security.Input) {
	var kasme security.KASME
	onS1(r, func(m *s1ap.DownlinkNASTransport) {
		decoded, _ := eps.Decode(nas.Downlink, m.NASPDU)
		if request, ok := decoded.(*eps.AuthenticationRequest); ok {
			_, ck, ik, _ := labFunctions().F2345(request.RAND)
			kasme = security.DeriveKASME(ck, ik, must.Get(ident.ParsePLMN(serving)), aka.AUTN(request.AUTN).ConcealedSQN())
		} else if m.NASPDU[0] == 0x37 {
			mac, in := must.Get(security.NewMAC(integrity, kasme.NASInt(integrity))), in
			in.Count += security.Count(m.NASPDU[5])
			*(*security.MACI)(m.NASPDU[1:]) = mac.Sum(in, m.NASPDU[5:])
		}
	})
	r.Loop.RunFor(5 * time.Second)
}

func TestFaultsOfANASMAC(t *testing.T) {
	down := security.Input{Direction: security.Downlink}
	for name, c := range map[string]struct {
		plmn, used string
		integrity  security.EIA
		in         security.Input
		cause      verdict.Cause
		words      string
	}{
		"S1AP's layout": {"310/410", "310/104", security.EIA2, down, verdict.PLMNOrder, "from 13 40 01, which is 310/410 in the layout of S1AP"},
		"reversed":      {"001/01", "011/00", security.EIA2, down, verdict.PLMNOrder, "from 10 f1 00"},
		"home network":  {"208/93", "001/01", security.EIA2, down, verdict.WrongPLMN, "for 001/01"},
		"COUNT":         {"001/01", "001/01", security.EIA2, security.Input{Count: 3, Direction: 1}, verdict.CountOffset, "off by +3"},
		"overflow":      {"001/01", "001/01", security.EIA2, security.Input{Count: 256, Direction: 1}, verdict.CountOffset, "off by +256"},
		"BEARER":        {"001/01", "001/01", security.EIA2, security.Input{Bearer: 1, Direction: 1}, verdict.MACInput, "BEARER 1"},
		"DIRECTION":     {"001/01", "001/01", security.EIA2, security.Input{}, verdict.MACInput, "DIRECTION"},
		"algorithm":     {"001/01", "001/01", security.EIA3, down, verdict.WrongAlgorithm, "made with eia3"},
		"none of them":  {"001/01", "999/70", security.EIA2, down, verdict.BadMAC, "None of the usual causes"},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, 1, 1, "plmn="+c.plmn)
			r.resign(c.used, c.integrity, c.in)
			r.diagnosed(tracetest.Keys(), c.cause, c.words, "Security mode command")
		})
	}
}

// reprotect gives Attach Accept the protection that a faulty MME would.
func (r rig) reprotect(ciphering security.EEA, count security.Count) {
	onS1(r, func(m *s1ap.InitialContextSetupRequest) {
		pdu, kasme := m.ERABToBeSetupListCtxtSUReq[0].NASPDU, r.kasme()
		right, wrong := must.Get(security.NewCipher(security.EEA2, kasme.NASEnc(security.EEA2))), must.Get(security.NewCipher(ciphering, kasme.NASEnc(ciphering)))
		mac, in := must.Get(security.NewMAC(security.EIA2, kasme.NASInt(security.EIA2))), security.Input{Count: count, Direction: security.Downlink}
		right.XOR(security.Input{Count: security.Count(pdu[5]), Direction: security.Downlink}, pdu[6:], pdu[6:])
		wrong.XOR(in, pdu[6:], pdu[6:])
		pdu[5] = byte(count)
		*(*security.MACI)(pdu[1:]) = mac.Sum(in, pdu[5:])
	})
	r.Loop.RunFor(2 * time.Second)
}

func TestWrongCipheringAlgorithm(t *testing.T) {
	r := start(t, 1, 1)
	r.reprotect(security.EEA1, 1)
	r.diagnosed(tracetest.Keys(), verdict.WrongAlgorithm, "ciphered with eea1", "Attach accept")
}

func TestCountReuse(t *testing.T) {
	r := start(t, 1, 1)
	r.reprotect(security.EEA2, 0)
	for _, captures := range r.views() {
		wantWarning(t, tracetest.Run(t, tracetest.Keys(), captures...), verdict.CountReuse)
	}
}

func TestKeNBFromTheWrongCount(t *testing.T) {
	r := start(t, 1, 1).attach()
	_ = r.MME.Do("release")
	onS1(r, func(m *s1ap.InitialContextSetupRequest) { m.SecurityKey = r.kasme().KeNB(3).Array() })
	r.UE.Go("connect")
	r.Loop.RunFor(2 * time.Second)
	const words = "from uplink NAS COUNT 3, but the UE derives it from 2"
	r.diagnosed(tracetest.Keys(), verdict.KeNBCount, words, "InitialContextSetupRequest", "core", "both")
	r.diagnosed(tracetest.Keys(), verdict.KeNBCount, words, "SecurityModeCommand", "air")
}

func TestNCCSkipped(t *testing.T) {
	r := start(t, 1, 2, "mme.next-hop=3gpp").attach()
	onS1(r, func(m *s1ap.PathSwitchRequestAcknowledge) {
		nh := &m.SecurityContext.NextHopParameter
		*nh = r.kasme().NextNH(security.NewNH(*nh)).Array()
	})
	r.handOver("pci=2")
	r.handOver("pci=1")
	r.diagnosed(tracetest.Keys(), verdict.NCCSkipped, "the NH of NCC 3 with NCC 2", "PathSwitchRequestAcknowledge", "core", "both")
	var star *verdict.Finding
	for _, m := range tracetest.Run(t, tracetest.Keys(), r.Air(), r.Core()).All {
		for _, c := range m.Checks {
			if c.Name == "K_eNB*" && star == nil {
				star = c.Finding
			}
		}
	}
	if star == nil || star.Cause != verdict.NCCSkipped {
		t.Errorf("the K_eNB* that X2 carried was blamed on %+v", star)
	}

	r = start(t, 1, 2).attach()
	onS1(r, func(m *s1ap.PathSwitchRequestAcknowledge) { m.SecurityContext.NextHopParameter[0] ^= 1 })
	r.handOver("pci=2")
	r.diagnosed(tracetest.Keys(), verdict.WrongNH, "not on the chain", "PathSwitchRequestAcknowledge", "core")
}

// onSRB2 lets change alter the downlink PDCP PDUs of SRB2, given the UE's K_eNB.
func (r rig) onSRB2(change func(pdu []byte, kenb security.KeNB)) {
	r.UDP = func(p *sim.Packet) {
		p.Payload = bytes.Clone(p.Payload)
		if f, _ := air.ParseFrame(p.Payload); f.Channel == air.SRB && f.Bearer == 2 && f.Direction == air.Downlink && f.PDU[0]&0x80 != 0 {
			for _, e := range r.UE.Keys {
				if e.Name == keylog.KeNB {
					change(f.PDU[2:], must.Get(security.ParseKey[security.KeNB](e.Hex)))
				}
			}
		}
	}
	r.MME.Go("reallocate-guti")
	r.Loop.RunFor(time.Second)
}

func TestFaultsOfAMACI(t *testing.T) {
	for name, c := range map[string]struct {
		algorithms security.Algorithms
		offset     security.Count
		cause      verdict.Cause
		words      string
	}{
		"hyperframe": {security.Algorithms{Ciphering: 2, Integrity: 2}, 32, verdict.CountOffset, "off by +32"},
		"algorithm":  {security.Algorithms{Ciphering: 1, Integrity: 3}, 0, verdict.WrongAlgorithm, "protected with eea1/eia3"},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, 1, 1).attach()
			r.onSRB2(func(pdu []byte, kenb security.KeNB) {
				eea, eia, end := c.algorithms.Ciphering, c.algorithms.Integrity, len(pdu)-4
				right, wrong := must.Get(security.NewCipher(security.EEA2, kenb.RRCEnc(security.EEA2))), must.Get(security.NewCipher(eea, kenb.RRCEnc(eea)))
				mac, in := must.Get(security.NewMAC(eia, kenb.RRCInt(eia))), security.Input{Count: security.Count(pdu[0]), Bearer: 1, Direction: security.Downlink}
				right.XOR(in, pdu[1:], pdu[1:])
				in.Count += c.offset
				*(*security.MACI)(pdu[end:]) = mac.Sum(in, pdu[:end])
				wrong.XOR(in, pdu[1:], pdu[1:])
			})
			r.diagnosed(tracetest.Keys(), c.cause, c.words, "GUTI reallocation command", "air")
		})
	}
	r := start(t, 1, 1).attach()
	r.onSRB2(func(pdu []byte, _ security.KeNB) { pdu[4] ^= 0x10 })
	r.diagnosed(tracetest.Keys(), verdict.Altered, "bit 5 of octet 5", "DLInformationTransfer", "air")
}

func TestNullCipheringIsAWarning(t *testing.T) {
	r := start(t, 1, 1, "mme.ciphering=eea0").attach()
	result := tracetest.Run(t, tracetest.Keys(), r.Core())
	wantVerified(t, "EEA0", result)
	wantWarning(t, result, verdict.NullCiphering)
}

func TestAReplayIsDiscardedAndNotCounted(t *testing.T) {
	clean, r := start(t, 1, 1).attach(), start(t, 1, 1).attach()
	must.Succeed(t, r.ENBs[0].Do("tamper", "at=nas-up", "action=replay"))
	for _, r := range []rig{clean, r} {
		_ = r.MME.Do("reallocate-guti")
		r.Loop.RunFor(time.Second)
	}
	want, got := tracetest.Run(t, tracetest.Keys(), clean.Core()), tracetest.Run(t, tracetest.Keys(), r.Core())
	wantWarning(t, got, verdict.Replay)
	if got.Counts != want.Counts || got.Discarded != 1 {
		t.Errorf("got %+v and %d discarded, want %+v and 1", got.Counts, got.Discarded, want.Counts)
	}
}
