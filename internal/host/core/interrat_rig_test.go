package core_test

import (
	"encoding/binary"
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/daemon/sgsnd"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/tester"
)

var (
	mmeAddress  = netip.MustParseAddr("127.0.3.1")
	sgsnAddress = netip.MustParseAddr("127.0.0.5")
	tai         = ident.TAI{PLMN: ident.TestPLMN(), TAC: 1}
	capability  = eps.UENetworkCapability{0xf0, 0x70, 0xc0, 0x40}
)

// cores is a real HSS, gateway, MME and SGSN, with a scripted eNB and RNC. The UE is phone in UMTS, and ue in LTE.
type cores struct {
	*iutest.Bed
	phone       *tester.MS
	ue          *tester.UE
	gateway     *core.Parts
	gatewayHost *sim.Host
	mme         *core.Parts
	mmeHost     *sim.Host
	settings    []string

	standardENB bool // it announces no extension
	s3All       [][]byte
	onS3        func(*gtpv2.Message) bool // may change a message, or drop it

	guti      ident.GUTI
	signature *interrat.Signature
	inUse     utran.KeySet // the phone's Keys are the latest
}

// newCores gives both control nodes the mode, and the MME the settings.
func newCores(t testing.TB, mode string, settings ...string) *cores {
	b, shared := simtest.New(t, 1), []string{"s6a.servers=127.0.0.1:3868", "s11.gateway=127.0.0.9", "inter-rat-keys=" + mode}
	c := &cores{Bed: &iutest.Bed{Bed: b}, settings: append(append(settings, shared...), "s1=127.0.3.1:36412", "sgsns=[{address: 127.0.0.5}]")}
	simtest.Start(b, b.Host("hss", netip.MustParseAddr("127.0.0.1")), new(hssd.DefaultConfig()), hssd.Start)
	c.gatewayHost = b.Host("gw", netip.MustParseAddr("127.0.0.9"))
	c.gateway = simtest.Start(b, c.gatewayHost, new(gwd.DefaultConfig()), gwd.Start, "address=127.0.0.9")
	cfg := sgsnd.DefaultConfig()
	sgsn := simtest.Start(b, b.Host("core", sgsnAddress), &cfg, sgsnd.Start, append(shared, "mmes=[{address: 127.0.3.1}]")...)
	c.Adopt(ident.PSDomain, sgsn, cfg.SGSN.Config)
	c.phone, c.OnUDP = c.TestMS(1), c.watchS3
	c.ue = &tester.UE{IMSI: c.phone.IMSI, USIM: c.phone.USIM, MapKeys: c.mapInIdle}
	c.startMME()
	return c
}

// startMME kills any that is running.
func (c *cores) startMME() {
	if c.mmeHost != nil {
		c.mmeHost.Kill()
	}
	c.mmeHost = c.Host("mme", mmeAddress)
	c.mme = simtest.Start(c.Bed.Bed, c.mmeHost, new(mmed.DefaultConfig()), mmed.Start, c.settings...)
	c.Wait(500 * time.Millisecond) // for Diameter
	lte := tester.InWorld(c.TB, c.World)
	lte.Patience, lte.Lull, lte.Audit = time.Second, c.Lull, c.Uses.Record
	c.ue.S1Connection = tester.NewENB(lte, netip.AddrPortFrom(mmeAddress, 36412)).SetUp().NewConnection()
	if !c.standardENB {
		c.ue.Announce(tester.InterRAT)
		c.ue.Received = c.ue.Received[:1] // Wireshark cannot know a private IE
	}
}

func (c *cores) mmeLogged(count int, name string, fields ...string) {
	c.Helper()
	c.Settle()
	tester.Equal(c, "the number of "+name, c.Count("mme", name, fields...), count)
}

func (c *cores) watchS3(p *sim.Packet) bool {
	if from, to := p.From.Addr(), p.To.Addr(); (from != mmeAddress || to != sgsnAddress) && (from != sgsnAddress || to != mmeAddress) {
		return true
	}
	m := must.Get(gtpv2.Decode(p.Payload))
	c.s3All = append(c.s3All, p.Payload)
	if c.onS3 != nil && !c.onS3(&m) {
		return false
	}
	p.Payload = must.Get(m.Append(nil))
	return true
}

func (c *cores) mapInIdle(command *eps.SecurityModeCommand) security.KASME {
	keys := c.phone.Keys
	c.Alike("NONCE_UE and the KSI", []any{*command.ReplayedNonceUE, command.KSI}, []any{[4]byte{1, 2, 3, 4}, eps.KSI{Value: uint8(keys.KSI), Mapped: true}})
	return security.MapKASMEInIdle(keys.CK, keys.IK, 0x01020304, security.Nonce(binary.BigEndian.Uint32(command.NonceMME[:])))
}

// rekeyed requires the AKA that replaces a mapped context.
func (c *cores) rekeyed() {
	c.Helper()
	c.rekeyWith(tester.Hear[*eps.AuthenticationRequest](c.ue))
}

func (c *cores) rekeyWith(challenge *eps.AuthenticationRequest) {
	c.Helper()
	c.ue.Answer(challenge)
	c.ue.Secure()
	c.ue.ChangeKey()
	c.Settle()
}

func (c *cores) updateRequest() *eps.TrackingAreaUpdateRequest {
	p := c.phone
	return &eps.TrackingAreaUpdateRequest{KSI: c.ue.KSI(), OldGUTI: eps.Identity{GUTI: new(interrat.MapPTMSI(p.OldArea, *p.TMSI))},
		OldPTMSISignature: c.signature[:], GPRSCKSN: new(uint8(p.Keys.KSI)), NonceUE: &[4]byte{1, 2, 3, 4}, UENetworkCapability: capability}
}

func (c *cores) updated(accept eps.Message) {
	c.guti = *accept.(*eps.TrackingAreaUpdateAccept).GUTI
	c.ue.Say(&eps.TrackingAreaUpdateComplete{})
}

// idleToLTE plays whatever the MME chooses, and ends idle.
func (c *cores) idleToLTE() {
	c.Helper()
	c.ue.Open(c.updateRequest())
	msg := tester.Hear[eps.Message](c.ue)
	if _, asked := msg.(*eps.IdentityRequest); asked {
		c.ue.Context = nil
		c.ue.Say(&eps.IdentityResponse{Identity: nas.MobileIdentity{IMSI: c.ue.IMSI}})
		msg = tester.Hear[eps.Message](c.ue)
	}
	if challenge, ok := msg.(*eps.AuthenticationRequest); ok {
		c.ue.Context = nil
		c.ue.Answer(challenge)
		msg = tester.Hear[*eps.SecurityModeCommand](c.ue)
	}
	if _, ok := msg.(*eps.SecurityModeCommand); ok {
		c.ue.CompleteSecurity(&eps.SecurityModeComplete{})
		msg = tester.Hear[eps.Message](c.ue)
	}
	c.updated(msg)
	c.ue.Released()
}

// admit acknowledges a Handover Request.
func (c *cores) admit() (request *s1ap.HandoverRequest) {
	c.Helper()
	c.ue.S1Connection, request = c.ue.Admit(toRNC)
	c.ue.Secured = false
	return request
}

func (c *cores) notify(choice *per.Extra) {
	c.ue.Send(&s1ap.HandoverNotify{MMEUES1APID: c.ue.MMEID, ENBUES1APID: c.ue.ENBID, TAI: c.ue.TAI(), EUTRANCGI: c.ue.Cell(), Extra: choice})
}
