package epsnas

import (
	"bytes"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

func TestCountCrossesGapsAndWraps(t *testing.T) {
	r := attached(t)
	for range 4 {
		for range 200 {
			r.mme.Protect(nassec.Ciphered, &eps.EMMInformation{}) // lost
		}
		pdu := r.mme.Protect(nassec.Ciphered, &eps.IdentityRequest{Type: nas.IdentityIMSI})
		forged := slices.Clone(pdu)
		forged[5] += 50 // would move the COUNT past the genuine message
		r.SayBytes(forged)
		r.SayBytes(pdu)
		tester.Hear[*eps.IdentityResponse](r.mme)
	}
	r.wantDiscards("nas", "bad_mac", 4)

	for range 40 { // three of four are lost, and the five bits wrap
		for attempt := range 4 {
			r.release(eutra.ReleasedByNetwork)
			r.ue.Paged(false)
			if attempt < 3 {
				r.HearBytes()
			}
		}
		tester.Hear[*eps.ServiceRequest](r.mme)
		r.wantRootKey(r.mme.Last.Count)
		r.setRadio(5)
	}
	if r.mme.Last.Count < 160 {
		t.Errorf("the last COUNT is %d", r.mme.Last.Count)
	}
}

func TestBadMACChangesNothing(t *testing.T) {
	r := attached(t)
	pdu := r.mme.Protect(nassec.Ciphered, &eps.NetworkDetachRequest{Type: eps.ReattachNotRequired})
	for bit := range 8 * len(pdu) {
		spoiled := slices.Clone(pdu)
		spoiled[bit/8] ^= 1 << (bit % 8)
		r.SayBytes(spoiled)
	}
	r.wantSilence(0)
	r.wantState(Registered)
	r.SayBytes(pdu) // the harm that each would have done
	tester.Hear[*eps.DetachAccept](r.mme)
	r.wantState(Deregistered)
}

func TestCipheredMessageRightBehindSecurityModeCommand(t *testing.T) {
	r, request := authenticated(t, aes)
	r.as.radio = []ident.EBI{5}
	r.ue.ReceiveNAS(r.mme.Protect(nassec.IntegrityNewContext, r.command()))
	r.ue.ReceiveNAS(r.mme.Protect(nassec.Ciphered, r.acceptWith(defaultBearer(5, pdnRequestOf(request).PTI, "internet"))))
	tester.Hear[*eps.SecurityModeComplete](r.mme)
	tester.Hear[*eps.AttachComplete](r.mme)
	r.LoggedTimes(1, "attached")
}

func TestUSIMThatIsAheadResynchronises(t *testing.T) {
	const ahead aka.SQN = 0xabc00
	r := newRig(t, func(r *rig) { r.usim = aka.NewUSIM(testKeys, ahead).State() })
	request := r.startAttach()
	r.mme.SayPlain(r.mme.Challenge())
	m := tester.Hear[*eps.AuthenticationFailure](r.mme)
	if r.mme.SQN = must.Get(aka.RecoverSQN(testKeys, r.mme.Vector.RAND, *m.AUTS)); m.Cause != eps.EMMSynchFailure || r.mme.SQN != ahead {
		t.Fatalf("cause %v, SQN %v", m.Cause, r.mme.SQN)
	}
	r.register(request)
	r.wantSilence(r.cfg.Timers.T3420 * 2)
	r.LoggedTimes(0, "network-not-authentic")
}

func TestReplayedCapabilitiesMustMatch(t *testing.T) {
	for _, c := range []struct {
		replay eps.UESecurityCapability
		same   bool
	}{
		{[]byte{0xf0, 0x70}, true}, {[]byte{0xf0, 0x70, 0, 0}, true}, {[]byte{0xf0, 0x70, 0, 0, 0}, true},
		{[]byte{0xa0, 0x70}, false}, {[]byte{0xf0, 0x20}, false}, {[]byte{0xf0, 0x70, 0xc0, 0x40}, false},
	} {
		r, _ := authenticated(t, aes)
		m := r.command()
		m.ReplayedCapability = c.replay
		r.mme.SayCommand(m)
		if c.same {
			tester.Hear[*eps.SecurityModeComplete](r.mme)
		} else if cause := tester.Hear[*eps.SecurityModeReject](r.mme).Cause; cause != eps.EMMSecurityCapabilitiesMismatch || r.ue.current != nil {
			t.Errorf("%x: cause %v, context %v", c.replay, cause, r.ue.current != nil)
		}
	}
}

func TestSecurityModeCompleteAnswersHashMMEAndIMEISVRequest(t *testing.T) {
	for _, changed := range []bool{false, true} {
		r := newRig(t)
		r.startAttach()
		sent := r.mme.Last.Plain
		heard := slices.Clone(sent)
		if changed {
			heard[len(heard)-1] ^= 1
		}
		r.mme.Authenticate()
		r.mme.NewContext(aes)
		m := r.command()
		m.IMEISVRequest, m.HashMME = true, new(security.HashMME(heard))
		r.mme.SayCommand(m)
		complete := tester.Hear[*eps.SecurityModeComplete](r.mme)
		if !changed {
			sent = nil
		}
		if complete.IMEISV != "0010100000000101" || !bytes.Equal(complete.ReplayedMessage, sent) || r.mme.Last.Header != nassec.CipheredNewContext {
			t.Errorf("changed=%v: %+v under %v", changed, complete, r.mme.Last.Header)
		}
	}
}

func TestThreeDigitMNCInKeysAndTAI(t *testing.T) {
	area := ident.TAI{PLMN: must.Get(ident.ParsePLMN("310/410")), TAC: 1}
	r := attached(t, func(r *rig) { r.as.area, r.PLMN = area, area.PLMN }) // the keys agree, so K_ASME has the same PLMN
	r.ue.Update(false, func(error) {})
	tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme)
	if !bytes.Contains(r.mme.Last.Plain, []byte{0x52, 0x13, 0x00, 0x14, 0, 1}) {
		t.Errorf("%x lacks the last visited TAI", r.mme.Last.Plain)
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
		r.mme.SayPlain(ask)
		r.mme.Authenticate() // and nothing before it
		r.secure()
		r.mme.Say(ask)
		if m := tester.Hear[*eps.ESMInformationResponse](r.mme); m.APN != apn || m.PTI != inner.PTI || r.mme.Last.Header != nassec.Ciphered {
			t.Errorf("%+v under %v", m, r.mme.Last.Header)
		}
		r.accept(request)
	}
}
