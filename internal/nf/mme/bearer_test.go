package mme

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

func pdnRequest(pti eps.PTI, apn ident.APN) *eps.PDNConnectivityRequest {
	return &eps.PDNConnectivityRequest{ESMHeader: eps.ESMHeader{PTI: pti}, RequestType: eps.RequestInitial, PDNType: eps.PDNIPv4v6, APN: apn}
}

func TestSecondPDN(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	p.say(pdnRequest(2, "ims"))
	p.say(pdnRequest(2, "ims")) // a retransmission
	activation := read[*eps.ActivateDefaultBearerRequest](p, p.setUpBearer())
	equal(t, "the header", activation.ESMHeader, eps.ESMHeader{EBI: 6, PTI: 2})
	equal(t, "the cause", *activation.Cause, eps.ESMIPv4OnlyAllowed)
	p.say(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 6}})
	b.logged("pdn-connected", "apn=ims", "ipv4=10.46.0.2")
	b.gauge("gateway_enb_tunnels", 2)

	for apn, want := range map[ident.APN]eps.ESMCause{
		"ims": eps.ESMMultiplePDNConnectionsNotAllowed, "": eps.ESMMultiplePDNConnectionsNotAllowed, "nowhere": eps.ESMUnknownAPN,
	} {
		p.say(pdnRequest(3, apn))
		equal(t, "the cause", hear[*eps.PDNConnectivityReject](p).Cause, want)
		b.gauge("gateway_sessions", 2)
	}

	wait := b.ctl("add-bearer", "qci=5", "apn=ims", "filter=udp")
	equal(t, "the linked bearer", p.acceptDedicatedBearer().LinkedEBI, 6)
	b.must(wait())
	equal(t, "the number of E-RABs after idle", len(p.goIdle().connect().ERABToBeSetupListCtxtSUReq), 3)

	disconnect := func(ebi ident.EBI) {
		p.say(&eps.PDNDisconnectRequest{ESMHeader: eps.ESMHeader{PTI: 4}, LinkedEBI: ebi})
	}
	disconnect(7)
	equal(t, "the cause", hear[*eps.PDNDisconnectReject](p).Cause, eps.ESMInvalidEBI)
	disconnect(6)
	command := p.releaseBearers()
	equal(t, "the number of E-RABs released", len(command.ERABToBeReleasedList), 2)
	equal(t, "the header", read[*eps.DeactivateBearerRequest](p, command.NASPDU).ESMHeader, eps.ESMHeader{EBI: 6, PTI: 4})
	p.say(&eps.DeactivateBearerAccept{ESMHeader: eps.ESMHeader{EBI: 6}})
	b.gauge("gateway_bearers", 1)
	b.gauge("bearers", 1)
	disconnect(5)
	equal(t, "the cause", hear[*eps.PDNDisconnectReject](p).Cause, eps.ESMLastPDNDisconnectionNotAllowed)

	p.say(pdnRequest(5, "ims"))
	p.refuseBearer(s1ap.CauseRadioNetworkRadioResourcesNotAvailable)
	equal(t, "the cause", hear[*eps.PDNConnectivityReject](p).Cause, eps.ESMInsufficientResources)
	b.gauge("gateway_sessions", 1)
	b.drains()
}

func TestDedicatedBearer(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	request := p.addBearer()
	template, err := request.TFT.Decode()
	b.must(err)
	equal(t, "the filter's port", template.Filters[0].RemotePorts.Low, 5060)
	equal(t, "the guaranteed rate", request.QoS.GuaranteedUplink, defaultGuaranteedRate)
	b.gauge("gateway_enb_tunnels", 2)

	wait := b.ctl("remove-bearer")
	equal(t, "the bearer", read[*eps.DeactivateBearerRequest](p, p.releaseBearers().NASPDU).EBI, 6)
	silentAfterFirst[*eps.DeactivateBearerRequest](p, 8*time.Second)
	b.must(wait())
	b.gauge("gateway_bearers", 1)
	b.gauge("bearers", 1)

	p.say(&eps.BearerResourceAllocationRequest{ESMHeader: eps.ESMHeader{PTI: 7}, LinkedEBI: 5, TFT: request.TFT, QoS: request.QoS})
	equal(t, "the cause", hear[*eps.BearerResourceAllocationReject](p).Cause, eps.ESMServiceOptionNotSupported)
}

func TestDedicatedBearerFailures(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	for _, c := range []struct {
		want s11.Cause
		fail func()
	}{
		{s11.ErrNoResources, func() { p.refuseBearer(s1ap.CauseRadioNetworkNotSupportedQCIValue) }},
		{s11.ErrUERefuses, func() {
			read[*eps.ActivateDedicatedBearerRequest](p, p.setUpBearer())
			p.say(&eps.ActivateDedicatedBearerReject{ESMHeader: eps.ESMHeader{EBI: 6}, Cause: eps.ESMSemanticErrorInTFT})
			p.releaseBearers()
		}},
		{s11.ErrUENotResponding, func() {
			p.setUpBearer()
			silentAfterFirst[*eps.ActivateDedicatedBearerRequest](p, 8*time.Second)
			p.releaseBearers()
		}},
	} {
		wait := b.ctl("add-bearer", "qci=7", "filter=tcp")
		c.fail()
		if err := wait(); !errors.Is(err, c.want) {
			t.Fatalf("the command gives %v, want %v", err, c.want)
		}
		b.gauge("gateway_bearers", 1)
		b.gauge("bearers", 1)
		p.stillServed()
	}
}

func TestENBReleasesBearers(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	p.addBearer()
	lose := func(id s1ap.ERABID) {
		p.send(&s1ap.ERABReleaseIndication{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID,
			ERABReleasedList: s1ap.ERABList{{ERABID: id, Cause: radioCause(s1ap.CauseRadioNetworkReleaseDueToPreEmption)}}})
	}
	lose(6)
	b.gauge("gateway_bearers", 1)
	lose(5)
	equal(t, "the detach type", hear[*eps.NetworkDetachRequest](p).Type, eps.ReattachRequired)
	b.drains()
}

func TestCommandsExplainWhatIsWrong(t *testing.T) {
	b := newBed(t)
	fails := func(words, name string, params ...string) {
		t.Helper()
		if err := b.ctl(name, params...)(); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s %v gives %v, want an error with %q", name, params, err, words)
		}
	}
	fails("no UE is attached", "rekey")
	fails("no such eNB", "reset")
	s := b.enb(1)
	s.phone(1).attach()
	fails("qci", "add-bearer", "filter=udp")
	fails("needs a filter", "add-bearer", "qci=1")
	fails("no guaranteed bit rate", "add-bearer", "qci=9", "filter=udp", "gbr=1000")
	fails(`APN "ims"`, "add-bearer", "qci=1", "filter=udp", "apn=ims")
	fails("no such dedicated bearer", "remove-bearer", "ebi=5")
	fails("001010000000002", "page", "imsi=001010000000002")
	fails("letters", "configure", "name=mme_1")
	s.phone(2).attach()
	fails("imsi=", "detach")
	for range maxQueued {
		b.ctl("reallocate-guti", "imsi=001010000000001")
	}
	fails("too many", "reallocate-guti", "imsi=001010000000001")
	b.drains()
}
