package mme

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/iface/sgs/sgsclient"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/tester"
)

// scriptedVLR is the far end of SGs.
type scriptedVLR struct {
	*bed
	association node.Association
	received    []*sgsap.Message
}

func (v *scriptedVLR) Up(a node.Association)        { v.association = a }
func (v *scriptedVLR) Down(node.Association, error) { v.association = nil }
func (v *scriptedVLR) Receive(_ node.Association, _ uint16, b []byte) {
	v.received = append(v.received, must.Get(sgsap.Decode(b)))
}

func (v *scriptedVLR) send(m sgsap.Message) {
	v.association.Send(0, must.Get(sgsap.Encode(nil, &m)))
	v.Settle()
}

func (v *scriptedVLR) expect(kind sgsap.Type) *sgsap.Message {
	v.Helper()
	v.Until(kind.String(), func() bool { return len(v.received) > 0 })
	m := v.received[0]
	v.received = v.received[1:]
	tester.Equal(v, "the message to the VLR", m.Type, kind)
	return m
}

func (v *scriptedVLR) quiet() {
	v.Helper()
	v.Settle()
	tester.Equal(v, "the number of messages to the VLR", len(v.received), 0)
}

var (
	testTMSI = ident.TMSI(0x1234)
	testLAI  = ident.LAI{PLMN: ident.TestPLMN(), LAC: 1}
)

func (v *scriptedVLR) accept(kind sgsap.UpdateType) *sgsap.Message {
	v.Helper()
	m := v.expect(sgsap.LocationUpdateRequest)
	tester.Equal(v, "the type of update", m.Update, kind)
	v.send(sgsap.Message{Type: sgsap.LocationUpdateAccept, IMSI: m.IMSI, LAI: m.LAI, NewIdentity: nas.MobileIdentity{TMSI: &testTMSI}})
	return m
}

func (v *scriptedVLR) page(p *tester.UE, service sgsap.Service) {
	v.send(sgsap.Message{Type: sgsap.PagingRequest, IMSI: p.IMSI, VLRName: "vlr", Service: service, TMSI: &testTMSI, LAI: testLAI, CLI: []byte{0x81, 0x21}})
}

func withVLR(t *testing.T, settings ...string) (*scriptedVLR, *tester.UE) {
	b, p := unattached(t)
	v, at := &scriptedVLR{bed: b}, netip.MustParseAddrPort("127.0.0.9:29118")
	must.Get(b.Host("vlr", at.Addr()).Env.Net.ListenSCTP(at, sgs.PPID, v))
	dial := func(env *node.Env, cfg sgsclient.Config) (*sgsclient.Client, error) {
		return sgsclient.Dial(env, cfg, ident.GUMMEI{PLMN: b.mme.cfg.PLMN, Group: 0x8001, Code: 1})
	}
	b.mme.UseVLR(simtest.Start(b.Bed, b.host, new(sgsclient.DefaultConfig()), dial, append(settings, "vlr="+at.String())...))
	v.expect(sgsap.ResetIndication)
	v.send(sgsap.Message{Type: sgsap.ResetAck, VLRName: "vlr"})
	return v, p
}

func combinedRequest(p *tester.UE) *eps.AttachRequest {
	request := p.AttachRequest()
	request.Type = eps.AttachCombined
	return request
}

func associated(t *testing.T, settings ...string) (*scriptedVLR, *tester.UE) {
	v, p := withVLR(t, settings...)
	p.OpenAfresh(combinedRequest(p))
	v.accept(sgsap.IMSIAttach)
	p.CompleteAttach()
	v.expect(sgsap.TMSIReallocationComplete)
	return v, p
}

// updateCombined takes a connected UE through a combined update.
func (v *scriptedVLR) updateCombined(p *tester.UE, kind eps.UpdateKind, toVLR sgsap.UpdateType) {
	v.Helper()
	p.Say(p.UpdateRequest(kind, false))
	v.accept(toVLR)
	accept := tester.Hear[*eps.TrackingAreaUpdateAccept](p)
	tester.Equal(v, "the result", accept.Result, eps.UpdatedCombined)
	p.GUTI = accept.GUTI
	p.Say(&eps.TrackingAreaUpdateComplete{})
	v.expect(sgsap.TMSIReallocationComplete)
}

func (v *scriptedVLR) reattaches(p *tester.UE) {
	v.Helper()
	tester.Equal(v, "the detach type", tester.Hear[*eps.NetworkDetachRequest](p).Type, eps.NetworkDetachIMSI)
	p.Say(&eps.DetachAccept{})
	v.updateCombined(p, eps.UpdateCombinedWithAttach, sgsap.IMSIAttach)
}

func callRequest(p *tester.UE, kind eps.ServiceType) *eps.ExtendedServiceRequest {
	return &eps.ExtendedServiceRequest{Type: kind, KSI: p.KSI(), Identity: nas.MobileIdentity{TMSI: new(ident.TMSI(p.GUTI.MTMSI))}}
}

func TestCombinedAttachAtVLR(t *testing.T) {
	for _, smsOnly := range []bool{false, true} {
		v, p := withVLR(t, "areas.0.tac=1", "areas.0.lac=7")
		request := combinedRequest(p)
		request.OldLAI, request.TMSIStatus = &testLAI, new(uint8(0))
		if smsOnly {
			request.AdditionalUpdateType = new(uint8(1))
		}
		p.OpenAfresh(request)
		m := v.accept(sgsap.IMSIAttach)
		v.Alike("the update", []any{m.LAI.LAC, m.OldLAI, m.NoValidTMSI, m.IMEISV, m.TAI.TAC}, []any{7, testLAI, true, "3534900698733190", 1})
		accept, _ := p.CompleteAttach()
		v.Alike("the accept", []any{accept.Result, *accept.LAI, *accept.MSIdentity.TMSI, accept.Cause == nil}, []any{eps.AttachedCombined, m.LAI, testTMSI, true})
		tester.Equal(t, "whether the result is SMS only", accept.AdditionalUpdateResult != nil && *accept.AdditionalUpdateResult == 2, smsOnly)
		v.expect(sgsap.TMSIReallocationComplete)
		v.updateCombined(p, eps.UpdateCombined, sgsap.NormalUpdate)
	}
}

func TestFailedLocationUpdateLeavesEPS(t *testing.T) {
	for rejectCause, want := range map[uint8]eps.EMMCause{0: eps.EMMMSCNotReachable, 2: eps.EMMIMSIUnknownInHSS, 11: eps.EMMCSDomainNotAvailable, 22: eps.EMMCongestion, 111: eps.EMMNetworkFailure} {
		v, p := withVLR(t)
		p.OpenAfresh(combinedRequest(p))
		v.expect(sgsap.LocationUpdateRequest)
		if rejectCause == 0 {
			v.Wait(10 * time.Second)
		} else {
			v.send(sgsap.Message{Type: sgsap.LocationUpdateReject, IMSI: p.IMSI, RejectCause: rejectCause})
		}
		accept, _ := p.CompleteAttach()
		v.Alike("the accept", []any{accept.Result, *accept.Cause}, []any{eps.AttachedEPSOnly, want})
		v.page(p, sgsap.ServiceSMS)
		tester.Equal(t, "the cause", v.expect(sgsap.PagingReject).Cause, sgsap.CauseDetachedForNonEPS)
	}
}

func TestDetachReachesVLR(t *testing.T) {
	byUE := func(kind eps.DetachKind) func(*scriptedVLR, *tester.UE) {
		return func(_ *scriptedVLR, p *tester.UE) {
			request := p.DetachRequest(false)
			request.Type.Kind = kind
			p.Say(request)
			tester.Hear[*eps.DetachAccept](p)
		}
	}
	for _, c := range []struct {
		detach func(*scriptedVLR, *tester.UE)
		want   sgsap.Message
		emm    string
	}{
		{byUE(eps.DetachEPS), sgsap.Message{Type: sgsap.EPSDetachIndication, EPSDetach: sgsap.EPSDetachByUE}, "deregistered"},
		{byUE(eps.DetachIMSI), sgsap.Message{Type: sgsap.IMSIDetachIndication, IMSIDetach: sgsap.IMSIDetachExplicit}, "registered"},
		{byUE(eps.DetachCombined), sgsap.Message{Type: sgsap.IMSIDetachIndication, IMSIDetach: sgsap.IMSIDetachCombined}, "deregistered"},
		{func(v *scriptedVLR, p *tester.UE) {
			v.Begin("detach")
			tester.Hear[*eps.NetworkDetachRequest](p)
			p.Say(&eps.DetachAccept{})
		}, sgsap.Message{Type: sgsap.EPSDetachIndication, EPSDetach: sgsap.EPSDetachByNetwork}, "deregistered"},
		{func(v *scriptedVLR, p *tester.UE) {
			p.GoIdle()
			v.Within(3*time.Hour, func() bool { return len(v.received) > 0 })
		}, sgsap.Message{Type: sgsap.IMSIDetachIndication, IMSIDetach: sgsap.IMSIDetachImplicit}, "deregistered"},
	} {
		v, p := associated(t)
		c.detach(v, p)
		v.expect(c.want.Type)
		m := v.expect(c.want.Type) // It is repeated until it is acknowledged.
		v.Alike("the detach", []any{m.EPSDetach, m.IMSIDetach}, []any{c.want.EPSDetach, c.want.IMSIDetach})
		v.send(sgsap.Message{Type: c.want.Type + 1, IMSI: p.IMSI})
		v.Alike("the UE", []any{v.status(p).EMM, v.status(p).LAI}, []any{c.emm, ""})
		v.Wait(time.Minute)
		v.quiet()
	}
}

func TestSMSOverSGs(t *testing.T) {
	v, p := associated(t)
	p.GoIdle()
	v.page(p, sgsap.ServiceSMS)
	v.page(p, sgsap.ServiceSMS)
	tester.Equal(t, "the domain", tester.Expect[*s1ap.Paging](p.ENB).CNDomain, s1ap.CNDomainPs)
	v.quiet()
	p.Connect()
	m := v.expect(sgsap.ServiceRequest)
	v.Alike("the answer", []any{m.Service, *m.Mode}, []any{sgsap.ServiceSMS, sgsap.EMMIdle})
	v.send(sgsap.Message{Type: sgsap.DownlinkUnitdata, IMSI: p.IMSI, NAS: []byte{9, 1, 2}})
	v.Alike("the downlink", tester.Hear[*eps.DownlinkNASTransport](p).Container, []byte{9, 1, 2})
	p.Say(&eps.UplinkNASTransport{Container: []byte{0x89, 4}})
	v.Alike("the uplink", v.expect(sgsap.UplinkUnitdata).NAS, []byte{0x89, 4})
	v.send(sgsap.Message{Type: sgsap.ReleaseRequest, IMSI: p.IMSI})
	v.stillServed(p)

	p.GoIdle()
	v.page(p, sgsap.ServiceSMS)
	v.Wait(15 * time.Second)
	v.expect(sgsap.UEUnreachable)
	v.send(sgsap.Message{Type: sgsap.AlertRequest, IMSI: p.IMSI})
	v.expect(sgsap.AlertAck)
	p.Take()
	p.Connect()
	v.expect(sgsap.UEActivityIndication)
	p.GoIdle().Connect()
	v.quiet()

	v.send(sgsap.Message{Type: sgsap.AlertRequest, IMSI: "001019999999999"})
	v.expect(sgsap.AlertReject)
	v.association.Send(0, []byte{byte(sgsap.PagingRequest)})
	tester.Equal(t, "the cause", v.expect(sgsap.Status).Cause, sgsap.CauseMissingMandatoryIE)
}

func TestUEReturnsToAVLRThatLostIt(t *testing.T) {
	v, p := associated(t)
	v.send(sgsap.Message{Type: sgsap.ResetIndication, VLRName: "vlr"})
	tester.Equal(t, "the MME's name", v.expect(sgsap.ResetAck).MMEName, "mmec01.mmegi8001.mme.epc.mnc001.mcc001.3gppnetwork.org")
	p.Say(&eps.UplinkNASTransport{Container: []byte{9, 1, 0}})
	v.reattaches(p)

	v.send(sgsap.Message{Type: sgsap.ReleaseRequest, IMSI: p.IMSI, Cause: sgsap.CauseIMSIUnknown})
	tester.Hear[*eps.NetworkDetachRequest](p)
	v.updateCombined(p, eps.UpdateCombinedWithAttach, sgsap.IMSIAttach) // with no Detach Accept
	v.Wait(time.Minute)
	v.stillServed(p)

	p.GoIdle()
	v.association.Abort()
	v.Wait(time.Minute)
	p.Open(p.UpdateRequest(eps.UpdatePeriodic, false))
	tester.Read[*eps.TrackingAreaUpdateAccept](p, p.SetUpContext().ERABToBeSetupListCtxtSUReq[0].NASPDU)
	v.reattaches(p)
	v.quiet()
}

func TestFallbackOfIdleUE(t *testing.T) {
	v, p := associated(t)
	wantIndicator := func(kind eps.ServiceType, want s1ap.CSFallbackIndicator) {
		t.Helper()
		p.Open(callRequest(p, kind))
		request := p.SetUpContext()
		v.Alike("the fallback", []any{*request.CSFallbackIndicator, request.RegisteredLAI.LAC}, []any{want, s1.LAI(testLAI).LAC})
		p.GoIdle()
	}
	p.GoIdle()
	wantIndicator(eps.ServiceOriginatingCSFallback, s1ap.CSFallbackIndicatorCsFallbackRequired)
	v.expect(sgsap.MOCSFBIndication)
	wantIndicator(eps.ServiceEmergencyCSFallback, s1ap.CSFallbackIndicatorCsFallbackHighPriority)
	v.expect(sgsap.MOCSFBIndication)

	v.page(p, sgsap.ServiceCall)
	paging := tester.Expect[*s1ap.Paging](p.ENB)
	v.Alike("the paging", []any{paging.CNDomain, s1.ReadSTMSI(*paging.UEPagingID.STMSI)}, []any{s1ap.CNDomainCs, p.GUTI.STMSI()})
	wantIndicator(eps.ServiceTerminatingCSFallback, s1ap.CSFallbackIndicatorCsFallbackRequired)
	m := v.expect(sgsap.ServiceRequest)
	v.Alike("the answer", []any{m.Service, *m.Mode}, []any{sgsap.ServiceCall, sgsap.EMMIdle})

	v.send(sgsap.Message{Type: sgsap.PagingRequest, IMSI: p.IMSI, VLRName: "vlr", Service: sgsap.ServiceCall})
	v.Alike("the IMSI", tester.Expect[*s1ap.Paging](p.ENB).UEPagingID.IMSI, must.Hex("00010100000000f1"))
	v.send(sgsap.Message{Type: sgsap.ServiceAbortRequest, IMSI: p.IMSI})
	p.Open(callRequest(p, eps.ServiceTerminatingCSFallback))
	reject := tester.Hear[*eps.ServiceReject](p)
	pause, _ := reject.T3442.Duration()
	v.Alike("the reject", []any{reject.Cause, pause}, []any{eps.EMMCSServiceNotAvailable, time.Duration(0)})
	p.Released()
	tester.Equal(t, "whether the next connection falls back", p.Connect().CSFallbackIndicator != nil, false)
	v.quiet()
}

func TestFallbackOfConnectedUE(t *testing.T) {
	v, p := associated(t)
	answer := func(response uint8, after time.Duration) {
		t.Helper()
		v.page(p, sgsap.ServiceCall)
		v.Alike("the caller", tester.Hear[*eps.CSServiceNotification](p).CLI, []byte{0x81, 0x21})
		v.Wait(after)
		request := callRequest(p, eps.ServiceTerminatingCSFallback)
		request.CSFBResponse = &response
		p.Say(request)
		if response != 0 || after != 0 { // A call that is declined at once gets no other answer.
			tester.Equal(t, "the mode", *v.expect(sgsap.ServiceRequest).Mode, sgsap.EMMConnected)
		}
	}
	answer(0, 0)
	v.expect(sgsap.PagingReject)
	answer(0, 5*time.Second)
	tester.Equal(t, "the cause", v.expect(sgsap.PagingReject).Cause, sgsap.CauseCallRejectedByUser)
	v.stillServed(p)

	answer(1, 0)
	tester.Expect[*s1ap.UEContextModificationRequest](p)
	p.Send(&s1ap.UEContextModificationFailure{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, Cause: miscCause(s1ap.CauseMiscUnspecified)})
	tester.Equal(t, "the cause", tester.Hear[*eps.ServiceReject](p).Cause, eps.EMMCSServiceNotAvailable)

	answer(1, 5*time.Second)
	tester.Equal(t, "the indicator", *tester.Expect[*s1ap.UEContextModificationRequest](p).CSFallbackIndicator, s1ap.CSFallbackIndicatorCsFallbackRequired)
	p.Send(&s1ap.UEContextModificationResponse{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID})
	p.GoIdle()
	v.quiet()
}

// On #18 a voice-centric phone turns LTE off, which only an emergency call is worth.
func TestCallWithoutCSNetwork(t *testing.T) {
	v, p := associated(t, "cs-fallback=false")
	p.Say(callRequest(p, eps.ServiceOriginatingCSFallback))
	reject := tester.Hear[*eps.ServiceReject](p)
	pause, _ := reject.T3442.Duration()
	v.Alike("the reject", []any{reject.Cause, pause}, []any{eps.EMMCSServiceNotAvailable, t3442})
	p.Say(callRequest(p, eps.ServiceEmergencyCSFallback))
	tester.Equal(t, "the cause", tester.Hear[*eps.ServiceReject](p).Cause, eps.EMMCSDomainNotAvailable)
	v.page(p, sgsap.ServiceCall)
	v.expect(sgsap.PagingReject)
	v.stillServed(p)
}

func FuzzSGs(f *testing.F) {
	var series []byte
	for _, kind := range []sgsap.Type{
		sgsap.PagingRequest, sgsap.DownlinkUnitdata, sgsap.ServiceAbortRequest, sgsap.AlertRequest, sgsap.ReleaseRequest,
		sgsap.LocationUpdateAccept, sgsap.ResetIndication,
	} {
		b := must.Get(sgsap.Encode(nil, &sgsap.Message{
			Type: kind, IMSI: "001010000000001", VLRName: "vlr", Service: sgsap.ServiceCall, TMSI: &testTMSI, LAI: testLAI, CLI: []byte{0x81, 0x21}, NAS: []byte{0x09, 0x04},
		}))
		series = append(append(series, byte(len(b))), b...)
		f.Add(slices.Clip(series), len(series)%2 == 0)
	}
	f.Fuzz(func(t *testing.T, series []byte, idle bool) {
		v, p := associated(t)
		if idle {
			p.GoIdle()
		}
		for len(series) > 0 {
			end := min(1+int(series[0]), len(series))
			v.association.Send(0, series[1:end])
			series = series[end:]
		}
		v.Loop.RunFor(time.Minute)
		v.received = nil
		v.send(sgsap.Message{Type: sgsap.ResetIndication, VLRName: "vlr"})
		v.expect(sgsap.ResetAck)
	})
}
