package mme

import (
	"bytes"
	"encoding/hex"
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
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

// Each test here is a fault that users have reported against other cores.

func flipped(pdu []byte, index int, bits byte) []byte {
	pdu = slices.Clone(pdu)
	pdu[index] ^= bits
	return pdu
}

func TestCountIsEstimatedAcrossLostMessages(t *testing.T) {
	b, p := attached(t)
	for range 3 {
		for range 200 {
			p.Protect(nassec.Ciphered, &eps.EMMStatus{})
		}
		b.stillServed(p)
	}
	for range 3 {
		p.GoIdle()
		for range 25 {
			p.ServiceRequest()
		}
		p.Connect() // checks K_eNB, which depends on all 24 bits
	}
	before := b.status(p).UplinkCount
	tester.Equal(t, "the next uplink COUNT", before, p.LastCount+1)
	p.SayBytes(flipped(p.Protect(nassec.Ciphered, &eps.EMMStatus{}), 5, 0x40))
	tester.Equal(t, "the uplink COUNT after a forged sequence number", b.status(p).UplinkCount, before)
}

func TestFailedMACLeavesTheGenuineUEAlone(t *testing.T) {
	b, p := attached(t)
	p.GoIdle()
	replayed := p.ServiceRequest()
	p.OpenBytes(replayed)
	p.SetUpContext()
	before := b.status(p)

	detach := p.Protect(nassec.Ciphered, p.DetachRequest(true))
	for reason, pdu := range map[string][]byte{
		"bad_mac":     flipped(detach, len(detach)-1, 1),
		"unciphered":  flipped(detach, 0, 0x30), // the header type is outside the MAC
		"unprotected": p.Plain(p.DetachRequest(true)),
		"replay":      replayed,
	} {
		p.SayBytes(pdu)
		b.Logged("discarded", "layer=nas", "reason="+reason)
	}

	other := b.enb(1).TestUE(1)
	other.GUTI = p.GUTI
	other.OpenBytes(replayed)
	tester.Equal(t, "the cause", tester.Hear[*eps.ServiceReject](other).Cause, eps.EMMUEIdentityCannotBeDerived)
	other.Released()
	other.Open(other.DetachRequest(true))
	other.Released()
	for _, msg := range []eps.Message{other.DetachRequest(false), other.UpdateRequest(eps.UpdateNormal, true), other.AttachRequest()} {
		other.Open(msg)
		tester.Hear[*eps.AuthenticationRequest](other)
		other.Say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
		other.Identify()
		tester.Hear[*eps.AuthenticationReject](other)
		other.Released()
	}

	after := b.status(p)
	tester.Equal(t, "the EMM state", after.EMM, "registered")
	tester.Equal(t, "the connection", after.MMEUEID, before.MMEUEID)
	tester.Equal(t, "the uplink COUNT", after.UplinkCount, before.UplinkCount)
	tester.Equal(t, "the gateway's peer", b.gatewaySendsTo(), p.Address)
	p.Quiet()

	p.SayBytes(detach) // the message itself, unaltered, does end the registration
	b.Logged("detached", "by=ue")
}

func TestActiveFlagRestartsKeys(t *testing.T) {
	b, p := attached(t)
	first, second := p.ENB, b.enb(2)
	p.SwitchPath(second)
	p.SwitchPath(first)
	p.GoIdle()

	p.S1Connection = second.NewConnection()
	p.Open(p.UpdateRequest(eps.UpdateNormal, true))
	accept := tester.Read[*eps.TrackingAreaUpdateAccept](p, p.SetUpContext().ERABToBeSetupListCtxtSUReq[0].NASPDU)
	tester.Equal(t, "the registered area", accept.TAIList[0].TAC, 2)
	p.GUTI = accept.GUTI
	p.Say(&eps.TrackingAreaUpdateComplete{})
	b.Logged("tracking-area-updated", "active=true", "guti="+p.GUTI.String())
	p.CheckPair(p.SwitchPath(first).SecurityContext, 2)
}

func TestUSIMThatIsAheadIsResynchronised(t *testing.T) {
	b, p := unattached(t)
	reportSQN := func(highest aka.SQN, corrupt byte) {
		t.Helper()
		p.USIM = tester.TestSubscriber(1).USIM(highest)
		challenge := tester.Hear[*eps.AuthenticationRequest](p)
		_, err := p.USIM.Authenticate(challenge.RAND, challenge.AUTN, ident.TestPLMN())
		stale, ok := errors.AsType[*aka.SyncError](err)
		tester.Equal(t, "whether the SQN was stale", ok, true)
		stale.AUTS[13] ^= corrupt
		p.Say(&eps.AuthenticationFailure{Cause: eps.EMMSynchFailure, AUTS: (*[14]byte)(&stale.AUTS)})
	}

	p.Open(p.AttachRequest())
	reportSQN(1<<20, 1)
	tester.Hear[*eps.AuthenticationReject](p)
	p.Released()
	b.Explains("authentication-failed", "MAC-S")

	p.Open(p.AttachRequest())
	reportSQN(1<<20, 0)
	reportSQN(1<<21, 0)
	tester.Hear[*eps.AuthenticationReject](p)
	p.Released()
	b.Explains("authentication-failed", "second synch failure")

	p.Open(p.AttachRequest())
	reportSQN(1<<22, 0)
	p.SecureAfresh()
	p.CompleteAttach()
	b.Logged("resynchronised")
	b.Logged("attached")
}

func TestKeysStayInStepOverTwentyHandovers(t *testing.T) {
	b := newBed(t)
	enbs := []*tester.ENB{b.enb(1), b.enb(1), b.enb(1)}
	p := enbs[0].TestUE(1).Attach()
	for hop := 1; hop <= 20; hop++ {
		target := enbs[hop%3]
		if hop%4 == 0 {
			p.CheckPair(p.HandOver(target).SecurityContext, hop+1)
		} else {
			p.CheckPair(p.SwitchPath(target).SecurityContext, hop+1)
		}
		tester.Equal(t, "the gateway's peer", b.gatewaySendsTo(), target.Address)
	}
	b.Gauge("s1_connections", 1)
	b.stillServed(p)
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
		p := newBed(t).enb(1).TestUE(1)
		request := p.AttachRequest()
		request.UENetworkCapability, request.MSNetworkCapability = c.ue, c.ms
		tester.Equal(t, "the replayed capabilities", hex.EncodeToString(p.OpenAfresh(request).ReplayedCapability), hex.EncodeToString(c.want))
	}
}

func TestThreeDigitMNCIsEncodedForEachProtocol(t *testing.T) {
	b := newBed(t, "plmn=310/410")
	s := b.dial()
	request := s.SetupRequest()
	request.SupportedTAs[0].BroadcastPLMNs[0] = s1ap.PLMNidentity{0x13, 0x40, 0x01}
	s.Send(request)
	tester.Equal(t, "the served PLMN", tester.Expect[*s1ap.S1SetupResponse](s).ServedGUMMEIs[0].ServedPLMNs[0], s1ap.PLMNidentity{0x13, 0x40, 0x01})
	p := s.TestUE(1)
	p.OpenAfresh(p.AttachRequest()) // verifies only if both ends put the same octets in K_ASME
	accept, _ := p.CompleteAttach()
	tester.Equal(t, "how often 13 00 14 is in Attach Accept", bytes.Count(p.Plain(accept), []byte{0x13, 0x00, 0x14}), 2)
}

func TestUnknownOptionalIEIsIgnored(t *testing.T) {
	b, p := unattached(t)
	p.OpenBytes(append(p.Plain(p.AttachRequest()), 0x0e, 1, 0)) // the first four bits ask for comprehension
	tester.Equal(t, "the cause", tester.Hear[*eps.AttachReject](p).Cause, eps.EMMInvalidMandatoryInformation)
	p.Released()

	request := append(p.Plain(p.AttachRequest()), 0x2f, 2, 1, 2, 0xa1, 0x7b, 0, 1, 9) // TLV, TV and TLV-E
	p.OpenBytes(request)
	p.Authenticate()
	tester.Equal(t, "HashMME", *p.Secure().HashMME, security.HashMME(request))
	p.CompleteAttach()
	b.Logged("attached")
}

func TestS1SetupIsAlwaysAnswered(t *testing.T) {
	s := newBed(t).dial()
	with := func(extra per.Extra) *s1ap.S1SetupRequest {
		request := s.SetupRequest()
		request.Extra = &extra
		return request
	}
	unknownIE := func(c per.Criticality) *s1ap.S1SetupRequest {
		return with(per.Extra{IEs: []per.IE{{ID: 999, Criticality: c, Value: []byte{0}}}})
	}

	s.SendBytes(0, s.Encode(s.SetupRequest())[:12])
	tester.Equal(t, "the cause", s1.CauseText(*tester.Expect[*s1ap.ErrorIndication](s).Cause), "transfer-syntax-error")

	s.Send(unknownIE(per.Reject))
	failure := tester.Expect[*s1ap.S1SetupFailure](s)
	tester.Equal(t, "the cause", s1.CauseText(failure.Cause), "abstract-syntax-error-reject")
	tester.Equal(t, "the IE reported", failure.CriticalityDiagnostics.IEsCriticalityDiagnostics[0].IEID, 999)

	s.Send(with(per.Extra{Missing: []uint16{s1ap.IDSupportedTAs}}))
	tester.Equal(t, "the fault", tester.Expect[*s1ap.S1SetupFailure](s).CriticalityDiagnostics.IEsCriticalityDiagnostics[0].TypeOfError, s1ap.TypeOfErrorMissing)

	s.Send(unknownIE(per.Notify))
	tester.Equal(t, "the IE reported", tester.Expect[*s1ap.S1SetupResponse](s).CriticalityDiagnostics.IEsCriticalityDiagnostics[0].IEID, 999)

	s.Send(unknownIE(per.Ignore))
	tester.Equal(t, "the diagnostics", tester.Expect[*s1ap.S1SetupResponse](s).CriticalityDiagnostics, nil)
	s.Quiet()
}

func TestUnknownGUTILeadsToIdentification(t *testing.T) {
	b, p := attached(t)
	unknown, foreign := *p.GUTI, *p.GUTI
	unknown.MTMSI++
	foreign.MME.Code++
	for _, guti := range []ident.GUTI{unknown, foreign} {
		again := b.enb(1).TestUE(1)
		again.GUTI, again.USIM = &guti, p.USIM
		again.Open(again.AttachRequest())
		again.Identify()
		b.stillServed(p)
		again.SecureAfresh()
		p.Released()
		again.CompleteAttach()
		p = again
		b.Gauge("registered_ues", 1)
		b.Gauge("gateway_sessions", 1)
		tester.Equal(t, "the number of valid GUTIs", b.mme.byTMSI.Len(), 1)
		b.Wait(3 * time.Second) // the wait for the eNBs' announcements
		tester.Equal(t, "the number of timers", b.Loop.Timers(), 0)
	}
}

func TestESMInformationIsRequestedUnderSecurity(t *testing.T) {
	s := newBed(t).enb(1)
	start := func() *tester.UE {
		p := s.TestUE(1)
		p.PDN.ESMInformationTransfer = true
		p.OpenAfresh(p.AttachRequest())
		tester.Equal(t, "the PTI", tester.Hear[*eps.ESMInformationRequest](p).PTI, 1)
		return p
	}
	for named, want := range map[ident.APN]ident.APN{"IMS": "ims", "": "internet"} {
		p := start()
		p.Say(&eps.ESMInformationResponse{ESMHeader: eps.ESMHeader{PTI: 1}, APN: named})
		_, activation := p.CompleteAttach()
		tester.Equal(t, "the APN", activation.APN, want)
		p.GoIdle()
	}

	p := start()
	tester.Hear[*eps.ESMInformationRequest](p)
	tester.Hear[*eps.ESMInformationRequest](p)
	tester.Equal(t, "the cause", attachRejectedByESM(p), eps.ESMInformationNotReceived)
}

func TestHandoverToAnENBWithFewerStreams(t *testing.T) {
	b := newBed(t)
	source := b.enb(1)
	source.TestUE(2).Attach().GoIdle()
	source.TestUE(3).Attach().GoIdle()
	p := source.TestUE(1).Attach()
	tester.Equal(t, "the stream at the source", source.Streams[len(source.Streams)-1], 4)
	b.Streams = 2
	x2, s1 := b.enb(1), b.enb(1)
	p.SwitchPath(x2)
	b.stillServed(p)
	p.HandOver(s1)
	b.stillServed(p)
	for _, target := range []*tester.ENB{x2, s1} {
		if target.Streams[0] != 0 || slices.ContainsFunc(target.Streams[1:], func(stream uint16) bool { return stream != 1 }) {
			t.Errorf("eNB %d got streams %v; want 0 for S1 Setup, then 1", target.ID, target.Streams)
		}
	}
}

func TestLargeRadioCapabilityIsKept(t *testing.T) {
	p := newBed(t).enb(1).TestUE(1).Attach()
	capability := bytes.Repeat([]byte("capable!"), 20<<10/8)
	p.Send(&s1ap.UECapabilityInfoIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, UERadioCapability: capability})
	tester.Equal(t, "whether it is given back", bytes.Equal(p.GoIdle().Connect().UERadioCapability, capability), true)

	p.GoIdle()
	update := p.UpdateRequest(eps.UpdatePeriodic, true)
	update.RadioCapabilityUpdateNeeded = true
	p.Open(update)
	tester.Equal(t, "its length after the UE changed it", len(p.SetUpContext().UERadioCapability), 0)
}

func TestOnlyTheUnservableUEIsRejected(t *testing.T) {
	b, served := attached(t)

	elsewhere := b.enb(9).TestUE(2)
	elsewhere.Open(elsewhere.AttachRequest())
	tester.Equal(t, "the cause", tester.Hear[*eps.AttachReject](elsewhere).Cause, eps.EMMTrackingAreaNotAllowed)
	elsewhere.Released()
	b.Explains("attach-rejected", "001/01-9 is not served")

	for _, capability := range []eps.UENetworkCapability{{0xf0, 0x80}, {0x80, 0x70}} { // only EIA0; only EEA0
		weak := served.TestUE(3)
		weak.Capability = capability
		weak.Open(weak.AttachRequest())
		tester.Equal(t, "the cause", tester.Hear[*eps.AttachReject](weak).Cause, eps.EMMSecurityCapabilitiesMismatch)
		weak.Released()
		b.Explains("attach-rejected", "no algorithm in common")
	}
	b.stillServed(served)
}
