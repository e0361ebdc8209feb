package epsnas

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security/nassec"
)

func TestAttachAnswersWhenTheBearerIsUp(t *testing.T) {
	r, a := newRig(t), answer{}
	r.ue.Attach(a.done)
	accept := r.acceptWith(defaultBearer(5, pdnRequestOf(expect[*eps.AttachRequest](r)).PTI, "internet"))
	r.authenticate()
	r.secure()
	for range 2 { // the network's T3450 expires
		r.send(accept)
		expect[*eps.AttachComplete](r)
	}
	r.wantEvents(0, "attached")
	r.setRadio(5)
	r.wantAnswer(&a, "")
	r.wantEvents(1, "attached", "guti="+testGUTI.String(), "ipv4=10.45.0.2", "tun=ue0")
}

func TestCombinedAttach(t *testing.T) {
	for result, detach := range map[eps.AttachResult]eps.DetachKind{eps.AttachedEPSOnly: eps.DetachEPS, eps.AttachedCombined: eps.DetachCombined} {
		r := newRig(t, func(r *rig) { r.cfg.Combined = true })
		request := r.startAttach()
		r.authenticate()
		r.secure()
		accept := r.acceptWith(defaultBearer(5, pdnRequestOf(request).PTI, "internet"))
		accept.Result = result
		r.finishAttach(accept)
		r.ue.Detach(false, func(error) {})
		if kind := expect[*eps.DetachRequest](r).Type.Kind; request.Type != eps.AttachCombined || kind != detach {
			t.Errorf("%v, then %v", request.Type, kind)
		}
	}
}

func TestAttachAttempts(t *testing.T) {
	r, a := newRig(t, func(r *rig) { r.stored.GUTI = &testGUTI }), answer{}
	r.ue.Attach(a.done)
	for attempt := 1; attempt <= mobility.MaxAttempts; attempt++ {
		if expect[*eps.AttachRequest](r).Identity.GUTI == nil {
			t.Fatal("the GUTI went too early")
		}
		r.wantSilence(r.cfg.Timers.T3410)
		if attempt < mobility.MaxAttempts {
			r.wantSilenceFor(r.cfg.Timers.T3411)
		}
	}
	r.wantAnswer(&a, "T3410 expired")
	r.wantSilenceFor(r.cfg.Timers.T3402)
	if id := expect[*eps.AttachRequest](r).Identity; id.IMSI != testIMSI {
		t.Errorf("%+v", id)
	}
}

func TestAttachWithoutACell(t *testing.T) {
	r, a := newRig(t, func(r *rig) { r.as.area = ident.TAI{} }), answer{}
	r.ue.Attach(a.done)
	r.wantSilence(r.cfg.Timers.T3410)
	r.wantAnswer(&a, "no cell")
	r.moveTo(homeArea)
	expect[*eps.AttachRequest](r)
	r.moveTo(otherArea) // starts again
	expect[*eps.AttachRequest](r)
}

func TestAttachRejectClasses(t *testing.T) {
	const never = 0
	timers, abroad := DefaultConfig().Timers, ident.TAI{PLMN: must(ident.ParsePLMN("001/02")), TAC: 1}
	for _, c := range []struct {
		causes []eps.EMMCause
		wait   time.Duration
		cure   ident.TAI
	}{
		{[]eps.EMMCause{3, 6, 7, 8}, never, ident.TAI{}},
		{[]eps.EMMCause{11, 14, 35}, never, abroad},
		{[]eps.EMMCause{12, 13, 15}, never, otherArea},
		{[]eps.EMMCause{22}, time.Minute, ident.TAI{}},
		{[]eps.EMMCause{2, 17, 19, 25}, timers.T3411, ident.TAI{}},
		{[]eps.EMMCause{95, 96, 97, 99, 111}, timers.T3402, ident.TAI{}},
	} {
		for _, cause := range c.causes {
			t.Run(cause.String(), func(t *testing.T) {
				r, a := newRig(t), answer{}
				r.ue.Attach(a.done)
				expect[*eps.AttachRequest](r)
				r.authenticate()
				r.secure()
				r.send(&eps.AttachReject{Cause: cause, T3346: new(nas.NewGPRSTimer(time.Minute))})
				r.release(eutra.ReleasedByNetwork)
				r.wantAnswer(&a, cause.String())
				r.wantEvents(1, "attach-rejected", "cause="+cause.String())
				if c.wait != never {
					r.wantSilenceFor(c.wait)
					expect[*eps.AttachRequest](r)
					return
				}
				for _, area := range []ident.TAI{otherArea, abroad} {
					r.wantSilence(24 * time.Hour)
					r.moveTo(area)
					if area == c.cure {
						expect[*eps.AttachRequest](r)
						return
					}
				}
				r.wantSilence(time.Hour)
				r.startAttach()
			})
		}
	}
}

func TestUnprotectedRejectWearsOff(t *testing.T) {
	timers := DefaultConfig().Timers
	for m, least := range map[eps.Message]time.Duration{
		&eps.AttachReject{Cause: eps.EMMIllegalUE}:                                           timers.T3247,
		&eps.AuthenticationReject{}:                                                          timers.T3247,
		&eps.AttachReject{Cause: eps.EMMCongestion, T3346: new(nas.NewGPRSTimer(time.Hour))}: timers.T3346,
	} {
		r := newRig(t)
		r.startAttach()
		r.authenticate()
		r.sendPlain(m)
		r.wantSilence(least - time.Millisecond)
		r.world.Loop.RunUntil(least, func() bool { return len(r.as.sent) > 0 })
		expect[*eps.AttachRequest](r)
	}
}

func TestAttachRejectNamesTheESMCause(t *testing.T) {
	r, a := newRig(t), answer{}
	r.ue.Attach(a.done)
	r.settle()
	r.sendPlain(&eps.AttachReject{Cause: eps.EMMESMFailure, ESM: must(eps.Contain(&eps.PDNConnectivityReject{Cause: eps.ESMUnknownAPN}))})
	r.wantAnswer(&a, eps.ESMUnknownAPN.String())
}

func TestUplinkDataWakesTheUE(t *testing.T) {
	r := attachedAndIdle(t)
	for port := range uint16(iphost.MaxQueuedPackets + 6) {
		r.uplink(port + 1)
	}
	expect[*eps.ServiceRequest](r)
	if q := r.as.request; q.Cause != eutra.Data || *q.STMSI != testGUTI.STMSI() {
		t.Errorf("%+v", q)
	}
	r.setRadio(5)
	r.wantDiscards("ip", "queue_full", 6)
	for i, p := range r.as.packets {
		if int(p.ip[23]) != i+1 {
			t.Fatalf("packet %d is for port %d", i, p.ip[23])
		}
	}
	r.wantEvents(1, "connected")
	if len(r.as.packets) != iphost.MaxQueuedPackets {
		t.Errorf("%d packets", len(r.as.packets))
	}
}

// srsEPC says nothing to a message whose MAC fails.
func TestSilentNetworkLeadsToAFreshAttach(t *testing.T) {
	r := attachedAndIdle(t)
	r.uplink(1)
	seen := map[eps.MessageType]int{}
	for seen[eps.TypeAttachRequest] == 0 && r.world.Loop.RunUntil(time.Hour, func() bool { return len(r.as.sent) > 0 }) {
		seen[expect[eps.Message](r).MessageType()]++
	}
	if seen[eps.TypeServiceRequest] != 5 || seen[eps.TypeTrackingAreaUpdateRequest] != 10 || seen[eps.TypeAttachRequest] != 1 {
		t.Errorf("%v", seen)
	}
}

func TestRejectsWhileRegistered(t *testing.T) {
	for cause, check := range map[eps.EMMCause]func(r *rig) bool{
		9:  func(r *rig) bool { return expect[*eps.AttachRequest](r).Identity.IMSI == testIMSI },
		10: func(r *rig) bool { return expect[*eps.AttachRequest](r).Identity.GUTI != nil },
		40: func(r *rig) bool { return expect[*eps.AttachRequest](r).KSI.Value == 1 },
		3: func(r *rig) bool {
			r.wantSilence(time.Hour)
			return strings.Contains(r.ue.Status().Obstacle, "USIM is invalid") && r.stored.GUTI == nil
		},
		15: func(r *rig) bool {
			r.wantSilence(2 * time.Hour)
			r.moveTo(otherArea)
			return expect[*eps.TrackingAreaUpdateRequest](r).Type.Kind == eps.UpdateNormal
		},
		22: func(r *rig) bool {
			r.uplink(1)
			r.wantSilenceFor(time.Minute)
			return len(r.as.sent) == 1
		},
	} {
		wait := new(nas.NewGPRSTimer(time.Minute))
		for _, reject := range []eps.Message{&eps.ServiceReject{Cause: cause, T3346: wait}, &eps.TrackingAreaUpdateReject{Cause: cause, T3346: wait}} {
			t.Run(reject.MessageType().String()+" "+cause.String(), func(t *testing.T) {
				r, a := attachedAndIdle(t), answer{}
				if reject.MessageType() == eps.TypeServiceReject {
					r.ue.Connect(a.done)
				} else {
					r.ue.Update(false, a.done)
				}
				expect[eps.Message](r)
				r.send(reject)
				r.wantAnswer(&a, cause.String())
				r.release(eutra.ReleasedByNetwork)
				if !check(r) {
					t.Error("wrong sequel")
				}
			})
		}
	}
}

func TestPaging(t *testing.T) {
	r := attached(t)
	r.ue.Paged(false) // srsEPC pages a connected UE
	r.release(eutra.ReleasedByNetwork)
	r.wantSilence(time.Minute)
	r.ue.Paged(false)
	expect[*eps.ServiceRequest](r)
	if r.as.request.Cause != eutra.PagingResponse {
		t.Error(r.as.request.Cause)
	}
	r.setRadio(5)
	r.release(eutra.ReleasedByNetwork)
	r.ue.Paged(true)
	if m := expect[*eps.AttachRequest](r); m.Identity.IMSI != testIMSI || m.KSI.Value != eps.NoKey || len(r.host.TUNs) > 0 {
		t.Errorf("%+v, devices %v", m, r.host.TUNs)
	}
}

func TestPeriodicUpdate(t *testing.T) {
	r := attachedAndIdle(t)
	for range 2 {
		r.wantSilenceFor(54 * time.Minute)
		if m := expect[*eps.TrackingAreaUpdateRequest](r); m.Type != (eps.UpdateType{Kind: eps.UpdatePeriodic}) {
			t.Fatalf("%+v", m.Type)
		}
		r.send(&eps.TrackingAreaUpdateAccept{})
		r.wantSilence(r.cfg.Timers.T3440)
		if r.as.up {
			t.Fatal("T3440 did not release the connection")
		}
	}
}

func TestUpdateWithActiveFlag(t *testing.T) {
	r, a := attachedAndIdle(t), answer{}
	r.ue.Update(true, a.done)
	if m := expect[*eps.TrackingAreaUpdateRequest](r); !m.Type.Active || !m.BearerStatus.Has(5) {
		t.Errorf("%+v", m)
	}
	next := ident.GUTI{MME: testGUTI.MME, MTMSI: 7}
	r.send(&eps.TrackingAreaUpdateAccept{GUTI: &next})
	expect[*eps.TrackingAreaUpdateComplete](r)
	r.wantRootKey(2) // the request's, not the Complete's
	r.setRadio(5)
	r.wantAnswer(&a, "")
	r.wantSilence(time.Hour)
	if !r.as.up || *r.as.stmsi != next.STMSI() || *r.stored.GUTI != next {
		t.Errorf("connected %v as %v", r.as.up, r.as.stmsi)
	}
}

func TestUpdateAfterHandover(t *testing.T) {
	r := attached(t)
	r.moveTo(otherArea)
	if m := expect[*eps.TrackingAreaUpdateRequest](r); r.last.Header != nassec.Integrity || *m.LastVisitedTAI != homeArea {
		t.Errorf("%+v under %v", m, r.last.Header)
	}
	r.uplink(1)
	if len(r.as.packets) != 1 {
		t.Error("data stopped during the update")
	}
	r.moveTo(homeArea) // and back, before the answer
	r.send(&eps.TrackingAreaUpdateAccept{TAIList: eps.TAIList{otherArea}})
	expect[*eps.TrackingAreaUpdateRequest](r)
	r.send(&eps.TrackingAreaUpdateAccept{TAIList: eps.TAIList{homeArea, otherArea}})
	r.moveTo(otherArea)
	r.wantSilence(time.Minute)
}

func TestUpdateAfterRelease(t *testing.T) {
	for _, why := range []eutra.Release{eutra.ConnectionFailure, eutra.LoadBalancing} {
		r := attached(t)
		r.release(why)
		expect[*eps.TrackingAreaUpdateRequest](r)
		if q := r.as.request; (q.STMSI == nil) != (why == eutra.LoadBalancing) || q.RegisteredMME != nil {
			t.Errorf("%s: %+v", why, q)
		}
	}
}

func TestGUTIReallocation(t *testing.T) {
	r := attached(t)
	next := ident.GUTI{MME: testGUTI.MME, MTMSI: 7}
	r.send(&eps.GUTIReallocationCommand{GUTI: next})
	expect[*eps.GUTIReallocationComplete](r)
	if *r.as.stmsi != next.STMSI() {
		t.Error(r.as.stmsi)
	}
}

func TestDetach(t *testing.T) {
	r, a := attachedAndIdle(t), answer{}
	r.ue.Detach(false, a.done)
	expect[*eps.DetachRequest](r)
	r.send(&eps.DetachAccept{})
	r.wantAnswer(&a, "")
	if r.stored.Context != nil {
		t.Error("the context was stored while it could still be used")
	}
	r.wantEvents(1, "detached", "by=ue")
	r.wantSilence(24 * time.Hour)
	if r.stored.Context == nil || len(r.host.TUNs) > 0 || r.world.Loop.Timers() > 0 {
		t.Errorf("stored %v, devices %v, %d timers", r.stored, r.host.TUNs, r.world.Loop.Timers())
	}
	r.accept(r.startAttach())
}

func TestUnansweredDetach(t *testing.T) {
	r, a := attached(t), answer{}
	r.ue.Detach(false, a.done)
	for range mobility.MaxAttempts {
		expect[*eps.DetachRequest](r)
		r.wantSilenceFor(r.cfg.Timers.T3421)
	}
	r.wantAnswer(&a, "T3421")
	r.wantState(Deregistered)
}

func TestSwitchOffIsBounded(t *testing.T) {
	for _, r := range []*rig{attached(t), attachedAndIdle(t)} {
		var a answer
		r.as.deaf = true
		r.ue.Detach(true, a.done)
		if !expect[*eps.DetachRequest](r).Type.SwitchOff || a.calls > 0 {
			t.Error("not a switch-off that waits for the cell")
		}
		r.wantSilence(r.cfg.Timers.SwitchOff)
		r.wantAnswer(&a, "did not acknowledge")
	}
}

func TestNetworkDetach(t *testing.T) {
	r := attached(t)
	for range 2 {
		r.send(&eps.NetworkDetachRequest{Type: eps.ReattachRequired})
		expect[*eps.DetachAccept](r)
	}
	r.wantSilenceFor(r.cfg.Timers.T3440)
	r.accept(expect[*eps.AttachRequest](r))

	r.send(&eps.NetworkDetachRequest{Type: eps.NetworkDetachIMSI})
	expect[*eps.DetachAccept](r)
	r.wantState(Registered)

	r.send(&eps.NetworkDetachRequest{Type: eps.ReattachNotRequired})
	expect[*eps.DetachAccept](r)
	r.wantEvents(2, "detached", "by=network")
	r.wantSilenceFor(r.cfg.Timers.T3402)
	expect[*eps.AttachRequest](r)
}

func TestDetachCollisions(t *testing.T) {
	t.Run("with the network's", func(t *testing.T) {
		r, a := attached(t), answer{}
		r.ue.Detach(false, a.done)
		expect[*eps.DetachRequest](r)
		r.send(&eps.NetworkDetachRequest{Type: eps.ReattachRequired})
		expect[*eps.DetachAccept](r)
		r.wantAnswer(&a, "")
		r.wantSilence(time.Hour)
	})
	t.Run("with an attach", func(t *testing.T) {
		r, attach, detach, again := newRig(t), answer{}, answer{}, answer{}
		r.ue.Attach(attach.done)
		expect[*eps.AttachRequest](r)
		r.ue.Detach(false, detach.done)
		expect[*eps.DetachRequest](r)
		r.wantAnswer(&attach, "told to detach")
		r.ue.Attach(again.done)
		r.release(eutra.ReleasedByNetwork)
		r.wantAnswer(&detach, "")
		request := expect[*eps.AttachRequest](r)
		r.authenticate()
		r.secure()
		r.accept(request)
		r.wantAnswer(&again, "")
	})
	t.Run("with an update", func(t *testing.T) {
		r := attached(t)
		r.moveTo(otherArea)
		expect[*eps.TrackingAreaUpdateRequest](r)
		r.ue.Detach(false, func(error) {})
		r.send(&eps.TrackingAreaUpdateAccept{})
		expect[*eps.DetachRequest](r)
	})
}
