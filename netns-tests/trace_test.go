//go:build netns

package netns_test

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/trace/output"
)

// forgeries has the scenarios that send something false on purpose, and what the trace must call it.
var forgeries = map[string]string{
	"tamper": "altered", "stolen-path": "bad-token", "forged-detach": "forged-detach", "forged-release": "forged-release",
	"release-epoch": "forged-release", "reset-release": "forged-release",
}

// marks counts what only a real lab can tell its page. A forged detach has a row on the air and another to the core.
var marks = map[string]map[string]int{
	"forged-detach":  {`"role":"intruder"`: 1, `"act":"forged"`: 24, `"act":"refused"`: 24, `"act":"obeyed"`: 0},
	"forged-release": {`"role":"intruder"`: 1, `"act":"refused"`: 5, `"times":100}]`: 5, `"act":"obeyed"`: 0},
}

func TestEveryScenarioVerifiesInATrace(t *testing.T) {
	t.Parallel()
	usim := hss.TestSubscriber()
	list, err := newShell(t, keyhop).command("run", "--list").Output()
	must.Succeed(t, err)
	for line := range strings.Lines(string(list)) {
		name := strings.Fields(line)[0]
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sh := newShell(t, keyhop)
			r := sh.run(name).passed()
			intruder := sh.write("intruder.csv", "imsi,k,opc\n001016660000001,000102030405060708090a0b0c0d0e0f,"+usim.OPc.Hex()+"\n")
			text, err := sh.command("trace", filepath.Join(r.Dir, "capture.pcapng"), "--csv", intruder,
				"--k", usim.K.Hex(), "--opc", usim.OPc.Hex(), "--json", "--quiet").Output()
			var got output.Verdict
			if json.Unmarshal(text, &got) != nil {
				t.Fatalf("%v: %s", err, text)
			}
			if cause, forged := forgeries[name]; forged {
				if !slices.ContainsFunc(got.Findings, func(f output.Finding) bool { return string(f.Cause) == cause }) || got.Failed == 0 {
					t.Errorf("want the failure %s, got %+v", cause, got.Findings)
				}
				if (name == "release-epoch" || name == "reset-release") && got.Failed != 4 {
					t.Errorf("want each of the four forgeries named, got %+v", got.Findings)
				}
			} else if err != nil || got.Verified == 0 || got.Opaque > 0 {
				t.Errorf("%v: %+v, %d packets not deciphered, %+v, %+v", err, got.Counts, got.Opaque, got.Findings, got.Gaps)
			}

			page := must.Read(t, r.Dir, "report.html")
			if !bytes.Contains(page, []byte(`"headline":`)) || bytes.Contains(page, []byte(`"verified":0,"failed":0,"unchecked":0,"discarded"`)) {
				t.Error("report.html has no verdict")
			}
			for mark, want := range marks[name] {
				if got := bytes.Count(page, []byte(mark)); got != want {
					t.Errorf("report.html has %s %d times, want %d", mark, got, want)
				}
			}
			logs, _ := filepath.Glob(filepath.Join(r.Dir, "keys", "*.jsonl")) // the pattern is valid
			for _, log := range logs {
				entries, _ := keylog.Read(bytes.NewReader(must.Read(t, log))) // a killed node leaves half a line
				for _, e := range entries[:min(len(entries), 100)] {
					if bytes.Contains(page, []byte(e.Hex)) {
						t.Fatalf("report.html holds %s of %s", e.Name, filepath.Base(log))
					}
				}
			}
		})
	}
}
