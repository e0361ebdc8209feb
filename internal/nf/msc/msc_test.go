package msc_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/nf/msc"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/security/termination"
)

var (
	own    = umts.CCHeader{}                                           // of a UE's own call
	called = umts.CCHeader{TI: umts.TransactionID{ToOriginator: true}} // of its answers to the first call to it
)

func setup(number string) *umts.Setup {
	return &umts.Setup{Bearer: umts.NewSpeechBearer(), Called: &umts.PartyNumber{Plan: umts.PlanISDN, Digits: number}}
}

func dial(p *Phone, number string) {
	p.Resume(p.ServiceRequest())
	p.Say(setup(number))
	Hear[*umts.CallProceeding](p)
	p.AcceptRAB(0)
}

func callMSC(p *Phone) *Phone {
	dial(p, "100")
	Hear[*umts.Alerting](p)
	Hear[*umts.Connect](p)
	p.Say(&umts.ConnectAcknowledge{})
	p.Quiet()
	return p
}

func hangUp(p *Phone, h umts.CCHeader, cause umts.CCCause) {
	p.Say(&umts.Disconnect{CCHeader: h, Cause: umts.Cause{Value: cause}})
	Hear[*umts.Release](p)
	p.Say(&umts.ReleaseComplete{CCHeader: h})
}

// cleared follows the network's clearing, and returns its cause.
func cleared(p *Phone) umts.CCCause {
	disconnect := Hear[*umts.Disconnect](p)
	p.Say(&umts.Release{CCHeader: umts.CCHeader{TI: disconnect.TI.Reply()}})
	Hear[*umts.ReleaseComplete](p)
	p.Released()
	return disconnect.Cause.Value
}

func TestLocationUpdates(t *testing.T) {
	b := New(t, ident.CSDomain, "lacs=1,2")
	p := b.Phone(1).Register()
	b.Logged("location-updated", "type=imsi-attach")
	for kind, name := range []string{"normal", "periodic"} {
		p.Area.LAC = 2
		request := p.Registration().(*umts.LocationUpdatingRequest)
		request.Type.Kind = umts.UpdatingKind(kind)
		p.Resume(request)
		b.Equal("the area", p.TakeTMSI().(*umts.LocationUpdatingAccept).LAI, p.Area.LAI())
		p.Released()
		b.Logged("location-updated", "type="+name)
	}
	b.Ctl("page")
	b.Equal("the paged area", iu.ReadLAI(*p.AnswerPaging().PagingAreaID.LAI), p.Area.LAI())
	b.Dissects("Location Updating Accept", "Authentication Request", "keyStatus: new", "UIA2", "UEA1")
}

func TestCallToTheMSCSurvivesARekey(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := callMSC(b.Phone(1).Register())
	b.Logged("call-connected", "direction=originating", "number=100")
	wait := b.Ctl("rekey")
	p.Authenticate()
	p.Secure(ranap.KeyStatusNew)
	b.Must(wait())
	b.Loop.RunFor(time.Hour)
	p.Say(&umts.StatusEnquiry{})
	b.Equal("the state", Hear[*umts.CCStatus](p).State, umts.CallActive)
	hangUp(p, own, umts.CCNormalClearing)
	p.Released()
	b.Logged("call-ended")
	b.Dissects("Call Proceeding", "Alerting", "conversational", "MaxBitrate: 12200", "subflowSDU-Size: 103", "Active")
	b.Drains()
}

func TestCallCommand(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := b.Phone(1).Register()
	wait := b.Ctl("call", "from=+4930123")
	b.Equal("the paging cause", *p.AnswerPaging().PagingCause, ranap.PagingCauseTerminatingConversationalCall)
	b.Equal("the caller", Hear[*umts.Setup](p).Calling, "+4930123")
	p.Say(&umts.CallConfirmed{CCHeader: called})
	p.Say(&umts.Connect{CCHeader: called}) // before the RAB is up
	p.AcceptRAB(0)
	Hear[*umts.ConnectAcknowledge](p)
	b.Must(wait())
	b.Equal("the calls", b.Node.(*msc.MSC).Calls(), []msc.CallStatus{{IMSI: p.IMSI, Direction: "terminating", Number: "+4930123", State: umts.CallActive.String()}})
	wait = b.Ctl("hang-up")
	b.Equal("the cause", cleared(p), umts.CCNormalClearing)
	b.Must(wait())
	b.Dissects("Setup", "4930123", "Normal call clearing", "Release Complete")
	b.Drains()
}

func ring(b *Bed) (caller, callee *Phone) {
	caller, callee = b.Phone(1).Register(), b.Phone(2).Register()
	dial(caller, "22")
	callee.AnswerPaging()
	b.Equal("the caller", Hear[*umts.Setup](callee).Calling, caller.IMSI)
	callee.Say(&umts.CallConfirmed{CCHeader: called})
	callee.AcceptRAB(0)
	callee.Say(&umts.Alerting{CCHeader: called})
	Hear[*umts.Alerting](caller)
	return caller, callee
}

func TestCallBetweenUEs(t *testing.T) {
	for name, test := range map[string]func(b *Bed, caller, callee *Phone){
		"answered, then dropped": func(b *Bed, caller, callee *Phone) {
			callee.Say(&umts.Connect{CCHeader: called})
			Hear[*umts.ConnectAcknowledge](callee)
			Hear[*umts.Connect](caller)
			caller.Say(&umts.ConnectAcknowledge{})
			third := b.Phone(3).Register()
			dial(third, string(callee.IMSI))
			b.Equal("a third party's cause", cleared(third), umts.CCUserBusy)
			callee.Lose()
			b.Equal("the cause", cleared(caller), umts.CCTemporaryFailure)
			b.Explains("call-dropped", "radio connection with the UE lost")
			b.Equal("the dropped calls", len(b.Events.Find("core", "call-dropped")), 1)
		},
		"rejected": func(b *Bed, caller, callee *Phone) {
			hangUp(callee, called, umts.CCCallRejected)
			b.Equal("the cause", cleared(caller), umts.CCCallRejected)
		},
		"abandoned": func(b *Bed, caller, callee *Phone) {
			hangUp(caller, own, umts.CCNormalClearing)
			b.Equal("the cause", cleared(callee), umts.CCNormalClearing)
		},
		"unanswered": func(b *Bed, caller, _ *Phone) {
			b.Loop.RunFor(3 * time.Minute)
			b.Equal("the cause", cleared(caller), umts.CCNoAnswer)
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := New(t, ident.CSDomain, "numbers.0.number=22", "numbers.0.imsi=001010000000002")
			caller, callee := ring(b)
			test(b, caller, callee)
			b.Drains()
		})
	}
}

func TestCalleeThatCannotBeReached(t *testing.T) {
	b := New(t, ident.CSDomain)
	caller, callee := b.Phone(1).Register(), b.Phone(2).Register()
	dial(caller, string(callee.IMSI))
	b.Loop.RunFor(12 * time.Second)
	b.Equal("the cause after paging", cleared(caller), umts.CCNoUserResponding)
	callee.Open(callee.SwitchOff(termination.Key{}))
	callee.Released()
	b.Loop.RunFor(12 * time.Second) // for the paging that checks it
	for _, number := range []ident.IMSI{callee.IMSI, "001010000000007"} {
		dial(caller, string(number))
		b.Equal("the cause", cleared(caller), umts.CCDestinationOutOfOrder)
	}
	callee.Open(callee.ServiceRequest())
	b.Equal("a detached UE's cause", Hear[*umts.CMServiceReject](callee).Cause, umts.MMIMSIUnknownInVLR)
	b.Drains()
}

func TestClearingOutlastsASilentUE(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := callMSC(b.Phone(1).Register())
	wait := b.Ctl("hang-up")
	Hear[*umts.Disconnect](p)
	b.Loop.RunFor(30 * time.Second)
	for range 2 {
		Hear[*umts.Release](p)
		b.Loop.RunFor(10 * time.Second)
	}
	p.Released()
	b.Must(wait())
}

func TestRABTrouble(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := b.Phone(1).Register()
	p.Resume(p.ServiceRequest())
	p.Say(setup("100"))
	Hear[*umts.CallProceeding](p)
	p.RefuseRAB()
	b.Equal("the cause", cleared(p), umts.CCResourcesUnavailable)

	callMSC(p).Say(p.ServiceRequest()) // which keeps the connection for a next call
	Hear[*umts.CMServiceAccept](p)
	hangUp(p, own, umts.CCNormalClearing)
	p.GiveUpRAB(1)
	b.Gauge("rabs", 0)
	p.Lose()

	callMSC(p).Send(&ranap.RABReleaseRequest{RABReleaseList: ranap.RABReleaseList{{RABReleaseItem: ranap.RABReleaseItem{RABID: 1, Cause: iu.NormalRelease()}}}})
	Hear[*umts.Disconnect](p)
	p.GiveUpRAB(1)
	p.Lose()
	b.Explains("call-dropped", "gave up the RAB")
	b.Drains()
}

func TestFaultyCallControl(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := callMSC(b.Phone(1).Register())
	other := umts.CCHeader{TI: umts.TransactionID{Value: 3}}
	p.Say(&umts.Alerting{CCHeader: other})
	b.Equal("an unknown call's cause", Hear[*umts.ReleaseComplete](p).Cause.Value, umts.CCInvalidTransactionID)
	second := setup("101")
	second.CCHeader = other
	p.Say(second)
	b.Equal("a second call's cause", Hear[*umts.ReleaseComplete](p).Cause.Value, umts.CCNoChannelAvailable)

	twice := &ranap.DirectTransfer{NASPDU: p.Encode(&umts.Alerting{})}
	p.Send(twice)
	p.Send(twice)
	b.Equal("the status", Hear[*umts.CCStatus](p).Cause.Value, umts.CCMessageTypeNotCompatible)
	p.Quiet()

	p.Send(&ranap.DirectTransfer{NASPDU: p.Encode(&umts.Disconnect{})[:2]})
	Hear[*umts.Release](p)
	b.Drains()
}

func TestBadSettings(t *testing.T) {
	for setting, words := range map[string]string{
		"lacs=0": "reserved", "security-mode-delay=1m": "0 to 10s", "timers.purge=0s": "timers.purge", "timers.t301=0s": "timers.t301",
		"numbers.0.number=12x": "digits", "numbers.0.number=12": "imsi is missing", "iu.point-code=0": "iu.point-code",
	} {
		cfg := msc.DefaultConfig()
		err := config.Set(&cfg, setting)
		if err == nil {
			err = cfg.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s gives %v, want %q", setting, err, words)
		}
	}
}

func FuzzMessages(f *testing.F) {
	clearing := umts.Cause{Value: umts.CCNormalClearing}
	p := New(f, ident.CSDomain).Phone(1)
	Script(f, setup("100"), &umts.ConnectAcknowledge{}, &umts.Disconnect{Cause: clearing}, &umts.ReleaseComplete{})
	Script(f, &umts.CallConfirmed{CCHeader: called}, &umts.Alerting{CCHeader: called}, &umts.Connect{CCHeader: called}, &umts.Release{CCHeader: called})
	Script(f, p.Registration(), &umts.TMSIReallocationComplete{}, p.ServiceRequest(), setup(string(p.IMSI)), p.SwitchOff(termination.Key{}))
	Fuzz(f, ident.CSDomain, "call", "hang-up")
}
