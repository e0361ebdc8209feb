package report_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/trace/report"
)

// handedOver is the page of a UE that has gone through some eNBs.
func handedOver(t *testing.T, enbs int, change func(*report.Report)) browser {
	n, tap := network(enbs)
	for i := range enbs - 1 {
		must.Succeed(t, n.ENBs[i].Do("handover", fmt.Sprint("pci=", i+2)))
		n.Loop.RunFor(time.Second)
	}
	return open(t, render(t, tap, nil, change))
}

func TestSearchFindsWhatPeopleCallThings(t *testing.T) {
	b := handedOver(t, 2, unchanged)
	for query, want := range map[string]string{
		"handover command": `shown.length === 1 && shown[0].layers[0].name === "RRCConnectionReconfiguration"`,
		"Path Switch":      `shown.map(titleOf).join() === "PathSwitchRequest,PathSwitchRequestAcknowledge"`,
		"attach request":   `shown.length === 2`,
		"enb2 request":     `shown.some(m => titleOf(m) === "HandoverRequest") && !shown.some(m => titleOf(m) === "RRCConnectionRequest")`,
		"enb2":             `shown.length > 4 && shown.every(m => [m.from, m.to].some(n => trace.nodes[n].name === "enb2"))`,
		"ue":               `shown.length > 4 && shown.every(m => m.from === 0 || m.to === 0)`,
		"K_NASint":         `shown.length > 4 && shown.every(m => m.checks.some(c => c.name === "NAS-MAC") || titleOf(m).includes("Security mode"))`,
		"kasme":            `shown.some(m => titleOf(m).includes("Attach accept")) && !shown.some(m => titleOf(m) === "RRCConnectionSetup")`,
		"K_eNB*":           `shown.some(m => titleOf(m) === "RRCConnectionReconfigurationComplete") && !shown.some(m => titleOf(m) === "SecurityModeCommand")`,
		"no such thing":    `$("rows").textContent + $("detail").textContent === "No message matches."`,
	} {
		b.set("search", query, "input")
		if b.eval(want) != "true" {
			t.Errorf("%q finds %s", query, b.eval("shown.map(titleOf)"))
		}
	}
}

func TestLinksAndBack(t *testing.T) {
	const state = `[$("show").value, $("search").value, shown.length, picked.t, titleOf(picked), $("detail").firstChild.textContent]`
	b := handedOver(t, 2, unchanged)
	opening := b.eval(state)
	b.click(".row:nth-child(20)")
	link, clicked := b.eval("location.hash"), b.eval(state)
	b.want(`location.hash.startsWith("#frame=" + frameOf(picked))`, "true")

	b.set("show", "protected", "change")
	protected := b.eval(state)
	for _, typed := range []string{"pa", "path", "path switch"} {
		b.set("search", typed, "input")
	}
	searched, searchLink := b.eval(state), b.eval("location.hash")
	for _, want := range []string{protected, clicked, opening} {
		b.navigate("history.back()")
		b.want(state, want)
	}
	b.navigate("history.go(3)")
	b.want(state, searched)

	b.navigate(fmt.Sprintf("location.hash = %q", link)) // in the open page, whose filters hide it
	b.want(state, clicked)
	b.wantSelected()
	b.load(searchLink)
	b.want(state, searched)
	b.do(chromedp.Navigate("about:blank"))
	b.do(chromedp.NavigateBack())
	b.want(state, searched)

	b.load("#frame=1:99999&show=nonsense&ue=77")
	b.wantText("notice", "no row for frame 1:99999", "The nearest is")
	b.want("shown.length === messages.length", "true")
}

// SCTP bundles messages, and the end of a gap gives out several at once.
func TestEachMessageOfAFrameHasALink(t *testing.T) {
	_, tap := network(1)
	page := string(render(t, tap, nil, unchanged))
	b := open(t, []byte(page))
	frame := b.eval(`messages.findLast(m => m.file === 1).frame`)
	before := b.eval(`messages.findLast(m => m.file === 1 && m.frame < ` + frame + `).frame`)
	b = open(t, []byte(strings.ReplaceAll(page, `{"file":1,"frame":`+before+`,"t"`, `{"file":1,"frame":`+frame+`,"t"`)))
	b.set("search", "2:"+frame, "input")
	links := map[string]string{}
	for _, row := range []string{".row:last-child", ".row:first-child"} {
		b.click(row)
		links[strings.Split(b.eval("location.hash"), "&find")[0]] = b.eval("titleOf(picked)")
	}
	for _, message := range []string{"1", "2"} {
		link := "#frame=2:" + frame + "&message=" + message
		b.load(link)
		b.want("titleOf(picked)", links[link])
	}
}

func TestTheKeyTreeWorksByKeyboard(t *testing.T) {
	b := handedOver(t, 2, unchanged)
	b.eval(`$("diagram").focus()`)
	for i := 0; b.eval(`$("tree").contains(document.activeElement)`) != "true"; i++ {
		if i == 100 {
			t.Fatal("Tab never reaches the key tree")
		}
		b.do(chromedp.KeyEvent(kb.Tab))
	}
	b.do(chromedp.KeyEvent(kb.ArrowDown + kb.ArrowDown + kb.ArrowDown))
	b.want(`document.activeElement.querySelector(".chip").textContent`, "K_eNB")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.wantSelected("InitialContextSetupRequest")
	b.want(`document.activeElement.id`, "diagram")
}

func TestThePageFitsADeskAndAPhone(t *testing.T) {
	const (
		// cut lists what is in view only in part, or has lost some of its text.
		cut = `(view => all(".lane b, .row .arrow, .row .label > :first-child, .row .chip, .row .badge").filter(e => {
			const r = e.getBoundingClientRect();
			return r.left < view.left || r.right > view.left + $("diagram").clientWidth + 1 || e.matches("b") && e.scrollWidth > e.clientWidth;
		}).map(e => e.textContent))($("diagram").getBoundingClientRect())`
		overlapping = `all(".lane b").map(e => e.getBoundingClientRect()).filter((a, i, rects) =>
			rects.slice(i + 1).some(b => a.right > b.left + 1 && a.bottom > b.top && b.bottom > a.top)).length`
		sideways = `[document.documentElement, $("diagram"), $("findings"), $("tree"), $("procedure-list")].filter(e => e.scrollWidth > e.clientWidth).map(e => e.id || "page")`
	)
	for _, enbs := range []int{4, 10, 20} {
		b := handedOver(t, enbs, func(r *report.Report) {
			r.Scenario = &report.Scenario{Name: "key-separation", Settings: []string{strings.Repeat("setting", 20)}, Reason: strings.Repeat("reason", 40)}
		})
		b.set("search", "", "input")
		for _, width := range []int64{1280, 390} {
			b.resize(width)
			b.want(`all(".lane").length >= `+fmt.Sprint(enbs+2), "true")
			b.want(cut, "")
			b.want(overlapping, "0")
			b.want(sideways, "")
			b.wantSelected("RRCConnectionRequest")
		}
	}
}
