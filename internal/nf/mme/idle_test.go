package mme

import (
	"errors"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/security/nassec"
)

func TestPaging(t *testing.T) {
	b := newBed(t)
	neighbour, elsewhere := b.enb(1), b.enb(2)
	p := b.enb(1).phone(1)
	request := p.attachRequest()
	request.DRX = []byte{0, 0x70}
	p.open(request)
	p.authenticate()
	p.secure()
	p.completeAttach()
	p.goIdle()

	b.downlinkPacket(p)
	for range 4 {
		expect[*s1ap.Paging](neighbour)
		paging := expect[*s1ap.Paging](p.station)
		equal(t, "the paged identity", s1.ReadSTMSI(*paging.UEPagingID.STMSI), p.guti.STMSI())
		equal(t, "the identity index", paging.UEIdentityIndexValue, 1010000000001%1024)
		equal(t, "the paging cycle", *paging.PagingDRX, s1ap.PagingDRXV64)
	}
	b.gauge("gateway_buffered_packets", 1)
	b.logged("paging-failed")
	b.gauge("gateway_buffered_packets", 0)
	elsewhere.quiet()

	b.downlinkPacket(p)
	expect[*s1ap.Paging](p.station)
	p.connect()
	b.logged("connected")
	b.gauge("gateway_buffered_packets", 0)
	b.world.Loop.RunFor(time.Minute)
	p.stillServed()
}

func TestDataDuringReleaseIsPagedAfterIt(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	wait := b.ctl("release")
	b.downlinkPacket(p)
	b.settle()
	equal(t, "the release cause", p.released(), "om-intervention")
	b.must(wait())
	expect[*s1ap.Paging](p.station)
}

func TestServiceRequestReplacesAStaleConnection(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	stale := p.link
	p.link = b.enb(1).newLink()
	p.connect()
	stale.released()
	equal(t, "the gateway's peer", b.gatewaySendsTo(), p.addr)
	p.stillServed()
}

func TestTunnelLostAtTheENB(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	lost := s11.DownlinkDataNotification{UE: s11.UE{IMSI: p.imsi, Context: b.mme.byIMSI[p.imsi].session + 1}, ErrorIndication: true}
	gatewayHandler{b.mme}.DownlinkData(lost) // about an earlier session
	p.quiet()
	lost.Context--
	gatewayHandler{b.mme}.DownlinkData(lost)
	p.released()
	expect[*s1ap.Paging](p.station)
}

func TestGatewayHasLostTheSession(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach().goIdle()
	b.gateway.DeleteSession(s11.DeleteSessionRequest{Context: b.mme.byIMSI[p.imsi].session, EBI: 5}, ignoreError)
	p.connect()
	p.released()
	p.openWith(p.serviceRequest())
	equal(t, "the cause", hear[*eps.ServiceReject](p).Cause, eps.EMMNoBearerContextActivated)
	b.gauge("registered_ues", 0)
	b.drains()
}

func TestCSFallbackIsRejected(t *testing.T) {
	p := newBed(t).enb(1).phone(1).attach()
	request := &eps.ExtendedServiceRequest{Type: eps.ServiceOriginatingCSFallback, KSI: p.ksi()}
	p.say(request)
	equal(t, "the cause", hear[*eps.ServiceReject](p).Cause, eps.EMMCSDomainNotAvailable)
	p.goIdle()
	request.Type = eps.ServicePacket
	p.open(request)
	p.setUpContext()
	p.logged("connected")
}

func TestTrackingAreaUpdates(t *testing.T) {
	b := newBed(t)
	first, second := b.enb(1), b.enb(2)
	p := first.phone(1).attach()
	p.addBearer()
	p.goIdle()

	p.open(p.updateRequest(eps.UpdatePeriodic, false))
	accept := hear[*eps.TrackingAreaUpdateAccept](p)
	equal(t, "the GUTI of a periodic update", accept.GUTI, nil)
	equal(t, "the bearers", *accept.BearerStatus, 1<<5|1<<6)
	p.released()

	p.link = second.newLink()
	request := p.updateRequest(eps.UpdateCombined, false)
	request.BearerStatus = new(eps.BearerStatus(1<<5 | 1<<9))
	p.open(request)
	accept = hear[*eps.TrackingAreaUpdateAccept](p)
	equal(t, "the result", accept.Result, eps.UpdatedTA)
	equal(t, "the cause", *accept.Cause, eps.EMMCSDomainNotAvailable)
	equal(t, "the bearers", *accept.BearerStatus, 1<<5)
	p.guti = accept.GUTI
	p.say(&eps.TrackingAreaUpdateComplete{})
	p.released()
	b.gauge("gateway_bearers", 1)

	b.downlinkPacket(p)
	expect[*s1ap.Paging](second)
	first.quiet()
	p.open(p.updateRequest(eps.UpdatePeriodic, false)) // the waiting data brings the bearers up
	p.setUpContext()
	b.gauge("gateway_buffered_packets", 0)
	p.goIdle()

	request = p.updateRequest(eps.UpdateNormal, false)
	request.BearerStatus = new(eps.BearerStatus(0))
	p.open(request)
	equal(t, "the cause", hear[*eps.TrackingAreaUpdateReject](p).Cause, eps.EMMNoBearerContextActivated)
	p.released()
	p.guti.MTMSI++
	p.open(p.updateRequest(eps.UpdateNormal, false))
	equal(t, "the cause", hear[*eps.TrackingAreaUpdateReject](p).Cause, eps.EMMUEIdentityCannotBeDerived)
	b.drains()
}

func TestUnverifiedUpdateIsAuthenticated(t *testing.T) {
	p := newBed(t).enb(1).phone(1).attach().goIdle()
	p.context = nil
	p.open(p.updateRequest(eps.UpdatePeriodic, true))
	p.authenticate()
	p.secure()
	read[*eps.TrackingAreaUpdateAccept](p, p.setUpContext().ERABToBeSetupListCtxtSUReq[0].NASPDU)
	equal(t, "the address", p.status(p).Bearers[0].IPv4, p.address)
	p.stillServed()
}

func TestBothGUTIsAreValidUntilOneIsConfirmed(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	wait := b.ctl("reallocate-guti")
	offered := hear[*eps.GUTIReallocationCommand](p).GUTI
	p.goIdle()
	equal(t, "the command's error", wait(), errConnectionEnded)

	wait = b.ctl("page")
	equal(t, "the first identity paged", s1.ReadSTMSI(*expect[*s1ap.Paging](p.station).UEPagingID.STMSI), p.guti.STMSI())
	equal(t, "the second", s1.ReadSTMSI(*expect[*s1ap.Paging](p.station).UEPagingID.STMSI), offered.STMSI())
	p.connect()
	b.must(wait())
	old := p.guti
	p.goIdle().guti = &offered
	p.connect()
	p.goIdle().guti = old
	p.openWith(p.serviceRequest())
	hear[*eps.ServiceReject](p)
}

func TestUpdateGoesBeforeGUTIReallocation(t *testing.T) {
	p := newBed(t).enb(1).phone(1).attach()
	wait := p.ctl("reallocate-guti")
	hear[*eps.GUTIReallocationCommand](p)
	p.sayBytes(p.protect(nassec.Integrity, p.updateRequest(eps.UpdateNormal, false)))
	hear[*eps.TrackingAreaUpdateAccept](p)
	p.quiet()
	p.say(&eps.TrackingAreaUpdateComplete{})
	hear[*eps.GUTIReallocationCommand](p)
	p.say(&eps.GUTIReallocationComplete{})
	p.must(wait())
}

func TestImplicitDetach(t *testing.T) {
	b := newBed(t, "timers.t3412=1m", "timers.implicit-detach=2m")
	p := b.enb(1).phone(1).attach().goIdle()
	b.world.Loop.RunFor(5 * time.Minute)
	if err := b.ctl("page")(); !errors.Is(err, errUnreachable) {
		t.Fatalf("paging after the mobile reachable timer gives %v", err)
	}
	p.quiet()
	b.gauge("registered_ues", 1)
	b.world.Loop.RunFor(2 * time.Minute)
	b.logged("detached", "by=implicit")
	b.gauge("gateway_sessions", 0)
	p.open(p.updateRequest(eps.UpdatePeriodic, false))
	equal(t, "the cause", hear[*eps.TrackingAreaUpdateReject](p).Cause, eps.EMMImplicitlyDetached)
	b.drains()
}

func TestNetworkDetach(t *testing.T) {
	b := newBed(t)
	s := b.enb(1)
	for _, answer := range []func(*phone){
		func(p *phone) { p.say(&eps.DetachAccept{}) },
		func(p *phone) { silentAfterFirst[*eps.NetworkDetachRequest](p, 6*time.Second) },
		func(p *phone) { p.say(p.detachRequest(false)); hear[*eps.DetachAccept](p) },
	} {
		p := s.phone(1).attach().goIdle()
		wait := b.ctl("detach", "reattach=true")
		expect[*s1ap.Paging](s)
		p.connect()
		equal(t, "the detach type", hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
		answer(p)
		equal(t, "the release cause", p.released(), "detach")
		b.must(wait())
		b.gauge("gateway_sessions", 0)
	}

	s.phone(1).attach().goIdle()
	b.must(b.ctl("detach")()) // paging goes unanswered
	b.gauge("registered_ues", 0)
	b.drains()
}

func TestDetachFromIdle(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach().goIdle()
	p.open(p.detachRequest(true))
	equal(t, "the release cause", p.released(), "detach")
	b.gauge("registered_ues", 0)

	p = p.phone(2).attach().goIdle()
	p.context = nil
	p.open(p.detachRequest(false))
	p.authenticate()
	b.gauge("registered_ues", 1)
	p.secure()
	hear[*eps.DetachAccept](p)
	p.released()
	b.gauge("registered_ues", 0)
}

func TestCancelLocation(t *testing.T) {
	b := newBed(t)
	s := b.enb(1)
	withdrawn, moved := s.phone(1).attach(), s.phone(2).attach()
	hssHandler{b.mme}.CancelLocation(s6a.CancelLocationRequest{IMSI: moved.imsi, Reason: s6a.AttachedElsewhere})
	moved.released()
	b.gauge("detached_ues", 0)
	hssHandler{b.mme}.CancelLocation(s6a.CancelLocationRequest{IMSI: withdrawn.imsi, Reason: s6a.SubscriptionWithdrawn})
	equal(t, "the detach type", hear[*eps.NetworkDetachRequest](withdrawn).Type, eps.ReattachNotRequired)
	b.drains()
}

func TestStatusMessages(t *testing.T) {
	p := newBed(t).enb(1).phone(1).attach()
	sayRaw := func(plain ...byte) {
		pdu, _, err := p.context.Protect(nassec.Ciphered, plain)
		p.must(err)
		p.sayBytes(pdu)
	}
	sayRaw(0x07, 0x7f)
	equal(t, "the cause", hear[*eps.EMMStatus](p).Cause, eps.EMMMessageTypeNonExistent)
	sayRaw(0x52, 9, 0xff)
	equal(t, "the cause", hear[*eps.ESMStatus](p).Cause, eps.ESMMessageTypeNonExistent)
	sayRaw(0x02, 9, byte(eps.TypePDNDisconnectRequest))
	equal(t, "the cause", hear[*eps.PDNDisconnectReject](p).Cause, eps.ESMInvalidMandatoryInformation)
	p.say(&eps.UplinkNASTransport{Container: []byte{9, 1}})
	hear[*eps.EMMStatus](p)
	sayRaw(0x07, byte(eps.TypeEMMStatus)) // a faulty status gets none back
	p.stillServed()
}
