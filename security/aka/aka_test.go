package aka_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

var (
	plmn = ident.TestPLMN()
	k    = must.Get(security.ParseKey[security.K]("465b5ce8b199b49faa5f0a2ee238a6bc"))
	op   = must.Get(security.ParseKey[security.OP]("cdc202d5123e20f62b6d676ac72cb318"))
	rand = aka.RAND(must.Hex("23553cbe9637a89d218ae64dae47bf35"))
)

// milenage, like rand, is of TS 35.207 test set 1.
func milenage() aka.Algorithm { return must.Get(aka.NewMilenage(k, must.Get(aka.DeriveOPc(k, op)))) }

func outputs(a aka.Algorithm, rand aka.RAND, sqn aka.SQN, amf aka.AMF) string {
	res, ck, ik, ak := a.F2345(rand)
	return fmt.Sprintf("%x %x %x %s %s %x %x", a.F1(rand, sqn, amf), a.F1Star(rand, sqn, amf), res.Bytes(), ck.Hex(), ik.Hex(), ak, a.F5Star(rand))
}

func TestPublishedFigures(t *testing.T) {
	const set1 = "4a9ffac354dfafb3 01cfaf9ec4e871e9 a54211d5e3ba50bf b40ba9a3c58b2a05bbf0d987b21bf8cb f769bcd751044604127672711c6d3441 aa689c648370 451e8beca43b"
	if got := outputs(milenage(), rand, 0xff9bb4d0b607, 0xb9b9); got != set1 {
		t.Error("TS 35.207 test set 1:", got)
	}
	k, options := must.Get(security.ParseKey[security.K](strings.Repeat("ab", 16))), aka.TUAKOptions{RESBits: 32}
	topc := must.Get(aka.DeriveTOPc(k, must.Get(security.ParseKey[security.TOP](strings.Repeat("55", 32))), options))
	const tuak1 = "f9a54e6aeaa8618d e94b4dc6c7297df3 657acd64 d71a1e5c6caffe986a26f783e5c78be1 be849fa2564f869aecee6f62d4337e72 719f1e9b9054 e7af6b3d0e38"
	if got := outputs(must.Get(aka.NewTUAK(k, topc, options)), aka.RAND([]byte(strings.Repeat("\x42", 16))), 0x111111111111, 0xffff); got != tuak1 {
		t.Error("TS 35.232 test set 1:", got)
	}
}

type vector struct {
	Source, F1, F1Star, F2, F3, F4, F5, F5Star string
	K                                          security.K
	OP                                         security.OP
	OPc                                        security.OPc
	TOP                                        security.TOP
	RAND                                       shareddata.Hex
	SQN                                        aka.SQN
	AMF                                        aka.AMF
}

func TestMilenageVectors(t *testing.T) {
	for _, v := range shareddata.Vectors[vector](t, "milenage") {
		want := strings.Join([]string{v.F1, v.F1Star, v.F2, v.F3, v.F4, v.F5, v.F5Star}, " ")
		if got := outputs(must.Get(aka.NewMilenage(v.K, v.OPc)), aka.RAND(v.RAND), v.SQN, v.AMF); got != want || must.Get(aka.DeriveOPc(v.K, v.OP)) != v.OPc {
			t.Errorf("%s: got %s", v.Source, got)
		}
	}
}

// Test set 2 has a 256-bit K, and all but its MACs have the sizes of EPS.
func TestTUAKWithALongKey(t *testing.T) {
	v := shareddata.Vectors[vector](t, "tuak")[1]
	a := must.Get(aka.NewTUAK(v.K, must.Get(aka.DeriveTOPc(v.K, v.TOP, aka.TUAKOptions{})), aka.TUAKOptions{}))
	if got := outputs(a, aka.RAND(v.RAND), v.SQN, v.AMF); !strings.HasSuffix(got, strings.Join([]string{v.F2, v.F3, v.F4, v.F5, v.F5Star}, " ")) {
		t.Error(got)
	}
}

func TestBadParameters(t *testing.T) {
	second := func(_ any, err error) error { return err }
	long, topc := must.Get(security.KeyFromBytes[security.K](make([]byte, 32))), security.NewTOPc([32]byte{})
	for want, err := range map[string]error{
		"128 bits":     second(aka.NewMilenage(long, security.NewOPc([16]byte{}))),
		"OPc":          second(aka.NewMilenage(k, security.OPc{})),
		"OP is":        second(aka.DeriveOPc(k, security.OP{})),
		"K is missing": second(aka.NewTUAK(security.K{}, topc, aka.TUAKOptions{})),
		"RES":          second(aka.NewTUAK(k, topc, aka.TUAKOptions{RESBits: 256})),
		"iterations":   second(aka.NewTUAK(k, topc, aka.TUAKOptions{Iterations: -1})),
		"4 to 16":      second(aka.RESFromBytes(make([]byte, 17))),
		"48-bit":       second(aka.MaxSQN.WithIND(0).Next()),
	} {
		must.FailSaying(t, err, want)
	}
}

func offer(u *aka.USIM, sqn aka.SQN) error {
	_, err := u.Authenticate(rand, aka.NewVector(milenage(), rand, sqn, 0, plmn).AUTN, plmn)
	return err
}

func TestFreshness(t *testing.T) {
	u := aka.NewUSIM(milenage(), 0)
	u.MaxAge = 50
	for i, step := range []struct {
		seq, ind aka.SQN
		fresh    bool
	}{
		{100, 0, true},
		{100, 0, false}, // replayed
		{99, 0, false},
		{99, 1, true},  // older, from another serving node
		{50, 2, false}, // beyond the age limit
		{51, 2, true},
		{101 + aka.DefaultMaxJump, 0, false},
		{100 + aka.DefaultMaxJump, 0, true},
	} {
		before := u.State()
		err := offer(u, step.seq<<5|step.ind)
		if sync, stale := errors.AsType[*aka.SyncError](err); stale == step.fresh {
			t.Fatalf("step %d: %v", i, err)
		} else if stale && (u.State() != before || must.Get(aka.RecoverSQN(milenage(), rand, sync.AUTS)) != 100<<5) {
			t.Fatalf("step %d changed the state, or reported another SQN", i)
		}
	}
}

func TestResynchronisation(t *testing.T) {
	for _, highest := range []aka.SQN{0xabc00, 0xabc1f, 0xff9bb4d0b607} {
		u := aka.NewUSIM(milenage(), highest)
		sync, ok := errors.AsType[*aka.SyncError](offer(u, 0x40))
		if !ok {
			t.Fatal("an old SQN was accepted")
		}
		sqn := must.Get(aka.RecoverSQN(milenage(), rand, sync.AUTS))
		if err := offer(u, must.Get(sqn.Next())); sqn != highest || err != nil {
			t.Error(sqn, err)
		}
		for i := range sync.AUTS {
			auts := sync.AUTS
			auts[i] ^= 1
			if _, err := aka.RecoverSQN(milenage(), rand, auts); !errors.Is(err, aka.ErrBadAUTS) {
				t.Errorf("octet %d: %v", i, err)
			}
		}
	}
}

func TestRefusedChallenges(t *testing.T) {
	a := milenage()
	u, genuine := aka.NewUSIM(a, 0), aka.NewVector(a, rand, 32, 0, plmn).AUTN
	for i := range genuine {
		autn := genuine
		autn[i] ^= 1
		if _, err := u.Authenticate(rand, autn, plmn); !errors.Is(err, aka.ErrMACFailure) {
			t.Errorf("octet %d: %v", i, err)
		}
	}
	umts := genuine
	umts[6] = 0
	*(*aka.MAC)(umts[8:]) = a.F1(rand, 32, 0)
	_, err := u.Authenticate(rand, umts, plmn)
	must.FailWith(t, err, aka.ErrNonEPS)
	must.Get(u.Authenticate(rand, genuine, plmn)) // a refusal does not use up the SQN
}

func TestRESMatchesOnlyInFull(t *testing.T) {
	res := must.Get(aka.RESFromBytes([]byte("12345678")))
	if res.Matches([]byte("1234")) || res.Matches([]byte("12345678\x00")) || (aka.RES{}).Matches(nil) || !res.Matches([]byte("12345678")) {
		t.Error("wrong match")
	}
}

func TestStateSurvivesARestart(t *testing.T) {
	u, restarted := aka.NewUSIM(milenage(), 0), aka.NewUSIM(milenage(), 0)
	var state aka.USIMState
	must.Succeed(t, offer(u, 67), json.Unmarshal(must.Get(json.Marshal(u.State())), &state), restarted.Restore(state))
	if offer(restarted, 67) == nil || offer(aka.NewUSIM(milenage(), 0), 67) != nil {
		t.Error("a replay must pass without the state, and only then")
	}
	state.Version++
	if restarted.Restore(state) == nil {
		t.Error("an unknown version was accepted")
	}
}

func FuzzSQN(f *testing.F) {
	f.Add("0x0000000ABC00")
	f.Add("1000000000000")
	f.Fuzz(func(t *testing.T, text string) {
		var sqn aka.SQN
		if sqn.UnmarshalText([]byte(text)) == nil && aka.SQNFromBytes(sqn.Bytes()) != sqn {
			t.Error(sqn, "has more than 48 bits")
		}
	})
}

func BenchmarkVector(b *testing.B) {
	opc := must.Get(aka.DeriveOPc(k, op))
	b.ReportAllocs()
	for b.Loop() {
		aka.NewVector(must.Get(aka.NewMilenage(k, opc)), rand, 32, 0, plmn)
	}
}

func Example() {
	k, _ := security.ParseKey[security.K]("465b5ce8b199b49faa5f0a2ee238a6bc")
	opc, _ := security.ParseKey[security.OPc]("cd63cb71954a9f4e48a5994e37a02baf")
	milenage, _ := aka.NewMilenage(k, opc)

	challenge := aka.RAND{1, 2, 3} // from crypto/rand in a real network
	vector := aka.NewVector(milenage, challenge, 32, aka.SeparationBit, ident.TestPLMN())

	usim := aka.NewUSIM(milenage, 0)
	result, _ := usim.Authenticate(vector.RAND, vector.AUTN, ident.TestPLMN())
	fmt.Println(vector.XRES.Matches(result.RES.Bytes()), result.KASME == vector.KASME)

	_, err := usim.Authenticate(vector.RAND, vector.AUTN, ident.TestPLMN())
	fmt.Println(err)
	// Output:
	// true true
	// SQN 000000000020 is out of range: the highest accepted is 000000000020
}
