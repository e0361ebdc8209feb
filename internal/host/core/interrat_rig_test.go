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
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/daemon/sgsnd"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/utran"
)

var (
	mmeAddress  = netip.MustParseAddr("127.0.3.1")
	sgsnAddress = netip.MustParseAddr("127.0.0.5")
	enbAddress  = netip.MustParseAddr("127.0.0.2")
	tai         = ident.TAI{PLMN: ident.TestPLMN(), TAC: 1}
	capability  = eps.UENetworkCapability{0xf0, 0x70, 0xc0, 0x40}
)

// cores is a real HSS, gateway, MME and SGSN, with a scripted eNB, RNC and UE.
type cores struct {
	*iutest.Bed
	phone       *iutest.Phone
	gateway     *gwd.Daemon
	gatewayHost *sim.Host
	mme         *mmed.Daemon
	mmeHost     *sim.Host
	settings    []string
	audit       security.Recorder

	standardENB   bool // it announces no extension
	s1            node.Association
	inbox         []s1ap.Message
	mmeID         s1ap.MMEUES1APID
	enbID         s1ap.ENBUES1APID
	s1Sent, s3All [][]byte
	onS3          func(*gtpv2.Message) bool // may change a message, or drop it

	guti      ident.GUTI
	signature *interrat.Signature
	current   *nassec.Context
	inUse     utran.KeySet // the phone's Keys are the latest
}

func startOn[C any, N node.Node](t testing.TB, h *sim.Host, cfg *C, start func(*node.Env, C) (N, error), settings ...string) N {
	t.Helper()
	if err := config.Set(cfg, settings...); err != nil {
		t.Fatal(err)
	}
	n, err := start(h.Env, *cfg)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

// newCores gives both control nodes the mode, and the MME the settings.
func newCores(t testing.TB, mode string, settings ...string) *cores {
	w, shared := sim.New(1), []string{"s6a.servers=127.0.0.1:3868", "s11.gateway=127.0.0.9", "inter-rat-keys=" + mode}
	c := &cores{settings: append(append(settings, shared...), "s1=127.0.3.1:36412", "sgsns=[{address: 127.0.0.5}]")}
	startOn(t, w.Host("hss", netip.MustParseAddr("127.0.0.1")), new(hssd.DefaultConfig()), hssd.Start)
	c.gatewayHost = w.Host("gw", netip.MustParseAddr("127.0.0.9"))
	c.gateway = startOn(t, c.gatewayHost, new(gwd.DefaultConfig()), gwd.Start, "address=127.0.0.9")
	cfg := sgsnd.DefaultConfig()
	sgsn := startOn(t, w.Host("core", sgsnAddress), &cfg, sgsnd.Start, append(shared, "mmes=[{address: 127.0.3.1}]")...)
	c.Bed = iutest.Around(t, w, sgsn, cfg.SGSN)
	c.phone, w.OnUDP = c.Phone(1), c.watchS3
	c.startMME()
	t.Cleanup(func() { c.Must(c.audit.Err()) })
	return c
}

// startMME kills any that is running.
func (c *cores) startMME() {
	if c.mmeHost != nil {
		c.mmeHost.Kill()
	}
	c.mmeHost = c.Host("mme", mmeAddress)
	c.mmeHost.Env.Audit = c.audit.Record
	c.mme = startOn(c, c.mmeHost, new(mmed.DefaultConfig()), mmed.Start, c.settings...)
	dialer, err := c.Host("enb", enbAddress).DialSCTP(enbAddress, netip.AddrPortFrom(mmeAddress, 36412), node.PPIDS1AP, c)
	c.Must(err)
	c.Cleanup(func() { dialer.Close() })
	c.Loop.RunFor(500 * time.Millisecond)
	c.send(&s1ap.S1SetupRequest{GlobalENBID: s1.GlobalENBID(tai.PLMN, 1),
		SupportedTAs: s1ap.SupportedTAs{{TAC: s1.TAC(1), BroadcastPLMNs: s1ap.BPLMNs{s1.PLMN(tai.PLMN)}}}})
	fromMME[*s1ap.S1SetupResponse](c)
	if !c.standardENB {
		c.send(extension.InterRAT.S1AP())
		fromMME[*s1ap.PrivateMessage](c)
		c.s1Sent = c.s1Sent[:len(c.s1Sent)-1] // Wireshark cannot know a private IE
	}
}

func (c *cores) watchS3(p *sim.Packet) bool {
	if from, to := p.From.Addr(), p.To.Addr(); (from != mmeAddress || to != sgsnAddress) && (from != sgsnAddress || to != mmeAddress) {
		return true
	}
	m, err := gtpv2.Decode(p.Payload)
	c.Must(err)
	c.s3All = append(c.s3All, p.Payload)
	if c.onS3 != nil && !c.onS3(&m) {
		return false
	}
	p.Payload, err = m.Append(nil)
	c.Must(err)
	return true
}

func (c *cores) Up(a node.Association)        { c.s1 = a }
func (c *cores) Down(node.Association, error) {}

func (c *cores) Receive(_ node.Association, _ uint16, pdu []byte) {
	msg, err := s1ap.Decode(pdu)
	c.Must(err)
	c.inbox, c.s1Sent = append(c.inbox, msg), append(c.s1Sent, pdu)
}

func (c *cores) send(msg s1ap.Message) {
	c.Helper()
	pdu, err := s1ap.Append(nil, msg)
	c.Must(err)
	c.s1.Send(0, pdu)
}

func fromMME[T s1ap.Message](c *cores) (want T) {
	c.Helper()
	if !c.Loop.RunUntil(time.Second, func() bool { return len(c.inbox) > 0 }) {
		c.Fatalf("nothing came, want %T", want)
	}
	got, ok := c.inbox[0].(T)
	if !ok {
		c.Fatalf("got %T %+[1]v, want %T", c.inbox[0], want)
	}
	c.inbox = c.inbox[1:]
	return got
}

func (c *cores) released() {
	c.Helper()
	fromMME[*s1ap.UEContextReleaseCommand](c)
	c.send(&s1ap.UEContextReleaseComplete{MMEUES1APID: c.mmeID, ENBUES1APID: c.enbID})
	c.Settle()
}

func (c *cores) mmeLogged(count int, name string, fields ...string) {
	c.Helper()
	c.Settle()
	c.Equal("the number of "+name, len(c.Events.Find("mme", name, fields...)), count)
}

func (c *cores) seal(header nassec.HeaderType, msg eps.Message) []byte {
	pdu, err := eps.Encode(msg)
	if err == nil && c.current != nil {
		c.current.Audit = c.audit.Record
		pdu, _, err = c.current.Protect(header, pdu)
	}
	c.Must(err)
	return pdu
}

func cell() s1ap.EUTRANCGI { return s1.ECGI(ident.ECGI{PLMN: tai.PLMN, Cell: 257}) }

func (c *cores) say(header nassec.HeaderType, msg eps.Message) {
	c.send(&s1ap.UplinkNASTransport{MMEUES1APID: c.mmeID, ENBUES1APID: c.enbID, NASPDU: c.seal(header, msg), TAI: s1.TAI(tai), EUTRANCGI: cell()})
}

// hear requires a message that is plain, or verifies under the UE's current context.
func (c *cores) hear() eps.Message {
	c.Helper()
	transport := fromMME[*s1ap.DownlinkNASTransport](c)
	c.mmeID = transport.MMEUES1APID
	parts, err := nassec.Split(transport.NASPDU)
	c.Must(err)
	if parts.Header == nassec.IntegrityNewContext {
		c.inbox = append([]s1ap.Message{transport}, c.inbox...) // for secure
	} else if parts.Header != nassec.Plain {
		received, err := c.current.Receive(transport.NASPDU)
		c.Must(err)
		parts.Message = received.Plain
	}
	msg, err := eps.Decode(nas.Downlink, parts.Message)
	c.Must(err)
	return msg
}

// secure answers a Security Mode Command, which must verify under a K_ASME.
func (c *cores) secure(command *eps.SecurityModeCommand, kasme security.KASME) {
	c.Helper()
	ksi := nassec.KSI(command.KSI.Value)
	if command.KSI.Mapped {
		ksi |= nassec.Mapped
	}
	context, err := nassec.New(nassec.Config{Role: security.UE, KSI: ksi, KASME: kasme,
		Algorithms: security.Algorithms{Ciphering: security.EEA(command.Algorithms.Ciphering), Integrity: security.EIA(command.Algorithms.Integrity)}})
	c.Must(err)
	_, err = context.Receive(fromMME[*s1ap.DownlinkNASTransport](c).NASPDU)
	c.Must(err)
	c.current = context
	c.say(nassec.CipheredNewContext, &eps.SecurityModeComplete{})
}

func (c *cores) authenticate(challenge *eps.AuthenticationRequest) {
	c.Helper()
	result, err := c.phone.USIM().AuthenticateUMTS(challenge.RAND, challenge.AUTN)
	c.Must(err)
	c.say(nassec.Ciphered, &eps.AuthenticationResponse{RES: result.RES.Bytes()})
	c.secure(c.hear().(*eps.SecurityModeCommand), security.DeriveKASME(result.CK, result.IK, tai.PLMN, [6]byte(challenge.AUTN[:])))
}

// rekeyed requires the AKA that replaces a mapped context.
func (c *cores) rekeyed() {
	c.Helper()
	c.rekeyWith(c.hear().(*eps.AuthenticationRequest))
}

func (c *cores) rekeyWith(challenge *eps.AuthenticationRequest) {
	c.Helper()
	c.authenticate(challenge)
	c.Equal("the new K_eNB", [32]byte(*fromMME[*s1ap.UEContextModificationRequest](c).SecurityKey), c.current.KASME().KeNB(0).Array())
	c.send(&s1ap.UEContextModificationResponse{MMEUES1APID: c.mmeID, ENBUES1APID: c.enbID})
	c.Settle()
}

func (c *cores) updateRequest() *eps.TrackingAreaUpdateRequest {
	p := c.phone
	req := &eps.TrackingAreaUpdateRequest{KSI: eps.KSI{Value: eps.NoKey}, OldGUTI: eps.Identity{GUTI: new(interrat.MapPTMSI(p.OldArea, *p.TMSI))},
		OldPTMSISignature: c.signature[:], GPRSCKSN: new(uint8(p.Keys.KSI)), NonceUE: &[4]byte{1, 2, 3, 4}, UENetworkCapability: capability}
	if c.current != nil {
		req.KSI = eps.KSI{Value: c.current.KSI().Value(), Mapped: c.current.KSI().IsMapped()}
	}
	return req
}

func (c *cores) updated(accept eps.Message) {
	c.guti = *accept.(*eps.TrackingAreaUpdateAccept).GUTI
	c.say(nassec.Ciphered, &eps.TrackingAreaUpdateComplete{})
}

// idleToLTE plays whatever the MME chooses, and ends idle.
func (c *cores) idleToLTE() {
	c.Helper()
	c.enbID++
	c.send(&s1ap.InitialUEMessage{ENBUES1APID: c.enbID, NASPDU: c.seal(nassec.Integrity, c.updateRequest()), TAI: s1.TAI(tai), EUTRANCGI: cell()})
	for {
		switch msg := c.hear().(type) {
		case *eps.IdentityRequest:
			c.current = nil
			c.say(nassec.Plain, &eps.IdentityResponse{Identity: nas.MobileIdentity{IMSI: c.phone.IMSI}})
		case *eps.AuthenticationRequest:
			c.current = nil
			c.authenticate(msg)
		case *eps.SecurityModeCommand:
			c.Equal("NONCE_UE and the KSI", []any{*msg.ReplayedNonceUE, msg.KSI}, []any{[4]byte{1, 2, 3, 4}, eps.KSI{Value: uint8(c.phone.Keys.KSI), Mapped: true}})
			c.secure(msg, security.MapKASMEInIdle(c.phone.Keys.CK, c.phone.Keys.IK, 0x01020304, security.Nonce(binary.BigEndian.Uint32(msg.NonceMME[:]))))
		default:
			c.updated(msg)
			c.released()
			return
		}
	}
}

// admit acknowledges a Handover Request.
func (c *cores) admit() *s1ap.HandoverRequest {
	c.Helper()
	request := fromMME[*s1ap.HandoverRequest](c)
	c.mmeID, c.enbID = request.MMEUES1APID, c.enbID+1
	c.send(&s1ap.HandoverRequestAcknowledge{MMEUES1APID: c.mmeID, ENBUES1APID: c.enbID, TargetToSourceTransparentContainer: toRNC,
		ERABAdmittedList: s1ap.ERABAdmittedList{{ERABID: 5, TransportLayerAddress: s1.Address(enbAddress), GTPTEID: s1.TEID(7)}}})
	return request
}

func (c *cores) notify(choice *per.Extra) {
	c.send(&s1ap.HandoverNotify{MMEUES1APID: c.mmeID, ENBUES1APID: c.enbID, TAI: s1.TAI(tai), EUTRANCGI: cell(), Extra: choice})
}
