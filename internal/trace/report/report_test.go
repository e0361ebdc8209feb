package report_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace"
	"github.com/keyhop/keyhop/internal/trace/report"
)

// render returns the page of a captured network.
func render(t testing.TB, tap *tracetest.Tap, logs map[string][]keylog.Entry, change func(*report.Report)) []byte {
	var page bytes.Buffer
	r, listener := report.New(&page), &report.Eavesdropper{Logs: logs}
	r.Exposure = listener.Matrix
	change(r)
	must.Get(trace.Run(t.Context(), tracetest.Inputs(tap.Air(), tap.Core()), trace.Options{Keys: tracetest.Keys(), Overhear: listener.Overhear}, r))
	return page.Bytes()
}

func unchanged(*report.Report) {}

func network(enbs int, settings ...string) (*simlab.LTE, *tracetest.Tap) {
	n := simlab.NewLTE(1, enbs, settings...)
	tap := tracetest.NewTap(n.World)
	n.Loop.RunFor(5 * time.Second)
	return n, tap
}

func crowd(ues int) (*simlab.LTE, *tracetest.Tap) {
	return network(1, fmt.Sprint("ue.count=", ues), "ue.attach-rate=1000", fmt.Sprintf(
		"mme.subscribers=[{imsi: '001010000000001', k: 465b5ce8b199b49faa5f0a2ee238a6bc, opc: cd63cb71954a9f4e48a5994e37a02baf, count: %d}]", ues))
}

func TestKeysAreHiddenUnlessAskedFor(t *testing.T) {
	n, lte := network(2, "next-hop=cell-bound")
	for i, via := range []string{"x2", "s1"} {
		must.Succeed(t, n.ENBs[i].Do("handover", fmt.Sprint("pci=", 2-i), "via="+via))
		n.Loop.RunFor(time.Second)
	}
	u := simlab.NewUMTS(1)
	umts := tracetest.NewTap(u.World)
	u.Loop.RunFor(5 * time.Second)
	for tap, nodes := range map[*tracetest.Tap][]*simlab.Node{lte: append(n.ENBs, n.MME, n.UE), umts: {u.RNC, u.UE}} {
		hidden, shown := render(t, tap, nil, unchanged), render(t, tap, nil, func(r *report.Report) { r.ShowKeys = true })
		for _, node := range nodes {
			for _, e := range append(node.Keys, keylog.Entry{Name: "k", Hex: "465b5ce8b199b49faa5f0a2ee238a6bc"}) {
				if bytes.Contains(hidden, []byte(e.Hex[8:24])) {
					t.Errorf("the page holds %s of %s", e.Name, node.Name)
				}
				if node.Name == "ue" && !bytes.Contains(shown, []byte(e.Hex)) {
					t.Errorf("with ShowKeys, the page lacks %s", e.Name)
				}
			}
		}
	}
}

func TestThePageShowsChecksKeysAndExposure(t *testing.T) {
	n, tap := network(2, "next-hop=off")
	must.Succeed(t, n.ENBs[0].Do("handover", "pci=2"), n.UE.Do("tamper", "action=forge"), n.MME.Do("reallocate-guti"))
	b := open(t, render(t, tap, map[string][]keylog.Entry{"enb1": n.ENBs[0].Keys, "enb2": n.ENBs[1].Keys, "mme": n.MME.Keys}, unchanged))
	b.wantText("headline", "1 check failed")
	b.wantText("lanes", "UE", "enb1", "enb2")
	b.wantText("detail", "Altered on the way", "COUNT", "XMAC-I", "K_RRCint")
	b.wantText("tree", "K_ASME", "K_eNB*", "PCI 2")
	b.wantText("matrix", "Hop 1 at enb2", "by design", "sealed")

	b.set("search", "attach accept", "input")
	b.click(".row:last-child")
	b.wantText("detail", "RRCConnectionReconfiguration · Attach accept", "XNAS-MAC", "10.45.0.2")
	if colours := b.eval(`new Set([...document.querySelectorAll(".arrow")].map(a => getComputedStyle(a).borderTopColor)).size`); colours != "2" {
		t.Errorf("the arrows under K_ASME and K_eNB have %s colours", colours)
	}
	b.click("#findings a")
	b.wantText("detail", "Altered on the way")
}

func TestTextFromTheWireStaysText(t *testing.T) {
	const hostile = `</script><img src=x onerror="window.hit=1"><!--{{data}}`
	n := simlab.NewLTE(1, 1, "enb.name=PLACEHOLDER"+strings.Repeat("x", len(hostile)-11))
	tap := tracetest.NewTap(n.World)
	tap.SCTP = func(p *sim.Packet) {
		if i := bytes.Index(p.Payload, []byte("PLACEHOLDER")); i >= 0 {
			copy(p.Payload[i:], hostile)
		}
	}
	n.Loop.RunFor(5 * time.Second)
	b := open(t, render(t, tap, nil, func(r *report.Report) {
		r.Scenario = &report.Scenario{Name: "</title>" + hostile, Purpose: hostile, Reason: hostile, Settings: []string{hostile}, Failures: []string{hostile}}
		r.Notes = []string{hostile}
	}))
	b.set("search", "S1SetupRequest", "input")
	b.click(".row")
	for _, id := range []string{"title", "purpose", "headline", "reason", "failures", "findings", "lanes", "detail"} {
		b.wantText(id, hostile)
	}
	b.navigate(fmt.Sprintf("location.hash = 'frame=' + encodeURIComponent(%q)", hostile))
	b.wantText("notice", hostile)
	if got := b.eval(`[window.hit, document.images.length, document.scripts.length, performance.getEntriesByType("resource").length]`); got != ",0,2,0" {
		t.Errorf("hit, images, scripts and requests are %s", got)
	}
}

func TestTenThousandMessagesNeedFewElements(t *testing.T) {
	_, tap := crowd(450)
	b := open(t, render(t, tap, nil, unchanged))
	if got := b.eval(`[messages.length >= 10000, document.querySelectorAll(".row").length < 60]`); got != "true,true" {
		t.Errorf("enough messages, and few rows: %s", got)
	}
	b.eval(`$("diagram").dispatchEvent(new KeyboardEvent("keydown", {key: "End"}))`)
	b.want("picked === messages.at(-1)", "true")
	b.wantSelected()
	b.set("ue", "7", "change")
	if got := b.eval(`[shown.length > 20 && shown.length < 30, shown.every(m => m.ue === 7), $("tree").textContent.match(/K_ASME/g).length]`); got != "true,true,1" {
		t.Errorf("one UE's messages and keys: %s", got)
	}
}

// BenchmarkPage compares loading a page of one UE with one of 450, which has over 10,000 messages.
func BenchmarkPage(b *testing.B) {
	for _, ues := range []int{1, 450} {
		b.Run(fmt.Sprint(ues), func(b *testing.B) {
			_, tap := crowd(ues)
			page := open(b, render(b, tap, nil, unchanged))
			for b.Loop() {
				page.do(chromedp.Navigate(page.url))
			}
		})
	}
}
