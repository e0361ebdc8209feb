//go:build netns

package peertest

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"iter"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
)

// Process is a program that runs until it ends, is stopped, or its test ends.
type Process struct {
	*os.Process
	cmd     *exec.Cmd
	output  journal // standard output and error
	stopped atomic.Bool
	ended   chan struct{}
}

// Start starts a command, and keeps its output.
func Start(t *testing.T, cmd *exec.Cmd) *Process {
	t.Helper()
	reader, writer := io.Pipe()
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = writer, writer, cmp.Or(cmd.WaitDelay, Patience)
	must.Succeed(t, cmd.Start())
	p := &Process{Process: cmd.Process, cmd: cmd, ended: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // ExitCode tells how it ended
		writer.Close()
	}()
	go func() {
		lines := bufio.NewScanner(reader)
		lines.Buffer(nil, 1<<30) // a report in JSON may be one line
		for lines.Scan() {
			p.output.add(lines.Text())
		}
		close(p.ended)
	}()
	t.Cleanup(p.Stop)
	return p
}

// Lines yields the output from its first line, until the process ends or Patience is spent.
func (p *Process) Lines() iter.Seq[string] { return p.output.follow(0, p.ended, time.After(Patience)) }

// Says waits for a line that has the text, and reports whether one came.
func (p *Process) Says(text string) bool {
	for line := range p.Lines() {
		if strings.Contains(line, text) {
			return true
		}
	}
	return false
}

// Output returns all that the process has written so far.
func (p *Process) Output() string { return p.output.String() }

// ExitCode waits for the process to end. The code is -1 if a signal ended it.
func (p *Process) ExitCode() int {
	<-p.ended
	return p.cmd.ProcessState.ExitCode()
}

// Stop asks the process to end, kills it if it does not, and waits.
func (p *Process) Stop() {
	p.stopped.Store(true)
	_ = p.Signal(syscall.SIGTERM) // it may have ended already
	defer time.AfterFunc(Patience, func() { _ = p.Kill() }).Stop()
	<-p.ended
}

// Run returns the output of a command that must succeed.
func Run(t *testing.T, command ...string) string {
	t.Helper()
	runtime.LockOSThread() // Pdeathsig follows the thread
	defer runtime.UnlockOSThread()
	var stderr bytes.Buffer
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stderr, cmd.SysProcAttr = &stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", strings.Join(command, " "), err, out, &stderr)
	}
	return string(out)
}

// Need skips the test if the command fails, except in CI, where everything must run.
func Need(t *testing.T, command ...string) {
	t.Helper()
	if out, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
		need.OK(t, fmt.Errorf("%s: %w: %s", strings.Join(command, " "), err, out))
	}
}
