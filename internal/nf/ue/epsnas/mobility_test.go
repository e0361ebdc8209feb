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
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

func TestAttachAnswersWhenTheBearerIsUp(t *testing.T) {
	r, a := newRig(t), simtest.Answer{}
	r.ue.Attach(a.Done)
	accept := r.acceptWith(defaultBearer(5, pdnRequestOf(tester.Hear[*eps.AttachRequest](r.mme)).PTI, "internet"))
	r.rekey()
	for range 2 { // the network's T3450 expires
		r.mme.Say(accept)
		tester.Hear[*eps.AttachComplete](r.mme)
	}
	r.LoggedTimes(0, "attached")
	r.setRadio(5)
	r.Answered(&a, "")
	r.LoggedTimes(1, "attached", "guti="+testGUTI.String(), "ipv4=10.45.0.2", "tun=ue0")
}

func TestCombinedAttach(t *testing.T) {
	for result, detach := range map[eps.AttachResult]eps.DetachKind{eps.AttachedEPSOnly: eps.DetachEPS, eps.AttachedCombined: eps.DetachCombined} {
		r := newRig(t, func(r *rig) { r.cfg.Combined = true })
		request := r.startAttach()
		r.rekey()
		accept := r.acceptWith(defaultBearer(5, pdnRequestOf(request).PTI, "internet"))
		accept.Result = result
		r.finishAttach(accept)
		r.ue.Detach(false, func(error) {})
		r.Alike("the attach type", request.Type, eps.AttachCombined)
		r.Alike("the detach type", tester.Hear[*eps.DetachRequest](r.mme).Type.Kind, detach)
	}
}

func TestAttachAttempts(t *testing.T) {
	r, a := newRig(t, func(r *rig) { r.stored.GUTI = &testGUTI }), simtest.Answer{}
	r.ue.Attach(a.Done)
	for attempt := 1; attempt <= mobility.MaxAttempts; attempt++ {
		r.Alike("the GUTI", tester.Hear[*eps.AttachRequest](r.mme).Identity.GUTI, &testGUTI)
		r.wantSilence(r.cfg.Timers.T3410)
		if attempt < mobility.MaxAttempts {
			r.wantSilenceFor(r.cfg.Timers.T3411)
		}
	}
	r.Answered(&a, "T3410 expired")
	r.wantSilenceFor(r.cfg.Timers.T3402)
	tester.Equal(t, "the identity", tester.Hear[*eps.AttachRequest](r.mme).Identity.IMSI, testIMSI)
}

func TestAttachWithoutACell(t *testing.T) {
	r, a := newRig(t, func(r *rig) { r.as.area = ident.TAI{} }), simtest.Answer{}
	r.ue.Attach(a.Done)
	r.wantSilence(r.cfg.Timers.T3410)
	r.Answered(&a, "no cell")
	r.moveTo(homeArea)
	tester.Hear[*eps.AttachRequest](r.mme)
	r.moveTo(otherArea) // starts again
	tester.Hear[*eps.AttachRequest](r.mme)
}

func TestAttachRejectClasses(t *testing.T) {
	const never = 0
	timers, abroad := DefaultConfig().Timers, ident.TAI{PLMN: must.Get(ident.ParsePLMN("001/02")), TAC: 1}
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
				r, a := newRig(t), simtest.Answer{}
				r.ue.Attach(a.Done)
				tester.Hear[*eps.AttachRequest](r.mme)
				r.rekey()
				r.mme.Say(&eps.AttachReject{Cause: cause, T3346: new(nas.NewGPRSTimer(time.Minute))})
				r.release(eutra.ReleasedByNetwork)
				r.Answered(&a, cause.String())
				r.LoggedTimes(1, "attach-rejected", "cause="+cause.String())
				if c.wait != never {
					r.wantSilenceFor(c.wait)
					tester.Hear[*eps.AttachRequest](r.mme)
					return
				}
				for _, area := range []ident.TAI{otherArea, abroad} {
					r.wantSilence(24 * time.Hour)
					r.moveTo(area)
					if area == c.cure {
						tester.Hear[*eps.AttachRequest](r.mme)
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
		r.mme.Authenticate()
		r.mme.SayPlain(m)
		r.wantSilence(least - time.Millisecond)
		r.Loop.RunUntil(least, func() bool { return len(r.as.sent) > 0 })
		tester.Hear[*eps.AttachRequest](r.mme)
	}
}

func TestAttachRejectNamesTheESMCause(t *testing.T) {
	r, a := newRig(t), simtest.Answer{}
	r.ue.Attach(a.Done)
	r.Settle()
	r.mme.SayPlain(&eps.AttachReject{Cause: eps.EMMESMFailure, ESM: must.Get(eps.Contain(&eps.PDNConnectivityReject{Cause: eps.ESMUnknownAPN}))})
	r.Answered(&a, eps.ESMUnknownAPN.String())
}

func TestUplinkDataWakesTheUE(t *testing.T) {
	r := attachedAndIdle(t)
	for port := range uint16(iphost.MaxQueuedPackets + 6) {
		r.uplink(port + 1)
	}
	tester.Hear[*eps.ServiceRequest](r.mme)
	r.Alike("the cause", r.as.request.Cause, eutra.Data)
	r.Alike("the S-TMSI", *r.as.request.STMSI, testGUTI.STMSI())
	r.setRadio(5)
	r.wantDiscards("ip", "queue_full", 6)
	for i, p := range r.as.packets {
		tester.Equal(t, "the packet's port", int(p.ip[23]), i+1)
	}
	r.LoggedTimes(1, "connected")
	tester.Equal(t, "the packets", len(r.as.packets), iphost.MaxQueuedPackets)
}

// srsEPC says nothing to a message whose MAC fails.
func TestSilentNetworkLeadsToAFreshAttach(t *testing.T) {
	r := attachedAndIdle(t)
	r.uplink(1)
	seen := map[eps.MessageType]int{}
	for seen[eps.TypeAttachRequest] == 0 && r.Loop.RunUntil(time.Hour, func() bool { return len(r.as.sent) > 0 }) {
		seen[tester.Hear[eps.Message](r.mme).MessageType()]++
	}
	if seen[eps.TypeServiceRequest] != 5 || seen[eps.TypeTrackingAreaUpdateRequest] != 10 || seen[eps.TypeAttachRequest] != 1 {
		t.Errorf("%v", seen)
	}
}

func TestRejectsWhileRegistered(t *testing.T) {
	for cause, check := range map[eps.EMMCause]func(r *rig) bool{
		9:  func(r *rig) bool { return tester.Hear[*eps.AttachRequest](r.mme).Identity.IMSI == testIMSI },
		10: func(r *rig) bool { return tester.Hear[*eps.AttachRequest](r.mme).Identity.GUTI != nil },
		40: func(r *rig) bool { return tester.Hear[*eps.AttachRequest](r.mme).KSI.Value == 1 },
		3: func(r *rig) bool {
			r.wantSilence(time.Hour)
			return strings.Contains(r.ue.Status().Obstacle, "USIM is invalid") && r.stored.GUTI == nil
		},
		15: func(r *rig) bool {
			r.wantSilence(2 * time.Hour)
			r.moveTo(otherArea)
			return tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme).Type.Kind == eps.UpdateNormal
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
				r, a := attachedAndIdle(t), simtest.Answer{}
				if reject.MessageType() == eps.TypeServiceReject {
					r.ue.Connect(a.Done)
				} else {
					r.ue.Update(false, a.Done)
				}
				tester.Hear[eps.Message](r.mme)
				r.mme.Say(reject)
				r.Answered(&a, cause.String())
				r.release(eutra.ReleasedByNetwork)
				r.Alike("whether the right thing followed", check(r), true)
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
	tester.Hear[*eps.ServiceRequest](r.mme)
	tester.Equal(t, "the cause", r.as.request.Cause, eutra.PagingResponse)
	r.setRadio(5)
	r.release(eutra.ReleasedByNetwork)
	r.ue.Paged(true)
	if m := tester.Hear[*eps.AttachRequest](r.mme); m.Identity.IMSI != testIMSI || m.KSI.Value != eps.NoKey || len(r.host.TUNs) > 0 {
		t.Errorf("%+v, devices %v", m, r.host.TUNs)
	}
}

func TestPeriodicUpdate(t *testing.T) {
	r := attachedAndIdle(t)
	for range 2 {
		r.wantSilenceFor(54 * time.Minute)
		tester.Equal(t, "the type", tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme).Type, eps.UpdateType{Kind: eps.UpdatePeriodic})
		r.mme.Say(&eps.TrackingAreaUpdateAccept{})
		r.wantSilence(r.cfg.Timers.T3440)
		r.Alike("whether the connection outlasted T3440", r.as.up, false)
	}
}

func TestUpdateWithActiveFlag(t *testing.T) {
	r, a := attachedAndIdle(t), simtest.Answer{}
	r.ue.Update(true, a.Done)
	if m := tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme); !m.Type.Active || !m.BearerStatus.Has(5) {
		t.Errorf("%+v", m)
	}
	next := ident.GUTI{MME: testGUTI.MME, MTMSI: 7}
	r.mme.Say(&eps.TrackingAreaUpdateAccept{GUTI: &next})
	tester.Hear[*eps.TrackingAreaUpdateComplete](r.mme)
	r.wantRootKey(2) // the request's, not the Complete's
	r.setRadio(5)
	r.Answered(&a, "")
	r.wantSilence(time.Hour)
	if !r.as.up || *r.as.stmsi != next.STMSI() || *r.stored.GUTI != next {
		t.Errorf("connected %v as %v", r.as.up, r.as.stmsi)
	}
}

func TestUpdateAfterHandover(t *testing.T) {
	r := attached(t)
	r.moveTo(otherArea)
	if m := tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme); r.mme.Last.Header != nassec.Integrity || *m.LastVisitedTAI != homeArea {
		t.Errorf("%+v under %v", m, r.mme.Last.Header)
	}
	r.uplink(1)
	tester.Equal(t, "the packets sent during the update", len(r.as.packets), 1)
	r.moveTo(homeArea) // and back, before the answer
	r.mme.Say(&eps.TrackingAreaUpdateAccept{TAIList: eps.TAIList{otherArea}})
	tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme)
	r.mme.Say(&eps.TrackingAreaUpdateAccept{TAIList: eps.TAIList{homeArea, otherArea}})
	r.moveTo(otherArea)
	r.wantSilence(time.Minute)
}

func TestUpdateAfterRelease(t *testing.T) {
	for _, why := range []eutra.Release{eutra.ConnectionFailure, eutra.LoadBalancing} {
		r := attached(t)
		r.release(why)
		tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme)
		if q := r.as.request; (q.STMSI == nil) != (why == eutra.LoadBalancing) || q.RegisteredMME != nil {
			t.Errorf("%s: %+v", why, q)
		}
	}
}

func TestGUTIReallocation(t *testing.T) {
	r := attached(t)
	next := ident.GUTI{MME: testGUTI.MME, MTMSI: 7}
	r.mme.Say(&eps.GUTIReallocationCommand{GUTI: next})
	tester.Hear[*eps.GUTIReallocationComplete](r.mme)
	tester.Equal(t, "the S-TMSI", *r.as.stmsi, next.STMSI())
}

func TestDetach(t *testing.T) {
	r, a := attachedAndIdle(t), simtest.Answer{}
	r.ue.Detach(false, a.Done)
	tester.Hear[*eps.DetachRequest](r.mme)
	r.mme.Say(&eps.DetachAccept{})
	r.Answered(&a, "")
	tester.Equal(t, "the stored context, while it can still be used", r.stored.Context, nil)
	r.LoggedTimes(1, "detached", "by=ue")
	r.wantSilence(24 * time.Hour)
	if r.stored.Context == nil || len(r.host.TUNs) > 0 || r.Loop.Timers() > 0 {
		t.Errorf("stored %v, devices %v, %d timers", r.stored, r.host.TUNs, r.Loop.Timers())
	}
	r.accept(r.startAttach())
}

func TestUnansweredDetach(t *testing.T) {
	r, a := attached(t), simtest.Answer{}
	r.ue.Detach(false, a.Done)
	for range mobility.MaxAttempts {
		tester.Hear[*eps.DetachRequest](r.mme)
		r.wantSilenceFor(r.cfg.Timers.T3421)
	}
	r.Answered(&a, "T3421")
	r.wantState(Deregistered)
}

func TestSwitchOffIsBounded(t *testing.T) {
	for _, r := range []*rig{attached(t), attachedAndIdle(t)} {
		var a simtest.Answer
		r.as.deaf = true
		r.ue.Detach(true, a.Done)
		r.Alike("the switch-off flag", tester.Hear[*eps.DetachRequest](r.mme).Type.SwitchOff, true)
		r.Alike("the answers before the cell's", a.Calls, 0)
		r.wantSilence(r.cfg.Timers.SwitchOff)
		r.Answered(&a, "did not acknowledge")
	}
}

func TestNetworkDetach(t *testing.T) {
	r := attached(t)
	for range 2 {
		r.mme.Say(&eps.NetworkDetachRequest{Type: eps.ReattachRequired})
		tester.Hear[*eps.DetachAccept](r.mme)
	}
	r.wantSilenceFor(r.cfg.Timers.T3440)
	r.accept(tester.Hear[*eps.AttachRequest](r.mme))

	r.mme.Say(&eps.NetworkDetachRequest{Type: eps.NetworkDetachIMSI})
	tester.Hear[*eps.DetachAccept](r.mme)
	r.wantState(Registered)

	r.mme.Say(&eps.NetworkDetachRequest{Type: eps.ReattachNotRequired})
	tester.Hear[*eps.DetachAccept](r.mme)
	r.LoggedTimes(2, "detached", "by=network")
	r.wantSilenceFor(r.cfg.Timers.T3402)
	tester.Hear[*eps.AttachRequest](r.mme)
}

func TestDetachCollisions(t *testing.T) {
	t.Run("with the network's", func(t *testing.T) {
		r, a := attached(t), simtest.Answer{}
		r.ue.Detach(false, a.Done)
		tester.Hear[*eps.DetachRequest](r.mme)
		r.mme.Say(&eps.NetworkDetachRequest{Type: eps.ReattachRequired})
		tester.Hear[*eps.DetachAccept](r.mme)
		r.Answered(&a, "")
		r.wantSilence(time.Hour)
	})
	t.Run("with an attach", func(t *testing.T) {
		r, attach, detach, again := newRig(t), simtest.Answer{}, simtest.Answer{}, simtest.Answer{}
		r.ue.Attach(attach.Done)
		tester.Hear[*eps.AttachRequest](r.mme)
		r.ue.Detach(false, detach.Done)
		tester.Hear[*eps.DetachRequest](r.mme)
		r.Answered(&attach, "told to detach")
		r.ue.Attach(again.Done)
		r.release(eutra.ReleasedByNetwork)
		r.Answered(&detach, "")
		r.register(tester.Hear[*eps.AttachRequest](r.mme))
		r.Answered(&again, "")
	})
	t.Run("with an update", func(t *testing.T) {
		r := attached(t)
		r.moveTo(otherArea)
		tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme)
		r.ue.Detach(false, func(error) {})
		r.mme.Say(&eps.TrackingAreaUpdateAccept{})
		tester.Hear[*eps.DetachRequest](r.mme)
	})
}
