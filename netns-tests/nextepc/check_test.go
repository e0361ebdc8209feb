//go:build netns

package nextepc_test

import (
	"encoding/xml"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"go.yaml.in/yaml/v4"

	"github.com/keyhop/keyhop/internal/lab/check"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// job is the CI job of docs/check.md.
type job struct {
	Strategy struct{ Matrix struct{ Cases []string } }
	Steps    []struct{ Name, Run string }
}

func documentedJob(t *testing.T) job {
	var workflow struct{ Jobs map[string]job }
	block := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindSubmatch(must.Read(t, "../../docs/check.md"))
	must.Succeed(t, yaml.Unmarshal(block[1], &workflow))
	return workflow.Jobs["conformance"]
}

func (j job) script(t *testing.T, name string) string {
	for _, step := range j.Steps {
		if step.Name == name {
			return step.Run
		}
	}
	t.Fatalf("the job has no step %q", name)
	return ""
}

// The addresses on each part's machine. usrsctp answers only from the first.
const checkedMME, playedHSS, playedGateway = "127.0.0.1", "127.0.0.8", "127.0.0.3"

// checkPart plays one part of the job's matrix on a machine of its own, against a fresh MME.
func checkPart(t *testing.T, script, cases, library string) {
	rig, machine := peertest.New(t), peertest.NewMachine(t)
	settings := strings.NewReplacer("192.0.2.2", checkedMME, "192.0.2.1", playedHSS, "192.0.2.3", playedGateway,
		"tac: 1", "tac: [1, 2]", "s1ap: 3", "s1ap: 1", "nas: 3", "nas: 1", "gtpv2: 3", "gtpv2: 1")
	for _, name := range []string{"nextepc-mme.yaml", "nextepc-mme-diameter.conf"} {
		path := filepath.Join(rig.Dir, name)
		must.Succeed(t, os.WriteFile(path, []byte(settings.Replace(string(must.Read(t, path)))), 0o644))
	}
	rig.Start(t, itsMME.name, machine.Command("env", "LD_PRELOAD="+library, "stdbuf", "-oL", "nextepc-mmed", "-f", "nextepc-mme.yaml", "-p", "mme.pid")...)
	rig.Wait(t, itsMME.name, "s1ap_server")

	must.Succeed(t, os.Symlink(t.ArtifactDir(), filepath.Join(rig.Dir, "results")))
	words := machine.Command("bash", "-ec", script)
	step := exec.Command(words[0], words[1:]...)
	step.Dir, step.Env = rig.Dir, append(os.Environ(), "CASES="+cases, "MME="+checkedMME, "HSS="+playedHSS, "GATEWAY="+playedGateway, "SCTP=udp",
		"PATH="+filepath.Dir(peertest.Program(t, "cmd/keyhop"))+":"+os.Getenv("PATH"))
	output, err := step.CombinedOutput()
	if err != nil {
		t.Fatalf("%v (-artifacts keeps the reports and the capture):\n%s", err, output)
	}
	t.Logf("%s", regexp.MustCompile(`(?s)\n\d+ passed.*`).Find(output))

	var results struct {
		Tests   int `xml:"tests,attr"`
		Skipped int `xml:"skipped,attr"` // with the known failures
	}
	must.Succeed(t, xml.Unmarshal(must.Read(t, filepath.Join(t.ArtifactDir(), "check.xml")), &results))
	if passed := results.Tests - results.Skipped; passed < results.Tests/10 {
		t.Errorf("only %d cases have passed:\n%s", passed, output)
	}
	must.Contain(t, "the page", string(must.Read(t, filepath.Join(t.ArtifactDir(), "check.html"))), "no new failure")
	// NextEPC obeys this request, and ciphers its answer.
	if frames := regexp.MustCompile(`(?s)\ndetach-request-bad-mac \(known\)\n.*?(frame.number in \{.*?\})`).FindSubmatch(output); frames != nil {
		must.Contain(t, "its frames", tsharktest.Show(t, filepath.Join(t.ArtifactDir(), "check.pcapng"), string(frames[1])), "Detach request", "Detach accept")
	}
}

// TestCheck plays the documented job, with its parts side by side. One of NextEPC's MMEs has too few buffers for them all.
func TestCheck(t *testing.T) {
	peertest.Need(t, "which", "nextepc-mmed", "tshark")
	library := filepath.Join(peertest.TempDir(t), "sctp_over_udp.so")
	peertest.Need(t, "gcc", "-shared", "-fPIC", "-o", library, "testdata/sctp_over_udp.c", "-lusrsctp")
	peertest.Program(t, "cmd/keyhop")

	job := documentedJob(t)
	parts, script := job.Strategy.Matrix.Cases, job.script(t, "Check the MME")
	must.Equal(t, "the cases that the parts have", len(must.Get(check.Select(strings.Split(strings.Join(parts, ","), ","), nil))), len(check.Cases()))
	var running sync.WaitGroup // t.Parallel would run only as many as there are CPUs, and these mostly wait.
	for _, cases := range parts {
		running.Go(func() { t.Run(cases, func(t *testing.T) { checkPart(t, script, cases, library) }) })
	}
	running.Wait()
}
