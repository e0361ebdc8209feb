package epsnas

import (
	"bytes"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

func TestGateBeforeSecurity(t *testing.T) {
	r := newRig(t)
	request := r.startAttach()
	for _, m := range []eps.Message{
		&eps.IdentityRequest{Type: nas.IdentityIMEI},
		r.acceptWith(defaultBearer(5, pdnRequestOf(request).PTI, "internet")),
		&eps.GUTIReallocationCommand{GUTI: testGUTI},
		&eps.NetworkDetachRequest{Type: eps.ReattachNotRequired},
		&eps.AttachReject{Cause: eps.EMMNotAuthorizedForCSG},
		&eps.SecurityModeCommand{ReplayedCapability: []byte{0xf0, 0x70}},
	} {
		r.sendPlain(m)
	}
	r.wantSilence(0)
	r.wantDiscards("nas", "unprotected", 6)
	r.sendPlain(&eps.IdentityRequest{Type: nas.IdentityIMSI})
	if id := expect[*eps.IdentityResponse](r).Identity; id.IMSI != testIMSI {
		t.Errorf("%+v", id)
	}
}

func TestAPlainAuthenticationRejectNeedsAChallenge(t *testing.T) {
	challenge := func(r *rig, flip byte) {
		m := r.newChallenge()
		m.AUTN[15] ^= flip
		r.sendPlain(m)
	}
	for name, c := range map[string]struct {
		before func(*rig)
		obeyed bool
	}{
		"no challenge":        {func(*rig) {}, false},
		"a response":          {func(r *rig) { challenge(r, 0) }, true},
		"a MAC failure":       {func(r *rig) { challenge(r, 1) }, true},
		"the end of T3416":    {func(r *rig) { challenge(r, 0); r.wait(r.cfg.Timers.T3416) }, false},
		"a secure connection": {func(r *rig) { r.setRadio(5); r.send(r.newChallenge()) }, false},
	} {
		t.Run(name, func(t *testing.T) {
			r := attachedAndIdle(t, func(r *rig) { r.cfg.Timers.T3416 = r.cfg.Timers.T3417 / 2 })
			r.ue.Paged(false)
			r.settle()
			c.before(r)
			r.sendPlain(&eps.AuthenticationReject{})
			if obeyed := !r.ue.IsRegistered(); obeyed != c.obeyed {
				t.Errorf("obeyed is %v", obeyed)
			}
		})
	}
}

func TestRejectsThatNeedProtection(t *testing.T) {
	for _, cause := range []eps.EMMCause{eps.EMMNotAuthorizedForCSG, eps.EMMPLMNNotAllowedAtLocation} {
		attaching, updating, paged := newRig(t), attachedAndIdle(t), attachedAndIdle(t)
		attaching.startAttach()
		updating.moveTo(otherArea)
		paged.ue.Paged(false)
		for r, reject := range map[*rig]eps.Message{
			attaching: &eps.AttachReject{Cause: cause},
			updating:  &eps.TrackingAreaUpdateReject{Cause: cause},
			paged:     &eps.ServiceReject{Cause: cause},
		} {
			r.settle()
			before := r.ue.state
			r.sendPlain(reject)
			r.wantDiscards("nas", "unprotected", 1)
			r.wantState(before)
		}
	}
}

func TestAPlainRejectForbidsOneAreaOfTheHomePLMN(t *testing.T) {
	for _, cause := range []eps.EMMCause{11, 14, 35} {
		r := newRig(t)
		r.startAttach()
		r.sendPlain(&eps.AttachReject{Cause: cause})
		r.release(eutra.ReleasedByNetwork)
		r.wantSilence(time.Minute)
		r.moveTo(otherArea)
		expect[*eps.AttachRequest](r)
	}
}

func TestT3247DoesNotEndAProtectedReject(t *testing.T) {
	r := newRig(t)
	r.startAttach()
	r.sendPlain(&eps.AttachReject{Cause: eps.EMMTrackingAreaNotAllowed})
	r.release(eutra.ReleasedByNetwork)
	r.moveTo(otherArea)
	expect[*eps.AttachRequest](r)
	r.authenticate()
	r.secure()
	r.send(&eps.AttachReject{Cause: eps.EMMIllegalUE})
	r.release(eutra.ReleasedByNetwork)
	r.wantSilence(24 * time.Hour)
}

func TestAStoredMappedContextIsNotUsed(t *testing.T) {
	mapped := must(nassec.New(nassec.Config{Role: security.UE, KSI: nassec.Mapped | 1, KASME: security.NewKASME([32]byte{1}),
		Algorithms: security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2}}))
	r := newRig(t, func(r *rig) { r.stored = Record{GUTI: &testGUTI, Context: new(mapped.Snapshot())} })
	if request := r.startAttach(); request.KSI.Value != eps.NoKey || *request.Identity.GUTI != testGUTI || r.stored.Context != nil {
		t.Errorf("the request is %+v, and the file has %+v", request, r.stored)
	}
}

func TestDuplicateAndUncipheredMessagesAreDiscarded(t *testing.T) {
	r := attached(t)
	pdu := r.protect(nassec.Ciphered, &eps.IdentityRequest{Type: nas.IdentityIMEI})
	r.deliver(pdu)
	if id := expect[*eps.IdentityResponse](r).Identity; id.IMEI != "001010000000010" {
		t.Errorf("%+v", id)
	}
	r.deliver(pdu)
	r.deliver(r.protect(nassec.Integrity, &eps.IdentityRequest{Type: nas.IdentityIMEI}))
	r.wantSilence(0)
	r.wantDiscards("nas", "replay", 1)
	r.wantDiscards("nas", "unciphered", 1)
}

func TestStatus(t *testing.T) {
	r := attached(t)
	r.send(&eps.ServiceReject{Cause: eps.EMMIllegalUE})
	unknown, _, _ := r.context.Protect(nassec.Ciphered, []byte{0x07, 0x7f})
	r.deliver(unknown)
	r.send(&eps.EMMStatus{Cause: eps.EMMProtocolError})
	r.send(&eps.EMMInformation{FullName: &nas.NetworkName{Text: "Test"}})
	for _, want := range []eps.EMMCause{eps.EMMMessageNotCompatible, eps.EMMMessageTypeNonExistent} {
		if got := expect[*eps.EMMStatus](r).Cause; got != want {
			t.Errorf("cause %v, want %v", got, want)
		}
	}
	r.wantSilence(0)
	if s := r.ue.Status(); s.State != "registered" || s.Network != "Test" {
		t.Errorf("%+v", s)
	}
}

func TestRepeatedChallenge(t *testing.T) {
	r := newRig(t, func(r *rig) { r.cfg.Timers.T3416 = 5 * time.Second })
	r.startAttach()
	challenge := r.newChallenge()
	for range 2 {
		r.sendPlain(challenge)
		r.wantResponse()
	}
	r.wait(r.cfg.Timers.T3416)
	r.sendPlain(challenge) // without the stored RES
	if cause := expect[*eps.AuthenticationFailure](r).Cause; cause != eps.EMMSynchFailure {
		t.Error(cause)
	}
}

func TestFalseNetwork(t *testing.T) {
	forged := func(r *rig) *eps.AuthenticationRequest {
		m := r.newChallenge()
		m.AUTN[15] ^= 1
		return m
	}
	notForEPS := func(r *rig) *eps.AuthenticationRequest {
		m := r.newChallenge()
		mac := testKeys.F1(m.RAND, r.sqn, 0)
		m.AUTN[6] = 0
		copy(m.AUTN[8:], mac[:])
		return m
	}
	for cause, challenge := range map[eps.EMMCause]func(*rig) *eps.AuthenticationRequest{
		eps.EMMMACFailure: forged, eps.EMMNonEPSAuthenticationUnacceptable: notForEPS,
	} {
		r, a := newRig(t), answer{}
		r.ue.Attach(a.done)
		expect[*eps.AttachRequest](r)
		r.sendPlain(challenge(r))
		if got := expect[*eps.AuthenticationFailure](r).Cause; got != cause {
			t.Errorf("cause %v, want %v", got, cause)
		}
		r.wait(r.cfg.Timers.T3418 - time.Millisecond) // longer than T3410, which is held
		r.wantState(RegisteredInitiated)
		r.wait(time.Millisecond)
		r.wantAnswer(&a, "the network failed authentication")

		r.wantSilenceFor(r.cfg.Timers.T3411)
		expect[*eps.AttachRequest](r)
		for range 3 {
			r.sendPlain(challenge(r))
		}
		r.wantEvents(2, "network-not-authentic")
		if r.as.up {
			t.Error("still connected after three bad challenges")
		}
	}
}

func TestNullIntegrityIsRefused(t *testing.T) {
	null := security.Algorithms{Ciphering: security.EEA0, Integrity: security.EIA0}
	r := newRig(t)
	request := r.startAttach()
	r.authenticate()
	r.newContext(null)
	r.sendCommand(r.command())
	if cause := expect[*eps.SecurityModeReject](r).Cause; cause != eps.EMMSecurityModeRejected {
		t.Error(cause)
	}
	r.secure()
	r.accept(request)

	genuine := r.context
	r.newContext(null)
	r.sendCommand(r.command())
	r.wantSilence(0)
	r.wantDiscards("nas", "bad_algorithm", 2)
	r.context = genuine
	r.send(&eps.IdentityRequest{Type: nas.IdentityIMSI})
	expect[*eps.IdentityResponse](r)
}

func TestRetransmittedCommand(t *testing.T) {
	r := newRig(t)
	r.startAttach()
	r.authenticate()
	r.newContext(aes)
	pdu := r.protect(nassec.IntegrityNewContext, r.command())
	r.deliver(pdu)
	r.deliver(pdu)
	if first, second := r.takePDU(), r.takePDU(); !bytes.Equal(first, second) {
		t.Errorf("%x, then %x", first, second)
	}
	r.wantRootKey(0)
	r.sendCommand(r.command()) // under the next COUNT
	expect[*eps.SecurityModeComplete](r)
	r.wantRootKey(1)
	r.deliver(pdu)
	r.wantSilence(0)
}

func TestAlgorithmChange(t *testing.T) {
	r := attached(t, func(r *rig) { r.cfg.Ciphering = []security.EEA{security.EEA2, security.EEA3} })
	change := func(a security.Algorithms) {
		if err := r.context.SetAlgorithms(a); err != nil {
			t.Fatal(err)
		}
	}
	change(security.Algorithms{Ciphering: security.EEA0, Integrity: security.EIA1})
	r.sendCommand(r.command())
	change(aes)
	expect[*eps.SecurityModeReject](r) // under the old algorithms

	change(security.Algorithms{Ciphering: security.EEA3, Integrity: security.EIA3})
	r.sendCommand(r.command())
	expect[*eps.SecurityModeComplete](r)
	if r.last.Count != 3 {
		t.Errorf("COUNT %d: it must carry on", r.last.Count)
	}
	r.wantEvents(1, "nas-secured", "ciphering=eea3", "integrity=eia3")
}

func TestReauthenticationWhileConnected(t *testing.T) {
	r := attachedAndIdle(t)
	r.ue.Paged(false)
	expect[*eps.ServiceRequest](r)
	r.setRadio(5)
	r.send(r.newChallenge())
	r.wantResponse()
	r.wantRootKey(2) // the new keys are not current yet
	r.secure()
	r.moveTo(otherArea) // an update overtakes the key change on the fly
	expect[*eps.TrackingAreaUpdateRequest](r)
	r.wantRootKey(0)

	logged := map[keylog.Name]string{}
	for _, e := range r.host.Keys {
		logged[e.Name] = e.Hex
	}
	if enc, integrity := r.context.Keys(); logged[keylog.KASME] != r.vector.KASME.Hex() || logged[keylog.KNASEnc] != enc.Hex() || logged[keylog.KNASInt] != integrity.Hex() {
		t.Error("the key log lacks the new keys")
	}
}

func TestNonCurrentContextOutlastsIdle(t *testing.T) {
	r := attached(t)
	r.send(r.newChallenge())
	r.wantResponse()
	r.release(eutra.ConnectionFailure)
	if ksi := expect[*eps.TrackingAreaUpdateRequest](r).KSI.Value; ksi != 1 {
		t.Errorf("KSI %d is not the current one", ksi)
	}
	r.secure()
	r.wantEvents(1, "nas-secured", "ksi=2")
}

func TestNetworkReusesTheKSI(t *testing.T) {
	r := attachedAndIdle(t)
	r.ue.Update(false, func(error) {})
	expect[*eps.TrackingAreaUpdateRequest](r)
	r.ksi--
	r.authenticate()
	r.secure()
	r.wantRootKey(0)
}

func TestKeysRetireBeforeTheCountWraps(t *testing.T) {
	r := attached(t, func(r *rig) { r.cfg.CountLimit = minCountLimit })
	for r.as.up {
		r.send(&eps.IdentityRequest{Type: nas.IdentityIMSI})
		expect[*eps.IdentityResponse](r)
		if len(r.as.sent) > 0 {
			break
		}
	}
	if m := expect[*eps.TrackingAreaUpdateRequest](r); m.KSI.Value != eps.NoKey || r.last.Header != nassec.Plain {
		t.Fatalf("KSI %v under %v", m.KSI, r.last.Header)
	}
	r.authenticate()
	r.secure()
	r.send(&eps.TrackingAreaUpdateAccept{})
	r.wantState(Registered)
}

func (r *rig) switchOff() {
	r.t.Helper()
	var a answer
	r.ue.Detach(true, a.done)
	expect[*eps.DetachRequest](r)
	r.wantAnswer(&a, "")
}

func TestStoredContextIsUsedOnce(t *testing.T) {
	for _, guarded := range []bool{true, false} {
		r := attached(t)
		r.switchOff()
		atSwitchOff := r.stored
		r.boot()
		request := r.startAttach()
		if *request.Identity.GUTI != testGUTI || r.last.Count != 3 || *r.as.request.RegisteredMME != testGUTI.MME {
			t.Fatalf("%+v under COUNT %d", request, r.last.Count)
		}
		r.wantRootKey(3)
		r.accept(request)

		r.expectReuse = !guarded
		if !guarded {
			r.stored = atSwitchOff
		}
		r.cfg.Combined = true // so that the next request differs
		r.boot()              // kill -9
		r.ue.Attach(nil)
		header := must(nassec.Split(r.takePDU())).Header
		if reused := r.audit.Err() != nil; reused == guarded || guarded && header != nassec.Plain {
			t.Errorf("guarded=%v: COUNT reused=%v, header %v", guarded, reused, header)
		}
	}
}

func TestContextThatCannotBeWithdrawnIsNotUsed(t *testing.T) {
	r := attached(t)
	r.switchOff()
	r.boot()
	r.diskFull = true
	if ksi := r.startAttach().KSI.Value; ksi != eps.NoKey {
		t.Errorf("KSI %d", ksi)
	}
	r.sendPlain(r.newChallenge())
	r.wantSilence(time.Second) // nor is a challenge answered whose SQN would be forgotten
}

func TestReplayedChallengeAfterAKill(t *testing.T) {
	for _, guarded := range []bool{true, false} {
		r := newRig(t)
		r.expectReuse = !guarded
		challenge := r.newChallenge()
		for run := range 2 {
			r.startAttach()
			r.sendPlain(challenge)
			if guarded && run == 1 {
				expect[*eps.AuthenticationFailure](r)
				break
			}
			r.wantResponse()
			r.newContext(aes)
			m := r.command()
			m.IMEISVRequest = run == 1
			r.sendCommand(m)
			if !guarded {
				r.usim = aka.NewUSIM(testKeys, 0).State()
			}
			r.boot()
		}
		if reused := r.audit.Err() != nil; reused == guarded {
			t.Errorf("guarded=%v: COUNT reused=%v", guarded, reused)
		}
	}
}
