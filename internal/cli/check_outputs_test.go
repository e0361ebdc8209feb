package cli

import (
	"io"
	"io/fs"
	"os"
	"testing"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/lab/check"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// Each is refused before anything is sent.
func TestCheckSpoilsNoFile(t *testing.T) {
	t.Chdir(t.TempDir())
	const notes = "my notes\n"
	must.Succeed(t, os.WriteFile("notes", []byte(notes), 0o644))
	for words, want := range map[string]string{
		"--junit notes": "not a JUnit report",
		"--html notes":  "not an HTML page",
		"--pcap notes":  "not a capture",
		"--known-failures notes --update-known-failures": `notes: line 1: unknown case "my"`,
		"--known-failures none":                          "--update-known-failures makes it",
		"--update-known-failures":                        "must name the file",
		"--skip-file notes":                              "--skip-file: notes: line 1",
		"--junit new --html ./new":                       "a file each",
	} {
		output, code := checkMME("--mme 127.0.0.1 " + words)
		must.Equal(t, "the exit code of "+words, code, command.BadUsage)
		must.Contain(t, "its output", output, want)
	}
	must.Equal(t, "the notes", string(must.Read(t, "notes")), notes)
}

func writeOutputs(t *testing.T, o checkOutputs, problem string) *check.Report {
	cmd := new(cobra.Command)
	cmd.SetOut(io.Discard)
	cmd.SetErr(io.Discard)
	report := &check.Report{Failed: 1, Problem: problem, Capture: []byte("\n\r\r\n"), Cases: []*check.Result{{Name: "attach-wrong-res", Result: check.Failed}}}
	must.Succeed(t, o.prepare())
	must.Succeed(t, o.write(cmd, report))
	return report
}

func TestAFailureHasAPrivateCapture(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("TMPDIR", t.TempDir())
	must.Succeed(t, os.WriteFile("old.pcapng", nil, 0o644))
	written := map[string]bool{}
	for _, flag := range []string{"", "", "old.pcapng", "new/run.pcapng"} {
		path := writeOutputs(t, checkOutputs{pcap: flag}, "").CaptureFile
		must.Equal(t, "the mode of "+path, must.Get(os.Stat(path)).Mode(), fs.FileMode(0o600))
		written[path] = true
	}
	must.Equal(t, "the number of files", len(written), 4)
}

func TestOnlyAWholeRunUpdatesTheKnownFailures(t *testing.T) {
	t.Chdir(t.TempDir())
	o := checkOutputs{knownPath: "known", updateKnown: true}
	writeOutputs(t, o, "the run was stopped")
	must.Equal(t, "the files", len(must.Get(os.ReadDir("."))), 0)
	must.Equal(t, "whether the run succeeds", writeOutputs(t, o, "").Succeeded(), true)
	must.Contain(t, "the file", string(must.Read(t, "known")), "\nattach-wrong-res ")
}
