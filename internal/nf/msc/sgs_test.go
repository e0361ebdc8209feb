package msc_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/node"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

const (
	sgsAddress            = "127.0.0.1:29118"
	inLTE      ident.IMSI = "001010000000001"
)

var firstArea = ident.LAI{PLMN: ident.TestPLMN(), LAC: 1}

// mme is a scripted peer on SGs.
type mme struct {
	t           testing.TB
	bed         *Bed
	name        string
	association node.Association
	heard       []*sgsap.Message
}

func (m *mme) Up(a node.Association)        { m.association = a }
func (m *mme) Down(node.Association, error) { m.association = nil }
func (m *mme) Receive(_ node.Association, _ uint16, b []byte) {
	m.heard = append(m.heard, must.Get(sgsap.Decode(b)))
}

func withSGs(t testing.TB, settings ...string) *Bed {
	return New(t, ident.CSDomain, append(settings, "sgs.listen="+sgsAddress)...)
}

func dialSGs(t testing.TB, b *Bed, code ident.MMECode) *mme {
	m := &mme{t: t, bed: b, name: sgsap.MMEName(ident.GUMMEI{PLMN: ident.TestPLMN(), Group: 1, Code: code})}
	address := netip.AddrFrom4([4]byte{127, 0, 3, byte(code)})
	must.Get(b.Host(m.name, address).Env.Net.DialSCTP(address, netip.MustParseAddrPort(sgsAddress), sgs.PPID, m))
	m.hear(sgsap.ResetIndication)
	m.say(sgsap.Message{Type: sgsap.ResetAck})
	return m
}

func (m *mme) say(msg sgsap.Message) {
	if msg.IMSI == "" {
		msg.IMSI = inLTE
	}
	msg.MMEName = m.name
	m.association.Send(0, must.Get(sgsap.Encode(nil, &msg)))
	m.bed.Loop.RunFor(100 * time.Millisecond)
}

func (m *mme) hear(kind sgsap.Type) (msg *sgsap.Message) {
	m.t.Helper()
	m.bed.Loop.RunFor(100 * time.Millisecond)
	if len(m.heard) == 0 || m.heard[0].Type != kind {
		m.t.Fatalf("want %v, got %d messages: %+v\n%v", kind, len(m.heard), m.heard, m.bed.Events)
	}
	msg, m.heard = m.heard[0], m.heard[1:]
	return msg
}

func (m *mme) quiet(d time.Duration) {
	m.t.Helper()
	m.bed.Loop.RunFor(d)
	if len(m.heard) > 0 {
		m.t.Fatalf("want silence, got %+v", m.heard[0])
	}
}

func (m *mme) register() *ident.TMSI {
	m.t.Helper()
	m.say(sgsap.Message{Type: sgsap.LocationUpdateRequest, Update: sgsap.IMSIAttach, LAI: firstArea})
	tmsi := m.hear(sgsap.LocationUpdateAccept).NewIdentity.TMSI
	m.say(sgsap.Message{Type: sgsap.TMSIReallocationComplete})
	return tmsi
}

func (m *mme) wantRegistered(count int) {
	m.t.Helper()
	must.Equal(m.t, "registered_ues", m.bed.Node.Gauges()["registered_ues"], count)
}

func TestSGsRejectsAnUpdateWithItsCause(t *testing.T) {
	m := dialSGs(t, withSGs(t), 1)
	m.say(sgsap.Message{Type: sgsap.LocationUpdateRequest, Update: sgsap.IMSIAttach, LAI: firstArea, IMSI: "001019999999999"})
	must.Equal(t, "the cause for a stranger", umts.MMCause(m.hear(sgsap.LocationUpdateReject).RejectCause), umts.MMIMSIUnknownInHLR)
	m.say(sgsap.Message{Type: sgsap.LocationUpdateRequest, Update: sgsap.IMSIAttach, LAI: ident.LAI{PLMN: firstArea.PLMN, LAC: 9}})
	must.Equal(t, "the cause in another area", umts.MMCause(m.hear(sgsap.LocationUpdateReject).RejectCause), umts.MMLocationAreaNotAllowed)
	m.wantRegistered(0)
	must.Equal(t, "the records kept", m.bed.Node.Gauges()["detached_ues"], 0)

	m.say(sgsap.Message{Type: sgsap.UplinkUnitdata, NAS: []byte{0x09, 0x04}})
	must.Equal(t, "the cause for a text", m.hear(sgsap.ReleaseRequest).Cause, sgsap.CauseIMSIUnknown)
	m.say(sgsap.Message{Type: sgsap.AlertRequest})
	must.Equal(t, "the cause for a VLR's message", m.hear(sgsap.Status).Cause, sgsap.CauseMessageUnknown)
	m.association.Send(0, []byte{byte(sgsap.LocationUpdateRequest)})
	must.Equal(t, "the cause for a bare type", m.hear(sgsap.Status).Cause, sgsap.CauseMissingMandatoryIE)
}

func TestSGsServesOnlyWhomAllowFromAdmits(t *testing.T) {
	b, outside := withSGs(t), netip.MustParseAddr("203.0.113.7")
	m := &mme{t: t, bed: b}
	must.Get(b.Host("outsider", outside).Env.Net.DialSCTP(outside, netip.MustParseAddrPort(sgsAddress), sgs.PPID, m))
	m.quiet(time.Second)
	if len(b.Events.Find("core", "discarded", "reason=not-allowed")) == 0 {
		t.Errorf("the outsider was not refused:\n%v", b.Events)
	}
}

func TestOnlyAUEsOwnMMEDetachesIt(t *testing.T) {
	b := withSGs(t)
	former, present := dialSGs(t, b, 1), dialSGs(t, b, 2)
	former.register()
	present.register()
	detach := sgsap.Message{Type: sgsap.IMSIDetachIndication, IMSIDetach: sgsap.IMSIDetachImplicit}
	former.say(detach)
	former.hear(sgsap.IMSIDetachAck)
	former.wantRegistered(1)
	present.say(detach)
	present.hear(sgsap.IMSIDetachAck)
	present.wantRegistered(0)
}

func TestAfterAnEPSDetachAUEIsPagedInUMTS(t *testing.T) {
	b := withSGs(t)
	m := dialSGs(t, b, 1)
	m.register()
	m.say(sgsap.Message{Type: sgsap.EPSDetachIndication, EPSDetach: sgsap.EPSDetachByUE})
	m.hear(sgsap.EPSDetachAck)
	b.Ctl("call")
	m.quiet(time.Second)
	must.Equal(t, "pagings on Iu", len(b.Events.Find("core", "paging")), 1)
}

func TestPagingOverSGs(t *testing.T) {
	b := withSGs(t)
	m := dialSGs(t, b, 1)
	tmsi := m.register()
	b.Ctl("call")
	paging := m.hear(sgsap.PagingRequest)
	must.Equal(t, "the TMSI", *paging.TMSI, *tmsi)
	must.Equal(t, "the area", paging.LAI, firstArea)
	must.Equal(t, "pagings on Iu", len(b.Events.Find("core", "paging")), 0)
	b.Loop.RunFor(3 * time.Second)
	m.hear(sgsap.PagingRequest)

	// An answer ends the repetition, and gives the UE the whole time again.
	m.say(sgsap.Message{Type: sgsap.ServiceRequest, Service: sgsap.ServiceCall})
	m.quiet(11 * time.Second)
	b.Must(b.Ctl("hang-up")())
	m.hear(sgsap.ServiceAbortRequest)
	m.quiet(time.Minute)

	m.say(sgsap.Message{Type: sgsap.ResetIndication})
	must.Equal(t, "the VLR's name", m.hear(sgsap.ResetAck).VLRName, "pc185.vlr.mnc001.mcc001.3gppnetwork.org")
	b.Ctl("call")
	must.Equal(t, "the area after the MME's reset", m.hear(sgsap.PagingRequest).LAI, ident.LAI{})
}

func TestATextWaitsForTheMMEsAlert(t *testing.T) {
	b := withSGs(t)
	m := dialSGs(t, b, 1)
	m.register()
	b.Must(b.Ctl("send-sms", "to="+string(inLTE), "text=hello")())
	m.hear(sgsap.PagingRequest)
	m.say(sgsap.Message{Type: sgsap.UEUnreachable, Cause: sgsap.CauseUEUnreachable})
	m.hear(sgsap.AlertRequest)
	m.say(sgsap.Message{Type: sgsap.AlertAck})
	m.quiet(5 * time.Second)
	m.say(sgsap.Message{Type: sgsap.UEActivityIndication})
	must.Equal(t, "the service", m.hear(sgsap.PagingRequest).Service, sgsap.ServiceSMS)
	m.say(sgsap.Message{Type: sgsap.ServiceRequest, Service: sgsap.ServiceSMS})
	m.hear(sgsap.DownlinkUnitdata)
}

func TestAnUnprotectedSwitchOffNeitherDetachesNorFetchesAUEInLTE(t *testing.T) {
	for setting, left := range map[string]int{"termination-auth=kasumi": 1, "termination-auth=off": 0} {
		b := withSGs(t, setting)
		m := dialSGs(t, b, 1)
		m.register()
		b.TestMS(1).Open(&umts.IMSIDetachIndication{Classmark1: umts.NewClassmark2().Classmark1(), Identity: nas.MobileIdentity{IMSI: inLTE}})
		m.quiet(time.Minute)
		m.wantRegistered(left)
	}
}

// FuzzSGs sends a series of messages, each after its length, while a call and a text wait for the UE.
func FuzzSGs(f *testing.F) {
	name := sgsap.MMEName(ident.GUMMEI{PLMN: ident.TestPLMN(), Group: 1, Code: 1})
	var series []byte
	for _, kind := range []sgsap.Type{
		sgsap.ServiceRequest, sgsap.UplinkUnitdata, sgsap.UEUnreachable, sgsap.ResetIndication, sgsap.PagingReject,
		sgsap.LocationUpdateRequest, sgsap.EPSDetachIndication, sgsap.LocationUpdateRequest, sgsap.IMSIDetachIndication,
	} {
		b := must.Get(sgsap.Encode(nil, &sgsap.Message{
			Type: kind, IMSI: inLTE, MMEName: name, Service: sgsap.ServiceCall, NAS: []byte{0x09, 0x04}, Cause: sgsap.CauseIMSIUnknown,
			Update: sgsap.NormalUpdate, LAI: firstArea, EPSDetach: sgsap.EPSDetachByUE, IMSIDetach: sgsap.IMSIDetachImplicit,
		}))
		series = append(append(series, byte(len(b))), b...)
		f.Add(series[:len(series):len(series)])
	}
	f.Fuzz(func(t *testing.T, series []byte) {
		b := withSGs(t)
		m := dialSGs(t, b, 1)
		m.register()
		b.Ctl("call")
		b.Ctl("send-sms", "to="+string(inLTE), "text=hello")
		for len(series) > 0 {
			end := min(1+int(series[0]), len(series))
			m.association.Send(0, series[1:end])
			series = series[end:]
		}
		b.Loop.RunFor(time.Minute)
		must.Equal(t, "calls", b.Node.Gauges()["calls"], 0)
		m.heard = nil
		m.say(sgsap.Message{Type: sgsap.LocationUpdateRequest, Update: sgsap.IMSIAttach, LAI: firstArea})
		if !slices.ContainsFunc(m.heard, func(msg *sgsap.Message) bool { return msg.Type == sgsap.LocationUpdateAccept }) {
			t.Fatal("the MSC accepts no update afterwards")
		}
	})
}
