package check

import (
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/tester"
)

const wrongRES, badMAC, unknownPLMN = "attach-wrong-res", "detach-request-bad-mac", "s1-setup-unknown-plmn"

func readKnown(text string) (CaseFile, error) { return ReadCaseFile(strings.NewReader(text)) }

// standIn plays a script under the name of a real case.
func standIn(name string, script func(*C)) *Case {
	return &Case{Name: name, Group: Attach, Clause: "TS 24.301 1", Expected: "All is well.", Script: func(c *C) {
		c.UE().Attach()
		c.Point()
		script(c)
	}}
}

// mixedRun has two failures and a pass.
func mixedRun(t *testing.T, known, got string) (*Report, CaseFile) {
	b, fail := newBed(t, 3, false), func(c *C) { c.Fatalf("%s", got) }
	b.o.Cases = []*Case{standIn(wrongRES, fail), standIn(badMAC, fail), standIn(unknownPLMN, func(*C) {})}
	b.o.Known = must.Get(readKnown(known))
	return b.run(), b.o.Known
}

func TestKnownFailuresAsPeopleTypeThem(t *testing.T) {
	for _, text := range []string{
		"attach-wrong-res\ndetach-request-bad-mac",
		"\ufeff# ours\r\n\r\n  Attach-Wrong-RES \t\r\ndetach-request-bad-mac# bug 7\r\n",
		"- attach-wrong-res: as s1-setup-unknown-plmn\n* `detach-request-bad-mac` is next",
		"\"attach-wrong-res\", 'detach-request-bad-mac',\n,,\n#s1-setup-unknown-plmn",
		"attach-wrong-res\u00a0detach-request-bad-mac;ticket 12",
		(&Result{Name: wrongRES, Result: Failed, Clause: "TS 1"}).Line() + "\ndetach-request-bad-mac\ndetach-request-bad-mac\n",
	} {
		known, err := readKnown(text)
		if err != nil || !known.has(wrongRES) || !known.has(badMAC) || known.has(unknownPLMN) {
			t.Errorf("%q is read as %+v: %v", text, known, err)
		}
	}
	for text, words := range map[string]string{
		"\nattach-wrong-rez":                    `line 2: unknown case "attach-wrong-rez"; did you mean "attach-wrong-res"?`,
		"Zzzzzzzz of our MME":                   `unknown case "Zzzzzzzz"; --list`,
		"attach wrong res":                      "not one case",
		"attach-*":                              "not one case",
		"attach-wrong-res # \xe9":               "UTF-8",
		strings.Repeat("\n", maxCaseFileSize+1): "too large",
	} {
		_, err := readKnown(text)
		must.FailSaying(t, err, words)
	}
}

func FuzzKnownFailures(f *testing.F) {
	f.Add("- attach-wrong-res, 'detach-request-bad-mac': why # more\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		known, err := readKnown(text)
		if err != nil {
			return
		}
		again := must.Get(readKnown(string(known.Updated(&Report{PassingAgain: []string{unknownPLMN}}))))
		must.Equal(t, "whether a case is still listed", again.has(wrongRES), known.has(wrongRES))
	})
}

func TestOnlyANewFailureFailsTheRun(t *testing.T) {
	report, known := mixedRun(t, "# ours\nattach-wrong-res, s1-setup-unknown-plmn: bug 7\n", "wrong")
	must.Equal(t, "whether it has succeeded", report.Succeeded(), false)
	var text strings.Builder
	must.Succeed(t, report.WriteSummary(&text))
	must.Contain(t, "the summary", text.String(), "2 failed (1 known, 1 new)", "can leave the list: "+unknownPLMN)

	updated := string(known.Updated(report))
	must.Equal(t, "the updated file", strings.Join(strings.Fields(updated), " "), "# ours attach-wrong-res: bug 7 detach-request-bad-mac # TS 24.301 1")
	report, _ = mixedRun(t, updated, "wrong")
	must.Equal(t, "whether it succeeds with that", report.Succeeded(), true)
	must.Equal(t, "its failures", report.Failed, 2)
}

func TestOnlyAPassTakesAFailureBack(t *testing.T) {
	secondTime := func(name string, then func(*C)) *Case {
		return standIn(name, func(c *C) {
			c.Require(c.firstTry != nil && len(c.r.running) == 1, "wrong")
			then(c)
		})
	}
	b := newBed(t, 3, false)
	b.o.Retry, b.o.Cases = true, []*Case{
		secondTime("passes", func(*C) {}),
		secondTime("fails", func(c *C) { c.Fatalf("again") }),
		secondTime("skips", func(c *C) { c.Skip("no verdict") }),
	}
	report := b.run()
	must.Equal(t, "the flaky cases", strings.Join(report.Flaky, ","), "passes")
	must.Equal(t, "the failures", [...]string{report.Cases[0].Got, report.Cases[1].Got, report.Cases[2].Got}, [...]string{"", "again", "wrong"})
}

func TestEachOutputKeepsTheMMEsWordsAsText(t *testing.T) {
	report, _ := mixedRun(t, badMAC, "<script>]]>&\x1b[2J\n::error::\xff")
	const got = `<script>]]>&\x1b[2J\n::error::` + "\ufffd"
	report.CaptureFile = "run.pcapng"
	frames := report.Cases[0].Filter()

	var text, page, junit strings.Builder
	must.Succeed(t, report.WriteSummary(&text))
	must.Contain(t, "the text", text.String(), "TS 24.301 1", "All is well.", got, frames+" in run.pcapng")

	must.Succeed(t, report.WriteHTML(&page))
	must.Contain(t, "the page", page.String(), "1 newly failed", "&lt;script&gt;", frames, "run.pcapng")
	must.Equal(t, "whether the page has a script", strings.Contains(page.String(), "<script"), false)

	var document struct {
		Tests    int `xml:"tests,attr"`
		Failures int `xml:"failures,attr"`
		Cases    []struct {
			Failure string `xml:"failure"`
			Skipped string `xml:"skipped"`
		} `xml:"testsuite>testcase"`
	}
	must.Succeed(t, report.WriteJUnit(&junit))
	must.Succeed(t, xml.Unmarshal([]byte(junit.String()), &document))
	must.Equal(t, "the tests and failures", [2]int{document.Tests, document.Failures}, [2]int{3, 1})
	must.Contain(t, "the failure", document.Cases[0].Failure, got, frames)
	must.Contain(t, "the known failure", document.Cases[1].Skipped, "known failure")

	var fields map[string]any
	must.Succeed(t, json.Unmarshal(must.Get(json.Marshal(report)), &fields))
	first := fields["cases"].([]any)[0].(map[string]any)
	must.Equal(t, "the JSON", [...]any{fields["passed"], fields["failed"], fields["skipped"], first["name"], first["clause"], first["result"], first["got"]},
		[...]any{1.0, 2.0, 0.0, wrongRES, "TS 24.301 1", "failed", got})
}

func TestAFailuresFramesOpenDeciphered(t *testing.T) {
	b := newBed(t, 2, false)
	b.o.Cases = []*Case{standIn(badMAC, func(*C) {}), standIn(wrongRES, func(c *C) {
		c.ues[0].Request(c.ues[0].DetachRequest(false))
		c.Settle() // No UE reads the answer.
		c.Fatalf("wrong")
	})}
	report, path := b.run(), filepath.Join(t.TempDir(), "run.pcapng")
	must.Succeed(t, os.WriteFile(path, report.Capture, 0o600))
	shown := tsharktest.Show(t, path, report.Cases[1].Filter())
	must.Contain(t, "what tshark shows", shown, "Attach accept", "Attach complete", "Detach accept")
	must.Equal(t, "its attaches", strings.Count(shown, "Attach request"), 1)
}

func TestADeadMMEsCasesAreNamed(t *testing.T) {
	listen := func(c *C) {
		for end := c.Now().Add(3 * time.Second); c.Now().Before(end); {
			tester.OneOf(c.ues[0], tester.Silence(end.Sub(c.Now())))
		}
	}
	for parallel, want := range map[int]struct {
		inFlight string
		killer   Verdict
		passed   int
	}{
		1: {badMAC, Failed, 2},
		2: {wrongRES + "," + badMAC, Skipped, 1},
	} {
		b := newBed(t, 4, false)
		b.o.Parallel, b.o.Cases = parallel, []*Case{
			standIn("early", func(*C) {}),
			standIn(wrongRES, listen), // The dead MME's silence must not pass it.
			standIn(badMAC, func(*C) { b.host.Kill() }),
			standIn("late", func(*C) {}),
		}
		report := b.run()
		must.Equal(t, "the cases in flight", strings.Join(report.InFlight, ","), want.inFlight)
		must.Contain(t, "the problem", report.Problem, mmeGone, want.inFlight)
		must.Equal(t, "the cases that pass", report.Passed, want.passed)
		wantVerdict(t, report.Cases[2], want.killer)
		wantVerdict(t, report.Cases[3], Skipped)

		var junit strings.Builder
		must.Succeed(t, report.WriteJUnit(&junit))
		must.Contain(t, "the JUnit report", junit.String(), `<failure message="`+mmeGone)
	}
}
