package report_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
)

// chromium is the one browser of all tests, which take turns in its one tab.
var chromium struct {
	sync.Once
	ctx  context.Context
	stop func()
	err  error
}

func TestMain(m *testing.M) {
	m.Run()
	if chromium.stop != nil {
		chromium.stop()
	}
}

func startChromium(program string) {
	ctx, stopProcess := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program),
		chromedp.WSURLReadTimeout(2*time.Minute), chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-gpu", true),
		chromedp.Flag("disable-back-forward-cache", true), // or Back would not load the page again
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))...)
	ctx, closeTab := chromedp.NewContext(ctx)
	chromium.ctx, chromium.err = ctx, chromedp.Do(ctx, chromedp.Navigate("about:blank"))
	chromium.stop = func() {
		closeTab()
		stopProcess()
	}
}

// browser is a page in headless Chromium, 1280 px wide.
type browser struct {
	testing.TB
	ctx context.Context
	url string
}

func open(t testing.TB, page []byte) browser {
	t.Helper()
	program := need.Program(t, "chromium")
	chromium.Do(func() { startChromium(program) })
	must.Succeed(t, chromium.err)
	path := filepath.Join(t.TempDir(), "report.html")
	must.Succeed(t, os.WriteFile(path, page, 0o600))
	ctx, cancel := context.WithTimeout(chromium.ctx, time.Minute)
	t.Cleanup(cancel)
	b := browser{t, ctx, "file://" + path}
	b.do(chromedp.EmulateViewport(1280, 800))
	b.do(chromedp.Navigate(b.url))
	return b
}

func (b browser) do(action chromedp.Action[chromedp.Void]) {
	b.Helper()
	must.Succeed(b, chromedp.Do(b.ctx, action))
}

// eval waits for a promise. A script can use all(selector), which returns an array.
func (b browser) eval(script string) string {
	b.Helper()
	wrapped := fmt.Sprintf("(async all => String(await eval(%q)))(selector => [...document.querySelectorAll(selector)])", script)
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](wrapped, chromedp.EvalAwaitPromise))
	if err != nil {
		b.Fatalf("%s: %v", script, err)
	}
	return text
}

func (b browser) want(script, want string) {
	b.Helper()
	if got := b.eval(script); got != want {
		b.Errorf("%s\n got %s\nwant %s", script, got, want)
	}
}

func (b browser) wantText(id string, texts ...string) {
	b.Helper()
	must.Contain(b, "#"+id, b.eval(fmt.Sprintf("$(%q).textContent", id)), texts...)
}

// The colours of the light theme.
const red, green, amber = "rgb(196, 40, 28)", "rgb(19, 122, 70)", "rgb(154, 98, 0)"

func (b browser) wantColour(selector, colour string) {
	b.Helper()
	b.want(fmt.Sprintf("getComputedStyle(all(%q)[0]).color", selector), colour)
}

// click acts in one step, as a scroll event that comes late replaces the rows.
func (b browser) click(selector string) {
	b.Helper()
	b.eval(fmt.Sprintf("document.querySelector(%q).click()", selector))
}

func (b browser) set(id, value, event string) {
	b.Helper()
	b.eval(fmt.Sprintf("$(%q).value = %q; $(%[1]q).dispatchEvent(new Event(%[3]q))", id, value, event))
}

// navigate runs a script that moves through the history, and waits until it has.
func (b browser) navigate(script string) {
	b.Helper()
	b.eval(`new Promise(done => { addEventListener("popstate", done, {once: true}); ` + script + ` })`)
}

// load opens the page afresh at an address.
func (b browser) load(fragment string) {
	b.Helper()
	b.do(chromedp.Navigate("about:blank"))
	b.do(chromedp.Navigate(b.url + fragment))
}

func (b browser) resize(width int64) {
	b.Helper()
	b.do(chromedp.EmulateViewport(width, 800))
	b.eval("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
}

// selected is a script for the text of the selected row, or for "hidden" if the diagram has it out of view.
const selected = `(row => {
	const r = row.getBoundingClientRect(), below = $("lanes").getBoundingClientRect().bottom;
	return r.top >= below - 1 && r.bottom <= $("diagram").getBoundingClientRect().bottom + 1 ? row.textContent : "hidden";
})(all(".row[aria-selected=true]")[0])`

func (b browser) wantSelected(texts ...string) {
	b.Helper()
	must.Contain(b, "the selected row", b.eval(selected), texts...)
}
