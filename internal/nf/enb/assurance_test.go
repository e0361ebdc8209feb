package enb_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/tester"
	"github.com/keyhop/keyhop/transport/air"
)

// These are the test cases of TS 33.216 V20.0.0 4.2.2.1, under its names. docs/assurance.md lists them.

var (
	secret  = []byte("what nobody on the air link may read")
	onlyOne = security.Capabilities{Ciphering: security.SetOf(security.EEA1), Integrity: security.SetOf(security.EIA1)}
)

// serve sets up the context of a UE that has some capabilities, and returns the algorithms commanded.
func (b *bed) serve(has security.Capabilities) security.Algorithms {
	b.Helper()
	m := b.contextRequest()
	m.UESecurityCapabilities = s1.Capabilities(has)
	return b.setUp(m)
}

// capture holds the frames of the air link.
type capture []air.Frame

func (b *bed) captureAir() *capture {
	c := new(capture)
	b.OnUDP = func(p *sim.Packet) bool {
		if f, err := air.ParseFrame(slices.Clone(p.Payload)); err == nil && (p.From == cell1 || p.To == cell1) {
			*c = append(*c, f)
		}
		return true
	}
	return c
}

// has reports whether a frame holds a text under a cipher, with one of its bearer's first COUNTs.
// It uses the bare cipher, and not the PDCP that the eNB and the scripted UE share.
func (c *capture) has(channel air.Channel, direction security.Direction, cipher security.Cipher, text []byte) bool {
	const firstCounts = 16
	sealed := make([]byte, len(text))
	return slices.ContainsFunc(*c, func(f air.Frame) bool {
		for count := range security.Count(firstCounts) {
			cipher.XOR(security.Input{Count: count, Bearer: security.Bearer(f.Bearer - 1), Direction: direction}, sealed, text)
			if f.Channel == channel && bytes.Contains(f.PDU, sealed) {
				return true
			}
		}
		return false
	})
}

func (c *capture) shows(text []byte) bool {
	return slices.ContainsFunc(*c, func(f air.Frame) bool { return bytes.Contains(f.PDU, text) })
}

// spoilNextRRC changes the next signalling frame from the UE that is more than an RLC status.
func (b *bed) spoilNextRRC(spoil func(frame []byte) []byte) {
	const dataBit = 0x80 // TS 36.322 6.2.2.9
	b.OnUDP = func(p *sim.Packet) bool {
		if f, err := air.ParseFrame(p.Payload); err == nil && f.Direction == air.Uplink && f.Channel == air.SRB && f.PDU[0]&dataBit != 0 {
			f.PDU = spoil(f.PDU)
			p.Payload, b.OnUDP = f.Append(nil), nil
		}
		return true
	}
}

func wrongMAC(pdu []byte) []byte {
	pdu[len(pdu)-1] ^= 1
	return pdu
}

func (b *bed) packetsPass(gateway *tester.UserPlane) {
	b.Helper()
	b.ue.SendPacket(5, secret)
	b.Alike("the uplink packet", tester.Expect[gtpu.Message](gateway).Payload, secret)
	b.ue.Packets = nil
	gateway.Send(b.downlink, secret)
	b.Until("the downlink packet", func() bool { return len(b.ue.Packets) > 0 })
	b.Alike("the downlink packet", b.ue.Packets[0], secret)
}

// 4.2.2.1.3
func TestTC_DATA_CIP_eNB_Uu(t *testing.T) {
	b := served(t)
	heard := b.captureAir()
	b.packetsPass(tester.NewUserPlane(b.Network, b.mme.Address))
	cipher := must.Get(security.NewCipher(security.EEA2, b.ue.Chain.KeNB().UPEnc(security.EEA2)))
	for _, direction := range []security.Direction{security.Uplink, security.Downlink} {
		tester.Equal(t, "whether the packet is there, ciphered", heard.has(air.DRB, direction, cipher, secret), true)
	}
	tester.Equal(t, "whether a packet can be read", heard.shows(secret), false)
}

// 4.2.2.1.5
func TestTC_ENB_AS_ALGO_SELECTION(t *testing.T) {
	for want, has := range map[string]security.Capabilities{
		"eea3/eia1": security.CapabilitiesFromNAS(0xf0, 0x70),
		"eea1/eia3": security.CapabilitiesFromNAS(0xe0, 0x30),
		"eea2/eia2": security.CapabilitiesFromNAS(0xa0, 0x20),
	} {
		b := connected(t, "ciphering=eea3,eea1,eea2", "integrity=eia1,eia3,eia2")
		b.Alike("the algorithms", b.serve(has), want)
		b.stillServed()
	}
}

// 4.2.2.1.6
func TestTC_ENB_RRC_INTEGRITY_PROTECTION(t *testing.T) {
	for name, spoil := range map[string]func([]byte) []byte{
		"a wrong MAC-I": wrongMAC,
		"no MAC-I":      func(pdu []byte) []byte { return pdu[:len(pdu)-len(security.MACI{})] },
	} {
		t.Run(name, func(t *testing.T) {
			b := served(t)
			b.stillServed()
			b.spoilNextRRC(spoil)
			up := new(rrc.UplinkNAS)
			up.DedicatedInfoType.DedicatedInfoNAS = secret
			b.ue.Send(up)
			b.Logged("discarded", "layer=pdcp")
			b.mme.Quiet()
			b.stillServed()
		})
	}
}

// 4.2.2.1.7. The eNB has no unauthenticated emergency calls, so only the negative test applies.
func TestTC_ENB_SELECTION_OF_EIA0(t *testing.T) {
	simtest.Refuses(t, enb.DefaultConfig, map[string]string{"integrity=eia0": "eia0", "integrity=eia0,eia2": "eia0"})

	b := connected(t)
	b.Alike("the algorithms", b.serve(security.CapabilitiesFromNAS(0xf0, 0x90)), "eea2/eia3")

	b = connected(t)
	m := b.contextRequest()
	m.UESecurityCapabilities = s1.Capabilities(security.CapabilitiesFromNAS(0xf0, 0x80))
	b.context.Send(m)
	b.cause(tester.Expect[*s1ap.InitialContextSetupFailure](b.mme).Cause, "encryption-and-or-integrity-protection-algorithms-not-supported")
	b.context.Release(unspecified)
	tester.Expect[*rrc.Release](b.ue)
	b.empty()
}

// refreshKey follows an intra-cell handover, which must bring another K_eNB.
func (b *bed) refreshKey(command *rrc.Reconfiguration) {
	b.Helper()
	stale := b.ue.Chain.KeNB()
	b.ue.HandOver(command, cell1)
	tester.Equal(b, "whether K_eNB is the old one", b.ue.Chain.KeNB() == stale, false)
}

// 4.2.2.1.8, test case 1. Nobody can wait for 2^32 PDUs, so one part lowers
// the limit, and in the other a source eNB hands over a COUNT that is nearly used up.
func TestTC_ENB_KEY_REFRESH_PDCP_COUNT(t *testing.T) {
	const limit = 32
	b := served(t, "key-refresh=32")
	gateway := tester.NewUserPlane(b.Network, b.mme.Address)
	for sent := 0; len(b.ue.Unread) == 0; sent++ {
		tester.Equal(t, "whether the key has outlived its limit", sent > limit, false)
		b.ue.SendPacket(5, secret)
		tester.Expect[gtpu.Message](gateway)
		b.Settle()
	}
	b.refreshKey(tester.Expect[*rrc.Reconfiguration](b.ue))
	b.packetsPass(gateway)

	// A data bearer keeps its COUNT through a handover, so at the wrap the new key must come by way of idle.
	b = served(t)
	request := b.x2Request()
	switched, admitted := b.arriveOverX2(request)
	last := x2ap.COUNTvalue{HFN: 1<<20 - 1, PDCPSN: 4000}
	b.neighbour.Send(&x2ap.SNStatusTransfer{OldENBUEX2APID: admitted.OldENBUEX2APID, NewENBUEX2APID: admitted.NewENBUEX2APID,
		ERABsSubjectToStatusTransferList: x2ap.ERABsSubjectToStatusTransferList{{ERABID: 5, ULCOUNTvalue: last}}})
	b.context.Send(&s1ap.PathSwitchRequestAcknowledge{MMEUES1APID: b.context.MMEID, ENBUES1APID: switched.ENBUES1APID})
	b.Settle()
	b.context.SayBytes(secret)
	tester.Expect[*s1ap.NASNonDeliveryIndication](b.mme)
	b.givenUp("release-due-to-eutran-generated-reason")
}

// 4.2.2.1.8, test case 2
func TestTC_ENB_KEY_REFRESH_DRB_ID(t *testing.T) {
	type use struct {
		key security.KeNB
		drb lterrc.DRBIdentity
	}
	b := served(t)
	used, reused := map[use]bool{{b.ue.Chain.KeNB(), 1}: true}, map[lterrc.DRBIdentity]bool{}
	reconfigure := func() *rrc.Reconfiguration {
		m := tester.Expect[*rrc.Reconfiguration](b.ue)
		if m.MobilityControlInfo != nil {
			b.refreshKey(m)
			return b.ue.Reconfigure()
		}
		b.ue.Apply(m)
		return m
	}
	const rounds = 70 // twice through the 32 identities
	for range rounds {
		b.context.Send(b.context.BearerRequest(nil, 6))
		drb := reconfigure().RadioResourceConfigDedicated.DrbToAddModList[0].DrbIdentity
		b.Alike("the bearers set up", len(tester.Expect[*s1ap.ERABSetupResponse](b.mme).ERABSetupListBearerSURes), 1)
		now := use{b.ue.Chain.KeNB(), drb}
		tester.Equal(t, "whether the DRB has had this key before", used[now], false)
		used[now], reused[drb] = true, true

		b.context.Send(&s1ap.ERABReleaseCommand{MMEUES1APID: b.context.MMEID, ENBUES1APID: b.context.ENBID, ERABToBeReleasedList: s1ap.ERABList{{ERABID: 6, Cause: unspecified}}})
		reconfigure()
		tester.Expect[*s1ap.ERABReleaseResponse](b.mme)
	}
	tester.Equal(t, "whether an identity came round again", len(reused) < rounds, true)
}

// 4.2.2.1.9. The scripted UE fails the test if the command's own MAC-I does not verify.
func TestTC_ENB_AS_SMC_INTEGRITY_PROTECTION(t *testing.T) {
	for _, integrity := range []string{"eia1", "eia2", "eia3"} {
		b := connected(t, "integrity="+integrity)
		b.Alike("the algorithm", b.setUp(b.contextRequest()).Integrity, integrity)

		b = connected(t, "integrity="+integrity)
		b.context.Send(b.contextRequest())
		b.spoilNextRRC(wrongMAC)
		b.ue.Secure()
		b.Logged("discarded", "layer=pdcp")
		b.ue.Quiet()
		b.cause(tester.Expect[*s1ap.InitialContextSetupFailure](b.mme).Cause, radioFailure)
		b.LoggedTimes(0, "as-secured")
	}
}

// arriveOverX2 hands the UE over from the neighbour, as far as the Path Switch Request.
func (b *bed) arriveOverX2(request *x2ap.HandoverRequest) (*s1ap.PathSwitchRequest, *x2ap.HandoverRequestAcknowledge) {
	b.Helper()
	b.neighbour.Send(request)
	admitted := tester.Expect[*x2ap.HandoverRequestAcknowledge](b.neighbour)
	b.follow(admitted.TargeteNBtoSourceENBTransparentContainer)
	switched := tester.Expect[*s1ap.PathSwitchRequest](b.mme)
	b.context.ENBID = switched.ENBUES1APID
	return switched, admitted
}

func sixteenBits(first byte) per.BitString {
	return per.BitString{Bytes: []byte{first, 0}, BitLength: 16}
}

// 4.2.2.1.10. The MME compares them, so they must be as they came, with the bits of algorithms that the eNB lacks.
func TestTC_ENB_BIDDING_DOWN_X2_HANDOVER(t *testing.T) {
	b := served(t)
	request := b.x2Request()
	ciphering, integrity := sixteenBits(0x90), sixteenBits(0x22)
	request.UEContextInformation.UESecurityCapabilities = x2ap.UESecurityCapabilities{
		EncryptionAlgorithms: x2ap.EncryptionAlgorithms(ciphering), IntegrityProtectionAlgorithms: x2ap.IntegrityProtectionAlgorithms(integrity)}
	switched, _ := b.arriveOverX2(request)
	b.Alike("the ciphers", switched.UESecurityCapabilities.EncryptionAlgorithms.Bytes, ciphering.Bytes)
	b.Alike("the integrity algorithms", switched.UESecurityCapabilities.IntegrityProtectionAlgorithms.Bytes, integrity.Bytes)
}

// 4.2.2.1.11
func TestTC_ENB_AS_ALGO_SELECTION_ENB_CHANGE(t *testing.T) {
	// Each route tells the target of all the algorithms, and returns its RRC container and the wait for its word to the MME.
	for name, prepare := range map[string]func(*bed, *x2ap.HandoverRequest) ([]byte, func()){
		"X2": func(b *bed, m *x2ap.HandoverRequest) ([]byte, func()) {
			m.UEContextInformation.UESecurityCapabilities = x2ap.UESecurityCapabilities{
				EncryptionAlgorithms: x2ap.EncryptionAlgorithms(sixteenBits(0xe0)), IntegrityProtectionAlgorithms: x2ap.IntegrityProtectionAlgorithms(sixteenBits(0xe0))}
			b.neighbour.Send(m)
			container := tester.Expect[*x2ap.HandoverRequestAcknowledge](b.neighbour).TargeteNBtoSourceENBTransparentContainer
			return container, func() { tester.Expect[*s1ap.PathSwitchRequest](b.mme) }
		},
		"S1": func(b *bed, m *x2ap.HandoverRequest) ([]byte, func()) {
			return b.admitOverS1(b.s1Request(m)), func() { tester.Expect[*s1ap.HandoverNotify](b.mme) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, obeys := range []bool{true, false} {
				b := connected(t)
				b.Alike("the source's algorithms", b.serve(onlyOne), "eea1/eia1")
				container, arrived := prepare(b, b.x2Request())
				command := b.readCommand(container)
				config := command.SecurityConfigHO.HandoverType.IntraLTE
				b.Alike("the target's algorithms", rrc.ReadAlgorithms(rrc.Optional(config.SecurityAlgorithmConfig)), "eea2/eia2")
				if obeys {
					b.ue.HandOver(command, cell2)
					arrived()
					continue
				}
				config.SecurityAlgorithmConfig.IntegrityProtAlgorithm = rrc.Algorithms(security.Algorithms{Integrity: security.EIA1}).IntegrityProtAlgorithm
				b.ue.HandOver(command, cell2)
				b.Logged("discarded", "layer=pdcp")
				b.mme.Quiet()
			}
		})
	}
}

// 4.2.2.1.12
func TestTC_eNB_DL_Cipher(t *testing.T) {
	for _, eea := range []security.EEA{security.EEA0, security.EEA1, security.EEA2, security.EEA3} {
		t.Run(eea.String(), func(t *testing.T) {
			b := connected(t, "ciphering="+eea.String())
			heard, key := b.captureAir(), b.ue.Chain.KeNB()
			signalling, data := must.Get(security.NewCipher(eea, key.RRCEnc(eea))), must.Get(security.NewCipher(eea, key.UPEnc(eea)))
			b.context.Send(b.context.ContextRequest(key, secret))
			b.Alike("the cipher", b.ue.Secure().Ciphering, eea)
			b.ue.GiveCapability()
			tester.Expect[*s1ap.UECapabilityInfoIndication](b.mme)
			body := b.ue.Reconfigure()
			message := must.Get(rrc.Encode(rrc.Message{Transaction: b.ue.Transaction, Body: body}))
			b.noteDownlink()
			tester.NewUserPlane(b.Network, b.mme.Address).Send(b.downlink, secret)
			b.Until("the packet", func() bool { return len(b.ue.Packets) > 0 })

			tester.Equal(t, "whether RRC is under that cipher", heard.has(air.SRB, security.Downlink, signalling, message), true)
			tester.Equal(t, "whether the packet is under that cipher", heard.has(air.DRB, security.Downlink, data, secret), true)
			tester.Equal(t, "whether RRC can be read", heard.shows(message), eea == security.EEA0)
			tester.Equal(t, "whether the packet can be read", heard.shows(secret), eea == security.EEA0)
		})
	}
}

// 4.2.2.1.14. The eNB adds no secondary gNB, so only the handover applies.
func TestTC_NR_SEC_CAP_SENT(t *testing.T) {
	b := served(t)
	request := b.x2Request()
	tester.Equal(t, "the NR capabilities over X2", request.NRUESecurityCapabilities, nil)
	switched, _ := b.arriveOverX2(request)
	tester.Equal(t, "the NR capabilities over S1", switched.NRUESecurityCapabilities, nil)
}

// 4.2.2.1.15. The eNB is the source too, so the MME's own go all the way round.
func TestTC_BID_DOWN_X2(t *testing.T) {
	nr := &s1ap.NRUESecurityCapabilities{
		NRencryptionAlgorithms: s1ap.NRencryptionAlgorithms(sixteenBits(0xc0)), NRintegrityProtectionAlgorithms: s1ap.NRintegrityProtectionAlgorithms(sixteenBits(0x60))}
	b := connected(t)
	m := b.contextRequest()
	m.NRUESecurityCapabilities = nr
	b.setUp(m)
	switched, _ := b.arriveOverX2(b.x2Request())
	b.Alike("the NR capabilities", switched.NRUESecurityCapabilities, nr)
}

// 4.2.2.1.18 to 4.2.2.1.20 are for an eNB that can protect the integrity of user data.
// This one cannot, so it must not serve a bearer that requires it.
func TestABearerThatRequiresIntegrityIsRefused(t *testing.T) {
	const notPossible = "up-integrity-protection-not-possible"
	required := &s1ap.SecurityIndication{IntegrityProtectionIndication: s1ap.IntegrityProtectionIndicationRequired}

	b := connected(t)
	context := b.contextRequest()
	context.ERABToBeSetupListCtxtSUReq[0].SecurityIndication = required
	b.context.Send(context)
	b.secure()
	b.cause(tester.Expect[*s1ap.InitialContextSetupFailure](b.mme).Cause, notPossible)

	b = served(t)
	bearers := b.context.BearerRequest(nil, 6, 7)
	bearers.ERABToBeSetupListBearerSUReq[0].SecurityIndication = required
	bearers.ERABToBeSetupListBearerSUReq[1].SecurityIndication = &s1ap.SecurityIndication{IntegrityProtectionIndication: s1ap.IntegrityProtectionIndicationPreferred}
	b.context.Send(bearers)
	b.ue.Reconfigure()
	response := tester.Expect[*s1ap.ERABSetupResponse](b.mme)
	b.cause(response.ERABFailedToSetupListBearerSURes[0].Cause, notPossible)
	b.Alike("the bearer set up", response.ERABSetupListBearerSURes[0].ERABID, 7)

	b = served(t)
	overX2 := b.x2Request()
	overS1 := b.s1Request(overX2)
	overS1.ERABToBeSetupListHOReq[0].SecurityIndication = required
	b.mme.Send(overS1)
	tester.Expect[*s1ap.HandoverFailure](b.mme)
	overX2.UEContextInformation.ERABsToBeSetupList[0].SecurityIndication = &x2ap.SecurityIndication{IntegrityProtectionIndication: x2ap.IntegrityProtectionIndicationRequired}
	b.neighbour.Send(overX2)
	tester.Expect[*x2ap.HandoverPreparationFailure](b.neighbour)
	b.empty()
}
