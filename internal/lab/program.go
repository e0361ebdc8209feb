package lab

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/node/event"
)

// This file runs programs that are not Keyhop's daemons, as nodes and as steps.

// ProgramEvents are all the events of a node that is a command.
var ProgramEvents = []string{"exited", "killed", "output", "ready"}

// command prepares a program, in a process group of its own, with the lab's addresses in its environment.
func (l *Lab) command(ctx context.Context, line topology.CommandLine, in *topology.Node) *exec.Cmd {
	cmd := exec.CommandContext(ctx, line[0], line[1:]...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	// It is root in the lab, and an ordinary user's PATH lacks root's tools.
	cmd.Env = append(os.Environ(), "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin", "KEYHOP_OUT="+l.Folder.Path)
	for _, n := range l.Nodes {
		address := cmp.Or(n.Addresses[core.name], n.Addresses[air.name]).String()
		if n.External != nil && in == nil {
			address = n.External.Address.Host
		}
		cmd.Env = append(cmd.Env, "KEYHOP_ADDRESS_"+strings.ToUpper(strings.ReplaceAll(n.Name, "-", "_"))+"="+address)
		if n == in {
			cmd.Env = append(cmd.Env, "KEYHOP_ADDRESS="+address, "KEYHOP_CONFIG="+l.Folder.Join(configFile(n)),
				durable.StateVariable+"="+l.Folder.Join(defaultsDir))
		}
	}
	return cmd
}

// followProgram records a program's output and then its end.
func (l *Lab) followProgram(n *topology.Node, p *process, output io.Reader) {
	ready, last := false, ""
	noteReady := func(line string) {
		if !ready && strings.Contains(line, n.Program.Ready) {
			ready = true
			l.record(n, event.New(n.Name, slog.LevelInfo, "ready"))
			close(p.ready)
		}
	}
	noteReady("")
	watched := l.watches(n, "output")
	lines := bufio.NewReaderSize(output, maxLine)
	for line, _, err := lines.ReadLine(); err == nil; line, _, err = lines.ReadLine() {
		fmt.Fprintf(l.logs[n.Name], "%s\n", line)
		if watched {
			l.Events.Add(event.New(n.Name, slog.LevelInfo, "output", "line", string(line)))
		}
		last = cmp.Or(strings.TrimSpace(string(line)), last)
		noteReady(last)
	}
	_ = p.cmd.Wait() // Many programs end on SIGTERM with a code that is not 0.
	if !p.asked.Load() {
		l.noteExit(n, p, last)
	}
	l.forget(n, p, ready)
}

// Exec runs a command to its end, and returns the last of its output. It runs in the
// namespace of a node or of the host, or on the machine's own network if in is empty.
func (l *Lab) Exec(ctx context.Context, line topology.CommandLine, in string) (string, error) {
	n, _ := l.Node(in)
	cmd := l.command(ctx, line, n)
	output := new(tail)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = output, output, time.Second
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	start := cmd.Start
	if in != "" {
		space, err := l.Space(in)
		if err != nil {
			return "", err
		}
		start = func() error { return space.Do(cmd.Start) }
	}
	if err := start(); err != nil {
		return "", err
	}
	err := cmd.Wait()
	switch {
	case cmd.ProcessState != nil && cmd.ProcessState.Success(): // even if it left a job behind that holds the output open
		err = nil
	case ctx.Err() != nil:
		err = context.Cause(ctx)
	}
	return string(*output), err
}

// tail keeps the last maxOutput bytes that are written to it.
type tail []byte

func (t *tail) Write(b []byte) (int, error) {
	*t = append(*t, b...)
	if excess := len(*t) - maxOutput; excess > 0 {
		*t = (*t)[excess:]
	}
	return len(b), nil
}

func (p *Plan) watches(n *topology.Node, name string) bool {
	return slices.ContainsFunc(p.watched[n], func(pattern string) bool {
		fits, _ := path.Match(strings.ToLower(pattern), name) // a bad pattern fits nothing
		return fits
	})
}
