package epsnas

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/edrx"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/tester"
)

// acceptedWith returns a UE whose Attach Accept has been changed.
func acceptedWith(t *testing.T, configure func(*Config), change func(*eps.AttachAccept)) *rig {
	r := newRig(t, func(r *rig) {
		configure(&r.cfg)
		r.cfg = r.cfg.WithProfile()
	})
	request := r.startAttach()
	r.rekey()
	accept := r.acceptWith(defaultBearer(5, pdnRequestOf(request).PTI, "internet"))
	change(accept)
	r.finishAttach(accept)
	return r
}

func TestACombinedAttachWithoutCallsIsNoVoice(t *testing.T) {
	for result, times := range map[uint8]int{0: 0, eps.AdditionalResultSMSOnly: 1, eps.AdditionalResultCSFallbackNotPreferred: 1} {
		r := acceptedWith(t, func(c *Config) { c.VoiceCentric = true }, func(m *eps.AttachAccept) {
			m.Result, m.AdditionalUpdateResult = eps.AttachedCombined, &result
		})
		r.LoggedTimes(times, "lte-disabled")
		tester.Equal(t, "that the UE wants LTE", r.ue.Wanted, times == 0)
	}
}

func TestASleepingUEIgnoresPagingAndNewAreas(t *testing.T) {
	r := acceptedWith(t, func(c *Config) { c.PSM = true }, func(m *eps.AttachAccept) { m.T3324 = new(nas.NewGPRSTimer(4 * time.Second)) })
	r.release(eutra.ReleasedByNetwork)
	r.Wait(5 * time.Second)
	r.ue.Paged(false)
	r.moveTo(otherArea)
	r.wantSilence(time.Minute)
	r.uplink(9)
	tester.Equal(t, "that it asks again", tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme).T3324 != nil, true)
}

func TestExtendedDRXHearsPagingOnlyInItsWindow(t *testing.T) {
	drx := nas.NewExtendedDRX(8*nas.Hyperframe, nas.WindowUnit)
	r := acceptedWith(t, func(c *Config) { c.EDRXCycle = time.Minute }, func(m *eps.AttachAccept) { m.ExtendedDRX = &drx })
	r.release(eutra.ReleasedByNetwork)
	_, closes := edrx.Window(r.Loop.Now(), testGUTI.MTMSI, drx)
	r.Wait(closes.Sub(r.Loop.Now()))
	r.ue.Paged(false)
	r.LoggedTimes(0, "paged")
	r.Wait(drx.Cycle() - time.Second)
	r.ue.Paged(false)
	r.LoggedTimes(1, "paged")
}

func TestRequestsForBearerResourcesThatFail(t *testing.T) {
	r, filters := attached(t), []tft.Filter{must.Get(tft.ParseFilter("udp remote-port 5060"))}
	var refused, granted, unanswered simtest.Answer
	r.ue.RequestBearer("", 1, 64000, filters, refused.Done)
	request := tester.Hear[*eps.BearerResourceAllocationRequest](r.mme)
	r.mme.Say(&eps.BearerResourceAllocationReject{ESMHeader: request.ESMHeader, Cause: eps.ESMQoSNotAccepted})
	r.Answered(&refused, "#37")

	r.ue.RequestBearer("", 1, 64000, filters, granted.Done)
	request = tester.Hear[*eps.BearerResourceAllocationRequest](r.mme)
	r.mme.Say(&eps.ActivateDedicatedBearerRequest{ESMHeader: eps.ESMHeader{EBI: 6, PTI: request.PTI}, LinkedEBI: 5, QoS: request.QoS, TFT: request.TFT})
	tester.Hear[*eps.ActivateDedicatedBearerAccept](r.mme)
	r.Answered(&granted, "")

	r.ue.ReleaseBearer(6, unanswered.Done)
	for range 5 {
		tester.Hear[*eps.BearerResourceModificationRequest](r.mme)
		r.Wait(r.cfg.Timers.T3481)
	}
	r.Answered(&unanswered, "released locally")
	tester.Equal(t, "that the update lists it", tester.Hear[*eps.TrackingAreaUpdateRequest](r.mme).BearerStatus.Has(6), false)
}
