package msc_test

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/host/daemon/mscd"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/nf/msc"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/tester"
)

var (
	own    = umts.CCHeader{}                                           // of a UE's own call
	called = umts.CCHeader{TI: umts.TransactionID{ToOriginator: true}} // of its answers to the first call to it
)

func setup(number string) *umts.Setup {
	return &umts.Setup{Bearer: umts.NewSpeechBearer(), Called: &umts.PartyNumber{Plan: umts.PlanISDN, Digits: number}}
}

func dial(p *tester.MS, number string) {
	p.Resume(p.ServiceRequest())
	p.Say(setup(number))
	tester.Hear[*umts.CallProceeding](p)
	p.AcceptRAB(0)
}

func callMSC(p *tester.MS) *tester.MS {
	dial(p, "100")
	tester.Hear[*umts.Alerting](p)
	tester.Hear[*umts.Connect](p)
	p.Say(&umts.ConnectAcknowledge{})
	p.Quiet()
	return p
}

func hangUp(p *tester.MS, h umts.CCHeader, cause umts.CCCause) {
	p.Say(&umts.Disconnect{CCHeader: h, Cause: umts.Cause{Value: cause}})
	tester.Hear[*umts.Release](p)
	p.Say(&umts.ReleaseComplete{CCHeader: h})
}

// cleared follows the network's clearing, and returns its cause.
func cleared(p *tester.MS) umts.CCCause {
	disconnect := tester.Hear[*umts.Disconnect](p)
	p.Say(&umts.Release{CCHeader: umts.CCHeader{TI: disconnect.TI.Reply()}})
	tester.Hear[*umts.ReleaseComplete](p)
	p.Released()
	return disconnect.Cause.Value
}

func TestLocationUpdates(t *testing.T) {
	b := New(t, ident.CSDomain, "lacs=1,2")
	p := b.TestMS(1).Register()
	b.Logged("location-updated", "type=imsi-attach")
	for kind, name := range []string{"normal", "periodic"} {
		p.Area.LAC = 2
		request := p.Registration().(*umts.LocationUpdatingRequest)
		request.Type.Kind = umts.UpdatingKind(kind)
		p.Resume(request)
		b.Alike("the area", p.TakeTMSI().(*umts.LocationUpdatingAccept).LAI, p.Area.LAI())
		p.Released()
		b.Logged("location-updated", "type="+name)
	}
	b.Ctl("page")
	b.Alike("the paged area", iu.ReadLAI(*p.AnswerPaging().PagingAreaID.LAI), p.Area.LAI())
	b.Dissects("Location Updating Accept", "Authentication Request", "keyStatus: new", "UIA2", "UEA1")
}

func TestCallToTheMSCSurvivesARekey(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := callMSC(b.TestMS(1).Register())
	b.Logged("call-connected", "direction=originating", "number=100")
	wait := b.Ctl("rekey")
	p.Authenticate()
	p.Secure(ranap.KeyStatusNew)
	b.Must(wait())
	b.Wait(time.Hour)
	p.Say(&umts.StatusEnquiry{})
	b.Alike("the state", tester.Hear[*umts.CCStatus](p).State, umts.CallActive)
	hangUp(p, own, umts.CCNormalClearing)
	p.Released()
	b.Logged("call-ended")
	b.Dissects("Call Proceeding", "Alerting", "conversational", "MaxBitrate: 12200", "subflowSDU-Size: 103", "Active")
	b.Drains()
}

func TestCallCommand(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := b.TestMS(1).Register()
	wait := b.Ctl("call", "from=+4930123")
	b.Alike("the paging cause", *p.AnswerPaging().PagingCause, ranap.PagingCauseTerminatingConversationalCall)
	b.Alike("the caller", tester.Hear[*umts.Setup](p).Calling, "+4930123")
	p.Say(&umts.CallConfirmed{CCHeader: called})
	p.Say(&umts.Connect{CCHeader: called}) // before the RAB is up
	p.AcceptRAB(0)
	tester.Hear[*umts.ConnectAcknowledge](p)
	b.Must(wait())
	b.Alike("the calls", b.Node.(*msc.MSC).Calls(), []msc.CallStatus{{IMSI: p.IMSI, Direction: "terminating", Number: "+4930123", State: umts.CallActive.String()}})
	wait = b.Ctl("hang-up")
	b.Alike("the cause", cleared(p), umts.CCNormalClearing)
	b.Must(wait())
	b.Dissects("Setup", "4930123", "Normal call clearing", "Release Complete")
	b.Drains()
}

func ring(b *Bed) (caller, callee *tester.MS) {
	caller, callee = b.TestMS(1).Register(), b.TestMS(2).Register()
	dial(caller, "22")
	callee.AnswerPaging()
	b.Alike("the caller", tester.Hear[*umts.Setup](callee).Calling, caller.IMSI)
	callee.Say(&umts.CallConfirmed{CCHeader: called})
	callee.AcceptRAB(0)
	callee.Say(&umts.Alerting{CCHeader: called})
	tester.Hear[*umts.Alerting](caller)
	return caller, callee
}

func TestCallBetweenUEs(t *testing.T) {
	for name, test := range map[string]func(b *Bed, caller, callee *tester.MS){
		"answered, then dropped": func(b *Bed, caller, callee *tester.MS) {
			callee.Say(&umts.Connect{CCHeader: called})
			tester.Hear[*umts.ConnectAcknowledge](callee)
			tester.Hear[*umts.Connect](caller)
			caller.Say(&umts.ConnectAcknowledge{})
			third := b.TestMS(3).Register()
			dial(third, string(callee.IMSI))
			b.Alike("a third party's cause", cleared(third), umts.CCUserBusy)
			callee.Lose()
			b.Alike("the cause", cleared(caller), umts.CCTemporaryFailure)
			b.Explains("call-dropped", "radio connection with the UE lost")
			b.Alike("the dropped calls", b.Count("core", "call-dropped"), 1)
		},
		"rejected": func(b *Bed, caller, callee *tester.MS) {
			hangUp(callee, called, umts.CCCallRejected)
			b.Alike("the cause", cleared(caller), umts.CCCallRejected)
		},
		"abandoned": func(b *Bed, caller, callee *tester.MS) {
			hangUp(caller, own, umts.CCNormalClearing)
			b.Alike("the cause", cleared(callee), umts.CCNormalClearing)
		},
		"unanswered": func(b *Bed, caller, _ *tester.MS) {
			b.Wait(3 * time.Minute)
			b.Alike("the cause", cleared(caller), umts.CCNoAnswer)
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
	caller, callee := b.TestMS(1).Register(), b.TestMS(2).Register()
	dial(caller, string(callee.IMSI))
	b.Wait(12 * time.Second)
	b.Alike("the cause after paging", cleared(caller), umts.CCNoUserResponding)
	callee.Open(callee.SwitchOff(termination.Key{}))
	callee.Released()
	b.Wait(12 * time.Second) // for the paging that checks it
	for _, number := range []ident.IMSI{callee.IMSI, "001010000000007"} {
		dial(caller, string(number))
		if number != callee.IMSI {
			b.Wait(12 * time.Second) // for the paging by IMSI
		}
		b.Alike("the cause", cleared(caller), umts.CCDestinationOutOfOrder)
	}
	callee.Open(callee.ServiceRequest())
	b.Alike("a detached UE's cause", tester.Hear[*umts.CMServiceReject](callee).Cause, umts.MMIMSIUnknownInVLR)
	b.Drains()
}

func TestClearingOutlastsASilentUE(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := callMSC(b.TestMS(1).Register())
	wait := b.Ctl("hang-up")
	tester.Hear[*umts.Disconnect](p)
	b.Wait(30 * time.Second)
	for range 2 {
		tester.Hear[*umts.Release](p)
		b.Wait(10 * time.Second)
	}
	p.Released()
	b.Must(wait())
}

func TestRABTrouble(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := b.TestMS(1).Register()
	p.Resume(p.ServiceRequest())
	p.Say(setup("100"))
	tester.Hear[*umts.CallProceeding](p)
	p.RefuseRAB()
	b.Alike("the cause", cleared(p), umts.CCResourcesUnavailable)

	callMSC(p).Say(p.ServiceRequest()) // which keeps the connection for a next call
	tester.Hear[*umts.CMServiceAccept](p)
	hangUp(p, own, umts.CCNormalClearing)
	p.GiveUpRAB(1)
	b.Gauge("rabs", 0)
	p.Lose()

	callMSC(p).Send(&ranap.RABReleaseRequest{RABReleaseList: ranap.RABReleaseList{{RABReleaseItem: ranap.RABReleaseItem{RABID: 1, Cause: iu.NormalRelease()}}}})
	tester.Hear[*umts.Disconnect](p)
	p.GiveUpRAB(1)
	p.Lose()
	b.Explains("call-dropped", "gave up the RAB")
	b.Drains()
}

func TestFaultyCallControl(t *testing.T) {
	b := New(t, ident.CSDomain)
	p := callMSC(b.TestMS(1).Register())
	other := umts.CCHeader{TI: umts.TransactionID{Value: 3}}
	p.Say(&umts.Alerting{CCHeader: other})
	b.Alike("an unknown call's cause", tester.Hear[*umts.ReleaseComplete](p).Cause.Value, umts.CCInvalidTransactionID)
	second := setup("101")
	second.CCHeader = other
	p.Say(second)
	b.Alike("a second call's cause", tester.Hear[*umts.ReleaseComplete](p).Cause.Value, umts.CCNoChannelAvailable)

	twice := &ranap.DirectTransfer{NASPDU: p.Encode(&umts.Alerting{})}
	p.Send(twice)
	p.Send(twice)
	b.Alike("the status", tester.Hear[*umts.CCStatus](p).Cause.Value, umts.CCMessageTypeNotCompatible)
	p.Quiet()

	p.SayBytes(p.Encode(&umts.Disconnect{})[:2])
	tester.Hear[*umts.Release](p)
	b.Drains()
}

func TestBadSettings(t *testing.T) {
	simtest.Refuses(t, mscd.DefaultConfig, map[string]string{
		"lacs=0": "reserved", "security-mode-delay=1m": "0 to 10s", "timers.purge=0s": "timers.purge", "timers.t301=0s": "timers.t301",
		"numbers.0.number=12x": "digits", "numbers.0.number=12": "imsi is missing", "iu.point-code=0": "iu.point-code",
	})
}

func FuzzMessages(f *testing.F) {
	clearing := umts.Cause{Value: umts.CCNormalClearing}
	p := New(f, ident.CSDomain).TestMS(1)
	Script(f, setup("100"), &umts.ConnectAcknowledge{}, &umts.Disconnect{Cause: clearing}, &umts.ReleaseComplete{})
	Script(f, &umts.CallConfirmed{CCHeader: called}, &umts.Alerting{CCHeader: called}, &umts.Connect{CCHeader: called}, &umts.Release{CCHeader: called})
	Script(f, p.Registration(), &umts.TMSIReallocationComplete{}, p.ServiceRequest(), setup(string(p.IMSI)), p.SwitchOff(termination.Key{}))
	Fuzz(f, ident.CSDomain, "call", "hang-up")
}
