package umtsnas

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

// dial leaves a call in the state "call initiated", and returns the network's header for it.
func (r *rig) dial(a *simtest.Answer) umts.CCHeader {
	r.Helper()
	r.ue.CS.Call(must.Get(umts.ParsePartyNumber("+4412")), a.Done)
	request := expect[*umts.CMServiceRequest](r)
	r.check(request.Sequence == 0 && r.as.domains[cs].cause == utra.Call, "a new connection for a call", request)
	r.secure(cs)
	setup := expect[*umts.Setup](r)
	r.check(setup.Called.String() == "+4412" && setup.Bearer.IsSpeech() && setup.Sequence == 1, "a speech call", setup)
	return umts.CCHeader{TI: setup.TI.Reply()}
}

func inCall(t *testing.T) (*rig, umts.CCHeader) {
	r := registered(t, only(cs))
	var a simtest.Answer
	h := r.dial(&a)
	r.send(&umts.CallProceeding{CCHeader: h})
	r.send(&umts.Alerting{CCHeader: h})
	r.Wait(time.Minute)
	r.send(&umts.Connect{CCHeader: h})
	expect[*umts.ConnectAcknowledge](r)
	r.Answered(&a, "")
	return r, h
}

func TestOutgoingCall(t *testing.T) {
	r, h := inCall(t)
	r.moveTo(otherArea)
	r.wantSilence(cs, time.Hour)
	r.send(&umts.StatusEnquiry{CCHeader: h})
	r.check(expect[*umts.CCStatus](r).State == umts.CallActive, "an active call")

	var a simtest.Answer
	r.ue.CS.Calls.HangUp(a.Done)
	disconnect := expect[*umts.Disconnect](r)
	r.check(disconnect.Cause.Value == umts.CCNormalClearing && disconnect.Sequence == 0, "normal clearing, and N(SD) modulo 4", disconnect)
	r.send(&umts.Release{CCHeader: h})
	expect[*umts.ReleaseComplete](r)
	r.Answered(&a, "")
	r.LoggedTimes(1, "call-cleared", "by=ue")
	r.release(cs, utra.ReleasedByNetwork)
	expect[*umts.LocationUpdatingRequest](r) // which waited for the end of the call
}

func TestIncomingCall(t *testing.T) {
	for _, auto := range []bool{true, false} {
		r := registered(t, only(cs), func(r *rig) { r.cfg.AutoAnswer, r.cfg.RingTime = auto, 20*time.Second })
		r.ue.Paged(cs, false)
		response := expect[*umts.PagingResponse](r)
		r.check(*response.Identity.TMSI == r.mm[cs].TMSI && response.CKSN == r.mm[cs].KSI, "the TMSI and KSI", response)
		r.secure(cs)
		h := umts.CCHeader{TI: umts.TransactionID{Value: 3}}
		r.send(&umts.Setup{CCHeader: h, Calling: &umts.PartyNumber{Digits: "100"}})
		confirmed := expect[*umts.CallConfirmed](r)
		r.check(confirmed.TI == h.TI.Reply() && confirmed.Sequence == 0, "N(SD) to start after the paging response", confirmed)
		expect[*umts.Alerting](r)
		r.wantSilenceFor(cs, r.cfg.RingTime)
		if !auto {
			r.wantSilence(cs, time.Minute)
			r.ue.CS.Calls.Answer(func(error) {})
		}
		expect[*umts.Connect](r)
		r.send(&umts.ConnectAcknowledge{CCHeader: h})
		r.LoggedTimes(1, "call-connected", "direction=incoming", "number=100")

		r.send(&umts.Setup{})
		r.check(expect[*umts.ReleaseComplete](r).Cause.Value == umts.CCUserBusy, "a second call to find the UE busy")
		r.send(&umts.Disconnect{})
		r.check(expect[*umts.ReleaseComplete](r).Cause.Value == umts.CCInvalidTransactionID, "another call's message to leave this one alone")

		r.send(&umts.Disconnect{CCHeader: h, Cause: umts.Cause{Value: umts.CCNormalClearing}})
		expect[*umts.Release](r)
		r.send(&umts.ReleaseComplete{CCHeader: h})
		r.LoggedTimes(1, "call-cleared", "by=network")
	}
}

func TestACallDropsWithItsConnection(t *testing.T) {
	for _, why := range []utra.Release{utra.ConnectionFailure, utra.ReleasedByNetwork} {
		r, _ := inCall(t)
		r.release(cs, why)
		r.LoggedTimes(1, "call-dropped", "cause="+string(why))
		r.check(r.ue.CS.Status().Call == nil, "no call")
	}
}

func TestCallTimers(t *testing.T) {
	r := registered(t, only(cs))
	var a simtest.Answer
	r.send(&umts.CallProceeding{CCHeader: r.dial(&a)})
	r.wantSilenceFor(cs, r.cfg.Timers.T310)
	r.check(expect[*umts.Disconnect](r).Cause.Value == umts.CCTimerExpiry, "recovery on timer expiry")
	r.wantSilenceFor(cs, r.cfg.Timers.T305)
	for range 2 {
		expect[*umts.Release](r)
		r.wantSilenceFor(cs, r.cfg.Timers.T308)
	}
	r.Answered(&a, "timer")
	r.LoggedTimes(1, "call-failed")
}

func TestAVLRThatLostTheUEGetsAnUpdate(t *testing.T) {
	r := registered(t, only(cs))
	var first, second simtest.Answer
	r.ue.CS.Call(umts.PartyNumber{Digits: "100"}, first.Done)
	expect[*umts.CMServiceRequest](r)
	r.send(&umts.CMServiceReject{Cause: umts.MMIMSIUnknownInVLR})
	r.Answered(&first, "service rejected")

	r.ue.CS.Call(umts.PartyNumber{Digits: "100"}, second.Done)
	r.release(cs, utra.ReleasedByNetwork)
	update := expect[*umts.LocationUpdatingRequest](r)
	r.check(update.Identity.IMSI == testIMSI && update.Type.FollowOn, "an update by IMSI, with a follow-on request", update)
	r.rekey(cs)
	r.send(&umts.LocationUpdatingAccept{LAI: homeArea.LAI(), FollowOnProceed: true})
	expect[*umts.CMServiceRequest](r)
	r.send(&umts.CMServiceAccept{})
	expect[*umts.Setup](r)
}
