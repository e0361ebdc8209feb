package mme

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

// Each test here is a fault that users have reported against other cores.

func flipped(pdu []byte, index int, bits byte) []byte {
	pdu = slices.Clone(pdu)
	pdu[index] ^= bits
	return pdu
}

func TestCountIsEstimatedAcrossLostMessages(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	for range 3 {
		for range 200 {
			p.protect(nassec.Ciphered, &eps.EMMStatus{})
		}
		p.stillServed()
	}
	for range 3 {
		p.goIdle()
		for range 25 {
			p.serviceRequest()
		}
		p.connect() // checks K_eNB, which depends on all 24 bits
	}
	before := b.status(p).UplinkCount
	equal(t, "the next uplink COUNT", before, p.lastCount+1)
	p.sayBytes(flipped(p.protect(nassec.Ciphered, &eps.EMMStatus{}), 5, 0x40))
	equal(t, "the uplink COUNT after a forged sequence number", b.status(p).UplinkCount, before)
}

func TestFailedMACLeavesTheGenuineUEAlone(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach().goIdle()
	replayed := p.serviceRequest()
	p.openWith(replayed)
	p.setUpContext()
	before := b.status(p)

	detach := p.protect(nassec.Ciphered, p.detachRequest(true))
	for reason, pdu := range map[string][]byte{
		"bad_mac":     flipped(detach, len(detach)-1, 1),
		"unciphered":  flipped(detach, 0, 0x30), // the header type is outside the MAC
		"unprotected": p.plain(p.detachRequest(true)),
		"replay":      replayed,
	} {
		p.sayBytes(pdu)
		b.logged("discarded", "layer=nas", "reason="+reason)
	}

	other := b.enb(1).phone(1)
	other.guti = p.guti
	other.openWith(replayed)
	equal(t, "the cause", hear[*eps.ServiceReject](other).Cause, eps.EMMUEIdentityCannotBeDerived)
	other.released()
	other.open(other.detachRequest(true))
	other.released()
	for _, msg := range []eps.Message{other.detachRequest(false), other.updateRequest(eps.UpdateNormal, true), other.attachRequest()} {
		other.open(msg)
		hear[*eps.AuthenticationRequest](other)
		other.say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
		other.identify()
		hear[*eps.AuthenticationReject](other)
		other.released()
	}

	after := b.status(p)
	equal(t, "the EMM state", after.EMM, "registered")
	equal(t, "the connection", after.MMEUEID, before.MMEUEID)
	equal(t, "the uplink COUNT", after.UplinkCount, before.UplinkCount)
	equal(t, "the gateway's peer", b.gatewaySendsTo(), p.addr)
	p.quiet()

	p.sayBytes(detach) // the message itself, unaltered, does end the registration
	b.logged("detached", "by=ue")
}

func TestActiveFlagRestartsKeys(t *testing.T) {
	b := newBed(t)
	first, second := b.enb(1), b.enb(2)
	p := first.phone(1).attach()
	p.switchPath(second)
	p.switchPath(first)
	p.goIdle()

	p.link = second.newLink()
	p.open(p.updateRequest(eps.UpdateNormal, true))
	accept := read[*eps.TrackingAreaUpdateAccept](p, p.setUpContext().ERABToBeSetupListCtxtSUReq[0].NASPDU)
	equal(t, "the registered area", accept.TAIList[0].TAC, 2)
	p.guti = accept.GUTI
	p.say(&eps.TrackingAreaUpdateComplete{})
	b.logged("tracking-area-updated", "active=true", "guti="+p.guti.String())
	p.checkPair(p.switchPath(first).SecurityContext, 2)
}

func TestUSIMThatIsAheadIsResynchronised(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1)
	reportSQN := func(highest aka.SQN, corrupt byte) {
		t.Helper()
		p.insertSIM(hss.TestSubscriber().K, highest)
		challenge := hear[*eps.AuthenticationRequest](p)
		_, err := p.usim.Authenticate(challenge.RAND, challenge.AUTN, ident.TestPLMN())
		stale, ok := errors.AsType[*aka.SyncError](err)
		equal(t, "whether the SQN was stale", ok, true)
		stale.AUTS[13] ^= corrupt
		p.say(&eps.AuthenticationFailure{Cause: eps.EMMSynchFailure, AUTS: (*[14]byte)(&stale.AUTS)})
	}

	p.open(p.attachRequest())
	reportSQN(1<<20, 1)
	hear[*eps.AuthenticationReject](p)
	p.released()
	b.explains("authentication-failed", "MAC-S")

	p.open(p.attachRequest())
	reportSQN(1<<20, 0)
	reportSQN(1<<21, 0)
	hear[*eps.AuthenticationReject](p)
	p.released()
	b.explains("authentication-failed", "second synch failure")

	p.open(p.attachRequest())
	reportSQN(1<<22, 0)
	p.authenticate()
	p.secure()
	p.completeAttach()
	b.logged("resynchronised")
	b.logged("attached")
}

func TestKeysStayInStepOverTwentyHandovers(t *testing.T) {
	b := newBed(t)
	enbs := []*station{b.enb(1), b.enb(1), b.enb(1)}
	p := enbs[0].phone(1).attach()
	for hop := 1; hop <= 20; hop++ {
		target := enbs[hop%3]
		if hop%4 == 0 {
			p.checkPair(p.handOver(target).SecurityContext, hop+1)
		} else {
			p.checkPair(p.switchPath(target).SecurityContext, hop+1)
		}
		equal(t, "the gateway's peer", b.gatewaySendsTo(), target.addr)
	}
	b.gauge("s1_connections", 1)
	p.stillServed()
	b.drains()
}

func TestCapabilitiesAreReplayedExactly(t *testing.T) {
	gprs := nas.MSNetworkCapability{0xe5, 0xe0, 0x34} // GEA/1, GEA/2 and GEA/3
	for _, c := range []struct {
		ue   eps.UENetworkCapability
		ms   nas.MSNetworkCapability
		want []byte
	}{
		{[]byte{0xf0, 0x70}, nil, []byte{0xf0, 0x70}},
		{[]byte{0xf0, 0x70}, gprs, []byte{0xf0, 0x70, 0, 0, 0x70}},
		{[]byte{0xf0, 0x70, 0xc0, 0xc0}, nil, []byte{0xf0, 0x70, 0xc0, 0x40}}, // UCS2 is no algorithm
		{[]byte{0xf0, 0x70, 0xc0, 0x40, 0x19}, nil, []byte{0xf0, 0x70, 0xc0, 0x40}},
		{[]byte{0xf0, 0x70, 0xc0, 0x40, 0x19, 1, 2, 3, 4, 5, 6, 7, 8}, gprs, []byte{0xf0, 0x70, 0xc0, 0x40, 0x70}},
	} {
		p := newBed(t).enb(1).phone(1)
		request := p.attachRequest()
		request.UENetworkCapability, request.MSNetworkCapability = c.ue, c.ms
		p.open(request)
		p.authenticate()
		if got := p.secure().ReplayedCapability; !bytes.Equal(got, c.want) {
			t.Errorf("%x with %x is replayed as %x, want %x", c.ue, c.ms, got, c.want)
		}
	}
}

func TestThreeDigitMNCIsEncodedForEachProtocol(t *testing.T) {
	b := newBed(t, "plmn=310/410")
	s := b.dial()
	request := s.setupRequest()
	request.SupportedTAs[0].BroadcastPLMNs[0] = s1ap.PLMNidentity{0x13, 0x40, 0x01}
	s.send(request)
	equal(t, "the served PLMN", expect[*s1ap.S1SetupResponse](s).ServedGUMMEIs[0].ServedPLMNs[0], s1ap.PLMNidentity{0x13, 0x40, 0x01})
	p := s.phone(1)
	p.open(p.attachRequest())
	p.authenticate()
	p.secure() // verifies only if both ends put the same octets in K_ASME
	accept, _ := p.completeAttach()
	equal(t, "how often 13 00 14 is in Attach Accept", bytes.Count(p.plain(accept), []byte{0x13, 0x00, 0x14}), 2)
}

func TestUnknownOptionalIEIsIgnored(t *testing.T) {
	p := newBed(t).enb(1).phone(1)
	p.openWith(append(p.plain(p.attachRequest()), 0x0e, 1, 0)) // the first four bits ask for comprehension
	equal(t, "the cause", hear[*eps.AttachReject](p).Cause, eps.EMMInvalidMandatoryInformation)
	p.released()

	request := append(p.plain(p.attachRequest()), 0x2f, 2, 1, 2, 0xa1, 0x7b, 0, 1, 9) // TLV, TV and TLV-E
	p.openWith(request)
	p.authenticate()
	equal(t, "HashMME", *p.secure().HashMME, security.HashMME(request))
	p.completeAttach()
	p.logged("attached")
}

func TestS1SetupIsAlwaysAnswered(t *testing.T) {
	s := newBed(t).dial()
	with := func(extra per.Extra) *s1ap.S1SetupRequest {
		request := s.setupRequest()
		request.Extra = &extra
		return request
	}
	unknownIE := func(c per.Criticality) *s1ap.S1SetupRequest {
		return with(per.Extra{IEs: []per.IE{{ID: 999, Criticality: c, Value: []byte{0}}}})
	}

	s.association.Send(0, s.encode(s.setupRequest())[:12])
	equal(t, "the cause", s1.CauseText(*expect[*s1ap.ErrorIndication](s).Cause), "transfer-syntax-error")

	s.send(unknownIE(per.Reject))
	failure := expect[*s1ap.S1SetupFailure](s)
	equal(t, "the cause", s1.CauseText(failure.Cause), "abstract-syntax-error-reject")
	equal(t, "the IE reported", failure.CriticalityDiagnostics.IEsCriticalityDiagnostics[0].IEID, 999)

	s.send(with(per.Extra{Missing: []uint16{s1ap.IDSupportedTAs}}))
	equal(t, "the fault", expect[*s1ap.S1SetupFailure](s).CriticalityDiagnostics.IEsCriticalityDiagnostics[0].TypeOfError, s1ap.TypeOfErrorMissing)

	s.send(unknownIE(per.Notify))
	equal(t, "the IE reported", expect[*s1ap.S1SetupResponse](s).CriticalityDiagnostics.IEsCriticalityDiagnostics[0].IEID, 999)

	s.send(unknownIE(per.Ignore))
	equal(t, "the diagnostics", expect[*s1ap.S1SetupResponse](s).CriticalityDiagnostics, nil)
	s.quiet()
}

func TestUnknownGUTILeadsToIdentification(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	unknown, foreign := *p.guti, *p.guti
	unknown.MTMSI++
	foreign.MME.Code++
	for _, guti := range []ident.GUTI{unknown, foreign} {
		again := b.enb(1).phone(1)
		again.guti, again.usim = &guti, p.usim
		again.open(again.attachRequest())
		again.identify()
		p.stillServed()
		again.authenticate()
		again.secure()
		p.released()
		again.completeAttach()
		p = again
		b.gauge("registered_ues", 1)
		b.gauge("gateway_sessions", 1)
		equal(t, "the number of valid GUTIs", len(b.mme.byTMSI), 1)
		b.world.Loop.RunFor(3 * time.Second) // the wait for the eNBs' announcements
		equal(t, "the number of timers", b.world.Loop.Timers(), 0)
	}
}

func TestESMInformationIsRequestedUnderSecurity(t *testing.T) {
	s := newBed(t).enb(1)
	start := func() *phone {
		p := s.phone(1)
		p.pdn.ESMInformationTransfer = true
		p.open(p.attachRequest())
		p.authenticate()
		p.secure()
		equal(t, "the PTI", hear[*eps.ESMInformationRequest](p).PTI, 1)
		return p
	}
	for named, want := range map[ident.APN]ident.APN{"IMS": "ims", "": "internet"} {
		p := start()
		p.say(&eps.ESMInformationResponse{ESMHeader: eps.ESMHeader{PTI: 1}, APN: named})
		_, activation := p.completeAttach()
		equal(t, "the APN", activation.APN, want)
		p.goIdle()
	}

	p := start()
	hear[*eps.ESMInformationRequest](p)
	hear[*eps.ESMInformationRequest](p)
	equal(t, "the cause", p.attachRejectedByESM(), eps.ESMInformationNotReceived)
}

func TestHandoverToAnENBWithFewerStreams(t *testing.T) {
	b := newBed(t)
	source := b.enb(1)
	source.phone(2).attach().goIdle()
	source.phone(3).attach().goIdle()
	p := source.phone(1).attach()
	equal(t, "the stream at the source", source.streams[len(source.streams)-1], 4)
	b.world.Streams = 2
	x2, s1 := b.enb(1), b.enb(1)
	p.switchPath(x2)
	p.stillServed()
	p.handOver(s1)
	p.stillServed()
	for _, target := range []*station{x2, s1} {
		if target.streams[0] != 0 || slices.ContainsFunc(target.streams[1:], func(stream uint16) bool { return stream != 1 }) {
			t.Errorf("eNB %d got streams %v; want 0 for S1 Setup, then 1", target.id, target.streams)
		}
	}
}

func TestLargeRadioCapabilityIsKept(t *testing.T) {
	p := newBed(t).enb(1).phone(1).attach()
	capability := bytes.Repeat([]byte("capable!"), 20<<10/8)
	p.send(&s1ap.UECapabilityInfoIndication{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, UERadioCapability: capability})
	equal(t, "whether it is given back", bytes.Equal(p.goIdle().connect().UERadioCapability, capability), true)

	p.goIdle()
	update := p.updateRequest(eps.UpdatePeriodic, true)
	update.RadioCapabilityUpdateNeeded = true
	p.open(update)
	equal(t, "its length after the UE changed it", len(p.setUpContext().UERadioCapability), 0)
}

func TestOnlyTheUnservableUEIsRejected(t *testing.T) {
	b := newBed(t)
	served := b.enb(1).phone(1).attach()

	elsewhere := b.enb(9).phone(2)
	elsewhere.open(elsewhere.attachRequest())
	equal(t, "the cause", hear[*eps.AttachReject](elsewhere).Cause, eps.EMMTrackingAreaNotAllowed)
	elsewhere.released()
	b.explains("attach-rejected", "001/01-9 is not served")

	for _, capability := range []eps.UENetworkCapability{{0xf0, 0x80}, {0x80, 0x70}} { // only EIA0; only EEA0
		weak := served.phone(3)
		weak.capability = capability
		weak.open(weak.attachRequest())
		equal(t, "the cause", hear[*eps.AttachReject](weak).Cause, eps.EMMSecurityCapabilitiesMismatch)
		weak.released()
		b.explains("attach-rejected", "no algorithm in common")
	}
	served.stillServed()
}
