//go:build netns

package peertest

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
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

// New returns a rig whose journal is kept as an artifact, and shown if the test fails.
func New(t *testing.T) *Rig {
	dir, err := os.MkdirTemp("", "peers") // t.TempDir is too long for a socket
	must.Succeed(t, err)
	r := &Rig{Dir: dir}
	t.Cleanup(func() {
		os.RemoveAll(dir)
		must.Succeed(t, os.WriteFile(filepath.Join(t.ArtifactDir(), "journal.log"), []byte(r.String()), 0o644))
		if t.Failed() {
			t.Logf("what the processes said:\n%s", r)
		}
	})
	must.Succeed(t, os.CopyFS(dir, os.DirFS("testdata")))
	return r
}

// Start runs a process until the test ends, with its output in the journal.
func (r *Rig) Start(t *testing.T, name string, command ...string) *os.Process {
	t.Helper()
	r.Begin(command...)
	ctx, stop := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir, cmd.WaitDelay = r.Dir, Patience
	cmd.Env = append(os.Environ(), durable.StateVariable+"="+r.Dir)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	output, err := cmd.StdoutPipe()
	must.Succeed(t, err)
	cmd.Stderr = cmd.Stdout
	must.Succeed(t, cmd.Start())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for lines := bufio.NewScanner(output); lines.Scan(); {
			r.add(name + ": " + lines.Text())
		}
		if err := cmd.Wait(); ctx.Err() == nil {
			r.add(fmt.Sprint(name, ": ", endedUnasked, ": ", err))
			t.Errorf("%s ended unasked: %v", name, err)
		}
	}()
	t.Cleanup(func() { stop(); <-ended })
	return cmd.Process
}

// Socket is the path of a daemon's control socket.
func (r *Rig) Socket(name string) string { return filepath.Join(r.Dir, name+".sock") }

// Ctl is `keyhop ctl`.
func (r *Rig) Ctl(t *testing.T, line string) json.RawMessage {
	t.Helper()
	r.Begin(line)
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	words := strings.Fields(line)
	result, err := control.Call(ctx, r.Socket(words[0]), control.Request{Command: words[1], Args: words[2:]})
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
