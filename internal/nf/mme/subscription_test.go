package mme

import (
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/tester"
)

// insert changes the first subscriber's APNs, as Insert Subscriber Data does.
func (b *bed) insert(change func(*s6a.APNConfig)) {
	b.Helper()
	b.Must(b.home.InsertSubscriberData(tester.TestSubscriber(1).IMSI, func(s s6a.Subscription) s6a.Subscription {
		s.APNs = append([]s6a.APNConfig(nil), s.APNs...)
		for i := range s.APNs {
			change(&s.APNs[i])
		}
		return s
	}))
}

var slower = eps.AMBR{Uplink: 1024e3, Downlink: 2048e3} // NAS rounds most other rates

func slowDown(c *s6a.APNConfig) { c.AMBR = slower }

func acceptModification(p *tester.UE) *eps.ModifyBearerRequest {
	p.Helper()
	request := tester.Await[*eps.ModifyBearerRequest](p)
	p.Serve(request)
	return request
}

func wantUEAMBR(p *tester.UE, want eps.AMBR) {
	p.Helper()
	request := tester.Expect[*s1ap.UEContextModificationRequest](p)
	ie := request.UEaggregateMaximumBitrate
	tester.Equal(p, "the UE-AMBR", eps.AMBR{Uplink: uint64(ie.UEaggregateMaximumBitRateUL), Downlink: uint64(ie.UEaggregateMaximumBitRateDL)}, want)
	p.Serve(request)
}

func (b *bed) gatewayAMBR() eps.AMBR {
	b.Settle()
	return b.gateway.Sessions()[0].AMBR
}

func TestANewAMBRReachesTheUETheENBAndTheGateway(t *testing.T) {
	b, p := attached(t)
	b.insert(slowDown)
	request := tester.Hear[*eps.ModifyBearerRequest](p) // with no E-RAB Modify
	tester.Equal(t, "the APN-AMBR", *request.AMBR, slower)
	tester.Equal(t, "the QoS", request.QoS, nil)
	p.Serve(request)
	wantUEAMBR(p, slower)
	tester.Equal(t, "the gateway's rates", b.gatewayAMBR(), slower)

	b.insert(slowDown)
	b.stillServed(p)
	b.Must(b.home.InsertSubscriberData(p.IMSI, func(s s6a.Subscription) s6a.Subscription { s.AMBR.Uplink = 5e5; return s }))
	wantUEAMBR(p, eps.AMBR{Uplink: 5e5, Downlink: slower.Downlink})
	b.stillServed(p)
	b.drains()
}

func TestANewClassPagesAUEAndANewPriorityDoesNot(t *testing.T) {
	b, p := attached(t)
	p.GoIdle()
	b.insert(func(c *s6a.APNConfig) { c.QoS.ARP.Priority = 3 })
	p.Quiet()
	b.insert(func(c *s6a.APNConfig) { c.QoS.QCI = 7 })
	tester.Expect[*s1ap.Paging](p)
	qos := p.Connect().ERABToBeSetupListCtxtSUReq[0].ERABlevelQoSParameters
	tester.Equal(t, "the priority", qos.AllocationRetentionPriority.PriorityLevel, 3)
	tester.Equal(t, "the UE's class", acceptModification(p).QoS.QCI, 7)
	b.stillServed(p)
	lastSent[*s1ap.ERABModifyRequest](t, p.ENB, "qCI: 7", "priorityLevel: Unknown (3)")
	tester.Equal(t, "the class after idle", p.GoIdle().Connect().ERABToBeSetupListCtxtSUReq[0].ERABlevelQoSParameters.QCI, 7)
}

func TestDedicatedBearersFollowTheSubscribedPriority(t *testing.T) {
	b, p := attached(t)
	b.addBearer(p)
	b.insert(func(c *s6a.APNConfig) { c.QoS.ARP.Priority = 3 })
	tester.Equal(t, "the first bearer", acceptModification(p).EBI, 5)
	tester.Equal(t, "the second bearer", acceptModification(p).EBI, 6)
	b.Settle()
	tester.Equal(t, "its priority", b.gateway.Sessions()[0].Bearers[1].Priority, 3)
}

func TestAnUnreachableUEIsLimitedAtOnceAndToldLater(t *testing.T) {
	b, p := attached(t)
	p.GoIdle()
	b.insert(slowDown)
	tester.Equal(t, "the gateway's rates", b.gatewayAMBR(), slower)
	for range 1 + pagingRetransmissions {
		tester.Expect[*s1ap.Paging](p)
	}
	b.Wait(time.Minute)
	p.Quiet()
	b.Logged("subscription-change-deferred")
	p.Open(p.UpdateRequest(eps.UpdatePeriodic, false))
	tester.Await[*eps.TrackingAreaUpdateAccept](p)
	tester.Equal(t, "the APN-AMBR", *acceptModification(p).AMBR, slower)
}

func TestAUECannotKeepItsOldTerms(t *testing.T) {
	for name, answer := range map[string]func(*tester.UE){
		"by refusing": func(p *tester.UE) {
			p.Say(&eps.ModifyBearerReject{ESMHeader: eps.ESMHeader{EBI: 5}, Cause: eps.ESMInsufficientResources})
		},
		"by silence": func(p *tester.UE) { silentAfterFirst[*eps.ModifyBearerRequest](p, 8*time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			b, p := attached(t)
			b.insert(slowDown)
			tester.Hear[*eps.ModifyBearerRequest](p)
			tester.Equal(t, "the gateway's rates", b.gatewayAMBR(), slower)
			answer(p)
			tester.Equal(t, "the detach type", tester.Hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
			b.drains()
		})
	}
}

func TestChangesThatOverlapEndWithTheLast(t *testing.T) {
	b, p := attached(t)
	wait := b.Ctl("modify-bearer", "ambr-up=7M")
	first := tester.Hear[*eps.ModifyBearerRequest](p)
	b.insert(func(c *s6a.APNConfig) { c.AMBR.Downlink = 9e6 })
	b.Settle()
	p.Serve(first)
	b.Must(wait())
	tester.Equal(t, "the gateway's rates", b.gatewayAMBR(), eps.AMBR{Uplink: 1e9, Downlink: 9e6})
	second := tester.Await[*eps.ModifyBearerRequest](p)
	b.insert(slowDown)
	p.Serve(second)
	tester.Equal(t, "the last APN-AMBR", *acceptModification(p).AMBR, slower)
	wantUEAMBR(p, slower)
	b.stillServed(p)
}

func TestAChangeDuringTheAttachIsNotLost(t *testing.T) {
	b, p := unattached(t)
	p.OpenAfresh(p.AttachRequest())
	b.Settle()
	b.insert(slowDown)
	p.CompleteAttach()
	tester.Equal(t, "the APN-AMBR", *acceptModification(p).AMBR, slower)
}

func TestAWithdrawnAPNTakesOnlyItsOwnConnection(t *testing.T) {
	b, p := attached(t)
	p.Say(pdnRequest(2, "ims"))
	tester.Await[*eps.ActivateDefaultBearerRequest](p)
	p.Say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 6}})
	b.Gauge("gateway_sessions", 2)
	b.insert(func(c *s6a.APNConfig) { c.APN = "internet" })
	b.Gauge("gateway_sessions", 1) // before the UE has said anything
	request := tester.Await[*eps.DeactivateBearerRequest](p)
	tester.Equal(t, "the bearer", request.EBI, 6)
	tester.Equal(t, "the cause", request.Cause, eps.ESMRegularDeactivation)
	p.Say(&eps.DeactivateBearerAccept{ESMHeader: request.ESMHeader})
	b.Gauge("bearers", 1)
	b.stillServed(p)
}

func TestOtherAddressesNeedANewConnection(t *testing.T) {
	for name, change := range map[string]func(*s6a.APNConfig){
		"a static address": func(c *s6a.APNConfig) { c.Static.IPv4 = netip.MustParseAddr("10.45.0.99") },
		"another version":  func(c *s6a.APNConfig) { c.PDNType = eps.PDNIPv6 },
	} {
		t.Run(name, func(t *testing.T) {
			b, p := attached(t)
			b.insert(change)
			tester.Equal(t, "the detach type", tester.Hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
			b.drains()
		})
	}
}

func TestAServiceRequestAfterAResetReachesTheHSS(t *testing.T) {
	b, p := attached(t)
	var updates int
	outcome := s6a.ErrUnavailable
	b.home.Answer = func(s *s6a.Subscription) error { updates++; s.AMBR = slower; return outcome }
	p.GoIdle()
	b.home.Reset()
	p.Connect()
	b.stillServed(p)
	tester.Equal(t, "the updates while the HSS is down", updates, 1)
	outcome = nil
	tester.Equal(t, "the UE-AMBR", p.GoIdle().Connect().UEaggregateMaximumBitrate.UEaggregateMaximumBitRateUL, 1e9)
	wantUEAMBR(p, slower)
	p.GoIdle().Connect()
	b.stillServed(p)
	tester.Equal(t, "the updates in all", updates, 2)

	outcome = s6a.ErrUnknownSubscriber
	b.home.Reset()
	p.GoIdle().Connect()
	tester.Equal(t, "the cause", *tester.Hear[*eps.NetworkDetachRequest](p).Cause, eps.EMMEPSAndNonEPSServicesNotAllowed)
}
