package epsnas

import (
	"bytes"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

func TestCountCrossesGapsAndWraps(t *testing.T) {
	r := attached(t)
	for range 4 {
		for range 200 {
			r.protect(nassec.Ciphered, &eps.EMMInformation{}) // lost
		}
		pdu := r.protect(nassec.Ciphered, &eps.IdentityRequest{Type: nas.IdentityIMSI})
		forged := slices.Clone(pdu)
		forged[5] += 50 // would move the COUNT past the genuine message
		r.deliver(forged)
		r.deliver(pdu)
		expect[*eps.IdentityResponse](r)
	}
	r.wantDiscards("nas", "bad_mac", 4)

	for range 40 { // three of four are lost, and the five bits wrap
		for attempt := range 4 {
			r.release(eutra.ReleasedByNetwork)
			r.ue.Paged(false)
			if attempt < 3 {
				r.takePDU()
			}
		}
		expect[*eps.ServiceRequest](r)
		r.wantRootKey(r.last.Count)
		r.setRadio(5)
	}
	if r.last.Count < 160 {
		t.Errorf("the last COUNT is %d", r.last.Count)
	}
}

func TestBadMACChangesNothing(t *testing.T) {
	r := attached(t)
	pdu := r.protect(nassec.Ciphered, &eps.NetworkDetachRequest{Type: eps.ReattachNotRequired})
	for bit := range 8 * len(pdu) {
		spoiled := slices.Clone(pdu)
		spoiled[bit/8] ^= 1 << (bit % 8)
		r.deliver(spoiled)
	}
	r.wantSilence(0)
	r.wantState(Registered)
	r.deliver(pdu) // the harm that each would have done
	expect[*eps.DetachAccept](r)
	r.wantState(Deregistered)
}

func TestCipheredMessageRightBehindSecurityModeCommand(t *testing.T) {
	r := newRig(t)
	request := r.startAttach()
	r.authenticate()
	r.newContext(aes)
	r.as.radio = []ident.EBI{5}
	r.ue.ReceiveNAS(r.protect(nassec.IntegrityNewContext, r.command()))
	r.ue.ReceiveNAS(r.protect(nassec.Ciphered, r.acceptWith(defaultBearer(5, pdnRequestOf(request).PTI, "internet"))))
	expect[*eps.SecurityModeComplete](r)
	expect[*eps.AttachComplete](r)
	r.wantEvents(1, "attached")
}

func TestUSIMThatIsAheadResynchronises(t *testing.T) {
	const ahead aka.SQN = 0xabc00
	r := newRig(t, func(r *rig) { r.usim = aka.NewUSIM(testKeys, ahead).State() })
	request := r.startAttach()
	r.sendPlain(r.newChallenge())
	m := expect[*eps.AuthenticationFailure](r)
	if r.sqn = must(aka.RecoverSQN(testKeys, r.vector.RAND, *m.AUTS)); m.Cause != eps.EMMSynchFailure || r.sqn != ahead {
		t.Fatalf("cause %v, SQN %v", m.Cause, r.sqn)
	}
	r.authenticate()
	r.secure()
	r.accept(request)
	r.wantSilence(r.cfg.Timers.T3420 * 2)
	r.wantEvents(0, "network-not-authentic")
}

func TestReplayedCapabilitiesMustMatch(t *testing.T) {
	for _, c := range []struct {
		replay eps.UESecurityCapability
		same   bool
	}{
		{[]byte{0xf0, 0x70}, true}, {[]byte{0xf0, 0x70, 0, 0}, true}, {[]byte{0xf0, 0x70, 0, 0, 0}, true},
		{[]byte{0xa0, 0x70}, false}, {[]byte{0xf0, 0x20}, false}, {[]byte{0xf0, 0x70, 0xc0, 0x40}, false},
	} {
		r := newRig(t)
		r.startAttach()
		r.authenticate()
		r.newContext(aes)
		m := r.command()
		m.ReplayedCapability = c.replay
		r.sendCommand(m)
		if c.same {
			expect[*eps.SecurityModeComplete](r)
		} else if cause := expect[*eps.SecurityModeReject](r).Cause; cause != eps.EMMSecurityCapabilitiesMismatch || r.ue.current != nil {
			t.Errorf("%x: cause %v, context %v", c.replay, cause, r.ue.current != nil)
		}
	}
}

func TestSecurityModeCompleteAnswersHashMMEAndIMEISVRequest(t *testing.T) {
	for _, changed := range []bool{false, true} {
		r := newRig(t)
		r.startAttach()
		sent := r.last.Plain
		heard := slices.Clone(sent)
		if changed {
			heard[len(heard)-1] ^= 1
		}
		r.authenticate()
		r.newContext(aes)
		m := r.command()
		m.IMEISVRequest, m.HashMME = true, new(security.HashMME(heard))
		r.sendCommand(m)
		complete := expect[*eps.SecurityModeComplete](r)
		if !changed {
			sent = nil
		}
		if complete.IMEISV != "0010100000000101" || !bytes.Equal(complete.ReplayedMessage, sent) || r.last.Header != nassec.CipheredNewContext {
			t.Errorf("changed=%v: %+v under %v", changed, complete, r.last.Header)
		}
	}
}

func TestThreeDigitMNCInKeysAndTAI(t *testing.T) {
	area := ident.TAI{PLMN: must(ident.ParsePLMN("310/410")), TAC: 1}
	r := attached(t, func(r *rig) { r.as.area = area }) // the keys agree, so K_ASME has the same PLMN
	r.ue.Update(false, func(error) {})
	expect[*eps.TrackingAreaUpdateRequest](r)
	if !bytes.Contains(r.last.Plain, []byte{0x52, 0x13, 0x00, 0x14, 0, 1}) {
		t.Errorf("%x lacks the last visited TAI", r.last.Plain)
	}
}

func TestAPNIsSentOnlyCipheredInESMInformation(t *testing.T) {
	for _, apn := range []ident.APN{"", "corporate"} {
		r := newRig(t, func(r *rig) { r.cfg.APN, r.cfg.ESMInformation = apn, apn == "" })
		request := r.startAttach()
		inner := pdnRequestOf(request)
		if !inner.ESMInformationTransfer || inner.APN != "" {
			t.Fatalf("in clear: %+v", inner)
		}
		ask := &eps.ESMInformationRequest{ESMHeader: inner.ESMHeader}
		r.sendPlain(ask)
		r.authenticate() // and nothing before it
		r.secure()
		r.send(ask)
		if m := expect[*eps.ESMInformationResponse](r); m.APN != apn || m.PTI != inner.PTI || r.last.Header != nassec.Ciphered {
			t.Errorf("%+v under %v", m, r.last.Header)
		}
		r.accept(request)
	}
}
