package mme

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/tester"
)

func pdnRequest(pti eps.PTI, apn ident.APN) *eps.PDNConnectivityRequest {
	return &eps.PDNConnectivityRequest{ESMHeader: eps.ESMHeader{PTI: pti}, RequestType: eps.RequestInitial, PDNType: eps.PDNIPv4v6, APN: apn}
}

func TestSecondPDN(t *testing.T) {
	b, p := attached(t)
	p.Say(pdnRequest(2, "ims"))
	p.Say(pdnRequest(2, "ims")) // a retransmission
	activation := tester.Read[*eps.ActivateDefaultBearerRequest](p, p.SetUpBearer())
	tester.Equal(t, "the header", activation.ESMHeader, eps.ESMHeader{EBI: 6, PTI: 2})
	tester.Equal(t, "the cause", *activation.Cause, eps.ESMIPv4OnlyAllowed)
	tester.Equal(t, "the header of the repeat", tester.Hear[*eps.ActivateDefaultBearerRequest](p).ESMHeader, activation.ESMHeader)
	p.Say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 6}})
	b.Logged("pdn-connected", "apn=ims", "ipv4=10.46.0.2")
	b.Gauge("gateway_enb_tunnels", 2)

	for apn, want := range map[ident.APN]eps.ESMCause{
		"ims": eps.ESMMultiplePDNConnectionsNotAllowed, "": eps.ESMMultiplePDNConnectionsNotAllowed, "nowhere": eps.ESMUnknownAPN,
	} {
		p.Say(pdnRequest(3, apn))
		tester.Equal(t, "the cause", tester.Hear[*eps.PDNConnectivityReject](p).Cause, want)
		b.Gauge("gateway_sessions", 2)
	}

	wait := b.Ctl("add-bearer", "qci=5", "apn=ims", "filter=udp")
	tester.Equal(t, "the linked bearer", p.AcceptDedicatedBearer().LinkedEBI, 6)
	b.Must(wait())
	tester.Equal(t, "the number of E-RABs after idle", len(p.GoIdle().Connect().ERABToBeSetupListCtxtSUReq), 3)

	disconnect := func(ebi ident.EBI) {
		p.Say(&eps.PDNDisconnectRequest{ESMHeader: eps.ESMHeader{PTI: 4}, LinkedEBI: ebi})
	}
	disconnect(7)
	tester.Equal(t, "the cause", tester.Hear[*eps.PDNDisconnectReject](p).Cause, eps.ESMInvalidEBI)
	disconnect(6)
	command := p.ReleaseBearers()
	tester.Equal(t, "the number of E-RABs released", len(command.ERABToBeReleasedList), 2)
	tester.Equal(t, "the header", tester.Read[*eps.DeactivateBearerRequest](p, command.NASPDU).ESMHeader, eps.ESMHeader{EBI: 6, PTI: 4})
	p.Say(&eps.DeactivateBearerAccept{ESMHeader: eps.ESMHeader{EBI: 6}})
	b.Gauge("gateway_bearers", 1)
	b.Gauge("bearers", 1)
	disconnect(5)
	tester.Equal(t, "the cause", tester.Hear[*eps.PDNDisconnectReject](p).Cause, eps.ESMLastPDNDisconnectionNotAllowed)

	p.Say(pdnRequest(5, "ims"))
	p.RefuseBearer(s1ap.CauseRadioNetworkRadioResourcesNotAvailable)
	tester.Equal(t, "the cause", tester.Hear[*eps.PDNConnectivityReject](p).Cause, eps.ESMInsufficientResources)
	b.Gauge("gateway_sessions", 1)
	b.drains()
}

func TestDedicatedBearer(t *testing.T) {
	b, p := attached(t)
	request := b.addBearer(p)
	tester.Equal(t, "the filter's port", must.Get(request.TFT.Decode()).Filters[0].RemotePorts.Low, 5060)
	tester.Equal(t, "the guaranteed rate", request.QoS.GuaranteedUplink, defaultGuaranteedRate)
	b.Gauge("gateway_enb_tunnels", 2)

	wait := b.Ctl("remove-bearer")
	tester.Equal(t, "the bearer", tester.Read[*eps.DeactivateBearerRequest](p, p.ReleaseBearers().NASPDU).EBI, 6)
	silentAfterFirst[*eps.DeactivateBearerRequest](p, 8*time.Second)
	b.Must(wait())
	b.Gauge("gateway_bearers", 1)
	b.Gauge("bearers", 1)

	p.Say(&eps.BearerResourceAllocationRequest{ESMHeader: eps.ESMHeader{PTI: 7}, LinkedEBI: 5, TFT: request.TFT, QoS: request.QoS})
	tester.Equal(t, "the cause", tester.Hear[*eps.BearerResourceAllocationReject](p).Cause, eps.ESMQoSNotAccepted)
}

func TestDedicatedBearerFailures(t *testing.T) {
	b, p := attached(t)
	for _, c := range []struct {
		want s11.Cause
		fail func()
	}{
		{s11.ErrNoResources, func() { p.RefuseBearer(s1ap.CauseRadioNetworkNotSupportedQCIValue) }},
		{s11.ErrUERefuses, func() {
			tester.Read[*eps.ActivateDedicatedBearerRequest](p, p.SetUpBearer())
			p.Say(&eps.ActivateDedicatedBearerReject{ESMHeader: eps.ESMHeader{EBI: 6}, Cause: eps.ESMSemanticErrorInTFT})
			p.ReleaseBearers()
		}},
		{s11.ErrUENotResponding, func() {
			p.SetUpBearer()
			silentAfterFirst[*eps.ActivateDedicatedBearerRequest](p, 8*time.Second)
			p.ReleaseBearers()
		}},
	} {
		wait := b.Ctl("add-bearer", "qci=7", "filter=tcp")
		c.fail()
		must.FailWith(t, wait(), c.want)
		b.Gauge("gateway_bearers", 1)
		b.Gauge("bearers", 1)
		b.stillServed(p)
	}
}

func TestENBReleasesBearers(t *testing.T) {
	b, p := attached(t)
	b.addBearer(p)
	lose := func(id s1ap.ERABID) {
		p.Send(&s1ap.ERABReleaseIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID,
			ERABReleasedList: s1ap.ERABList{{ERABID: id, Cause: radioCause(s1ap.CauseRadioNetworkReleaseDueToPreEmption)}}})
	}
	lose(6)
	b.Gauge("gateway_bearers", 1)
	lose(5)
	tester.Equal(t, "the detach type", tester.Hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
	b.drains()
}

func TestCommandsExplainWhatIsWrong(t *testing.T) {
	b := newBed(t)
	fails := func(words, name string, params ...string) {
		t.Helper()
		must.FailSaying(t, b.Ctl(name, params...)(), words)
	}
	fails("no UE is attached", "rekey")
	fails("no such eNB", "reset")
	s := b.enb(1)
	s.TestUE(1).Attach()
	fails("qci", "add-bearer", "filter=udp")
	fails("needs a filter", "add-bearer", "qci=1")
	fails("no guaranteed bit rate", "add-bearer", "qci=9", "filter=udp", "gbr=1000")
	fails(`APN "ims"`, "add-bearer", "qci=1", "filter=udp", "apn=ims")
	fails("no such dedicated bearer", "remove-bearer", "ebi=5")
	fails("001010000000002", "page", "imsi=001010000000002")
	fails("letters", "configure", "name=mme_1")
	s.TestUE(2).Attach()
	fails("imsi=", "detach")
	for range maxQueued {
		b.Ctl("reallocate-guti", "imsi=001010000000001")
	}
	fails("too many", "reallocate-guti", "imsi=001010000000001")
	b.drains()
}
