package trace_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// The test keys that were published with the captures.
const oaiK, magmaK = "8baf473f2f8fd09487cccbd7097c6862", "000102030405060708090a0b0c0d0e0f"

func withOPOfOnes(k string) *auth.Keyring {
	return tracetest.Keys(subscriber.Entry{K: must.Get(security.ParseKey[security.K](k)), OP: must.Get(security.ParseKey[security.OP](strings.Repeat("1", 32)))})
}

func traceField(t *testing.T, keys *auth.Keyring, names ...string) *tracetest.Result {
	var captures [][]byte
	for _, name := range names {
		captures = append(captures, shareddata.Read(t, "captures/field/"+name))
	}
	return tracetest.Run(t, keys, captures...)
}

func titled(r *tracetest.Result, words string) (n int) {
	for _, m := range r.All {
		if strings.Contains(m.Title(), words) {
			n++
		}
	}
	return n
}

func TestOneSessionAtBothEndsSevenHoursApart(t *testing.T) {
	const enb, ue = "srs-xor-enb.pcap", "srs-xor-ue.pcap"
	for _, names := range [][]string{{enb}, {ue}, {enb, ue}, {ue, enb}} {
		keys := tracetest.Keys(subscriber.Entry{K: must.Get(security.ParseKey[security.K]("00112233445566778899aabbccddeeff")), Algorithm: provision.XOR})
		got := traceField(t, keys, names...)
		if wantVerified(t, strings.Join(names, " "), got); got.Verified != 13 || isAccused(got) {
			t.Errorf("%v: want 13 checks:\n%s", names, ladder(got))
		}
	}
}

func TestAPaddedRESIsNoWrongKey(t *testing.T) {
	got := traceField(t, withOPOfOnes(magmaK), "magma-s1aptester-padded-res.pcap")
	wantVerified(t, "the attaches", got)
	wantWarning(t, got, verdict.RESLength)
}

func TestARESOfAnotherLength(t *testing.T) {
	keys := tracetest.Keys()
	f := must.Get(keys.USIMs[0].Functions())
	vector := aka.NewVector(f, aka.RAND{1}, 0x20, 0x8000, ident.TestPLMN())
	xres, _, _, _ := f.F2345(vector.RAND)
	res := xres.Bytes()
	keyless := new(auth.Keyring)
	keyless.AddVector(vector.RAND, vector.AUTN, &auth.Vector{Carried: auth.Carried{Link: "S6a"}, XRES: res})
	for _, c := range []struct {
		res  []byte
		want verdict.Cause
	}{
		{res[:4], verdict.RESLength}, {slices.Concat(res, []byte{0xff, 0xff}), verdict.RESLength}, {slices.Concat(res[:4], make([]byte, 12)), verdict.RESLength},
		{res[:3], verdict.WrongKey}, {make([]byte, 8), verdict.WrongKey}, {slices.Concat(res[:7], []byte{^res[7] | 1}), verdict.WrongKey},
	} {
		for by, keyring := range map[string]*auth.Keyring{"K": keys, "S6a": keyless} {
			challenge := keyring.Challenge("", vector.RAND, vector.AUTN, nil)
			if check := challenge.Response(c.res); check.Finding == nil || check.Finding.Cause != c.want || (check.Status == verdict.Failed) != (c.want == verdict.WrongKey) {
				t.Errorf("RES %x by %s: got %s, %+v", c.res, by, check.Status, check.Finding)
			}
			var reject verdict.Message
			if challenge.Refusal(&reject, "the network sent Authentication Reject"); c.want == verdict.RESLength && reject.Checks[0].Finding.Cause != c.want {
				t.Errorf("RES %x by %s: the reject is put down to %+v", c.res, by, reject.Checks[0].Finding)
			}
		}
	}
}

func TestASpareOctetIsWarnedOf(t *testing.T) {
	got := traceField(t, withOPOfOnes(magmaK), "magma-detach-trailing-octet.pcap")
	wantVerified(t, "the detaches", got)
	if wantWarning(t, got, verdict.Surplus); titled(got, "Detach request") != 2 {
		t.Errorf("want two Detach Requests:\n%s", ladder(got))
	}
}

func TestAnUnansweredChallengeLeavesTheContextInUse(t *testing.T) {
	got := traceField(t, withOPOfOnes(oaiK), "oai-galaxy-s5-reauth-same-ksi.pcapng")
	wantCause(t, "the second challenge", got, verdict.CountOffset, "COUNT 1")
	frames := map[verdict.Status][]int{}
	for _, m := range got.All {
		if m.Number >= 40 && len(m.Checks) > 0 {
			frames[m.Status()] = append(frames[m.Status()], m.Number)
		}
	}
	if !slices.Equal(frames[verdict.Failed], []int{40, 42, 44}) || !slices.Equal(frames[verdict.Verified], []int{48, 52, 54, 56, 60, 62, 64}) {
		t.Errorf("got %v", frames)
	}
}

func TestPhonesAndModemsVerify(t *testing.T) {
	wantVerified(t, "the modem", traceField(t, withOPOfOnes(oaiK), "oai-huawei-e398.pcapng"))
	wantVerified(t, "EN-DC", traceField(t, tracetest.Keys(subscriber.Entry{
		K: must.Get(security.ParseKey[security.K]("fec86ba6eb707ed08905757b1bb44b8f")), OPc: must.Get(security.ParseKey[security.OPc]("c42449363bbad02b66d16bc975d77cc1")),
	}), "magma-nsa.pcap"))
}

func TestESMIsNamedUnderEEA0WithoutItsCommand(t *testing.T) {
	got := traceField(t, new(auth.Keyring), "open5gs-volte-reg.pcapng")
	if titled(got, "Ciphered") > 0 || titled(got, "ESM information")+titled(got, "PDN connectivity request")+titled(got, "Activate default") != 5 {
		t.Errorf("want five ESM messages:\n%s", ladder(got))
	}
}

func TestASIMThatHasAnsweredHasNoWrongKey(t *testing.T) {
	keys := tracetest.Keys()
	f := must.Get(keys.USIMs[0].Functions())
	one, two := aka.NewVector(f, aka.RAND{1}, 0x20, 0x8000, ident.TestPLMN()), aka.NewVector(f, aka.RAND{2}, 0x40, 0x8000, ident.TestPLMN())
	first := keys.Challenge("", one.RAND, one.AUTN, nil)
	res, _, _, _ := f.F2345(one.RAND)
	first.Response(res.Bytes())
	if check := keys.Challenge("", two.RAND, two.AUTN, first).Response([]byte("any RES!")); check.Status != verdict.Failed || check.Finding.Cause != verdict.WrongRES {
		t.Errorf("got %s, %+v", check.Status, check.Finding)
	}
}
