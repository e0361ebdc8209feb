package epsnas

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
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
		r.mme.SayPlain(m)
	}
	r.wantSilence(0)
	r.wantDiscards("nas", "unprotected", 6)
	r.mme.SayPlain(&eps.IdentityRequest{Type: nas.IdentityIMSI})
	tester.Equal(t, "the identity", tester.Hear[*eps.IdentityResponse](r.mme).Identity.IMSI, testIMSI)
}

func TestAPlainAuthenticationRejectNeedsAChallenge(t *testing.T) {
	challenge := func(r *rig, flip byte) {
		m := r.mme.Challenge()
		m.AUTN[15] ^= flip
		r.mme.SayPlain(m)
	}
	for name, c := range map[string]struct {
		before func(*rig)
		obeyed bool
	}{
		"no challenge":        {func(*rig) {}, false},
		"a response":          {func(r *rig) { challenge(r, 0) }, true},
		"a MAC failure":       {func(r *rig) { challenge(r, 1) }, true},
		"the end of T3416":    {func(r *rig) { challenge(r, 0); r.Wait(r.cfg.Timers.T3416) }, false},
		"a secure connection": {func(r *rig) { r.setRadio(5); r.mme.Say(r.mme.Challenge()) }, false},
	} {
		t.Run(name, func(t *testing.T) {
			r := attachedAndIdle(t, func(r *rig) { r.cfg.Timers.T3416 = r.cfg.Timers.T3417 / 2 })
			r.ue.Paged(false)
			r.Settle()
			c.before(r)
			r.mme.SayPlain(&eps.AuthenticationReject{})
			tester.Equal(t, "whether the UE obeyed", !r.ue.IsRegistered(), c.obeyed)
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
			r.Settle()
			before := r.ue.state
			r.mme.SayPlain(reject)
			r.wantDiscards("nas", "unprotected", 1)
			r.wantState(before)
		}
	}
}

func TestAPlainRejectForbidsOneAreaOfTheHomePLMN(t *testing.T) {
	for _, cause := range []eps.EMMCause{11, 14, 35} {
		r := newRig(t)
		r.startAttach()
		r.mme.SayPlain(&eps.AttachReject{Cause: cause})
		r.release(eutra.ReleasedByNetwork)
		r.wantSilence(time.Minute)
		r.moveTo(otherArea)
		tester.Hear[*eps.AttachRequest](r.mme)
	}
}

func TestT3247DoesNotEndAProtectedReject(t *testing.T) {
	r := newRig(t)
	r.startAttach()
	r.mme.SayPlain(&eps.AttachReject{Cause: eps.EMMTrackingAreaNotAllowed})
	r.release(eutra.ReleasedByNetwork)
	r.moveTo(otherArea)
	tester.Hear[*eps.AttachRequest](r.mme)
	r.rekey()
	r.mme.Say(&eps.AttachReject{Cause: eps.EMMIllegalUE})
	r.release(eutra.ReleasedByNetwork)
	r.wantSilence(24 * time.Hour)
}

func TestAStoredMappedContextIsNotUsed(t *testing.T) {
	mapped := must.Get(nassec.New(nassec.Config{Role: security.UE, KSI: nassec.Mapped | 1, KASME: security.NewKASME([32]byte{1}), Algorithms: aes}))
	r := newRig(t, func(r *rig) { r.stored = Record{GUTI: &testGUTI, Context: new(mapped.Snapshot())} })
	if request := r.startAttach(); request.KSI.Value != eps.NoKey || *request.Identity.GUTI != testGUTI || r.stored.Context != nil {
		t.Errorf("the request is %+v, and the file has %+v", request, r.stored)
	}
}

func TestDuplicateAndUncipheredMessagesAreDiscarded(t *testing.T) {
	r := attached(t)
	pdu := r.mme.Protect(nassec.Ciphered, &eps.IdentityRequest{Type: nas.IdentityIMEI})
	r.SayBytes(pdu)
	tester.Equal(t, "the identity", tester.Hear[*eps.IdentityResponse](r.mme).Identity.IMEI, "001010000000010")
	r.SayBytes(pdu)
	r.SayBytes(r.mme.Protect(nassec.Integrity, &eps.IdentityRequest{Type: nas.IdentityIMEI}))
	r.wantSilence(0)
	r.wantDiscards("nas", "replay", 1)
	r.wantDiscards("nas", "unciphered", 1)
}

func TestStatus(t *testing.T) {
	r := attached(t)
	r.mme.Say(&eps.ServiceReject{Cause: eps.EMMIllegalUE})
	unknown, _, _ := r.mme.Context.Protect(nassec.Ciphered, []byte{0x07, 0x7f})
	r.SayBytes(unknown)
	r.mme.Say(&eps.EMMStatus{Cause: eps.EMMProtocolError})
	r.mme.Say(&eps.EMMInformation{FullName: &nas.NetworkName{Text: "Test"}})
	for _, want := range []eps.EMMCause{eps.EMMMessageNotCompatible, eps.EMMMessageTypeNonExistent} {
		tester.Equal(t, "the cause", tester.Hear[*eps.EMMStatus](r.mme).Cause, want)
	}
	r.wantSilence(0)
	r.Alike("the state", r.ue.Status().State, "registered")
	r.Alike("the network", r.ue.Status().Network, "Test")
}

func TestRepeatedChallenge(t *testing.T) {
	r := newRig(t, func(r *rig) { r.cfg.Timers.T3416 = 5 * time.Second })
	r.startAttach()
	challenge := r.mme.Challenge()
	for range 2 {
		r.mme.SayPlain(challenge)
		r.mme.HearResponse()
	}
	r.Wait(r.cfg.Timers.T3416)
	r.mme.SayPlain(challenge) // without the stored RES
	tester.Equal(t, "the cause", tester.Hear[*eps.AuthenticationFailure](r.mme).Cause, eps.EMMSynchFailure)
}

func TestFalseNetwork(t *testing.T) {
	forged := func(r *rig) *eps.AuthenticationRequest {
		m := r.mme.Challenge()
		m.AUTN[15] ^= 1
		return m
	}
	notForEPS := func(r *rig) *eps.AuthenticationRequest {
		m := r.mme.Challenge()
		mac := testKeys.F1(m.RAND, r.mme.SQN, 0)
		m.AUTN[6] = 0
		copy(m.AUTN[8:], mac[:])
		return m
	}
	for cause, challenge := range map[eps.EMMCause]func(*rig) *eps.AuthenticationRequest{
		eps.EMMMACFailure: forged, eps.EMMNonEPSAuthenticationUnacceptable: notForEPS,
	} {
		r, a := newRig(t), simtest.Answer{}
		r.ue.Attach(a.Done)
		tester.Hear[*eps.AttachRequest](r.mme)
		r.mme.SayPlain(challenge(r))
		tester.Equal(t, "the cause", tester.Hear[*eps.AuthenticationFailure](r.mme).Cause, cause)
		r.Wait(r.cfg.Timers.T3418 - time.Millisecond) // longer than T3410, which is held
		r.wantState(RegisteredInitiated)
		r.Wait(time.Millisecond)
		r.Answered(&a, "the network failed authentication")

		r.wantSilenceFor(r.cfg.Timers.T3411)
		tester.Hear[*eps.AttachRequest](r.mme)
		for range 3 {
			r.mme.SayPlain(challenge(r))
		}
		r.LoggedTimes(2, "network-not-authentic")
		r.Alike("whether the connection outlasted three bad challenges", r.as.up, false)
	}
}

func TestNullIntegrityIsRefused(t *testing.T) {
	null := security.Algorithms{Ciphering: security.EEA0, Integrity: security.EIA0}
	r, request := authenticated(t, null)
	r.mme.SayCommand(r.command())
	tester.Equal(t, "the cause", tester.Hear[*eps.SecurityModeReject](r.mme).Cause, eps.EMMSecurityModeRejected)
	r.secure()
	r.accept(request)

	genuine := r.mme.Context
	r.mme.NewContext(null)
	r.mme.SayCommand(r.command())
	r.wantSilence(0)
	r.wantDiscards("nas", "bad_algorithm", 2)
	r.mme.Context = genuine
	r.mme.Say(&eps.IdentityRequest{Type: nas.IdentityIMSI})
	tester.Hear[*eps.IdentityResponse](r.mme)
}

func TestRetransmittedCommand(t *testing.T) {
	r, _ := authenticated(t, aes)
	pdu := r.mme.Protect(nassec.IntegrityNewContext, r.command())
	r.SayBytes(pdu)
	r.SayBytes(pdu)
	r.Alike("the first of two answers", r.HearBytes(), r.HearBytes())
	r.wantRootKey(0)
	r.mme.SayCommand(r.command()) // under the next COUNT
	tester.Hear[*eps.SecurityModeComplete](r.mme)
	r.wantRootKey(1)
	r.SayBytes(pdu)
	r.wantSilence(0)
}

func TestAlgorithmChange(t *testing.T) {
	r := attached(t, func(r *rig) { r.cfg.Ciphering = []security.EEA{security.EEA2, security.EEA3} })
	change := func(a security.Algorithms) { r.Must(r.mme.Context.SetAlgorithms(a)) }
	change(security.Algorithms{Ciphering: security.EEA0, Integrity: security.EIA1})
	r.mme.SayCommand(r.command())
	change(aes)
	tester.Hear[*eps.SecurityModeReject](r.mme) // under the old algorithms

	change(security.Algorithms{Ciphering: security.EEA3, Integrity: security.EIA3})
	r.mme.SayCommand(r.command())
	tester.Hear[*eps.SecurityModeComplete](r.mme)
	tester.Equal(t, "the COUNT, which must carry on", r.mme.Last.Count, 3)
	r.LoggedTimes(1, "nas-secured", "ciphering=eea3", "integrity=eia3")
}

func TestReauthenticationWhileConnected(t *testing.T) {
	r := attachedAndIdle(t)
	r.ue.Paged(false)
	tester.Hear[*eps.ServiceRequest](r.mme)
	r.setRadio(5)
	r.mme.Say(r.mme.Challenge())
	r.mme.HearResponse()
	r.wantRootKey(2) // the new keys are not current yet
	r.secure()
	r.moveTo(otherArea) // an update overtakes the key change on the fly
	tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme)
	r.wantRootKey(0)

	logged := map[keylog.Name]string{}
	for _, e := range r.host.Keys {
		logged[e.Name] = e.Hex
	}
	if enc, integrity := r.mme.Context.Keys(); logged[keylog.KASME] != r.mme.Vector.KASME.Hex() || logged[keylog.KNASEnc] != enc.Hex() || logged[keylog.KNASInt] != integrity.Hex() {
		t.Error("the key log lacks the new keys")
	}
}

func TestNonCurrentContextOutlastsIdle(t *testing.T) {
	r := attached(t)
	r.mme.Say(r.mme.Challenge())
	r.mme.HearResponse()
	r.release(eutra.ConnectionFailure)
	tester.Equal(t, "the KSI", tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme).KSI.Value, 1)
	r.secure()
	r.LoggedTimes(1, "nas-secured", "ksi=2")
}

func TestNetworkReusesTheKSI(t *testing.T) {
	r := attachedAndIdle(t)
	r.ue.Update(false, func(error) {})
	tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme)
	r.mme.KSI--
	r.rekey()
	r.wantRootKey(0)
}

func TestKeysRetireBeforeTheCountWraps(t *testing.T) {
	r := attached(t, func(r *rig) { r.cfg.CountLimit = minCountLimit })
	for r.as.up && len(r.as.sent) == 0 {
		r.mme.Say(&eps.IdentityRequest{Type: nas.IdentityIMSI})
		tester.Hear[*eps.IdentityResponse](r.mme)
	}
	r.Alike("the KSI", tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme).KSI.Value, eps.NoKey)
	r.Alike("the header", r.mme.Last.Header, nassec.Plain)
	r.rekey()
	r.mme.Say(&eps.TrackingAreaUpdateAccept{})
	r.wantState(Registered)
}

func (r *rig) switchOff() {
	r.Helper()
	var a simtest.Answer
	r.ue.Detach(true, a.Done)
	tester.Hear[*eps.DetachRequest](r.mme)
	r.Answered(&a, "")
}

func TestStoredContextIsUsedOnce(t *testing.T) {
	for _, guarded := range []bool{true, false} {
		r := attached(t)
		r.switchOff()
		atSwitchOff := r.stored
		r.boot()
		request := r.startAttach()
		if *request.Identity.GUTI != testGUTI || r.mme.Last.Count != 3 || *r.as.request.RegisteredMME != testGUTI.MME {
			t.Fatalf("%+v under COUNT %d", request, r.mme.Last.Count)
		}
		r.wantRootKey(3)
		r.accept(request)

		r.ExpectReuse = !guarded
		if !guarded {
			r.stored = atSwitchOff
		}
		r.cfg.Combined = true // so that the next request differs
		r.boot()              // kill -9
		r.ue.Attach(nil)
		header := must.Get(nassec.Split(r.HearBytes())).Header
		r.Alike("whether a COUNT was reused", r.Uses.Err() != nil, !guarded)
		r.Alike("whether the guarded UE used its keys", guarded && header != nassec.Plain, false)
	}
}

func TestContextThatCannotBeWithdrawnIsNotUsed(t *testing.T) {
	r := attached(t)
	r.switchOff()
	r.boot()
	r.diskFull = true
	tester.Equal(t, "the KSI", r.startAttach().KSI.Value, eps.NoKey)
	r.mme.SayPlain(r.mme.Challenge())
	r.wantSilence(time.Second) // nor is a challenge answered whose SQN would be forgotten
}

func TestReplayedChallengeAfterAKill(t *testing.T) {
	for _, guarded := range []bool{true, false} {
		r := newRig(t)
		r.ExpectReuse = !guarded
		challenge := r.mme.Challenge()
		for run := range 2 {
			r.startAttach()
			r.mme.SayPlain(challenge)
			if guarded && run == 1 {
				tester.Hear[*eps.AuthenticationFailure](r.mme)
				break
			}
			r.mme.HearResponse()
			r.mme.NewContext(aes)
			m := r.command()
			m.IMEISVRequest = run == 1
			r.mme.SayCommand(m)
			if !guarded {
				r.usim = aka.NewUSIM(testKeys, 0).State()
			}
			r.boot()
		}
		r.Alike("whether a COUNT was reused", r.Uses.Err() != nil, !guarded)
	}
}
