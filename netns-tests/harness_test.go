//go:build netns

// Package netns_test starts real daemons in namespaces and judges them from outside.
package netns_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/lab/scenario"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// commandLimit only keeps a hung command from hanging the tests.
const commandLimit = 3 * time.Minute

const nobody = 65534

// program is a command's package.
type program string

const keyhop, standin program = "cmd/keyhop", "netns-tests/standin"

// shell is a user at a prompt, in an empty folder, with control sockets of their own.
type shell struct {
	t          *testing.T
	path, dir  string
	credential *syscall.Credential
}

func newShell(t *testing.T, p program) *shell {
	t.Helper()
	return &shell{t: t, path: peertest.Program(t, string(p)), dir: peertest.TempDir(t)}
}

// asEachUser runs a test as the present user and, if that is root, as an ordinary one too.
func asEachUser(t *testing.T, p program, test func(*testing.T, *shell)) {
	t.Run("self", func(t *testing.T) { test(t, newShell(t, p)) })
	if os.Geteuid() != 0 {
		return
	}
	t.Run("ordinary user", func(t *testing.T) {
		sh := newShell(t, p)
		sh.credential = &syscall.Credential{Uid: nobody, Gid: nobody}
		must.Succeed(t, os.Chown(sh.dir, nobody, nobody))
		copied := filepath.Join(sh.dir, "bin", filepath.Base(sh.path)) // the checkout may be closed to this user
		peertest.Run(t, "install", "-D", sh.path, copied)
		sh.path = copied
		test(t, sh)
	})
}

// command prepares the program with the given arguments.
func (sh *shell) command(args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), commandLimit)
	sh.t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, sh.path, args...)
	cmd.Dir, cmd.WaitDelay = sh.dir, 10*time.Second
	cmd.Env = append(os.Environ(), control.DirVariable+"="+filepath.Join(sh.dir, "sockets"), durable.StateVariable+"="+filepath.Join(sh.dir, "home-state"), "KEYHOP_LAB=")
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: sh.credential}
	return cmd
}

// start runs the program in the background, in a process group of its own, with the shell's folder for its temporary files.
func (sh *shell) start(args ...string) *peertest.Process {
	sh.t.Helper()
	cmd := sh.command(args...)
	cmd.Env, cmd.SysProcAttr.Setpgid = append(cmd.Env, "TMPDIR="+sh.dir), true
	return peertest.Start(sh.t, cmd)
}

// await repeats a question until the answer is yes.
func (sh *shell) await(what string, done func() bool) {
	sh.t.Helper()
	for deadline := time.Now().Add(commandLimit); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			sh.t.Fatalf("waited in vain for %s", what)
		}
	}
}

// outcome is a command that has ended.
type outcome struct {
	t      *testing.T
	Code   int
	Output string // standard output and error
}

func (sh *shell) do(args ...string) outcome {
	sh.t.Helper()
	cmd := sh.command(args...)
	output, err := cmd.CombinedOutput()
	if err != nil && !errors.As(err, new(*exec.ExitError)) {
		sh.t.Errorf("%v: %v\n%s", args, err, output)
	}
	return outcome{sh.t, cmd.ProcessState.ExitCode(), string(output)}
}

// want ends the test unless the command had this exit code and said all these things.
func (o outcome) want(code int, texts ...string) outcome {
	o.t.Helper()
	if o.Code != code {
		o.t.Fatalf("exit code %d, want %d:\n%s", o.Code, code, o.Output)
	}
	must.Contain(o.t, "the output", o.Output, texts...)
	return o
}

// wantNo ends the test if the shell's folder has a file of this name.
func (sh *shell) wantNo(name string) {
	sh.t.Helper()
	_, err := os.Stat(filepath.Join(sh.dir, name))
	must.FailWith(sh.t, err, os.ErrNotExist)
}

// write puts a file in the shell's folder and returns its name.
func (sh *shell) write(name, content string) string {
	sh.t.Helper()
	path := filepath.Join(sh.dir, name)
	must.Succeed(sh.t, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644))
	return name
}

// result is a finished `keyhop run` and its output folder.
type result struct {
	outcome
	Dir string
}

// run plays a scenario with the real daemons; see shell.run.
func run(t *testing.T, scenario string, args ...string) result {
	t.Helper()
	return newShell(t, keyhop).run(scenario, args...)
}

// run plays a scenario: a built-in one's name, a file under testdata/, or YAML text.
func (sh *shell) run(scenario string, args ...string) result {
	sh.t.Helper()
	if strings.HasPrefix(scenario, "testdata/") {
		scenario = string(must.Read(sh.t, scenario))
	}
	if strings.Contains(scenario, "\n") {
		scenario = sh.write("scenario.yaml", scenario)
	}
	return result{sh.do(append([]string{"run", scenario, "--out", "out"}, args...)...), filepath.Join(sh.dir, "out")}
}

// passed ends the test unless the run did.
func (r result) passed() result {
	r.t.Helper()
	r.want(0, "PASS")
	return r
}

// events returns a node's events of one name; "" stands for any.
func (r result) events(node, name string) (events []event.Event) {
	r.t.Helper()
	for line := range bytes.Lines(must.Read(r.t, r.Dir, "events.jsonl")) {
		e, ok := event.Parse(line)
		if !ok {
			r.t.Fatalf("events.jsonl has the line %s", line)
		}
		if (node == "" || e.Node == node) && (name == "" || e.Name == name) {
			events = append(events, e)
		}
	}
	return events
}

func (r result) report() (report scenario.Report) {
	r.t.Helper()
	must.Succeed(r.t, json.Unmarshal(must.Read(r.t, r.Dir, "report.json"), &report))
	return report
}

// analysis returns the data of one of a run's analyses.
func analysis[T any](r result, name string) T {
	r.t.Helper()
	var report struct{ Analyses map[string]T }
	must.Succeed(r.t, json.Unmarshal(must.Read(r.t, r.Dir, "report.json"), &report))
	return report.Analyses[name]
}

// tshark returns a line for each frame that passes a display filter: the given
// fields, or a summary. It is told nothing but the run's wireshark folder.
func (r result) tshark(filter string, fields ...string) []string {
	r.t.Helper()
	return tshark(r.t, filepath.Join(r.Dir, "wireshark"), filepath.Join(r.Dir, "capture.pcapng"), filter, fields...)
}

func tshark(t *testing.T, configDir, capture, filter string, fields ...string) []string {
	t.Helper()
	// The kernel answers a packet for a daemon that is gone with a part of it, which no daemon sent.
	filter = "(" + filter + ") and not icmp.type == 3"
	args := []string{"-2", "-n", "-r", capture, "-Y", filter} // two passes, as in Wireshark's window
	output := tsharktest.RunWith(t, configDir, nil, append(args, tsharktest.Fields(fields...)...)...)
	return strings.FieldsFunc(output, func(r rune) bool { return r == '\n' })
}

// wantFrames fails the test for each filter that no frame passes.
func (r result) wantFrames(filters ...string) {
	r.t.Helper()
	for _, filter := range filters {
		if len(r.tshark(filter)) == 0 {
			r.t.Errorf("no frame has %s", filter)
		}
	}
}

// wantNoFrames fails the test if a frame passes the filter.
func (r result) wantNoFrames(filter string) {
	r.t.Helper()
	if frames := r.tshark(filter); len(frames) > 0 {
		r.t.Errorf("%d frames have %s:\n%s", len(frames), filter, strings.Join(frames[:min(len(frames), 10)], "\n"))
	}
}
