package simlab_test

import (
	"testing"
	"time"
)

// Each rule is armed as its node starts, and is judged by what the peer makes of it.
func TestAnInterceptedMessageReachesThePeerAsTheRuleSays(t *testing.T) {
	for _, c := range []struct {
		node, rule  string
		host, event string
		fields      []string
	}{
		{"ue", "message: AttachRequest, action: drop", "ue", "attach-failed", nil},
		{"ue", "message: AttachRequest, action: delay, delay: 3s", "mme", "attached", nil},
		{"ue", "message: attach-complete, action: repeat", "mme", "discarded", []string{"reason=replay"}},
		{"ue", "message: AttachComplete, action: unprotected", "mme", "discarded", []string{"reason=unprotected"}},
		{"ue", "message: AuthenticationResponse, action: set, ie: RES, value: 0011223344556677", "ue", "authentication-rejected", nil},
		{"ue", "message: AuthenticationRequest, action: set, ie: RAND, value: 00112233445566770011223344556677", "ue", "authentication-failed", nil},
		{"ue", "message: AttachComplete, action: send-protected, octets: 07 60 6f", "mme", "emm-status", nil},
		{"ue", "message: SecurityModeComplete, action: send, octets: 075f18", "mme", "attach-failed", nil},
		{"ue", "message: SecurityModeCommand, action: drop, count: 5", "mme", "attach-failed", nil},
		{"enb1", "message: S1SetupRequest, action: set, ie: SupportedTAs.0.BroadcastPLMNs.0, value: 99f999", "mme", "s1-setup-refused", nil},
		{"enb1", "message: InitialContextSetupResponse, action: send, octets: ffff", "mme", "discarded", []string{"layer=s1ap"}},
		{"enb1", "message: InitialContextSetupRequest, action: set, ie: SecurityKey, value: 0011223344556677001122334455667700112233445566770011223344556677", "ue", "as-security-refused", nil},
		{"mme", "message: AttachAccept, action: unprotected", "ue", "discarded", []string{"reason=unprotected"}},
		{"mme", "message: AttachAccept, action: repeat", "ue", "discarded", []string{"reason=replay"}},
		{"mme", "message: AttachAccept, action: send-protected, octets: 07606f", "ue", "emm-status", nil},
	} {
		t.Run(c.node+" "+c.rule, func(t *testing.T) {
			r := start(t, 1, 1, c.node+".intercept=[{"+c.rule+"}]")
			r.await(c.host, c.event, c.fields...)
			r.expectSome(c.node, "intercepted")
			r.expect(0, c.node, "intercept-failed")
		})
	}
}

func TestARuleSkipsCountsAndDelays(t *testing.T) {
	r := attached(t, 1, 1)
	r.do(r.UE, "intercept message=GUTIReallocationComplete action=delay delay=2s skip=1 count=2")
	for _, delayed := range []bool{false, true, true, false} {
		began := r.Loop.Now()
		r.do(r.MME, "reallocate-guti")
		if took := r.Loop.Now().Sub(began); (took >= 2*time.Second) != delayed {
			r.fatal("the procedure took %v; delayed should be %v", took, delayed)
		}
	}
	r.expect(2, "ue", "intercepted")
}

func TestSettingAnAlternativeOfAChoiceClearsTheOther(t *testing.T) {
	r := attached(t, 1, 1)
	r.do(r.ENBs[0], "intercept message=UEContextReleaseRequest action=set ie=Cause.misc value=hardware-failure")
	r.do(r.ENBs[0], "release")
	r.await("mme", "idle", "cause=hardware-failure")
}

func TestARuleThatCannotChangeItsMessageSaysSoAndPassesIt(t *testing.T) {
	r := start(t, 1, 1, "enb1.intercept=[{message: InitialContextSetupResponse, action: set, ie: ERABSetupListCtxtSURes.3.ERABID, value: 6}]")
	r.await("mme", "attached")
	r.expect(1, "enb1", "intercept-failed")
	r.expect(0, "enb1", "intercepted")
}

func TestRulesActOnX2S11S6aAndIu(t *testing.T) {
	r := attached(t, 1, 2)
	r.do(r.ENBs[0], "intercept message=x2ap.HandoverRequest action=drop")
	r.refuses(r.ENBs[0], "handover pci=2", "the handover went on without its request")

	s := startSplit(t, 1, 1, "gw.intercept=[{message: CreateSessionRequest, action: drop}]", "hss.intercept=[{message: UpdateLocationAnswer, action: delay, delay: 1s}]")
	s.attach()
	s.expect(1, "gw", "intercepted", "when=received")
	s.expect(1, "hss", "intercepted", "when=sent")

	u := startUMTS(t, 1, "ue.intercept=[{message: AuthenticationResponse, action: set, ie: SRES, value: 00000000}]")
	u.await("msc", "authentication-failed")
}
