package core_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/tester"
)

// twoMMEs is an HSS, a gateway and two MMEs that serve tracking areas 1 and 2, with an NR phone at the first.
type twoMMEs struct {
	*simtest.Bed
	ue       *tester.UE
	target   *tester.ENB
	gateway  node.Node
	gtp      map[gtpv2.MessageType][]byte // the latest of each type
	diameter [][]byte
}

func newTwoMMEs(t *testing.T, subscription string) *twoMMEs {
	b := &twoMMEs{Bed: simtest.New(t, 1), gtp: map[gtpv2.MessageType][]byte{}}
	b.OnUDP = func(p *sim.Packet) bool {
		if p.To.Port() == gtpv2.Port {
			b.gtp[must.Get(gtpv2.Decode(p.Payload)).Type] = slices.Clone(p.Payload)
		}
		return true
	}
	b.OnTCP = func(p *sim.Packet) bool {
		b.diameter = append(b.diameter, slices.Clone(p.Payload))
		return true
	}
	host := func(name, address string) *sim.Host { return b.Host(name, netip.MustParseAddr(address)) }
	simtest.Start(b.Bed, host("hss", "127.0.0.1"), new(hssd.DefaultConfig()), hssd.Start, strings.Fields(testSubscriber+" "+subscription)...)
	b.gateway = simtest.Start(b.Bed, host("gw", "127.0.0.9"), new(gwd.DefaultConfig()), gwd.Start, "address=127.0.0.9")
	var enbs []*tester.ENB
	for n := 1; n <= 2; n++ {
		address := fmt.Sprint("127.0.3.", n)
		simtest.Start(b.Bed, host(fmt.Sprint("mme", n), address), new(mmed.DefaultConfig()), mmed.Start,
			"s6a.servers=127.0.0.1:3868", "s11.gateway=127.0.0.9", "s1="+address+":36412", fmt.Sprint("code=", n), fmt.Sprint("tacs=", n),
			fmt.Sprintf("peers=[{address: 127.0.3.%d, code: %[1]d, tacs: [%[1]d]}]", 3-n))
		b.Wait(500 * time.Millisecond) // for Diameter
		e := tester.NewENB(b.Network, netip.MustParseAddrPort(address+":36412"))
		e.TAC = ident.TAC(n)
		enbs = append(enbs, e.SetUp())
	}
	b.ue, b.target = enbs[0].TestUE(1), enbs[1]
	b.ue.Capability = b.ue.Capability.With(eps.UEDCNR)
	request := b.ue.AttachRequest()
	request.AdditionalSecurityCapability = []byte{0xe0, 0, 0x60, 0}
	b.ue.OpenAfresh(request)
	b.ue.CompleteAttach()
	return b
}

func (b *twoMMEs) shows(t gtpv2.MessageType, phrases ...string) {
	b.Helper()
	tsharktest.Check(b, tsharktest.Dissect(b, "gtpv2", [][]byte{b.gtp[t]})[0], phrases...)
}

func (b *twoMMEs) wantNR(ie *s1ap.NRUESecurityCapabilities) {
	b.Helper()
	if ie == nil {
		b.Fatal("the target eNB has no NR capabilities")
	}
	b.Alike("the NR algorithms", [][]byte{ie.NRencryptionAlgorithms.Bytes, ie.NRintegrityProtectionAlgorithms.Bytes}, [][]byte{{0xc0, 0}, {0xc0, 0}})
}

func TestNRCapabilitiesAndTheRestrictionGoToAPeerMME(t *testing.T) {
	b := newTwoMMEs(t, "subscribers.0.barring=nr")
	request := b.ue.HandOver(b.target)
	b.wantNR(request.NRUESecurityCapabilities)
	tester.Equal(t, "whether NR is restricted", request.HandoverRestrictionList.NRrestrictioninEPSasSecondaryRAT != nil, true)
	trees := strings.Join(tsharktest.Dissect(t, "diameter", b.diameter), "\n")
	must.Contain(t, "S6a", trees, "NR as Secondary RAT: Supported", "NR as Secondary RAT Not Allowed: Set")
}

func TestNRCapabilitiesGoWithAnIdleUE(t *testing.T) {
	b := newTwoMMEs(t, "subscribers.0.barring=nr")
	p := b.ue.GoIdle()
	p.S1Connection = b.target.NewConnection()
	p.Open(p.UpdateRequest(eps.UpdatePeriodic, true)) // It names no capability.
	b.wantNR(p.SetUpContext().NRUESecurityCapabilities)
	b.shows(gtpv2.ContextResponse, "NRSRNA(NR as Secondary RAT Not Allowed): True", "Length of UE additional security capability: 4", "128-5G-EA2: Supported", "128-5G-EA3: Not supported")
}

func TestNRRatesAndUsageCrossS6aAndS11(t *testing.T) {
	b := newTwoMMEs(t, "subscribers.0.ambr-down=100G")
	p := b.ue
	b.shows(gtpv2.CreateSessionRequest, "DCNR (Dual connectivity with NR): Set", "AMBR Downlink(Aggregate Maximum Bit Rate for Downlink): 100000000")
	must.Contain(t, "S6a", strings.Join(tsharktest.Dissect(t, "diameter", b.diameter), "\n"), "Extended-Max-Requested-BW-DL: 100000000")
	tester.Equal(t, "the eNB's rate", *p.GoIdle().Connect().UEaggregateMaximumBitrate.ExtendedUEaggregateMaximumBitRateDL, 100e9)

	p.Send(&s1ap.SecondaryRATDataUsageReport{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID, SecondaryRATDataUsageReportList: s1ap.SecondaryRATDataUsageReportList{
		{ERABID: 5, ERABUsageReportList: s1ap.ERABUsageReportList{{UsageCountUL: 1234, UsageCountDL: 56789}}}}})
	p.Quiet()
	b.shows(gtpv2.ChangeNotificationRequest, "RAT Type: NR", "Usage Data UL: 1234", "Usage Data DL: 56789")
	var sessions []gw.SessionStatus
	list := b.gateway.Commands()[slices.IndexFunc(b.gateway.Commands(), func(c node.Command) bool { return c.Name == "sessions" })]
	list.Run(list.NewParams(), func(result any, _ error) { sessions = result.([]gw.SessionStatus) })
	b.Until("the list of sessions", func() bool { return sessions != nil })
	tester.Equal(t, "the gateway's count", sessions[0].SecondaryRAT, gw.SecondaryRATUsage{UplinkOctets: 1234, DownlinkOctets: 56789})
}

func TestAnENBTellsAnotherItsAdvertisedAddress(t *testing.T) {
	b := simtest.New(t, 1)
	cfg := mmed.DefaultConfig()
	simtest.Start(b, b.Host("mme", cfg.MME.S1.Addr()), &cfg, mmed.Start)
	simtest.Start(b, b.Host("enb", enb.DefaultConfig().Address), new(enb.DefaultConfig()), enb.Start, "id=7", "advertise=192.0.2.7")
	b.Logged("s1-up")
	e := tester.NewENB(b.Network, cfg.MME.S1).SetUp()
	e.Send(askForX2(e, s1.GlobalENBID(b.PLMN, 7), e.TAI()))
	reply := tester.Expect[*s1ap.MMEConfigurationTransfer](e).SONConfigurationTransferMCT.SONInformation.SONInformationReply
	b.Alike("the X2 address", must.Get(s1.ReadAddress(reply.X2TNLConfigurationInfo.ENBX2TransportLayerAddresses[0], false)), "192.0.2.7")
}

func TestAConfigurationTransferCrossesS10(t *testing.T) {
	b := newTwoMMEs(t, "")
	source := b.ue.ENB
	source.Take() // EMM Information
	source.Send(askForX2(source, b.target.GlobalID(), b.target.TAI()))
	son := tester.Expect[*s1ap.MMEConfigurationTransfer](b.target).SONConfigurationTransferMCT
	tester.Equal(t, "the source eNB", s1.ReadENBID(son.SourceeNBID.GlobalENBID.ENBID), source.ID)
	b.shows(gtpv2.ConfigurationTransferTunnel, "E-UTRAN transparent container", "Macro eNodeB ID")

	source.Send(askForX2(source, s1.GlobalENBID(b.PLMN, 99), b.target.TAI()))
	b.Logged("discarded", "reason=unroutable", "from=127.0.3.1")
	source.Quiet()
}

func askForX2(from *tester.ENB, target s1ap.GlobalENBID, area s1ap.TAI) *s1ap.ENBConfigurationTransfer {
	return &s1ap.ENBConfigurationTransfer{SONConfigurationTransferECT: &s1ap.SONConfigurationTransfer{
		SourceeNBID:    s1ap.SourceeNBID{GlobalENBID: from.GlobalID(), SelectedTAI: from.TAI()},
		TargeteNBID:    s1ap.TargeteNBID{GlobalENBID: target, SelectedTAI: area},
		SONInformation: s1ap.SONInformation{SONInformationRequest: new(s1ap.SONInformationRequestX2TNLConfigurationInfo)},
	}}
}
