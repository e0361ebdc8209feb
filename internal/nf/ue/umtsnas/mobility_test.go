package umtsnas

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

func TestFirstRegistration(t *testing.T) {
	r := newRig(t)
	var a simtest.Answer
	r.ue.Attach(nil, a.Done)
	update, attach := expect[*umts.LocationUpdatingRequest](r), expect[*umts.AttachRequest](r)
	r.check(update.Identity.IMSI == testIMSI && update.CKSN == umts.NoKey && update.OldLAI.LAC == 0xfffe && update.Type.Kind == umts.UpdatingNormal, "a new USIM's update", update)
	r.check(attach.Identity.IMSI == testIMSI && attach.CKSN == umts.NoKey && attach.OldRAI.LAC == 0xfffe && attach.Type.FollowOn, "a new USIM's attach", attach)

	r.send(&umts.IdentityRequest{Type: nas.IdentityIMEISV})
	identity := expect[*umts.IdentityResponse](r)
	r.check(identity.Identity.IMEISV == "0010100000000101" && identity.Sequence == 1, "the IMEISV, with N(SD) 1", identity)
	r.send(&umts.GMMAuthenticationRequest{IMEISVRequest: true})
	response := expect[*umts.GMMAuthenticationResponse](r)
	r.check(response.IMEISV != "" && response.SRES == nil, "the IMEISV alone", response)
	for _, d := range both {
		r.rekey(d)
		r.check(a.Calls == 0, "no answer before both have ended")
		r.accept(d)
		r.check(r.as.domains[d].identity.TMSI == r.mm[d].TMSI, "the new identity below", r.as.domains[d].identity)
	}
	r.Answered(&a, "")
	r.check(r.as.Keys(cs).CK != r.as.Keys(ps).CK, "a key set for each domain")
	r.LoggedTimes(1, "location-updated", "tmsi=00000101", "type=normal")
	r.LoggedTimes(1, "pdp-activated", "ipv4=10.45.0.2", "tun=ue0")

	r.Wait(r.cfg.Timers.T3240)
	r.check(!r.as.up(cs) && r.as.up(ps), "T3240 to end the unused connection alone")
}

// The three flows of integrity by domain: one domain's challenge comes, and comes
// again, after the other has started integrity protection.
func TestAChallengeMayFollowTheOtherDomainsSecurityMode(t *testing.T) {
	for _, protection := range []utra.Protection{utra.Unprotected, utra.OtherDomain} {
		inEachDomain(t, func(t *testing.T, late ident.CNDomain) {
			r, early := newRig(t), 1-late
			r.ue.Attach(nil, nil)
			r.mm[cs].HearRegistration()
			r.mm[ps].HearRegistration()
			r.rekey(early)
			challenge := r.mm[late].Challenge()
			for range 2 {
				r.deliver(challenge, protection)
				r.wantResponse(late)
			}
			r.secure(late)
			r.accept(late)
			r.accept(early)
			r.LoggedTimes(2, "authenticated")
		})
	}
	t.Run("paging beside a service request", func(t *testing.T) {
		r := registered(t, both)
		var a simtest.Answer
		r.ue.PS.Connect(a.Done)
		r.ue.Paged(cs, false)
		expect[*umts.ServiceRequest](r)
		expect[*umts.PagingResponse](r)
		r.secure(ps)
		r.rekey(cs)
		r.setBearers(5)
		r.Answered(&a, "")
		r.LoggedTimes(2, "connected")
	})
}

func TestNewAreas(t *testing.T) {
	r := registered(t, both)
	r.moveTo(ident.RAI{PLMN: homeArea.PLMN, LAC: 1, RAC: 2})
	m := expect[*umts.RoutingAreaUpdateRequest](r)
	r.check(m.OldRAI == homeArea && *m.PTMSI == r.mm[ps].TMSI && m.Type == umts.UpdateType{Kind: umts.UpdateRA} && m.PDPContextStatus.Has(5), "an update from home", m)
	r.wantSilence(cs, time.Second)

	r.moveTo(otherArea) // before the answer
	expect[*umts.RoutingAreaUpdateRequest](r)
	r.secure(ps)
	accept := &umts.RoutingAreaUpdateAccept{RAI: otherArea, PTMSI: new(ident.TMSI(0xc0000999)), PTMSISignature: &umts.PTMSISignature{1, 2, 3}}
	for range 2 {
		r.send(accept)
		expect[*umts.RoutingAreaUpdateComplete](r)
	}
	r.LoggedTimes(1, "routing-area-updated", "ptmsi=c0000999")
	r.LoggedTimes(0, "routing-area-update-failed")

	update := expect[*umts.LocationUpdatingRequest](r)
	r.check(update.OldLAI == homeArea.LAI() && *update.Identity.TMSI == r.mm[cs].TMSI && update.CKSN == r.mm[cs].KSI, "an update by TMSI", update)

	r.release(ps, utra.Reestablish)
	m = expect[*umts.RoutingAreaUpdateRequest](r)
	r.check(m.Type.FollowOn && *m.OldPTMSISignature == *accept.PTMSISignature, "a follow-on request, with the signature", m)
}

func TestPeriodicUpdates(t *testing.T) {
	r := registered(t, both, func(r *rig) { r.as.cell.T3212 = 9 })
	for range 2 {
		r.wantSilenceFor(cs, 54*time.Minute)
		update, routing := expect[*umts.LocationUpdatingRequest](r), expect[*umts.RoutingAreaUpdateRequest](r)
		r.check(update.Type.Kind == umts.UpdatingPeriodic && routing.Type.Kind == umts.UpdatePeriodic, "periodic updates", update, routing)
		r.send(&umts.LocationUpdatingAccept{LAI: homeArea.LAI()})
		r.send(&umts.RoutingAreaUpdateAccept{RAI: homeArea, PDPContextStatus: new(umts.PDPContextStatus)})
		r.release(cs, utra.ReleasedByNetwork)
		r.release(ps, utra.ReleasedByNetwork)
	}
	r.LoggedTimes(2, "location-updated", "type=periodic")
	r.LoggedTimes(2, "routing-area-updated", "periodic=true")
	r.LoggedTimes(0, "pdp-deactivated") // nor was the unprotected T3312 of zero believed
}

func TestTMSIReallocation(t *testing.T) {
	r := newRig(t)
	r.register(cs)
	r.register(ps)
	r.send(&umts.PTMSIReallocationCommand{RAI: homeArea, Identity: nas.MobileIdentity{TMSI: new(ident.TMSI(0xc0000777))}})
	expect[*umts.PTMSIReallocationComplete](r)
	r.send(&umts.TMSIReallocationCommand{LAI: homeArea.LAI(), Identity: nas.MobileIdentity{IMSI: testIMSI}})
	expect[*umts.TMSIReallocationComplete](r)
	r.check(r.as.domains[ps].identity.TMSI == 0xc0000777 && r.as.domains[cs].identity == nil, "a new P-TMSI and no TMSI", r.as.domains)
}

func TestLocationUpdateAttempts(t *testing.T) {
	r := registered(t, only(cs), func(r *rig) { r.as.cell.T3212 = 10 })
	var a simtest.Answer
	r.ue.CS.Update(false, a.Done)
	for attempt := range 4 {
		m := expect[*umts.LocationUpdatingRequest](r)
		r.check(m.Identity.TMSI != nil, "the TMSI while the UE is at home", attempt, m)
		r.wantSilenceFor(cs, r.cfg.Timers.T3210)
		if attempt < 3 {
			r.wantSilenceFor(cs, r.cfg.Timers.T3211)
		}
	}
	r.Answered(&a, "T3210")
	r.wantSilenceFor(cs, time.Hour)
	id, ksi := r.mm[cs].HearRegistration()
	r.check(id.IMSI == testIMSI && ksi == umts.NoKey, "the IMSI and no keys after four attempts", id, ksi)
}

func TestAttachAttempts(t *testing.T) {
	r := newRig(t)
	r.ue.Attach(only(ps), nil)
	for attempt := range 5 {
		for range 5 {
			expect[*umts.AttachRequest](r)
			r.wantSilenceFor(ps, r.cfg.Timers.T3310)
		}
		if attempt < 4 {
			r.wantSilenceFor(ps, r.cfg.Timers.T3311)
		}
	}
	r.LoggedTimes(5, "attach-failed")
	r.wantSilenceFor(ps, r.cfg.Timers.T3302)
	expect[*umts.AttachRequest](r)
}

func TestRegistrationRejects(t *testing.T) {
	const forever, inThisArea = time.Duration(-1), time.Duration(-2)
	twoMinutes := new(nas.NewGPRSTimer(2 * time.Minute))
	for _, c := range []struct {
		reject    umts.Message
		pause     time.Duration
		stopsBoth bool
	}{
		{&umts.LocationUpdatingReject{Cause: umts.MMIMSIUnknownInHLR}, forever, false},
		{&umts.LocationUpdatingReject{Cause: umts.MMPLMNNotAllowed}, forever, true},
		{&umts.LocationUpdatingReject{Cause: umts.MMRoamingNotAllowed}, inThisArea, true},
		{&umts.LocationUpdatingReject{Cause: umts.MMNetworkFailure}, 15 * time.Second, false},
		{&umts.LocationUpdatingReject{Cause: umts.MMProtocolError}, 12 * time.Minute, false},
		{&umts.LocationUpdatingReject{Cause: umts.MMCongestion, T3246: twoMinutes}, 2 * time.Minute, false},
		{&umts.AuthenticationReject{}, forever, true},
		{&umts.AttachReject{Cause: umts.GMMIllegalMS}, forever, true},
		{&umts.AttachReject{Cause: umts.GMMGPRSNotAllowed}, forever, false},
		{&umts.AttachReject{Cause: umts.GMMGPRSNotAllowedInPLMN}, forever, false},
		{&umts.AttachReject{Cause: umts.GMMLocationAreaNotAllowed}, inThisArea, true},
		{&umts.AttachReject{Cause: umts.GMMNetworkFailure}, 15 * time.Second, false},
		{&umts.AttachReject{Cause: umts.GMMProtocolError, T3302: twoMinutes}, 2 * time.Minute, false},
		{&umts.AttachReject{Cause: umts.GMMCongestion, T3346: twoMinutes}, 2 * time.Minute, false},
		{&umts.GMMAuthenticationReject{}, forever, true},
	} {
		t.Run(string(must.Get(umts.JSON(c.reject))), func(t *testing.T) {
			r, d := newRig(t), domainOf(c.reject)
			var a simtest.Answer
			r.startAttach(d, a.Done)
			r.rekey(d)
			r.send(c.reject)
			r.Answered(&a, "rejected")
			r.release(d, utra.ReleasedByNetwork)
			other, _ := r.status(1 - d)
			r.check((other.Obstacle != "") == c.stopsBoth, "the other domain's share", other)
			if c.pause > 0 {
				r.wantSilenceFor(d, c.pause)
			} else {
				r.wantSilence(d, 24*time.Hour)
				r.moveTo(otherArea)
			}
			if c.pause == forever {
				r.wantSilence(d, time.Hour)
				r.ue.Attach(only(d), nil)
			}
			r.mm[d].HearRegistration()
		})
	}
}

func TestANetworkThatLostTheUEGetsItBack(t *testing.T) {
	for name, lose := range map[string]func(*rig){
		"paged by IMSI": func(r *rig) { r.ue.Paged(ps, true) },
		"service reject": func(r *rig) {
			r.uplink()
			expect[*umts.ServiceRequest](r)
			r.send(&umts.ServiceReject{Cause: umts.GMMIdentityCannotBeDerived})
		},
		"update reject": func(r *rig) {
			r.moveTo(otherArea)
			expect[*umts.RoutingAreaUpdateRequest](r)
			r.send(&umts.RoutingAreaUpdateReject{Cause: umts.GMMImplicitlyDetached})
		},
		"detach": func(r *rig) {
			r.ue.Paged(ps, false)
			expect[*umts.ServiceRequest](r)
			r.secure(ps)
			r.send(&umts.NetworkDetachRequest{Type: umts.ReattachRequired})
			expect[*umts.DetachAccept](r)
		},
		"silence": func(r *rig) {
			r.uplink()
			r.Loop.RunUntil(2*time.Hour, func() bool {
				r.as.domains[ps].sent = nil
				return !r.isAttached(ps)
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := registered(t, only(ps))
			lose(r)
			r.release(ps, utra.ReleasedByNetwork)
			if name == "paged by IMSI" || name == "silence" { // which released the attach that had begun
				r.as.domains[ps].sent = nil
				r.Wait(r.cfg.Timers.T3311)
			}
			r.check(len(r.host.TUNs) == 0, "no device without a context")
			expect[*umts.AttachRequest](r)
			r.rekey(ps)
			r.accept(ps)
			r.LoggedTimes(2, "pdp-activated")
		})
	}
}

func TestDetach(t *testing.T) {
	r := registered(t, both)
	var a simtest.Answer
	r.ue.Detach(nil, false, a.Done)
	indication := expect[*umts.IMSIDetachIndication](r)
	r.wantSilence(ps, 0)
	r.release(cs, utra.ReleasedByNetwork)
	request := expect[*umts.DetachRequest](r)
	r.check(*indication.Identity.TMSI == r.mm[cs].TMSI && *request.PTMSI == r.mm[ps].TMSI && !request.Type.SwitchOff, "both identities", indication, request)
	r.wantSilenceFor(ps, r.cfg.Timers.T3321)
	expect[*umts.DetachRequest](r)
	r.send(&umts.NetworkDetachAccept{})
	r.Answered(&a, "")
	r.LoggedTimes(2, "detached", "by=ue")
	r.Wait(time.Minute)
	r.check(r.Loop.Timers() == 0 && len(r.host.TUNs) == 0, "nothing left", r.Loop.Timers())

	r.boot()
	r.ue.Attach(nil, nil)
	update := expect[*umts.LocationUpdatingRequest](r)
	r.check(update.Type.Kind == umts.UpdatingIMSIAttach && update.CKSN == r.mm[cs].KSI, "an IMSI attach with the stored keys", update)
	id, ksi := r.mm[ps].HearRegistration()
	r.check(*id.TMSI == r.mm[ps].TMSI && ksi == r.mm[ps].KSI, "the stored P-TMSI and keys", id, ksi)
}

func TestSwitchOffTakesABoundedTime(t *testing.T) {
	for deaf, words := range map[bool]string{false: "", true: "switch-off expired"} {
		r := registered(t, both)
		r.as.deaf = deaf
		var a simtest.Answer
		r.ue.Detach(nil, true, a.Done)
		expect[*umts.IMSIDetachIndication](r)
		if deaf {
			r.Wait(r.cfg.Timers.SwitchOff)
		} else {
			r.check(expect[*umts.DetachRequest](r).Type.SwitchOff, "a switch-off")
		}
		r.Answered(&a, words)
		r.check(!r.as.up(cs) && !r.as.up(ps), "no connection")
	}
}

func TestCommandsSayWhyTheyCannotStart(t *testing.T) {
	r := newRig(t, func(r *rig) { r.as.cell.CS, r.cfg.Domains = false, only(cs) })
	var attach, call simtest.Answer
	r.ue.Attach(nil, attach.Done)
	r.ue.CS.Call(umts.PartyNumber{Digits: "100"}, call.Done)
	r.Answered(&call, "not attached")
	r.wantSilence(ps, time.Minute)
	r.Answered(&attach, "does not offer the cs domain")
}
