package report_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace"
	"github.com/keyhop/keyhop/internal/trace/exposure"
	"github.com/keyhop/keyhop/internal/trace/report"
	"github.com/keyhop/keyhop/transport/capture"
)

// renderLab makes the page as a lab does: of one capture, with the nodes' names and events.
func renderLab(t *testing.T, l *simlab.Lab, tap *tracetest.Tap) []byte {
	var merged, page bytes.Buffer
	must.Succeed(t, capture.Merge(&merged, bytes.NewReader(tap.Air()), bytes.NewReader(tap.Core())))
	names := map[netip.Addr]string{netip.MustParseAddr("127.0.0.3"): "rnc", netip.MustParseAddr("127.0.0.4"): "msc", netip.MustParseAddr("127.0.0.5"): "sgsn"}
	witness := &report.Lab{UEs: []string{"ue"}}
	for _, e := range l.Events {
		var pairs []string
		for _, a := range e.Attrs {
			pairs = append(pairs, a.Key, e.Get(a.Key))
		}
		logged := event.New(e.Host, slog.LevelInfo, e.Name, pairs...)
		logged.Time = e.Time
		witness.Events = append(witness.Events, logged)
	}
	witness.FindIntruders(bytes.NewReader(merged.Bytes()), 0, report.Intruder{Name: "intruder", Address: netip.MustParseAddr("127.0.9.1")})
	r := report.New(&page)
	r.Lab = witness
	must.Get(trace.Run(t.Context(), tracetest.Inputs(merged.Bytes()), trace.Options{Keys: tracetest.Keys(), Names: names}, r))
	return page.Bytes()
}

func TestAScenariosResultIsTheHeadline(t *testing.T) {
	n, tap := network(1)
	b := open(t, render(t, tap, nil, func(r *report.Report) {
		r.Scenario = &report.Scenario{Name: "smc-race", Settings: []string{"smc-sync=off"}, Reason: "The call dropped."}
	}))
	b.wantText("headline", "The scenario failed with smc-sync=off")
	b.wantText("reason", "The call dropped.")
	b.wantColour("#headline", red)
	b.want(fmt.Sprintf(`all("header *, #result *").filter(e => getComputedStyle(e).color === %q || e.textContent.includes("Everything")).length`, green), "0")

	must.Succeed(t, n.UE.Do("tamper", "action=forge"), n.MME.Do("reallocate-guti"))
	b = open(t, render(t, tap, nil, func(r *report.Report) { r.Scenario = &report.Scenario{Name: "tamper", Passed: true} }))
	b.wantText("headline", "The scenario passed with its default settings")
	b.wantText("capture", "1 check failed")
	b.wantColour("#headline", green)
	b.want(fmt.Sprintf(`all("header *, #result *, #findings *").filter(e => getComputedStyle(e).color === %q).length`, red), "0")
}

func TestWithoutAScenarioTheHeadlineIsOfProceduresAndChecks(t *testing.T) {
	l := simlab.Describe(1, "{hss: {s6a: {transports: [sctp]}}, gw: {}, mme: {}, enb: {}, ue: {}}", "s6a.transport=sctp") // the tap takes no TCP
	tap := tracetest.NewTap(l.World)
	for _, name := range []string{"hss", "gw", "mme", "enb"} {
		l.Start(name)
	}
	ue := l.Start("ue")
	l.Loop.RunFor(5 * time.Second)
	b := open(t, render(t, tap, nil, unchanged))
	b.wantText("headline", "succeeded", "Everything protected verified")
	b.wantColour("#headline", green)
	b.want(`[trace.nodes.map(n => n.role), ["S6a", "S11"].every(link => shown.some(m => m.link === link))]`, "ue,ran,core,backend,backend,true")
	b.want(`/✓ succeededattach [\d.]+ ms/.test($("procedure-list").textContent)`, "true")

	ue.Restart("imsi=001019999999999")
	l.Loop.RunFor(5 * time.Second)
	b = open(t, render(t, tap, nil, unchanged))
	b.wantText("headline", "The attach failed")
	b.wantColour("#headline", red)
	b.wantText("reason", "5001", "#8")
	b.set("show", "problems", "change")
	b.want(`shown.map(m => m.link + (titleOf(m).includes("Attach reject") ? " reject" : ""))`, "S6a,S1 reject,SRB1 reject")
	b.click(".procedure .chain a")
	b.wantSelected("refusal", "5001")
	b.wantText("detail", "S6a", "Attach, ", "✕ failed")
}

// forgeDetaches has an intruder switch off its own handset, and then the subscriber's in both domains of UMTS.
func forgeDetaches(t *testing.T, settings ...string) browser {
	n := simlab.NewUMTS(1, append(settings, "hss.subscribers.0.count=41")...)
	intruder := n.StartIntruder(append(settings, "imsi=001010000000041", "systems=umts", "umts.cells=127.0.0.3:4998")...)
	hear := n.OnUDP
	tap := tracetest.NewTap(n.World)
	tap.UDP = func(p *sim.Packet) { hear(p) }
	for _, line := range []string{"", "intruder attach", "intruder detach switch-off=true", "sgsn release imsi=001010000000001", "ue connect"} {
		if line != "" {
			must.Succeed(t, n.Wait(n.Give(line)))
		}
		n.Loop.RunFor(3 * time.Second)
	}
	must.Succeed(t, intruder.Do("forge-detach", "domain=cs"), intruder.Do("forge-detach", "domain=ps", "key=guessed"))
	n.Loop.RunFor(time.Second)
	return open(t, renderLab(t, n.Lab, tap))
}

func TestForgeriesHaveALaneAndTheirFates(t *testing.T) {
	const forgeries = `shown.map(m => [trace.nodes[m.from].name, trace.nodes[m.to].name].join(">"))`
	b := forgeDetaches(t)
	b.wantText("lanes", "UEintruderrnc")
	b.wantSelected("forged", "IMSI detach indication", "msc refused it: key_missing")
	b.wantText("detail", "intruder → rnc", "intruder forged it with no key", "a code was agreed, and the message has no key")
	b.wantText("findings", "sgsn refused a forged Detach request: key_wrong")
	b.want(`all("#detail .badge").some(e => e.textContent.includes("succeeded"))`, "false")
	b.set("search", "forged", "input")
	b.want(forgeries, "intruder>rnc,rnc>msc,intruder>rnc,rnc>sgsn")
	b.want(`all(".fate").map(e => e.textContent.split(": ")[1])`, "key_missing,key_missing,key_wrong,key_wrong")

	b = forgeDetaches(t, "termination-auth=off")
	b.wantSelected("forged", "msc obeyed it")
	b.wantColour(".row[aria-selected=true] .fate", red)
}

func TestConfirmsThatTheUECouldNotReadAreMarked(t *testing.T) {
	race := func(setting string) (*simlab.UMTS, *tracetest.Tap) {
		n := simlab.NewUMTS(1, setting)
		tap := tracetest.NewTap(n.World)
		n.Loop.RunFor(5 * time.Second)
		must.Succeed(t, n.UE.Do("call", "number=100"), n.UE.Do("umts-fault", "rb=2", "kind=acks", "until=cell-update"))
		n.MSC.Go("rekey")
		n.Await(time.Minute, "rnc", "security-answered")
		must.Succeed(t, n.UE.Do("umts-signal", "psc=2", "dbm=-60"))
		n.Loop.RunFor(time.Minute)
		return n, tap
	}
	n, tap := race("smc-sync=off")
	b := open(t, renderLab(t, n.Lab, tap))
	b.wantSelected("unreadable", "CellUpdateConfirm", "ue could not read it")
	b.wantText("detail", "The two ends are on different keys")
	b.want(`picked === messages.find(m => m.layers[0].name === "CellUpdateConfirm")`, "true")
	b.set("search", "cell update confirm", "input")
	b.want(`[shown.length, all(".row").every(r => r.textContent.includes("unreadable"))]`, "8,true")

	b = open(t, render(t, tap, nil, unchanged)) // a capture alone shows only that the keys differ
	b.set("search", "cell update confirm", "input")
	b.wantSelected("warning", "key-mismatch")

	n, tap = race("smc-sync=indicator")
	b = open(t, renderLab(t, n.Lab, tap))
	b.wantText("detail", "gone back to its old keys")
	b.want(`messages.filter(m => markOf(m, "unreadable")).length`, "0")
}

func TestOnlyABreachIsRedInTheMatrix(t *testing.T) {
	const words = `all("#matrix tr").slice(1).map(r => [...r.cells].map(c => c.firstChild.textContent).join("|")).join("\n")`
	matrix := func(settings ...string) browser {
		n := simlab.NewLTE(1, 3, settings...)
		tap, overheard := tracetest.NewTap(n.World), new(exposure.Air)
		tap.UDP = func(p *sim.Packet) { overheard.Overhear(p.From, p.To, p.Payload) }
		n.Loop.RunFor(5 * time.Second)
		for i := range 2 {
			must.Succeed(t, n.ENBs[i].Do("handover", fmt.Sprint("pci=", i+2)))
			n.Loop.RunFor(time.Second)
		}
		must.Succeed(t, n.MME.Do("release"), n.UE.Do("detach", "switch-off=true")) // on a connection that gets no keys
		n.Loop.RunFor(time.Second)
		m := exposure.NewMatrix(overheard.RadioLinks, func(l *exposure.RadioLink) string { return fmt.Sprint("enb", l.Cell.PCI) })
		for _, node := range []*simlab.Node{n.ENBs[0], n.ENBs[2], n.MME} {
			must.Succeed(t, m.Add(node.Name, node.Keys, overheard.RadioLinks))
		}
		return open(t, render(t, tap, nil, func(r *report.Report) { r.Exposure = func() *exposure.Matrix { return m } }))
	}
	b := matrix("next-hop=off")
	b.want(words, "enb1|its own|by design|breach|not ciphered\nenb3|sealed|sealed|its own|not ciphered\nmme|its own|its own|its own|not ciphered")
	b.want(fmt.Sprintf(`all("#matrix td").filter(c => getComputedStyle(c).color === %q).map(c => c.firstChild.textContent)`, red), "breach")
	b.want(`all("#legend dt").map(e => e.textContent)`, "sealed,its own,by design,breach,not ciphered")
	b.wantText("findings", "The keys of enb1 open hop 2 at enb3.")

	b = matrix("ciphering=eea0")
	b.want(`[...new Set(all("#matrix td").map(c => c.textContent))]`, "not ciphered")
}
