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
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

func (p *phone) attachRejectedByESM() eps.ESMCause {
	p.Helper()
	reject := hear[*eps.AttachReject](p)
	equal(p, "the EMM cause", reject.Cause, eps.EMMESMFailure)
	p.released()
	inner, err := reject.ESM.Decode(nas.Downlink)
	p.must(err)
	return inner.(*eps.PDNConnectivityReject).Cause
}

func TestAttachAndDetach(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1)
	p.pdn.PDNType, p.pdn.PCO = eps.PDNIPv4v6, nas.NewPCORequest(true, true)
	request := p.attachRequest()
	request.Type = eps.AttachCombined
	p.open(request)
	p.authenticate()
	equal(t, "the IMEISV request", p.secure().IMEISVRequest, true)
	accept, activation := p.completeAttach()

	equal(t, "the result", accept.Result, eps.AttachedEPSOnly)
	equal(t, "the cause", *accept.Cause, eps.EMMCSDomainNotAvailable)
	equal(t, "T3412", accept.T3412, nas.NewGPRSTimer(54*time.Minute))
	equal(t, "the PDN type", activation.Address.Type, eps.PDNIPv4v6)
	equal(t, "the DNS server", activation.PCO.Config().DNS[0], netip.MustParseAddr("192.0.2.53"))
	b.logged("attached", "guti="+p.guti.String(), "ipv4=10.45.0.2", "ipv6=fd00:45:0:1::2")
	equal(t, "the IMEISV", b.status(p).IMEISV, "3534900698733190")
	equal(t, "the gateway's peer", b.gatewaySendsTo(), p.addr)
	logged := map[keylog.Name]string{}
	for _, entry := range b.host.Keys {
		logged[entry.Name] = entry.Hex
	}
	enc, integrity := p.context.Keys()
	equal(t, "the key log", fmt.Sprint(logged), fmt.Sprint(map[keylog.Name]string{
		keylog.KASME: p.context.KASME().Hex(), keylog.KNASEnc: enc.Hex(), keylog.KNASInt: integrity.Hex(),
		keylog.KeNB: p.kenb.Hex(), keylog.NH: p.context.KASME().FirstNH(p.kenb).Hex(),
	}))

	p.say(p.detachRequest(false))
	hear[*eps.DetachAccept](p)
	equal(t, "the release cause", p.released(), "detach")
	b.gauge("gateway_sessions", 0)
	b.gauge("detached_ues", 1)

	p.open(p.attachRequest()) // its keys still stand, so there is no challenge
	p.completeAttach()
	p.stillServed()
	b.drains()
}

func TestAlgorithmsFollowThePriorityLists(t *testing.T) {
	p := newBed(t, "ciphering=eea3,eea1,eea2", "integrity=eia1,eia3").enb(1).phone(1)
	p.capability = eps.UENetworkCapability{0xe0, 0xb0}
	p.attach().logged("nas-secured", "ciphering=eea1", "integrity=eia3")
	p.stillServed()
}

func TestAttachRejects(t *testing.T) {
	b := newBed(t, "max-ues=1")
	s := b.enb(1)
	unknown := s.phone(99)
	unknown.open(unknown.attachRequest())
	equal(t, "the cause", hear[*eps.AttachReject](unknown).Cause, eps.EMMEPSAndNonEPSServicesNotAllowed)
	unknown.released()
	b.explains("attach-rejected", "unknown subscriber")

	for want, change := range map[eps.ESMCause]func(*eps.PDNConnectivityRequest){
		eps.ESMUnknownAPN:                func(r *eps.PDNConnectivityRequest) { r.APN = "nowhere" },
		eps.ESMUnknownPDNType:            func(r *eps.PDNConnectivityRequest) { r.PDNType = eps.PDNNonIP },
		eps.ESMInvalidPTI:                func(r *eps.PDNConnectivityRequest) { r.PTI = 0 },
		eps.ESMServiceOptionNotSupported: func(r *eps.PDNConnectivityRequest) { r.RequestType = eps.RequestEmergency },
		eps.ESMIPv4OnlyAllowed:           func(r *eps.PDNConnectivityRequest) { r.APN, r.PDNType = "ims", eps.PDNIPv6 },
	} {
		p := s.phone(1)
		change(&p.pdn)
		p.open(p.attachRequest())
		p.authenticate()
		p.secure()
		equal(t, "the ESM cause", p.attachRejectedByESM(), want)
	}

	s.phone(1).attach()
	second := s.phone(2)
	second.open(second.attachRequest())
	second.authenticate()
	second.secure()
	equal(t, "the cause", hear[*eps.AttachReject](second).Cause, eps.EMMCongestion)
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
	home := new(slowHSS)
	b := newBedWith(t, func(_ *bed, store s6a.HSS) s6a.HSS { home.HSS = store; return home })
	p := b.enb(1).phone(1)
	p.open(p.attachRequest())
	b.settle()
	p.mmeID = b.mme.lastS1APID
	p.goIdle()
	home.pending[0]()
	p.quiet()

	p.open(p.attachRequest())
	b.settle()
	home.down = true
	home.pending[1]()
	equal(t, "the cause", hear[*eps.AttachReject](p).Cause, eps.EMMNetworkFailure)
	b.drains()
}

func TestWrongRES(t *testing.T) {
	p := newBed(t).enb(1).phone(1)
	p.open(p.attachRequest())
	hear[*eps.AuthenticationRequest](p)
	p.say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
	hear[*eps.AuthenticationReject](p)
	equal(t, "the release cause", p.released(), "authentication-failure")
	p.explains("authentication-failed", "RES is wrong")
	p.gauge("detached_ues", 0)
}

func TestGUTIOfAnotherSubscriber(t *testing.T) {
	s := newBed(t).enb(1)
	owner, p := s.phone(1).attach(), s.phone(2)
	p.guti = owner.guti
	p.open(p.attachRequest())
	hear[*eps.AuthenticationRequest](p)
	p.say(&eps.AuthenticationFailure{Cause: eps.EMMMACFailure})
	p.identify()
	p.authenticate()
	p.secure()
	p.completeAttach()
	s.gauge("registered_ues", 2)
	owner.stillServed()
}

// A subscriber authenticates as itself, then names a victim on the same connection and uses its own keys.
func TestKeysOfOneIMSIDoNotVouchForAnother(t *testing.T) {
	b := newBed(t)
	victim, p := b.enb(1).phone(1).attach(), b.enb(1).phone(2)
	p.open(p.attachRequest())
	p.authenticate()
	hear[*eps.SecurityModeCommand](p)
	p.imsi, p.secured = victim.imsi, false
	p.sayBytes(p.plain(p.attachRequest()))
	hear[*eps.AuthenticationRequest](p)
	p.completeSecurity(&eps.SecurityModeComplete{})
	request := p.attachRequest()
	request.Type = eps.AttachCombined
	p.sayBytes(p.protect(nassec.Ciphered, request))
	p.quiet()
	victim.stillServed()
}

func TestAlteredAttachRequestIsReplaced(t *testing.T) {
	p := newBed(t).enb(1).phone(1)
	genuine := p.plain(p.attachRequest())
	p.pdn.APN = "ims"
	p.open(p.attachRequest())
	p.authenticate()
	equal(t, "whether HashMME matches", *hear[*eps.SecurityModeCommand](p).HashMME == security.HashMME(genuine), false)
	p.completeSecurity(&eps.SecurityModeComplete{ReplayedMessage: genuine})
	_, activation := p.completeAttach()
	equal(t, "the APN", activation.APN, "internet")
}

// silentAfterFirst lets a message that was heard once be repeated until the MME gives up.
func silentAfterFirst[T eps.Message](p *phone, timer time.Duration) {
	p.Helper()
	start := p.world.Loop.Now()
	for range 4 {
		hear[T](p)
	}
	equal(p, "the time of four retransmissions", p.world.Loop.Now().Sub(start).Round(time.Second), 4*timer)
}

func TestAttachTimers(t *testing.T) {
	b := newBed(t, "timers.t3470=2s", "timers.t3460=3s", "timers.t3450=5s")
	s := b.enb(1)
	for step := range 4 {
		p := s.phone(1)
		p.guti = new(b.mme.guti(1))
		p.open(p.attachRequest())
		for _, answer := range []func(){p.identify, p.authenticate, func() { p.secure() }}[:step] {
			answer()
		}
		switch step {
		case 0:
			hear[*eps.IdentityRequest](p)
			silentAfterFirst[*eps.IdentityRequest](p, 2*time.Second)
		case 1:
			hear[*eps.AuthenticationRequest](p)
			silentAfterFirst[*eps.AuthenticationRequest](p, 3*time.Second)
		case 2:
			hear[*eps.SecurityModeCommand](p)
			silentAfterFirst[*eps.SecurityModeCommand](p, 3*time.Second)
		case 3:
			p.takeAccept()
			silentAfterFirst[*eps.AttachAccept](p, 5*time.Second)
		}
		p.released()
		b.explains("attach-failed", "expired 5 times")
		b.gauge("gateway_sessions", 0)
	}
	b.drains()
}

func TestRepeatedAttachRequest(t *testing.T) {
	p := newBed(t).enb(1).phone(1)
	request := p.attachRequest()
	p.open(request)
	challenge := hear[*eps.AuthenticationRequest](p)
	p.say(request)
	p.quiet()
	p.answer(challenge)
	p.secure()
	first, _ := p.takeAccept()
	p.say(request)
	equal(t, "the GUTI", *hear[*eps.AttachAccept](p).GUTI, *first.GUTI)
}

func TestAttachCutShort(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1)
	p.open(p.attachRequest())
	p.authenticate()
	p.secure()
	p.takeAccept()
	p.goIdle() // before Attach Complete, so only the UE thinks that it is attached
	b.gauge("gateway_sessions", 0)
	p.openWith(p.serviceRequest())
	equal(t, "the cause", hear[*eps.ServiceReject](p).Cause, eps.EMMImplicitlyDetached)
	p.released()

	p.open(p.attachRequest())
	p.mmeID = expect[*s1ap.InitialContextSetupRequest](p.station).MMEUES1APID
	p.send(&s1ap.InitialContextSetupFailure{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID,
		Cause: radioCause(s1ap.CauseRadioNetworkEncryptionAndOrIntegrityProtectionAlgorithmsNotSupported)})
	p.released()
	b.explains("attach-failed", "algorithms-not-supported")
	b.gauge("gateway_sessions", 0)
	b.drains()
}

func TestAReleaseJustAfterAttachCompleteIsNoFailure(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1)
	p.open(p.attachRequest())
	p.authenticate()
	p.secure()
	request := expect[*s1ap.InitialContextSetupRequest](p.station)
	p.mmeID, p.secured = request.MMEUES1APID, true
	p.guti = read[*eps.AttachAccept](p, request.ERABToBeSetupListCtxtSUReq[0].NASPDU).GUTI
	p.say(&eps.AttachComplete{ESM: p.plain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 5}})})
	p.goIdle() // while the context set-up has yet to end
	b.logged("attached")
	equal(t, "the count of successes", b.host.Env.Outcomes()[node.Outcome{Procedure: "attach", Result: "success"}], 1)
	p.connect()
}
