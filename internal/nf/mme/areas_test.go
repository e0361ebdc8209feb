package mme

import (
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/tester"
)

// The second network has a three-digit MNC, which NAS and S1AP lay out differently.
var home, second = ident.TestPLMN(), must.Get(ident.ParsePLMN("310/410"))

// sharedENB broadcasts both networks, and has an identity of the first. The bed's PLMN is the one that UEs select.
func (b *bed) sharedENB() *tester.ENB {
	e := b.dial()
	request := e.SetupRequest()
	request.SupportedTAs[0].BroadcastPLMNs = s1ap.BPLMNs{s1.PLMN(home), s1.PLMN(second)}
	e.Send(request)
	tester.Expect[*s1ap.S1SetupResponse](e)
	return e
}

func TestAUEIsServedInTheNetworkThatItSelects(t *testing.T) {
	b := newBed(t, "extra-plmns=310/410")
	e := b.sharedENB()
	lastSent[*s1ap.S1SetupResponse](t, e, "servedPLMNs: 2 items", "United States (310)")
	for i, plmn := range []ident.PLMN{second, home} {
		b.PLMN = plmn
		p := e.TestUE(i + 1).Attach() // Its USIM binds K_ASME to that network.
		tester.Equal(t, "the GUTI's network", p.GUTI.MME.PLMN, plmn)
		b.stillServed(p)
		b.downlinkPacket(p.GoIdle())
		tester.Equal(t, "the paged area", s1.ReadTAI(tester.Expect[*s1ap.Paging](p).TAIList[0].TAI), ident.TAI{PLMN: plmn, TAC: 1})
		p.Connect()
		p.Say(p.DetachRequest(true))
		p.Released()
		p.Open(p.AttachRequest())
		p.CompleteAttach() // Its GUTI has led to its keys.
	}
	b.drains()
}

func TestAnENBNeedsOneOfTheNetworks(t *testing.T) {
	b := newBed(t, "extra-plmns=310/410")
	b.PLMN = second
	b.enb(1)
	b.PLMN = must.Get(ident.ParsePLMN("999/70"))
	e := b.dial()
	e.Send(e.SetupRequest())
	tester.Expect[*s1ap.S1SetupFailure](e)
	b.Explains("s1-setup-refused", "broadcasts 999/70 and this MME serves 001/01 310/410")
}

func TestAChangeOfNetworkGivesAGUTIAndAsksTheHSS(t *testing.T) {
	for _, barring := range []s6a.Barring{0, s6a.VisitedAPNsBarred} {
		b := newBed(t, "extra-plmns=310/410")
		b.home.Answer = func(s *s6a.Subscription) error { s.Barring = barring; return nil }
		p := b.sharedENB().TestUE(1).Attach().GoIdle()
		b.PLMN = second
		p.Open(p.UpdateRequest(eps.UpdatePeriodic, false))
		if barring != 0 {
			tester.Equal(t, "the cause for one who may not roam", tester.Hear[*eps.TrackingAreaUpdateReject](p).Cause, eps.EMMEPSServicesNotAllowedInPLMN)
			continue
		}
		accept := tester.Hear[*eps.TrackingAreaUpdateAccept](p)
		b.Alike("the GUTI's network and the areas", []any{accept.GUTI.MME.PLMN, accept.TAIList}, []any{second, eps.TAIList{{PLMN: second, TAC: 1}}})
	}
}

func TestAfterAHandoverToASharedCellNewKeysAreForTheGUTIsNetwork(t *testing.T) {
	b, p := attached(t, "extra-plmns=310/410")
	target := b.sharedENB()
	b.PLMN = second
	p.SwitchPath(target)
	wait := b.Ctl("rekey")
	challenge := tester.Hear[*eps.AuthenticationRequest](p)
	b.PLMN = home
	p.Answer(challenge)
	p.Secure()
	p.ChangeKey()
	b.Must(wait())
}

func TestEquivalentPLMNs(t *testing.T) {
	b, p := unattached(t, "equivalent-plmns=001/01,310/410")
	p.OpenAfresh(p.AttachRequest())
	accept, _ := p.CompleteAttach()
	b.Alike("the attach's list", accept.EquivalentPLMNs, []ident.PLMN{second})
	tsharktest.Check(t, tsharktest.Dissect(t, "nas-eps_plain", [][]byte{p.Plain(accept)})[0], "Equivalent PLMNs", "United States (310)", "(410)")
	lastSent[*s1ap.InitialContextSetupRequest](t, p.ENB, "equivalentPLMNs: 1 item", "United States (310)", "(410)")
	p.Say(p.UpdateRequest(eps.UpdatePeriodic, false))
	b.Alike("the update's list", tester.Hear[*eps.TrackingAreaUpdateAccept](p).EquivalentPLMNs, []ident.PLMN{second})
	b.Alike("the target eNB's list", p.HandOver(b.enb(2)).HandoverRestrictionList.EquivalentPLMNs, s1ap.EPLMNs{s1.PLMN(second)})
}

func TestAUEIsPagedInItsWholeList(t *testing.T) {
	b, p := unattached(t, "tacs=1,2,3", "tracking-area-lists=[{tacs: [1, 2]}]")
	inList, outside, both := b.enb(2), b.enb(3), b.dial()
	request := both.SetupRequest()
	request.SupportedTAs = append(request.SupportedTAs, inList.SetupRequest().SupportedTAs[0], outside.SetupRequest().SupportedTAs[0])
	both.Send(request)
	tester.Expect[*s1ap.S1SetupResponse](both)
	p.OpenAfresh(p.AttachRequest())
	accept, _ := p.CompleteAttach()
	b.Alike("the list", accept.TAIList, eps.TAIList{{PLMN: home, TAC: 1}, {PLMN: home, TAC: 2}})

	b.downlinkPacket(p.GoIdle())
	for e, areas := range map[*tester.ENB]int{p.ENB: 1, inList: 1, both: 2} {
		tester.Equal(t, "the number of paged areas", len(tester.Expect[*s1ap.Paging](e).TAIList), areas)
	}
	p.S1Connection = inList.NewConnection()
	p.Connect()
	both.Quiet()
	outside.Quiet()

	p.GoIdle().S1Connection = outside.NewConnection()
	p.Open(p.UpdateRequest(eps.UpdateNormal, false))
	b.Alike("the list outside", tester.Hear[*eps.TrackingAreaUpdateAccept](p).TAIList, eps.TAIList{{PLMN: home, TAC: 3}})
}

func TestAreasThatCannotWorkAreRefused(t *testing.T) {
	simtest.Refuses(t, DefaultConfig, map[string]string{
		"extra-plmns=001/01":                             "001/01 is named twice",
		"equivalent-plmns=310/410,310-410":               "310/410 is named twice",
		"tracking-area-lists=[{tacs: [1, 2]}]":           "2 is not among tacs",
		"tracking-area-lists=[{tacs: [1]}, {tacs: [1]}]": "1 is listed twice",
		"tracking-area-lists=[{tacs: []}]":               "1 to 16",
	})
}
