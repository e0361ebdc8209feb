//go:build netns

package nextepc_test

import (
	"encoding/xml"
	"fmt"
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

// part is one of the job's matrix. It has an MME of its own, as one of NextEPC's has too few buffers for the whole suite.
type part struct{ cases, dir, mme, hss, gateway string }

func newPart(t *testing.T, rig *peertest.Rig, number int, cases string) part {
	address := func(host int) string { return fmt.Sprint("192.0.2.", 128+8*number+host) } // a subnet each, so that each end sends from its own address
	p := part{cases, filepath.Join(rig.Dir, fmt.Sprint("part", number)), address(2), address(1), address(3)}
	must.Succeed(t, os.CopyFS(filepath.Join(p.dir, "ci"), os.DirFS("testdata/ci")))
	// The guest's console is too slow for a trace.
	settings := strings.NewReplacer("192.0.2.2", p.mme, "192.0.2.1", p.hss, "192.0.2.3", p.gateway, "tac: 1", "tac: [1, 2]", "s1ap: 3", "s1ap: 0", "nas: 3", "nas: 0", "gtpv2: 3", "gtpv2: 0")
	for _, name := range []string{"nextepc-mme.yaml", "nextepc-mme-diameter.conf"} {
		text := settings.Replace(string(must.Read(t, filepath.Join("testdata", name))))
		must.Succeed(t, os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o644))
	}
	peertest.Run(t, "ip", "addr", "add", p.hss+"/29", "dev", "eth0")
	peertest.Run(t, "ip", "addr", "add", p.gateway+"/29", "dev", "eth0")
	return p
}

// startMME is a line for the guest's shell. The MME's log starts each line with its address.
func (p part) startMME() string {
	return fmt.Sprintf(`ip addr add %[1]s/29 dev vec0; cd %[2]s; stdbuf -oL nextepc-mmed -f nextepc-mme.yaml -p /run/%[1]s.pid 2>&1 | sed -u 's/^/%[1]s /' &`, p.mme, p.dir)
}

func (p part) check(t *testing.T, script string) {
	must.Succeed(t, os.Symlink(t.ArtifactDir(), filepath.Join(p.dir, "results")))
	step := exec.Command("bash", "-ec", script)
	step.Dir, step.Env = p.dir, append(os.Environ(), "CASES="+p.cases, "MME="+p.mme, "HSS="+p.hss, "GATEWAY="+p.gateway,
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
	} else if strings.Contains(p.cases, "nas-security") {
		t.Errorf("the known failure detach-request-bad-mac is not reported with its frames:\n%s", output)
	}
}

// TestCheck plays the documented job, with its parts side by side.
func TestCheck(t *testing.T) {
	peertest.NeedKernelSCTP(t)
	peertest.Need(t, "which", "nextepc-mmed", "tshark")
	job, rig := documentedJob(t), peertest.New(t)
	must.Equal(t, "the cases that the parts have", len(must.Get(check.Select(strings.Split(strings.Join(job.Strategy.Matrix.Cases, ","), ","), nil))), len(check.Cases()))
	peertest.Bridge(t)
	var parts []part
	var lines []string
	for i, cases := range job.Strategy.Matrix.Cases {
		parts = append(parts, newPart(t, rig, i, cases))
		lines = append(lines, parts[i].startMME())
	}
	t.Setenv("KERNEL_SCTP_MEM", "2G")
	rig.StartGuest(t, itsMME.name, "bash", "-c", strings.Join(append(lines, "wait"), "\n"))
	peertest.Program(t, "cmd/keyhop") // while the guest boots
	for _, p := range parts {
		rig.WaitFrom(t, 0, itsMME.name, regexp.QuoteMeta(p.mme)+" .*daemon start")
	}
	var running sync.WaitGroup // t.Parallel would run only as many as there are CPUs, and these mostly wait.
	for _, p := range parts {
		running.Go(func() { t.Run(p.cases, func(t *testing.T) { p.check(t, job.script(t, "Check the MME")) }) })
	}
	running.Wait()
}
