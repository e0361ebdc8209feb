package mme

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

func attachRejectedByESM(p *tester.UE) eps.ESMCause {
	p.Helper()
	reject := tester.Hear[*eps.AttachReject](p)
	tester.Equal(p, "the EMM cause", reject.Cause, eps.EMMESMFailure)
	p.Released()
	return must.Get(reject.ESM.Decode(nas.Downlink)).(*eps.PDNConnectivityReject).Cause
}

func TestAttachAndDetach(t *testing.T) {
	b, p := unattached(t)
	p.PDN.PDNType, p.PDN.PCO = eps.PDNIPv4v6, nas.NewPCORequest(true, true)
	request := p.AttachRequest()
	request.Type = eps.AttachCombined
	tester.Equal(t, "the IMEISV request", p.OpenAfresh(request).IMEISVRequest, true)
	accept, activation := p.CompleteAttach()

	tester.Equal(t, "the result", accept.Result, eps.AttachedEPSOnly)
	tester.Equal(t, "the cause", *accept.Cause, eps.EMMCSDomainNotAvailable)
	tester.Equal(t, "T3412", accept.T3412, nas.NewGPRSTimer(54*time.Minute))
	tester.Equal(t, "the PDN type", activation.Address.Type, eps.PDNIPv4v6)
	tester.Equal(t, "the DNS server", activation.PCO.Config().DNS[0], netip.MustParseAddr("192.0.2.53"))
	b.Logged("attached", "guti="+p.GUTI.String(), "ipv4=10.45.0.2", "ipv6=fd00:45:0:1::2")
	tester.Equal(t, "the IMEISV", b.status(p).IMEISV, "3534900698733190")
	tester.Equal(t, "the gateway's peer", b.gatewaySendsTo(), p.Address)
	logged := map[keylog.Name]string{}
	for _, entry := range b.host.Keys {
		logged[entry.Name] = entry.Hex
	}
	enc, integrity := p.Context.Keys()
	tester.Equal(t, "the key log", fmt.Sprint(logged), fmt.Sprint(map[keylog.Name]string{
		keylog.KASME: p.Context.KASME().Hex(), keylog.KNASEnc: enc.Hex(), keylog.KNASInt: integrity.Hex(),
		keylog.KeNB: p.KeNB.Hex(), keylog.NH: p.Context.KASME().FirstNH(p.KeNB).Hex(),
	}))

	p.Say(p.DetachRequest(false))
	tester.Hear[*eps.DetachAccept](p)
	tester.Equal(t, "the release cause", p.Released(), "detach")
	b.Gauge("gateway_sessions", 0)
	b.Gauge("detached_ues", 1)

	p.Open(p.AttachRequest()) // its keys still stand, so there is no challenge
	p.CompleteAttach()
	b.stillServed(p)
	b.drains()
}

func TestAlgorithmsFollowThePriorityLists(t *testing.T) {
	b, p := unattached(t, "ciphering=eea3,eea1,eea2", "integrity=eia1,eia3")
	p.Capability = eps.UENetworkCapability{0xe0, 0xb0}
	p.Attach()
	b.Logged("nas-secured", "ciphering=eea1", "integrity=eia3")
	b.stillServed(p)
}

func TestAttachRejects(t *testing.T) {
	b := newBed(t, "max-ues=1", "unknown-apn=reject")
	s := b.enb(1)
	unknown := s.TestUE(99)
	unknown.Open(unknown.AttachRequest())
	tester.Equal(t, "the cause", tester.Hear[*eps.AttachReject](unknown).Cause, eps.EMMEPSAndNonEPSServicesNotAllowed)
	unknown.Released()
	b.Explains("attach-rejected", "unknown subscriber")

	for want, change := range map[eps.ESMCause]func(*eps.PDNConnectivityRequest){
		eps.ESMUnknownAPN:                func(r *eps.PDNConnectivityRequest) { r.APN = "nowhere" },
		eps.ESMUnknownPDNType:            func(r *eps.PDNConnectivityRequest) { r.PDNType = eps.PDNNonIP },
		eps.ESMInvalidPTI:                func(r *eps.PDNConnectivityRequest) { r.PTI = 0 },
		eps.ESMServiceOptionNotSupported: func(r *eps.PDNConnectivityRequest) { r.RequestType = eps.RequestEmergency },
		eps.ESMIPv4OnlyAllowed:           func(r *eps.PDNConnectivityRequest) { r.APN, r.PDNType = "ims", eps.PDNIPv6 },
	} {
		p := s.TestUE(1)
		change(&p.PDN)
		p.OpenAfresh(p.AttachRequest())
		tester.Equal(t, "the ESM cause", attachRejectedByESM(p), want)
	}

	s.TestUE(1).Attach()
	second := s.TestUE(2)
	second.OpenAfresh(second.AttachRequest())
	tester.Equal(t, "the cause", tester.Hear[*eps.AttachReject](second).Cause, eps.EMMCongestion)
	b.drains()
}

// slowHSS answers when the test lets it.
type slowHSS struct {
	s6a.HSS
	down    bool
	pending []func()
}

func (h *slowHSS) AuthenticationInfo(req s6a.AuthenticationRequest, done func(aka.Vector, error)) {
	h.HSS.AuthenticationInfo(req, func(v aka.Vector, err error) {
		h.pending = append(h.pending, func() {
			if h.down {
				err = s6a.ErrUnavailable
			}
			done(v, err)
		})
	})
}

func TestLateAndFailingHSS(t *testing.T) {
	b := newBed(t)
	home := &slowHSS{HSS: b.home.HSS}
	b.home.HSS = home
	p := b.enb(1).TestUE(1)
	p.Open(p.AttachRequest())
	b.Settle()
	p.MMEID = b.mme.lastS1APID
	p.GoIdle()
	home.pending[0]()
	p.Quiet()

	p.Open(p.AttachRequest())
	b.Settle()
	home.down = true
	home.pending[1]()
	tester.Equal(t, "the cause", tester.Hear[*eps.AttachReject](p).Cause, eps.EMMNetworkFailure)
	b.drains()
}

func TestWrongRES(t *testing.T) {
	b, p := unattached(t)
	p.Open(p.AttachRequest())
	tester.Hear[*eps.AuthenticationRequest](p)
	p.Say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
	tester.Hear[*eps.AuthenticationReject](p)
	tester.Equal(t, "the release cause", p.Released(), "authentication-failure")
	b.Explains("authentication-failed", "RES is wrong")
	b.Gauge("detached_ues", 0)
}

func TestGUTIOfAnotherSubscriber(t *testing.T) {
	b, owner := attached(t)
	p := owner.TestUE(2)
	p.GUTI = owner.GUTI
	p.Open(p.AttachRequest())
	tester.Hear[*eps.AuthenticationRequest](p)
	p.Say(&eps.AuthenticationFailure{Cause: eps.EMMMACFailure})
	p.Identify()
	p.SecureAfresh()
	p.CompleteAttach()
	b.Gauge("registered_ues", 2)
	b.stillServed(owner)
}

// A subscriber authenticates as itself, then names a victim on the same connection and uses its own keys.
func TestKeysOfOneIMSIDoNotVouchForAnother(t *testing.T) {
	b := newBed(t)
	victim, p := b.enb(1).TestUE(1).Attach(), b.enb(1).TestUE(2)
	p.Open(p.AttachRequest())
	p.Authenticate()
	tester.Hear[*eps.SecurityModeCommand](p)
	p.IMSI, p.Secured = victim.IMSI, false
	p.SayBytes(p.Plain(p.AttachRequest()))
	tester.Hear[*eps.AuthenticationRequest](p)
	p.CompleteSecurity(&eps.SecurityModeComplete{})
	request := p.AttachRequest()
	request.Type = eps.AttachCombined
	p.SayBytes(p.Protect(nassec.Ciphered, request))
	p.Quiet()
	b.stillServed(victim)
}

func TestAlteredAttachRequestIsReplaced(t *testing.T) {
	p := newBed(t).enb(1).TestUE(1)
	genuine := p.Plain(p.AttachRequest())
	p.PDN.APN = "ims"
	p.Open(p.AttachRequest())
	p.Authenticate()
	tester.Equal(t, "whether HashMME matches", *tester.Hear[*eps.SecurityModeCommand](p).HashMME == security.HashMME(genuine), false)
	p.CompleteSecurity(&eps.SecurityModeComplete{ReplayedMessage: genuine})
	_, activation := p.CompleteAttach()
	tester.Equal(t, "the APN", activation.APN, "internet")
}

// silentAfterFirst lets a message that was heard once be repeated until the MME gives up.
func silentAfterFirst[T eps.Message](p *tester.UE, timer time.Duration) {
	p.Helper()
	start := p.Now()
	for range 4 {
		tester.Hear[T](p)
	}
	tester.Equal(p, "the time of four retransmissions", p.Now().Sub(start).Round(time.Second), 4*timer)
}

func TestAttachTimers(t *testing.T) {
	b := newBed(t, "timers.t3470=2s", "timers.t3460=3s", "timers.t3450=5s")
	s := b.enb(1)
	for step := range 4 {
		p := s.TestUE(1)
		p.GUTI = new((&ue{m: b.mme}).guti(1))
		p.Open(p.AttachRequest())
		for _, answer := range []func(){p.Identify, p.Authenticate, func() { p.Secure() }}[:step] {
			answer()
		}
		switch step {
		case 0:
			tester.Hear[*eps.IdentityRequest](p)
			silentAfterFirst[*eps.IdentityRequest](p, 2*time.Second)
		case 1:
			tester.Hear[*eps.AuthenticationRequest](p)
			silentAfterFirst[*eps.AuthenticationRequest](p, 3*time.Second)
		case 2:
			tester.Hear[*eps.SecurityModeCommand](p)
			silentAfterFirst[*eps.SecurityModeCommand](p, 3*time.Second)
		case 3:
			p.TakeAccept()
			silentAfterFirst[*eps.AttachAccept](p, 5*time.Second)
		}
		p.Released()
		b.Explains("attach-failed", "expired 5 times")
		b.Gauge("gateway_sessions", 0)
	}
	b.drains()
}

func TestRepeatedAttachRequest(t *testing.T) {
	p := newBed(t).enb(1).TestUE(1)
	request := p.AttachRequest()
	p.Open(request)
	challenge := tester.Hear[*eps.AuthenticationRequest](p)
	p.Say(request)
	p.Quiet()
	p.Answer(challenge)
	p.Secure()
	first, _ := p.TakeAccept()
	p.Say(request)
	tester.Equal(t, "the GUTI", *tester.Hear[*eps.AttachAccept](p).GUTI, *first.GUTI)
}

func TestAttachCutShort(t *testing.T) {
	b, p := unattached(t)
	p.OpenAfresh(p.AttachRequest())
	p.TakeAccept()
	p.GoIdle() // before Attach Complete, so only the UE thinks that it is attached
	b.Gauge("gateway_sessions", 0)
	p.OpenBytes(p.ServiceRequest())
	tester.Equal(t, "the cause", tester.Hear[*eps.ServiceReject](p).Cause, eps.EMMImplicitlyDetached)
	p.Released()

	p.Open(p.AttachRequest())
	p.MMEID = tester.Expect[*s1ap.InitialContextSetupRequest](p).MMEUES1APID
	p.Send(&s1ap.InitialContextSetupFailure{MMEUES1APID: p.MMEID, ENBUES1APID: p.ENBID,
		Cause: radioCause(s1ap.CauseRadioNetworkEncryptionAndOrIntegrityProtectionAlgorithmsNotSupported)})
	p.Released()
	b.Explains("attach-failed", "algorithms-not-supported")
	b.Gauge("gateway_sessions", 0)
	b.drains()
}

func TestAReleaseJustAfterAttachCompleteIsNoFailure(t *testing.T) {
	b, p := unattached(t)
	p.OpenAfresh(p.AttachRequest())
	request := tester.Expect[*s1ap.InitialContextSetupRequest](p)
	p.MMEID, p.Secured = request.MMEUES1APID, true
	p.GUTI = tester.Read[*eps.AttachAccept](p, request.ERABToBeSetupListCtxtSUReq[0].NASPDU).GUTI
	p.Say(&eps.AttachComplete{ESM: p.Plain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 5}})})
	p.GoIdle() // while the context set-up has yet to end
	b.Logged("attached")
	tester.Equal(t, "the count of successes", b.host.Env.Outcomes()[node.Outcome{Procedure: "attach", Result: "success"}], 1)
	p.Connect()
}

// Under load the command is repeated while its answer is only late. The UE answers both.
func TestKeNBComesFromTheLastOfTwoSecurityModeCompletes(t *testing.T) {
	b, p := unattached(t)
	p.Open(p.AttachRequest())
	p.Authenticate()
	tester.Hear[*eps.SecurityModeCommand](p)
	b.Wait(b.mme.cfg.Timers.T3460)
	p.CompleteSecurity(&eps.SecurityModeComplete{})
	b.Settle()
	p.Secure()
	p.CompleteAttach() // checks the key
	b.Gauge("registered_ues", 1)
}
