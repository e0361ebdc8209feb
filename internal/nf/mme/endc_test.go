package mme

import (
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/tester"
)

// nrAttach is the Attach Request of a phone that has dual connectivity with NR, and NR algorithms 0 to 3.
const nrAttach = "07417108091010000000001007f070c04019001000040201d0116f04f0007000"

var (
	nr123 = nrAlgorithms{0xe000, 0xe000}
	gNB   = netip.MustParseAddr("192.0.2.77")
)

// secureNR takes that phone as far as the Attach Accept.
func secureNR(p *tester.UE) *eps.SecurityModeCommand {
	request := must.Get(eps.Decode(nas.Uplink, must.Hex(nrAttach))).(*eps.AttachRequest)
	p.Capability = request.UENetworkCapability
	return p.OpenAfresh(request)
}

func attachedNR(t *testing.T) (*bed, *tester.UE) {
	b, p := unattached(t)
	secureNR(p)
	p.CompleteAttach()
	return b, p
}

// lastSent returns the latest M that an eNB has received, and Wireshark's view of it must have the phrases.
func lastSent[M s1ap.Message](t *testing.T, e *tester.ENB, phrases ...string) (last M) {
	t.Helper()
	var pdu []byte
	for _, received := range e.Received {
		if msg, ok := must.Get(s1ap.Decode(received)).(M); ok {
			last, pdu = msg, received
		}
	}
	if pdu == nil {
		t.Fatalf("the eNB has received no %T", last)
	}
	if len(phrases) > 0 {
		t.Run("Wireshark", func(t *testing.T) { tsharktest.Check(t, tsharktest.Dissect(t, "s1ap", [][]byte{pdu})[0], phrases...) })
	}
	return last
}

func wantNR(t *testing.T, where string, ie *s1ap.NRUESecurityCapabilities, want nrAlgorithms) {
	t.Helper()
	if ie == nil {
		t.Fatalf("%s has no NR capabilities", where)
	}
	tester.Equal(t, "the NR capabilities in "+where, readNRAlgorithms(ie), want)
}

func TestAnNRPhonesDownlinkMovesToTheGNB(t *testing.T) {
	b, p := unattached(t)
	tester.Equal(t, "the replayed capability", string(secureNR(p).ReplayedAdditionalCapability), "\xf0\x00\x70\x00")
	accept, _ := p.CompleteAttach()
	tester.Equal(t, "whether NR is restricted", accept.NetworkFeatureSupport.Has(eps.NetworkRestrictsDCNR), false)
	setup := lastSent[*s1ap.InitialContextSetupRequest](t, p.ENB, "128-NEA1: Supported", "128-NEA3: Supported", "128-NIA1: Supported", "128-NIA3: Supported")
	wantNR(t, "the context setup", setup.NRUESecurityCapabilities, nr123)
	tester.Equal(t, "the restriction list", setup.HandoverRestrictionList, nil)

	p.SendBytes(1, must.Hex("0032002200000300000002000100080002000200c7000f0000c8000a0a1fc000024d00000009"))
	confirm := tester.Expect[*s1ap.ERABModificationConfirm](p)
	b.Alike("the modified and the failed E-RABs", []int{int(confirm.ERABModifyListBearerModConf[0].ERABID), len(confirm.ERABFailedToModifyListBearerModConf)}, []int{5, 0})
	lastSent[*s1ap.ERABModificationConfirm](t, p.ENB, "E-RABModifyItemBearerModConf", "e-RAB-ID: 5")
	tester.Equal(t, "the downlink", b.gateway.Sessions()[0].Bearers[0].Downlink, gtpu.Endpoint{Addr: gNB, TEID: 9})
	b.stillServed(p)
	p.GoIdle().Connect()
	tester.Equal(t, "the downlink of the next connection", b.gatewaySendsTo(), p.Address)
	b.drains()
}

func TestNRCapabilitiesFollowTheUE(t *testing.T) {
	b, p := attachedNR(t)
	wantNR(t, "a service request's context setup", p.GoIdle().Connect().NRUESecurityCapabilities, nr123)
	wantNR(t, "the Handover Request", p.HandOver(b.enb(1)).NRUESecurityCapabilities, nr123)
	wantNR(t, "the answer to a path switch without them", p.SwitchPath(b.enb(1)).NRUESecurityCapabilities, nr123)
	b.LoggedTimes(0, "capability-mismatch")

	wait := b.Ctl("rekey")
	p.SecureAfresh()
	p.ChangeKey()
	b.Must(wait())
	wantNR(t, "the context modification", lastSent[*s1ap.UEContextModificationRequest](t, p.ENB).NRUESecurityCapabilities, nr123)

	p.GoIdle().Open(p.UpdateRequest(eps.UpdatePeriodic, false))
	wantNR(t, "the transport of an update's accept", tester.Expect[*s1ap.DownlinkNASTransport](p).NRUESecurityCapabilities, nr123)
}

func TestUnprotectedNRCapabilitiesAreNotPassedOn(t *testing.T) {
	_, p := unattached(t)
	secureNR(p)
	tester.Equal(t, "the capabilities beside the Security Mode Command", lastSent[*s1ap.DownlinkNASTransport](t, p.ENB).NRUESecurityCapabilities, nil)
}

func TestChangedNRCapabilitiesReachTheENB(t *testing.T) {
	_, p := attachedNR(t)
	update := p.UpdateRequest(eps.UpdatePeriodic, false)
	update.UENetworkCapability, update.AdditionalSecurityCapability = p.Capability, []byte{0xa0, 1, 0x20, 0}
	p.Say(update)
	tester.Hear[*eps.TrackingAreaUpdateAccept](p)
	wantNR(t, "the context modification", tester.Expect[*s1ap.UEContextModificationRequest](p).NRUESecurityCapabilities, nrAlgorithms{0x4002, 0x4000})
}

func TestAPathSwitchCannotBidNRDown(t *testing.T) {
	b, p := attachedNR(t)
	for mismatches, claimed := range [][]byte{{0xf0, 0, 0x70, 0}, {0x80, 0, 0x70, 0}} {
		to := b.enb(1).NewConnection()
		request := p.SwitchRequest(to)
		request.NRUESecurityCapabilities = newCapability(p.Capability, nil, claimed).nrIE()
		to.Send(request)
		wantNR(t, "the acknowledge", tester.Expect[*s1ap.PathSwitchRequestAcknowledge](to).NRUESecurityCapabilities, nr123)
		b.LoggedTimes(mismatches, "capability-mismatch")
	}
	b.Explains("capability-mismatch", "has [] and [nia1 nia2 nia3], but the UE supports [nea1 nea2 nea3]")
}

func restrictsNR(list *s1ap.HandoverRestrictionList) bool {
	return list != nil && list.NRrestrictioninEPSasSecondaryRAT != nil
}

func TestASubscriptionRestrictsNR(t *testing.T) {
	b, p := unattached(t)
	b.home.Answer = func(s *s6a.Subscription) error { s.Access = s6a.NRNotAllowed; return nil }
	secureNR(p)
	accept, _ := p.CompleteAttach()
	tsharktest.Check(t, tsharktest.Dissect(t, "nas-eps_plain", [][]byte{p.Plain(accept)})[0], "dual connectivity with NR: Restricted")
	lastSent[*s1ap.InitialContextSetupRequest](t, p.ENB, "nRrestrictedinEPSasSecondaryRAT")
	tester.Equal(t, "the restriction at an S1 handover", restrictsNR(p.HandOver(b.enb(1)).HandoverRestrictionList), true)
	tester.Equal(t, "the restriction at a path switch", restrictsNR(p.SwitchPath(b.enb(1)).HandoverRestrictionList), true)
	p.Say(p.UpdateRequest(eps.UpdatePeriodic, false))
	features := tester.Hear[*eps.TrackingAreaUpdateAccept](p).NetworkFeatureSupport
	tester.Equal(t, "the restriction at an update", features.Has(eps.NetworkRestrictsDCNR), true)
}

func TestAChangedNRRestrictionReachesTheENB(t *testing.T) {
	b, p := attachedNR(t)
	for _, access := range []s6a.AccessRestriction{s6a.NRNotAllowed, 0} {
		p.Must(b.home.InsertSubscriberData(p.IMSI, func(s s6a.Subscription) s6a.Subscription { s.Access = access; return s }))
		tester.Hear[*eps.GUTIReallocationCommand](p)
		p.Say(&eps.GUTIReallocationComplete{})
		list := lastSent[*s1ap.DownlinkNASTransport](t, p.ENB).HandoverRestrictionList
		b.Alike("whether there is a list, and whether it restricts NR", []bool{list != nil, restrictsNR(list)}, []bool{true, access != 0})
		p.Quiet()
	}
}

func modification(p *tester.UE, to netip.Addr, moved []s1ap.ERABID, kept ...s1ap.ERABID) *s1ap.ERABModificationIndication {
	msg := &s1ap.ERABModificationIndication{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID}
	for _, id := range moved {
		msg.ERABToBeModifiedListBearerModInd = append(msg.ERABToBeModifiedListBearerModInd,
			s1ap.ERABToBeModifiedItemBearerModInd{ERABID: id, TransportLayerAddress: s1.Address(to), DLGTPTEID: p.TEID(id)})
	}
	for _, id := range kept {
		msg.ERABNotToBeModifiedListBearerModInd = append(msg.ERABNotToBeModifiedListBearerModInd,
			s1ap.ERABNotToBeModifiedItemBearerModInd{ERABID: id, TransportLayerAddress: s1.Address(p.Address), DLGTPTEID: p.TEID(id)})
	}
	return msg
}

func TestOnlyTheERABsThatCanMoveDo(t *testing.T) {
	b, p := attachedNR(t)
	b.addBearer(p)
	for _, c := range []struct {
		request *s1ap.ERABModificationIndication
		cause   string
	}{
		{modification(p, gNB, []s1ap.ERABID{6, 9}, 5), "unknown-E-RAB-ID"},
		{modification(p, netip.MustParseAddr("2001:db8::77"), []s1ap.ERABID{5}, 6), "transport-resource-unavailable"},
	} {
		p.Send(c.request)
		failed := tester.Expect[*s1ap.ERABModificationConfirm](p).ERABFailedToModifyListBearerModConf
		b.Alike("the number of failures and the cause", []any{len(failed), s1.CauseText(failed[0].Cause)}, []any{1, c.cause})
		bearers := b.gateway.Sessions()[0].Bearers
		b.Alike("the downlinks", []netip.Addr{bearers[0].Downlink.Addr, bearers[1].Downlink.Addr}, []netip.Addr{p.Address, gNB})
	}
	b.stillServed(p)
}

func TestAnInconsistentModificationReleasesTheUE(t *testing.T) {
	b, p := attachedNR(t)
	b.addBearer(p)
	for cause, kept := range map[string][]s1ap.ERABID{"unspecified": nil, "multiple-E-RAB-ID-instances": {5, 6}} {
		p.Send(modification(p, gNB, []s1ap.ERABID{5}, kept...))
		tester.Equal(t, "the release cause", p.Released(), cause)
		p.Connect()
		b.Gauge("bearers", 2)
	}
}

func TestSecondaryRATUsageReachesTheGateway(t *testing.T) {
	b, p := attachedNR(t)
	usage := s1ap.SecondaryRATDataUsageReportList{
		{ERABID: 5, ERABUsageReportList: s1ap.ERABUsageReportList{{UsageCountUL: 1, UsageCountDL: 1 << 40}}},
		{ERABID: 9, ERABUsageReportList: s1ap.ERABUsageReportList{{UsageCountUL: 1000}}},
	}
	moved := modification(p, gNB, []s1ap.ERABID{5})
	moved.SecondaryRATDataUsageReportList = usage
	p.Send(moved)
	tester.Expect[*s1ap.ERABModificationConfirm](p)
	source := p.S1Connection
	p.SwitchPath(b.enb(1))
	source.Send(&s1ap.SecondaryRATDataUsageReport{MMEUES1APID: source.MMEID, ENBUES1APID: source.ENBID, SecondaryRATDataUsageReportList: usage})
	source.Quiet()
	p.Send(&s1ap.UEContextReleaseRequest{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, SecondaryRATDataUsageReportList: usage,
		Cause: radioCause(s1ap.CauseRadioNetworkUserInactivity)})
	tester.Expect[*s1ap.UEContextReleaseCommand](p)
	p.Send(&s1ap.UEContextReleaseComplete{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, SecondaryRATDataUsageReportList: usage})
	p.Quiet()
	tester.Equal(t, "the usage", b.gateway.Sessions()[0].SecondaryRAT, gw.SecondaryRATUsage{UplinkOctets: 4, DownlinkOctets: 4 << 40})
	b.LoggedTimes(4, "secondary-rat-usage", "ebi=5", "uplink_octets=1")
}

func TestRatesAboveTenGigabits(t *testing.T) {
	b, p := unattached(t)
	rate := eps.AMBR{Uplink: 5e9, Downlink: 100e9}
	b.home.Answer = func(s *s6a.Subscription) error {
		apn := s.APNs[0]
		apn.AMBR = rate
		s.AMBR, s.APNs = rate, []s6a.APNConfig{apn}
		return nil
	}
	secureNR(p)
	_, activation := p.CompleteAttach()
	setup := lastSent[*s1ap.InitialContextSetupRequest](t, p.ENB, "uEaggregateMaximumBitRateDL: 10000000000", "ExtendedBitRate: 100000000000", "RateUL: 5000000000")
	tester.Equal(t, "the extended uplink rate", setup.UEaggregateMaximumBitrate.ExtendedUEaggregateMaximumBitRateUL, nil)
	tester.Equal(t, "the UE's downlink rate", activation.AMBR.WithExtended(activation.ExtendedAMBR).Downlink, rate.Downlink)

	wait := b.Ctl("add-bearer", "qci=2", "gbr=20000000000", "filter=udp remote-port 5060")
	dedicated := p.AcceptDedicatedBearer()
	b.Must(wait())
	lastSent[*s1ap.ERABSetupRequest](t, p.ENB, "id-extended-e-RAB-GuaranteedBitrateUL", "id-extended-e-RAB-MaximumBitrateDL", "ExtendedBitRate: 20000000000")
	trees := tsharktest.Dissect(t, "nas-eps_plain", [][]byte{p.Plain(activation), p.Plain(dedicated)})
	tsharktest.Check(t, trees[0], "Extended APN-AMBR for downlink: 100000 Mbps")
	tsharktest.Check(t, trees[1], "Guaranteed bit rate for uplink: 20000 Mbps")
}
