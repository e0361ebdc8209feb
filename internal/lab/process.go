package lab

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/lab/netns"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/node/event"
)

// controlSocket is abstract: each namespace has its own, and it leaves no file.
const controlSocket = "@keyhop"

type process struct {
	cmd          *exec.Cmd
	asked        atomic.Bool // to end
	ready, ended chan struct{}
	err          error // set before ended is closed
}

// Start starts a node's daemon, with more key=value words for this once, and waits until it is ready.
func (l *Lab) Start(ctx context.Context, n *topology.Node, words ...string) error {
	if n.External != nil {
		return errExternal(n)
	}
	p, err := l.spawn(n, words)
	if err != nil {
		return err
	}
	select {
	case <-p.ready:
		return nil
	case <-p.ended:
		return p.err
	case <-ctx.Done():
		return fmt.Errorf("%s is not ready: %w", n.Name, context.Cause(ctx))
	}
}

func errExternal(n *topology.Node) error {
	return fmt.Errorf("%s is external: the lab does not run it", n.Name)
}

func (l *Lab) daemonCommand(n *topology.Node, words []string) *exec.Cmd {
	cmd := netns.Self(n.Kind, "--config", l.Folder.Join(configFile(n)), "--keylog", l.Folder.Join(keyFile(n)),
		"--log-format", "json", "--set", "control="+controlSocket)
	for _, word := range slices.Concat(n.Words, l.relayedWords(n), words) {
		cmd.Args = append(cmd.Args, "--set", word)
	}
	cmd.Args = append(cmd.Args, "--set", l.logAll(n))
	cmd.Env = append(cmd.Env, durable.StateVariable+"="+l.Folder.Join(defaultsDir))
	if len(stateFiles(n)) > 0 {
		cmd.Dir = l.Folder.Join(stateDir)
	}
	// A group of its own keeps Ctrl-C from it, so that the lab can stop the nodes in order.
	cmd.SysProcAttr.Setpgid, cmd.SysProcAttr.Pdeathsig = true, syscall.SIGKILL
	return cmd
}

func (l *Lab) spawn(n *topology.Node, words []string) (*process, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.processes[n.Name] != nil {
		return nil, fmt.Errorf("%s is running already", n.Name)
	}
	cmd, follow := l.daemonCommand(n, words), l.follow
	if n.Program != nil {
		cmd, follow = l.command(context.Background(), n.Program.Command, n), l.followProgram
	}
	log, err := cmd.StderrPipe()
	if err != nil {
		return nil, err
	}
	cmd.Stdout = cmd.Stderr
	if err := l.fabric.spaces[n.Name].Do(cmd.Start); err != nil {
		return nil, fmt.Errorf("start %s: %w", n.Name, err)
	}
	p := &process{cmd: cmd, ready: make(chan struct{}), ended: make(chan struct{})}
	l.processes[n.Name] = p
	go follow(n, p, log)
	return p, nil
}

// follow records a daemon's log and then its end.
func (l *Lab) follow(n *topology.Node, p *process, log io.Reader) {
	var complaint string // the first line that is no event: an error, or the top of a crash
	ready := false
	lines := bufio.NewReaderSize(log, maxLine)
	for line, _, err := lines.ReadLine(); err == nil; line, _, err = lines.ReadLine() {
		e, ok := event.Parse(line)
		if !ok {
			complaint = cmp.Or(complaint, strings.Trim(string(line), "= "))
			fmt.Fprintf(l.logs[n.Name], "%s\n", line)
			continue
		}
		l.record(n, e)
		switch {
		case e.Name == "panic":
			l.fail(fmt.Errorf("%s panicked: %s", n.Name, e.Get("cause")))
		case e.Name == "no-tun" && l.NeedsTUN:
			l.fail(fmt.Errorf("%s can carry no traffic: %s", n.Name, e.Get("cause")))
		case e.Name == "ready" && !ready:
			ready = true
			close(p.ready)
		}
	}
	if err := p.cmd.Wait(); err != nil || !p.asked.Load() {
		l.noteExit(n, p, strings.TrimPrefix(complaint, "keyhop "+n.Kind+": "))
	}
	l.forget(n, p, ready)
}

// noteExit records an end that was not asked for, or not clean.
func (l *Lab) noteExit(n *topology.Node, p *process, complaint string) {
	cause := p.cmd.ProcessState.String()
	if complaint != "" {
		cause = complaint + " (" + cause + ")"
	}
	p.err = fmt.Errorf("%s ended: %s", n.Name, event.Printable(cause))
	if !p.asked.Load() {
		l.record(n, event.New(n.Name, slog.LevelError, "exited", "cause", cause))
	}
}

func (l *Lab) forget(n *topology.Node, p *process, ready bool) {
	l.mu.Lock()
	delete(l.processes, n.Name)
	l.mu.Unlock()
	if ready && !p.asked.Load() {
		l.fail(p.err)
	}
	close(p.ended)
}

func (l *Lab) record(n *topology.Node, e event.Event) {
	e.Node = n.Name
	if n.Kind == "enb" {
		l.keysChanged.Store(true)
	}
	fmt.Fprint(l.logs[n.Name], e.Line()) // a full disk shows in the journal's own file
	l.Events.Add(e)
}

func (l *Lab) running(n *topology.Node) (*process, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if p := l.processes[n.Name]; p != nil {
		return p, nil
	}
	if n.External != nil {
		return nil, errExternal(n)
	}
	return nil, fmt.Errorf("%s is not running", n.Name)
}

// PID returns the id of a node's process, or 0 if it is not running.
func (l *Lab) PID(n *topology.Node) int {
	if p, err := l.running(n); err == nil {
		return p.cmd.Process.Pid
	}
	return 0
}

// Stop ends a daemon with SIGTERM. It is an error if it does not end cleanly and in time.
func (l *Lab) Stop(n *topology.Node) error {
	p, err := l.running(n)
	if err != nil {
		return err
	}
	p.asked.Store(true)
	_ = syscall.Kill(-p.cmd.Process.Pid, syscall.SIGTERM) // its group, which may have just ended
	select {
	case <-p.ended:
	case <-time.After(2 * daemon.StopTime):
		l.kill(n, p)
		return fmt.Errorf("%s ignored SIGTERM and was killed", n.Name)
	}
	select {
	case <-p.ready:
		return p.err
	default: // it had no time to catch the signal
		return nil
	}
}

// Kill ends a daemon with SIGKILL.
func (l *Lab) Kill(n *topology.Node) error {
	p, err := l.running(n)
	if err != nil {
		return err
	}
	p.asked.Store(true)
	l.kill(n, p)
	l.record(n, event.New(n.Name, slog.LevelInfo, "killed"))
	return nil
}

func (l *Lab) kill(n *topology.Node, p *process) {
	_ = syscall.Kill(-p.cmd.Process.Pid, syscall.SIGKILL) // its group, which may have just ended
	if n.Program != nil {
		netns.KillAll(l.fabric.spaces[n.Name]) // Its children may have left the group.
	}
	<-p.ended
}

// Control runs one of a node's commands.
func (l *Lab) Control(ctx context.Context, n *topology.Node, command string, args []string) (json.RawMessage, error) {
	if _, err := l.running(n); err != nil {
		return nil, err
	}
	if n.Program != nil {
		return nil, fmt.Errorf("%s is a command, which has no control socket; use exec", n.Name)
	}
	var conn *net.UnixConn
	err := l.fabric.spaces[n.Name].Do(func() (err error) {
		conn, err = control.Dial(controlSocket)
		return err
	})
	if err != nil {
		return nil, err
	}
	return control.Exchange(ctx, conn, control.Request{Command: command, Args: args})
}

// Space returns the namespace of a node or of the host.
func (l *Lab) Space(name string) (*netns.Namespace, error) {
	if space := l.fabric.spaces[strings.ToLower(name)]; space != nil {
		return space, nil
	}
	return nil, config.Unknown("node", name, append(l.Names(), Host))
}
