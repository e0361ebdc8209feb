//go:build netns

package peertest

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/gopacket/gopacket/layers"

	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/capture"
)

// Rig is a set of processes, with one directory and one journal.
type Rig struct {
	journal
	// Dir starts as a copy of the test's testdata.
	Dir string
}

// TempDir replaces t.TempDir, whose path is too long for a socket and closed to other users.
func TempDir(t *testing.T) string {
	dir, err := os.MkdirTemp("", "keyhop")
	must.Succeed(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

// New returns a rig whose journal is kept as an artifact, and shown if the test fails.
func New(t *testing.T) *Rig {
	r := &Rig{Dir: TempDir(t)}
	artifacts := t.ArtifactDir() // now, so that it is removed after the journal is written
	t.Cleanup(func() {
		must.Succeed(t, os.WriteFile(filepath.Join(artifacts, "journal.log"), []byte(r.String()), 0o644))
		if t.Failed() {
			t.Logf("what the processes said:\n%s", r)
		}
	})
	must.Succeed(t, os.CopyFS(r.Dir, os.DirFS("testdata")))
	return r
}

// Start runs a process until the test ends, with its output in the journal.
func (r *Rig) Start(t *testing.T, name string, command ...string) {
	t.Helper()
	r.Begin(command...)
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Env = r.Dir, append(os.Environ(), durable.StateVariable+"="+r.Dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	var copying sync.WaitGroup
	t.Cleanup(copying.Wait) // which runs after the process has been stopped
	p := Start(t, cmd)
	copying.Go(func() {
		for line := range p.output.follow(0, p.ended, nil) {
			r.add(name + ": " + line)
		}
		if !p.stopped.Load() {
			r.add(fmt.Sprint(name, ": ", endedUnasked, ": ", cmd.ProcessState))
			t.Errorf("%s ended unasked: %v", name, cmd.ProcessState)
		}
	})
}

// StartGuest runs a command at 192.0.2.2 on the Bridge, under a kernel that has SCTP.
func (r *Rig) StartGuest(t *testing.T, name string, command ...string) {
	r.Start(t, name, append([]string{NeedKernelSCTP(t), "--tap", "guest", "--addr", "192.0.2.2/24", "--"}, command...)...)
}

// Daemon returns the command for one of our nodes. Its name starts with its kind, as enb2 and
// ue-umts do. It reads the YAML file of that name, if the test has one.
func (r *Rig) Daemon(t *testing.T, name string, settings ...string) []string {
	command := []string{Program(t, "cmd/keyhop"), regexp.MustCompile("^[a-z]+").FindString(name), "--set", "control=" + r.socket(name)}
	if _, err := os.Stat(filepath.Join(r.Dir, name+".yaml")); err == nil {
		command = append(command, "--config", name+".yaml")
	}
	for _, setting := range settings {
		command = append(command, "--set", setting)
	}
	return command
}

// StartDaemon runs that command until the test ends.
func (r *Rig) StartDaemon(t *testing.T, name string, settings ...string) {
	r.Start(t, name, r.Daemon(t, name, settings...)...)
}

func (r *Rig) socket(name string) string { return filepath.Join(r.Dir, name+".sock") }

// Ctl is `keyhop ctl`.
func (r *Rig) Ctl(t *testing.T, line string) json.RawMessage {
	t.Helper()
	r.Begin(line)
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	words := strings.Fields(line)
	result, err := control.Call(ctx, r.socket(words[0]), control.Request{Command: words[1], Args: words[2:]})
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return result
}

// Ping sends echo requests from the UE, and wants every answer.
func (r *Rig) Ping(t *testing.T, to string) {
	t.Helper()
	var result struct{ Received int }
	must.Succeed(t, json.Unmarshal(r.Ctl(t, "ue ping to="+to+" count=3 interval=10ms timeout=30s"), &result))
	if result.Received != 3 {
		t.Fatalf("%d of 3 echo requests were answered", result.Received)
	}
}

// Capture records what arrives on some interfaces. If the test ends well, judge is given the file.
func Capture(t *testing.T, interfaces []string, judge func(path string)) {
	path := filepath.Join(t.ArtifactDir(), strings.Join(interfaces, "-")+".pcapng")
	file, err := os.Create(path)
	must.Succeed(t, err)
	link, links := capture.Link{Name: "core", Type: layers.LinkTypeEthernet}, map[int]capture.Link{}
	for _, name := range interfaces {
		port, err := net.InterfaceByName(name)
		must.Succeed(t, err)
		links[port.Index] = link
	}
	writer, err := capture.NewWriter(file, link)
	must.Succeed(t, err)
	live, err := capture.Start(writer, links)
	must.Succeed(t, err)
	t.Cleanup(func() {
		defer file.Close()
		_, err := live.Stop()
		must.Succeed(t, err)
		must.Succeed(t, writer.Flush())
		if !t.Failed() {
			judge(path)
		}
	})
}
