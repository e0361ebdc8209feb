package rnc_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/tester"
	"github.com/keyhop/keyhop/transport/air"
)

func TestEachPairOfAlgorithms(t *testing.T) {
	for _, ciphering := range []string{"uea0", "uea1", "uea2"} {
		for _, integrity := range []string{"uia1", "uia2"} {
			r, p := camped(t, 1, setup{ue: []string{"umts.ciphering=" + ciphering, "umts.integrity=" + integrity}})
			p.withBearer(ps)
			inClear := false
			r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool {
				inClear = inClear || len(f.PDU) > 20 && slices.Equal(f.PDU[2:20], echoRequest(0)[:18])
				return true
			})
			if !p.echoes() || !p.talks(ps) || r.Count("", "as-secured", "ciphering="+ciphering, "integrity="+integrity) != 2 || inClear != (ciphering == "uea0") {
				t.Errorf("%s and %s: packets in the clear: %v", ciphering, integrity, inClear)
			}
		}
	}
}

// The PDU is checked with f8 and f9 directly, on inputs worked out from TS 33.102
// 6.5.4 and 6.6.4, so that a mistake that both ends share would show.
func TestTheInputsOnTheWireAreTheSpecifications(t *testing.T) {
	r, p := camped(t, 1, setup{rnc: []string{"ciphering=uea1", "integrity=uia1"}})
	p.secure(cs).release()
	r.Until("idle", p.idle)
	var command, pdu []byte
	r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool {
		if data := f.Direction == air.Downlink && f.PDU[0]&0x80 != 0; data && f.Bearer == 2 && !f.Opaque {
			command = append(command, f.PDU[2:]...)
		} else if data && f.Bearer == 3 {
			pdu = slices.Clone(f.PDU)
		}
		return true
	})
	keys, l := p.Keys(cs), p.connect(cs)
	l.commandSecurity(keys, false)
	l.SayBytes([]byte{5, 0x21})
	r.Wait(time.Second)

	count := security.Count(keys.Start) << 12 // the first PDU and message of RB3
	f8, _ := security.NewUMTSCipher(security.UEA1, keys.CK)
	message := make([]byte, len(pdu)-2)
	f8.XOR(security.Input{Count: count, Bearer: 3 - 1, Direction: security.Downlink}, message, pdu[2:])
	check, _ := utran.ReadCheckInfo(message)
	copy(message, []byte{0x80, 0, 0, 3 >> 1, 3&1<<7 | message[4]&7})
	m, err := rrc.Decode(air.Downlink, air.UMTSDCCH, command)
	r.Must(err)
	f9, _ := security.NewUMTSMAC(security.UIA1, keys.IK)
	if mac := f9.SumBits(count, m.(*rrc.SecurityModeCommand).Fresh, security.Downlink, message, 8*len(message)); keys.Start != 2 || mac != check.MAC {
		t.Errorf("START %d; MAC-I %x, want %x", keys.Start, check.MAC, mac)
	}
}

func TestSTARTRisesUntilTheKeysAreRetired(t *testing.T) {
	r, p := camped(t, 1, setup{ue: []string{"umts.threshold=15"}})
	keys := p.authenticate(ps)
	var starts []utran.Start
	for fresh := true; p.Keys(ps).Valid() && len(starts) < 20; fresh = false {
		starts = append(starts, p.Keys(ps).Start)
		l := p.connect(ps)
		l.commandSecurity(keys, fresh)
		l.establishRAB()
		if !p.echoes() || p.StoredKeys(ps).Start != utran.MaxStart {
			t.Fatal("no echo, or a crash would bring START back")
		}
		l.release()
		r.Until("idle", p.idle)
	}
	if !slices.Equal(starts, []utran.Start{0, 4, 8, 12}) || p.Keys(ps).CKSN() != utran.NoKey {
		t.Errorf("START went %v", starts)
	}
}

func TestKeysThatTheCoreWronglyCallsNewAreRefused(t *testing.T) {
	r, p := camped(t, 1, setup{})
	p.secure(ps).release()
	r.Until("idle", p.idle)
	l := p.connect(ps)
	l.commandSecurity(p.Keys(ps), true) // START 0 again would repeat the keystream
	r.Until("rejected", func() bool { return last[*ranap.SecurityModeReject](l.Unread) != nil })
	tester.Equal(t, "the commands that the UE obeyed", p.secured[ps], 1)
}

func TestOldKeysAgainOnTheSameConnection(t *testing.T) {
	for seed := range *seeds / 5 {
		r, p := camped(t, seed, setup{})
		p.withBearer(cs)
		p.withBearer(ps)
		for range 4 {
			p.iu(ps).release()
			released := len(p.released[ps])
			r.Until("released", func() bool { return len(p.released[ps]) > released })
			l := p.connect(ps)
			if r.Rand.IntN(2) == 0 { // this uses up the START that the command would take
				r.Do("umts-fault", "rb=3", "direction=up", "until=cell-update")
				p.SendNAS(cs, identityResponse(cs, p.imsi))
				r.Await(time.Minute, "rnc", "cell-updated", "reestablished=true")
			}
			l.commandSecurity(p.Keys(ps), false)
			l.establishRAB()
			if !p.echoes() || !p.talks(cs) {
				t.Fatal("nothing flows")
			}
		}
	}
}

func TestADomainWithoutCipheringLeavesTheOthersInPlace(t *testing.T) {
	r := newRig(t, 1, setup{})
	r.cores[ps].Ciphering = nil
	p := r.campedPhone()
	p.withBearer(cs)
	l := p.withBearer(ps)
	r.reselect()
	if !p.echoes() || !p.talks(cs) || *p.Status().Ciphering != security.UEA2 || last[*ranap.SecurityModeComplete](l.Unread).ChosenEncryptionAlgorithm != nil {
		t.Errorf("%+v", p.Status())
	}
	r.cores[cs].Ciphering = nil
	p.iu(cs).commandSecurity(p.authenticate(cs), true)
	r.Until("a domain cannot stop ciphering", func() bool { return last[*ranap.SecurityModeReject](p.iu(cs).Unread) != nil })
}

func TestSecurityModeFails(t *testing.T) {
	for name, c := range map[string]struct {
		ue    []string
		wrong bool
		cause ranap.CauseRadioNetwork
	}{
		"no common algorithm": {ue: []string{"umts.integrity=uia1"}, cause: ranap.CauseRadioNetworkRequestedCipheringAndOrIntegrityProtectionAlgorithmsNotSupported},
		"other keys":          {wrong: true, cause: ranap.CauseRadioNetworkFailureInTheRadioInterfaceProcedure},
	} {
		r, p := camped(t, 1, setup{ue: c.ue, rnc: []string{"integrity=uia2"}})
		l, keys := p.connect(cs), p.authenticate(cs)
		if c.wrong {
			p.authenticate(cs)
		}
		l.commandSecurity(keys, true)
		r.Until(name, func() bool { return last[*ranap.SecurityModeReject](l.Unread) != nil })
		if got := *last[*ranap.SecurityModeReject](l.Unread).Cause.RadioNetwork; got != c.cause || p.secured[cs] > 0 || r.Count("ue", "discarded", "reason=bad_mac") == 0 == c.wrong {
			t.Errorf("%s: cause %v", name, got)
		}
	}
}

func TestTheUEChecksTheEchoOfItsCapability(t *testing.T) {
	r, p := camped(t, 1, setup{})
	weak := rrc.Capability{Ciphering: 1, Integrity: 2}
	forged := must.Get(rrc.Encode(air.Uplink, air.UMTSDCCH, &rrc.ConnectionSetupComplete{Capability: weak}, false))
	r.onFrames(func(packet *sim.Packet, f air.UMTSFrame) bool {
		if f.Bearer == 2 && f.Direction == air.Uplink && len(forged) > 0 {
			forged = forged[copy(f.PDU[2:], forged):]
		}
		return true
	})
	p.connect(cs).commandSecurity(p.authenticate(cs), true)
	r.Until("the UE leaves", p.idle)
	if p.secured[cs] > 0 || !slices.Equal(p.released[cs], []utra.Release{utra.ConnectionFailure}) || r.Count("ue", "discarded") > 0 {
		t.Errorf("released as %v", p.released[cs])
	}
}

func TestTamperedMessagesAreDiscarded(t *testing.T) {
	for action, c := range map[string]struct {
		reason    string
		delivered int
	}{"flip": {"bad_mac", 0}, "forge": {"bad_mac", 1}, "replay": {"replay", 1}} {
		r, p := camped(t, 1, setup{})
		l := p.secure(cs)
		r.Do("tamper", "action="+action)
		r.Do("umts-tamper", "action="+action)
		l.SayBytes(authenticationRequest(cs, 1))
		p.SendNAS(cs, identityResponse(cs, p.imsi))
		r.Wait(time.Second)
		if r.Count("", "discarded", "reason="+c.reason) != 2 || len(p.received[cs]) != c.delivered || len(l.nas) != c.delivered || !p.talks(cs) {
			t.Errorf("%s: %s", action, fmt.Sprint(len(p.received[cs]), len(l.nas)))
		}
	}
}

// A core cannot tell this UE from an impostor who gives its identity, so it goes on offering them.
func TestAUEGivesUpKeysThatTheNetworkLacks(t *testing.T) {
	r, p := camped(t, 1, setup{rnc: []string{"ciphering=uea0"}})
	networks := p.authenticate(cs)
	p.authenticate(cs)
	p.authenticate(ps)
	p.connect(cs).commandSecurity(networks, false)
	r.Until("idle", p.idle)
	if p.Keys(cs).Valid() || !p.Keys(ps).Valid() {
		t.Errorf("the UE names KSI %d for CS, and %d for PS", p.Keys(cs).CKSN(), p.Keys(ps).CKSN())
	}

	r.Do("tamper", "action=forge")
	p.secure(cs).release()
	r.Until("idle", p.idle)
	if !p.Keys(cs).Valid() || r.Count("ue", "discarded", "reason=bad_mac") != 2 {
		t.Error("a forged command beside the genuine one cost the UE its keys")
	}
}
