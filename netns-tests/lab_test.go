//go:build netns

package netns_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

const threeNodes = "version: 1\nnodes: [mme, enb, ue]\n"

// processes lists what the shell has started and is still alive, however it was orphaned.
func (sh *shell) processes() (pids []int) {
	all, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, path := range all {
		if environment, _ := os.ReadFile(path); bytes.Contains(environment, []byte(filepath.Join(sh.dir, "sockets"))) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			pids = append(pids, pid)
		}
	}
	return pids
}

// wantNothingLeft checks that no process remains, and so no anonymous namespace, and no socket.
func (sh *shell) wantNothingLeft() {
	sh.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); len(sh.processes()) > 0; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			sh.t.Fatalf("processes %v are still running", sh.processes())
		}
	}
	if sockets, _ := os.ReadDir(filepath.Join(sh.dir, "sockets")); len(sockets) > 0 {
		sh.t.Errorf("sockets %v remain", sockets)
	}
}

// startUntil starts a command and returns when it has printed text.
func (sh *shell) startUntil(text string, args ...string) *peertest.Process {
	sh.t.Helper()
	p := sh.start(args...)
	if !p.Says(text) {
		sh.t.Fatalf("%v ended without printing %q:\n%s", args, text, p.Output())
	}
	return p
}

func TestLabRunsAttachWithNothingButTheBinary(t *testing.T) {
	t.Parallel()
	asEachUser(t, keyhop, func(t *testing.T, sh *shell) {
		cmd := sh.command("run", "attach")
		cmd.Env = append(cmd.Env, "PATH=/nonexistent")
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v:\n%s", err, output)
		}
		sh.wantNothingLeft()
		out := filepath.Join(sh.dir, "out")
		for name, mode := range map[string]os.FileMode{
			"capture.pcapng": 0o600, "keys/enb.jsonl": 0o600, "config/ue.yaml": 0o600, "wireshark/pdcp_lte_ue_keys": 0o600,
			"events.jsonl": 0, "report.json": 0, "mme.log": 0, "enb.log": 0, "ue.log": 0,
		} {
			info, err := os.Stat(filepath.Join(out, name))
			if err != nil || info.Size() == 0 || mode != 0 && info.Mode() != mode {
				t.Errorf("%s: %v, %v", name, info, err)
			} else if mode == 0 && bytes.Contains(must.Read(t, out, name), []byte("465b5ce8")) {
				t.Errorf("%s holds the subscriber's key", name)
			}
		}
	})
}

func TestLabCapturesEveryFrameOnceAndNothingElse(t *testing.T) {
	t.Parallel()
	asEachUser(t, standin, func(t *testing.T, sh *shell) {
		r := sh.run("testdata/traffic.yaml").passed()
		r.wantNoFrames("arp or igmp or icmpv6.type >= 130 or eth.dst.ig == 1 or _ws.malformed or frame.time_delta < 0 or " +
			"ip.checksum.status == 0 or udp.checksum.status == 0 or sctp.checksum.status == 0")
		report, sent := r.report(), 0
		for _, step := range report.Steps {
			if directions, ok := step.Result.([]any); ok {
				for _, d := range directions {
					sent += int(d.(map[string]any)["sent"].(float64))
				}
			}
		}
		frames := map[string]int{}
		for _, link := range r.tshark("udp.checksum.status == 1 and (udp.port == 45101 or udp.length == 136)", "frame.interface_name") {
			frames[link]++
		}
		if sent == 0 || frames["air"] != sent || frames["core"] != sent || frames["data"] != sent || report.Capture.Dropped != 0 {
			t.Errorf("the stream sent %d packets; the capture has %v and dropped %d", sent, frames, report.Capture.Dropped)
		}
	})
}

func TestLabReachesEachUEAndPDN(t *testing.T) {
	t.Parallel()
	run(t, "testdata/several.yaml").passed()
}

func TestLabWiresharkFolderIsEnough(t *testing.T) {
	t.Parallel()
	sample := shareddata.Path(t, "captures/rlc-framing.pcap")
	r := newShell(t, standin).run(threeNodes).passed()
	const filter = "lte_rrc or (pdcp-lte and icmp)"
	if with := tshark(t, filepath.Join(r.Dir, "wireshark"), sample, filter); len(with) < 7 {
		t.Errorf("with the folder, only these were dissected: %q", with)
	}
	if without := tshark(t, t.TempDir(), sample, filter); len(without) > 0 {
		t.Errorf("without the folder, these were dissected: %q", without)
	}
}

func TestLabSaysWhatFailed(t *testing.T) {
	t.Parallel()
	fault := func(kind string) string {
		return fmt.Sprintf("steps: [{stream: ue host}, {ctl: ue fault kind=%s}, {wait: ue faulted}, {check-stream: ue host}]", kind)
	}
	for name, test := range map[string]struct {
		rest string
		want []string
	}{
		"loss":        {fault("drop"), []string{"1 lost, 0 duplicated, 0 reordered"}},
		"duplicate":   {fault("duplicate"), []string{"0 lost, 1 duplicated, 0 reordered"}},
		"reordering":  {fault("reorder"), []string{"0 lost, 0 duplicated, 1 reordered"}},
		"no reply":    {"steps: [{kill: enb}, {ping: ue host, timeout: 200ms}]", []string{"0 of 3 answered"}},
		"wrong field": {"steps: [{wait: ue attached}, {wait: ue attached ipv4=10.9.*, timeout: 50ms}]", []string{"scenario.yaml:3", "nearest was: ue attached"}},
		"stale event": {"steps: [{ctl: ue detach}, {ping: ue host}, {wait: ue detached, timeout: 50ms}]", []string{"0 of 1 seen"}},
		"taken event": {"steps: [{wait: ue attached}, {wait: ue attached, timeout: 50ms}]", []string{"0 of 1 seen"}},
		"fail-on": {
			"steps: [{ctl: mme fault kind=refuse, fails: true}, {wait: ue paged, timeout: 1h, fail-on: any attach-rejected}]",
			[]string{"mme logged attach-rejected", "The nodes warned:\n  mme attach-rejected cause=\"on request\""},
		},
		"crash":           {"steps: [{ctl: enb fault kind=exit, fails: true}, {sleep: 1h}]", []string{"enb ended: exit status 3"}},
		"panic":           {"steps: [{ctl: enb fault kind=panic}, {sleep: 1h}]", []string{"enb panicked: on request"}},
		"hang on stop":    {"steps: [{ctl: ue fault kind=hang}]", []string{"did not take leave"}},
		"no failure":      {"steps: [{ping: ue host, fails: true}]", []string{"expected to fail"}},
		"another failure": {"steps: [{ctl: ue fault kind=refuse, fails: busy}]", []string{`fail with "busy", but: refused`}},
		"misspelt":        {"steps: [{ctl: ue detatch, fails: true}]", []string{`did you mean "detach"`}},
		"shows":           {"steps: [{ctl: ue status, shows: pid=0}]", []string{"pid=0 does not hold"}},
		"missing event":   {"expect: [ue paged]", []string{"expected ue paged: 0 seen"}},
		"forbidden event": {"expect: [{never: any s1-up}]", []string{"expected never any s1-up: 1 seen"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sh := newShell(t, standin)
			r := sh.run(threeNodes + test.rest)
			r.want(1, test.want...)
			if report := r.report(); report.Passed || len(report.Failures) == 0 {
				t.Errorf("the report says %+v", report)
			}
			sh.wantNothingLeft()
		})
	}
}

func TestLabLeavesNothingAfterASignal(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGKILL} {
		for target, sign := range map[string]int{"process": 1, "group": -1} {
			t.Run(signal.String()+" "+target, func(t *testing.T) {
				asEachUser(t, standin, func(t *testing.T, sh *shell) {
					p := sh.startUntil("sleep 1h", "run", sh.write("s.yaml", threeNodes+"steps: [{sleep: 1h}]"))
					namespaces := map[string]bool{}
					for _, pid := range sh.processes() {
						link, _ := os.Readlink(fmt.Sprintf("/proc/%d/ns/net", pid))
						namespaces[link] = true
					}
					if len(namespaces) != 4 {
						t.Errorf("the run and its three daemons are in the namespaces %v", namespaces)
					}
					if err := syscall.Kill(sign*p.Pid, signal); err != nil || p.ExitCode() == 0 {
						t.Errorf("kill: %v; then:\n%s", err, p.Output())
					}
					sh.wantNothingLeft()
					if r := (result{outcome{t: t}, filepath.Join(sh.dir, "out")}); signal != syscall.SIGKILL {
						if len(r.events("", "stopped")) != 3 || r.report().Passed {
							t.Errorf("not stopped in good order: %+v", r.report())
						}
					}
					sh.run(threeNodes).passed() // the folder is free again
				})
			})
		}
	}
}

func TestLabsRunSideBySide(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	outcomes := make([]outcome, 4)
	var running sync.WaitGroup
	for i := range outcomes {
		running.Go(func() { outcomes[i] = sh.do("run", "attach", "--out", strconv.Itoa(i)) })
	}
	running.Wait()
	for _, o := range outcomes {
		o.want(0)
	}
}

func TestLabKeepsOtherPeoplesFiles(t *testing.T) {
	t.Parallel()
	sh := newShell(t, standin)
	mine := []string{sh.write("out/notes.txt", "mine"), sh.write("out/wireshark/recent", "mine"), sh.write("out/ue2.log", "mine")}
	sh.run(threeNodes).passed()
	sh.run("version: 1\nnodes: [mme]").passed()
	sh.wantNo("out/ue.log") // of the earlier run
	sh.run("version: 1\nnodes: [mme, enb, ue2]").want(2, "ue2.log is there already")
	for _, name := range mine {
		if content := must.Read(t, sh.dir, name); string(content) != "mine" {
			t.Errorf("%s now holds %q", name, content)
		}
	}
}

func TestLabUpExecDown(t *testing.T) {
	t.Parallel()
	asEachUser(t, keyhop, func(t *testing.T, sh *shell) {
		sh.do("lab", "up").want(0, "attached", "is up")
		t.Cleanup(func() { sh.do("lab", "down") })
		sh.do("lab", "up").want(1, "up already")
		sh.do("run", "attach", "--out", "out/lab-default").want(2, "another run or lab is using it")
		sh.do("ctl", "mme", "ues").want(0, "IMSI", "001010000000001")
		sh.do("ctl", "mme", "uess").want(2, `did you mean "ues"`)
		sh.do("lab", "exec", "ue", "--", "cat", "/proc/net/dev").want(0, "air:", "keyhop-ue:")
		sh.do("lab", "exec", "host", "--", "sh", "-c", "pwd; exit 7").want(7, sh.dir)
		sh.do("lab", "exec", "enb", "--", sh.path, "ctl", "ue", "status").want(0)
		sh.do("lab", "exec", "eu", "--", "true").want(2, "unknown node")
		sh.do("lab", "exec", "host", "--", "sh", "-c", "setsid sleep 3600 >/dev/null 2>&1 &").want(0)

		job := sh.startUntil("started", "lab", "exec", "ue", "--", "sh", "-c", "trap 'exit 9' INT; echo started; while sleep 1; do :; done")
		_ = job.Signal(syscall.SIGINT)
		must.Equal(t, "the exit code after Ctrl-C", job.ExitCode(), 9)

		sh.do("lab", "kill", "ue").want(0)
		sh.do("ctl", "ue").want(1, "not running")
		sh.do("lab", "start", "ue").want(0)
		sh.do("lab", "down").want(0, "is down")
		sh.wantNothingLeft()
		result{outcome{t: t}, filepath.Join(sh.dir, "out/lab-default")}.wantFrames("s1ap")
	})
}

func TestLabThatWasKilledCanComeUpAgain(t *testing.T) {
	t.Parallel()
	asEachUser(t, standin, func(t *testing.T, sh *shell) {
		sh.do("lab", "up").want(0)
		t.Cleanup(func() { sh.do("lab", "down") })
		var status lab.Status
		if err := json.Unmarshal([]byte(sh.do("lab", "status", "--json").want(0).Output), &status); err != nil || !slices.Contains(sh.processes(), status.PID) {
			t.Fatalf("status %+v: %v", status, err)
		}
		must.Succeed(t, syscall.Kill(status.PID, syscall.SIGKILL))
		sh.await("the daemons to end", func() bool { return len(sh.processes()) == 0 })
		sh.do("lab", "up").want(0, "is up")
		sh.do("lab", "down").want(0, "is down")
		sh.wantNothingLeft()
	})
}

func TestLabBadUsage(t *testing.T) {
	t.Parallel()
	sh := newShell(t, keyhop)
	for want, args := range map[string]string{
		`did you mean "attach"`:    "run atach",
		`did you mean "ciphering"`: "run attach --set cyphering=eea1",
		`unknown node "enb2"`:      "run attach --set enb2.ciphering=eea1",
		"key=value":                "run attach --set ciphering",
		"unknown flag":             "run attach --output x",
		"--seed":                   "run attach --seed x",
		"give one scenario":        "run",
		"no such file":             "run missing.yaml",
		`did you mean "lab"`:       "lba",
		`did you mean "down"`:      "lab donw",
		`did you mean "plmn"`:      "mme --set plnm=001/01",
		"log format":               "ue --log-format xml",
	} {
		sh.do(strings.Fields(args)...).want(2, want)
	}
	if left, _ := os.ReadDir(sh.dir); len(left) > 0 {
		t.Errorf("bad usage left %v", left)
	}
	sh.do("run", "--list").want(0, "attach  ")
	sh.do("run", "--check", sh.write("copy.yaml", sh.do("run", "--print", "attach").want(0).Output)).want(0)
}
