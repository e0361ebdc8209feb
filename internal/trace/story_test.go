package trace_test

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/output"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/transport/capture"
)

func noKeys() *auth.Keyring { return new(auth.Keyring) }

// splitCore is a captured network whose core's nodes are apart.
type splitCore struct {
	*simlab.Lab
	*tracetest.Tap
}

const oneMME = "{hss: {}, gw: {}, mme: {}, enb: {}, ue: {}}"

func startSplit(nodes string, order string, settings ...string) splitCore {
	l := simlab.Describe(1, nodes, settings...)
	n := splitCore{l, tracetest.NewTap(l.World)}
	for name := range strings.FieldsSeq(order) {
		l.Start(name)
	}
	return n
}

func startEPC(settings ...string) splitCore {
	return startSplit(oneMME, "hss gw mme enb ue", settings...)
}

func (n splitCore) play(commands ...string) splitCore {
	n.Loop.RunFor(3 * time.Second)
	for _, command := range commands {
		n.Give(command)
		n.Loop.RunFor(3 * time.Second)
	}
	return n
}

// merged is all that a tap has, as one capture.
func merged(tap *tracetest.Tap) []byte {
	return rewrite(func(*capture.Reader) bool { return true }, tap.Air(), tap.Core(), tap.Diameter())
}

// rewrite merges captures by time, with only the frames to keep. Frames of one instant come as a core sends them.
func rewrite(keep func(*capture.Reader) bool, captures ...[]byte) []byte {
	type frame struct {
		at   time.Time
		data []byte
	}
	var frames []frame
	for _, c := range captures {
		for r := must.Get(capture.NewReader(bytes.NewReader(c))); r.Next() == nil; {
			if keep(r) {
				frames = append(frames, frame{r.Time, bytes.Clone(r.Data)})
			}
		}
	}
	slices.SortStableFunc(frames, func(a, b frame) int { return a.at.Compare(b.at) })
	var out bytes.Buffer
	w := must.Get(capture.NewWriter(&out, capture.RawIP("tap")))
	for _, f := range frames {
		must.Do(w.Write(capture.RawIP("tap"), f.at, f.data))
	}
	must.Do(w.Flush())
	return out.Bytes()
}

func wantProcedure(t *testing.T, r *tracetest.Result, name string, result verdict.Result, words ...string) *verdict.Procedure {
	t.Helper()
	for _, p := range r.Procedures {
		if p.Name == name && p.Result == result {
			must.Contain(t, "the reason of the "+name, p.Reason(), words...)
			return p
		}
	}
	t.Fatalf("no %s is %s:\n%s", name, result, ladder(r))
	return nil
}

func wantAllSucceeded(t *testing.T, r *tracetest.Result, names ...string) {
	t.Helper()
	if r.Tally.Result() != verdict.Succeeded {
		t.Fatalf("not all succeeded:\n%s", ladder(r))
	}
	for _, name := range names {
		wantProcedure(t, r, name, verdict.Succeeded)
	}
}

func timesOf(list []*verdict.Count, name string) int {
	if i := slices.IndexFunc(list, func(c *verdict.Count) bool { return c.Name == name }); i >= 0 {
		return list[i].Times
	}
	return 0
}

func wantLinks(t *testing.T, r *tracetest.Result, links ...string) {
	t.Helper()
	for _, link := range links {
		if !slices.ContainsFunc(r.All, func(m *verdict.Message) bool { return m.Link == link && m.UE != nil && m.UE.Resolve().IMSI != "" }) {
			t.Errorf("no message of %s is tied to a subscriber", link)
		}
	}
}

func TestAFailureIsExplainedWithOrWithoutKeys(t *testing.T) {
	for file, want := range map[string][]string{
		"no-common-algorithm": {"attach", "the eNB and the UE share no cipher", "eea1", "algorithms-not-supported"},
		"unknown-apn":         {"attach", "the SGW answered 78", "so the MME rejected with #19", "#27", "fast.t-mobile.com"},
		"unknown-plmn":        {"S1 setup", "999/70", "001/01", "unknown-PLMN"},
	} {
		for _, keys := range []*auth.Keyring{noKeys(), tracetest.Keys()} {
			r := tracetest.Run(t, keys, must.Get(os.ReadFile("testdata/"+file+".pcapng")))
			wantProcedure(t, r, want[0], verdict.Unsuccessful, want[1:]...)
			must.Contain(t, "the finding of "+file, r.Findings[0].Text, want[1:]...)
			if headline := output.Headline(r.Summary); !strings.HasPrefix(headline, "The "+want[0]+" failed") || strings.Contains(headline, "verified") || r.Failed > 0 {
				t.Errorf("%s: %d checks failed, and the headline is %q", file, r.Failed, headline)
			}
		}
	}
}

func TestOtherCoresAreFollowedWithoutKeys(t *testing.T) {
	for file, verified := range map[string]int{"field/open5gs-srsenb.pcapng": 18, "field/magma-nsa.pcap": 8, "nextepc-attach.pcap": 6} {
		r := tracetest.Run(t, noKeys(), must.Get(os.ReadFile(shareddata.Path(t, "captures/"+file))))
		wantVerified(t, file, r)
		wantAllSucceeded(t, r, "attach")
		wantLinks(t, r, "S6a", "S11")
		if r.Verified != verified || timesOf(r.RestOn, "S6a") != verified || len(r.UEs) != 1 {
			t.Errorf("%s: want %d checks on S6a's keys, and one UE:\n%s", file, verified, ladder(r))
		}
		if verified == 18 && (timesOf(r.Skipped, "Diameter Gx") != 6 || timesOf(r.Skipped, "GTP-C S5 or S8") != 6) {
			t.Errorf("want tshark's 6 messages each of Gx and S5:\n%s", ladder(r))
		}
	}
	for file, want := range map[string]verdict.Result{
		"magma-detach-trailing-octet.pcap": verdict.Succeeded, "oai-huawei-e398.pcapng": verdict.Succeeded, "open5gs-volte-reg.pcapng": verdict.Succeeded,
		"srs-xor-enb.pcap": verdict.Succeeded, "oai-galaxy-s5-reauth-same-ksi.pcapng": verdict.Unsuccessful,
	} {
		r := tracetest.Run(t, noKeys(), must.Get(os.ReadFile(shareddata.Path(t, "captures/field/"+file))))
		wantProcedure(t, r, "attach", verdict.Succeeded)
		if r.Tally.Result() != want || r.Outcome() != verdict.Incomplete {
			t.Errorf("%s: want %s, with no checks made:\n%s", file, want, ladder(r))
		}
	}
}

func TestKeysComeFromS6aS10AndS3(t *testing.T) {
	pool := startSplit(`{hss: {}, gw: {}, mme1: {tacs: [1]}, mme2: {tacs: [2]}, enb1: {mmes: [mme1], neighbour-cells: [enb2]},
  enb2: {mmes: [mme2], cells: [{pci: 2, tac: 2}], neighbours: [], neighbour-cells: [enb1]}, ue: {}}`, "hss gw mme1 mme2 enb1 enb2 ue", "next-hop=3gpp").play("mme1 release")
	start := pool.Loop.Now()
	pool.play("ue signal pci=2 dbm=-50", "ue ping to=10.45.0.1 count=1")
	r := tracetest.Run(t, noKeys(), merged(pool.Tap))
	wantVerified(t, "two MMEs", r)
	wantAllSucceeded(t, r, "attach", "tracking area update", "service request")
	wantLinks(t, r, "S6a", "S10", "S11")

	r = tracetest.Run(t, noKeys(), rewrite(func(f *capture.Reader) bool { return f.Time.After(start) }, merged(pool.Tap)))
	wantVerified(t, "a capture that starts after the authentication", r)
	if timesOf(r.RestOn, "S10") != r.Verified {
		t.Errorf("want every check to rest on S10:\n%s", ladder(r))
	}

	both := startSplit(`{hss: {}, gw: {}, mme: {}, sgsn: {}, enb: {}, rnc: {key-file: ""}, ue: {umts-domains: ps}}`, "hss gw mme sgsn enb rnc ue", "inter-rat-keys=mapped").play()
	start = both.Loop.Now()
	both.play("enb handover psc=1", "rnc handover pci=1")
	r = tracetest.Run(t, noKeys(), merged(both.Tap))
	wantVerified(t, "LTE and UMTS", r)
	wantAllSucceeded(t, r, "handover", "routing area update")
	wantLinks(t, r, "S3", "S4")
	lanes := map[*verdict.Node]bool{}
	for _, m := range r.All {
		lanes[m.From.Resolve()] = true
	}
	if len(lanes) != 7 {
		t.Errorf("%d lanes for 7 nodes:\n%s", len(lanes), ladder(r))
	}
	r = tracetest.Run(t, noKeys(), rewrite(func(f *capture.Reader) bool { return f.Time.After(start) }, merged(both.Tap)))
	if timesOf(r.RestOn, "S3") == 0 || r.Failed > 0 || r.Tally.Failed > 0 {
		t.Errorf("want checks that rest on S3:\n%s", ladder(r))
	}
}

func TestNASThatTheCaptureHasDecipheredVerifies(t *testing.T) {
	n := startEPC().play()
	r := tracetest.Run(t, tracetest.Keys(), n.Core())
	s, enb, mme := newScript(), at("10.0.0.1:5000"), at("10.0.0.2:36412")
	flows := map[verdict.Role]*capture.SCTPFlow{verdict.RAN: s.SCTP(enb, mme), verdict.Core: s.SCTP(mme, enb)}
	for _, m := range r.All {
		flows[m.From.Role].Message(s.tick(), 0, 18, m.Plain())
	}
	again := tracetest.Run(t, tracetest.Keys(), s.bytes())
	if wantAllSucceeded(t, again, "attach"); again.Counts != r.Counts {
		t.Errorf("got %+v, want %+v:\n%s", again.Counts, r.Counts, ladder(again))
	}
}

func TestAWrongSIMIsBlamedWithoutKeys(t *testing.T) {
	r := tracetest.Run(t, noKeys(), merged(startEPC("ue.k="+strings.Repeat("12", 16)).play().Tap))
	wantCause(t, "a wrong K", r, verdict.WrongKey, "MAC failure")
	wantProcedure(t, r, "attach", verdict.Unsuccessful, "the UE sent Authentication failure with #20")

	n := startEPC()
	n.SCTP = func(p *sim.Packet) {
		if i := bytes.Index(p.Payload, []byte{0x07, 0x53, 0x08}); i > 0 {
			p.Payload[i+3] ^= 1
		}
	}
	r = tracetest.Run(t, noKeys(), n.play().Core(), n.Diameter())
	wantCause(t, "a wrong RES", r, verdict.WrongKey, "not the XRES that S6a carried")
	wantProcedure(t, r, "attach", verdict.Unsuccessful, "RES", "so the MME sent Authentication reject")
}

func TestARefusalIsFollowedToItsFirstCause(t *testing.T) {
	r := tracetest.Run(t, noKeys(), merged(startEPC("ue.imsi=001019999999999").play().Tap))
	p := wantProcedure(t, r, "attach", verdict.Unsuccessful, "the HSS answered 5001 (user unknown)", "to Authentication Information, so the MME rejected with #8")
	if wantWarning(t, r, verdict.Rejected); r.Tally.Failed != 1 || p.Duration() <= 0 {
		t.Errorf("want one failure, with a duration:\n%s", ladder(r))
	}

	wantAllSucceeded(t, tracetest.Run(t, noKeys(), merged(startEPC("ue.sqn=100000").play().Tap)), "attach") // a resynchronisation is no failure

	s1 := rewrite(func(f *capture.Reader) bool {
		f.Data = f.Data[14:] // without Ethernet
		return f.Data[9] == 132
	}, must.Get(os.ReadFile("testdata/unknown-apn.pcapng")))
	wantProcedure(t, tracetest.Run(t, noKeys(), s1), "attach", verdict.Unsuccessful, "a ciphered message in place of a bearer")
}

func TestSilenceIsBlamedOnTheNodeThatKeptIt(t *testing.T) {
	for want, lose := range map[string]func(*sim.Packet) bool{
		"the SGW did not answer Create Session Request (sent": func(p *sim.Packet) bool {
			return p.To.Port() == gtpv2.Port && gtpv2.MessageType(p.Payload[1]) == gtpv2.CreateSessionRequest
		},
		"the HSS did not answer Update Location Request": func(p *sim.Packet) bool { return bytes.HasPrefix(p.Payload[4:], []byte{0xc0, 0, 1, 0x3c}) },
	} {
		n := startEPC()
		n.Lose = lose
		n.Loop.RunFor(20 * time.Second)
		wantProcedure(t, tracetest.Run(t, noKeys(), merged(n.Tap)), "attach", verdict.Unsuccessful, want)
	}
}

func TestACutCaptureHasNoFailure(t *testing.T) {
	whole := merged(startEPC().play("ue ping to=10.45.0.1 count=1", "mme release", "ue ping to=10.45.0.1 count=1", "ue detach").Tap)
	r := tracetest.Run(t, noKeys(), whole)
	wantAllSucceeded(t, r, "attach", "service request", "detach")
	incomplete := 0
	for cut := range r.Files[0].Frames {
		for _, start := range []bool{true, false} {
			part := tracetest.Run(t, noKeys(), rewrite(func(f *capture.Reader) bool { return f.Number <= cut == start }, whole))
			if incomplete += part.Tally.Incomplete; part.Tally.Failed > 0 {
				t.Fatalf("cut at frame %d:\n%s", cut, ladder(part))
			}
		}
	}
	if incomplete == 0 {
		t.Error("no cut left a procedure incomplete")
	}
}

func TestManyUEsKeepTheirOwnStories(t *testing.T) {
	const ues, known = 300, 290
	n := startEPC(fmt.Sprint("ue.count=", ues), fmt.Sprintf("hss.subscribers=[{imsi: '001010000000001', k: %s, opc: %s, count: %d}]", labK, labOPc, known))
	n.Loop.RunFor(9 * time.Second)
	r := tracetest.Run(t, noKeys(), merged(n.Tap))
	results := map[verdict.Result]int{}
	for _, p := range r.Procedures {
		if p.Name == "attach" {
			results[p.Result]++
			if refused := strings.Contains(p.Reason(), "5001"); refused != (string(p.UE.Resolve().IMSI) > fmt.Sprintf("00101%010d", known)) {
				t.Errorf("%s: %s %s", p.UE.Resolve().IMSI, p.Result, p.Reason())
			}
		}
	}
	if results[verdict.Succeeded] != known || results[verdict.Unsuccessful] != ues-known || r.Tally.Failed != ues-known || r.Tally.Incomplete > 0 {
		t.Errorf("got the attaches %v among %+v", results, r.Tally)
	}
}

func TestGTPUThatGoesOneWay(t *testing.T) {
	n := startEPC().play("ue ping to=10.45.0.1 count=4 interval=300ms", "mme release")
	gateway := []byte{127, 0, 0, 9}
	oneWay := func(r *tracetest.Result) bool {
		return slices.ContainsFunc(r.Findings, func(f *verdict.Finding) bool { return f.Cause == verdict.OneWay })
	}
	if r := tracetest.Run(t, noKeys(), merged(n.Tap)); oneWay(r) {
		t.Errorf("an answered ping:\n%s", ladder(r))
	}
	isUserPlane := func(f *capture.Reader) bool {
		return f.Data[9] == 17 && int(f.Data[22])<<8|int(f.Data[23]) == gtpu.Port
	}
	uplink := rewrite(func(f *capture.Reader) bool { return !isUserPlane(f) || !bytes.Equal(f.Data[12:16], gateway) }, merged(n.Tap))
	r := tracetest.Run(t, noKeys(), uplink)
	must.Contain(t, "the verdict", ladder(r), "one-way", "4 uplink packets", "IMSI 001010000000001", "User data went only one way.")
}

func TestSGsAndUMTSProcedures(t *testing.T) {
	n := startSplit(`{hss: {}, gw: {}, msc: {lacs: [1, 2]}, mme: {}, sgsn: {}, enb: {}, rnc: {key-file: ""}, ue: {combined: true}}`, "hss gw msc mme sgsn enb rnc ue")
	r := tracetest.Run(t, noKeys(), merged(n.play("ue call number=100", "ue hang-up").Tap))
	wantAllSucceeded(t, r, "attach", "extended service request", "CM service request", "call set-up")
	wantLinks(t, r, "SGs")

	u := startUMTS(1)
	u.play(5*time.Second, "ue status", "ue call number=100", "ue hang-up", "ue detach")
	for _, captures := range [][][]byte{{u.Air()}, {u.Core()}, {u.Air(), u.Core()}} {
		wantAllSucceeded(t, tracetest.Run(t, tracetest.Keys(), captures...), "location update", "GPRS attach", "PDP context activation", "call set-up")
	}
	wantVerified(t, "UMTS with the keys of S6d", tracetest.Run(t, noKeys(), merged(u.Tap)))

	u = startUMTS(1, "ue.imsi=001019999999999")
	u.Loop.RunFor(5 * time.Second)
	r = tracetest.Run(t, noKeys(), merged(u.Tap))
	wantProcedure(t, r, "location update", verdict.Unsuccessful, "the HSS answered 5001", "so the MSC rejected with #2")
}
