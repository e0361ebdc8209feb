package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node"
)

// SocketPrefix and a lab's name make the name of its control socket.
const SocketPrefix = "lab."

// Status is the answer to a lab's command "status".
type Status struct {
	PID    int          `json:"pid"`
	Folder string       `json:"folder"`
	Nodes  []NodeStatus `json:"nodes"`
}

// NodeStatus is a node and its process, whose id is 0 if it is not running.
type NodeStatus struct {
	*topology.Node
	PID int `json:"pid"`
}

// Job is the argument, as JSON, of the commands "exec" and "signal". A user
// namespace cannot be joined by a Go program, so the lab starts the process,
// with the client's standard input, output and error.
type Job struct {
	// ID is the client's choice, by which it can signal the job.
	ID       int
	Node     string
	Path     string
	Args     []string
	Env      []string
	Dir      string
	Terminal bool // standard input is a pseudo-terminal for the job to own
	Signal   syscall.Signal
}

type server struct {
	*Lab
	open context.Context
	down context.CancelFunc
	jobs sync.Map // process ids by Job.ID
	// busy is held for reading by each command, so that none outlives the namespaces.
	busy   sync.RWMutex
	closed error
}

// Serve answers on a lab's socket until ctx ends or it is told "down". Then it
// calls closeLab, closes the socket, and returns closeLab's result.
func (l *Lab) Serve(ctx context.Context, socket *control.Server, closeLab func() error) error {
	s := &server{Lab: l}
	s.open, s.down = context.WithCancel(ctx)
	defer s.down()
	l.Events.Forget()
	socket.Serve(s.handle)
	l.keepWiresharkCurrent(s.open)
	s.busy.Lock()
	s.closed = closeLab()
	s.busy.Unlock()
	socket.Close()
	return s.closed
}

// Lend answers on a lab's socket while a scenario plays, and calls down if it is
// told so. takeBack ends the commands that are under way; it comes before the
// lab's Close, and the socket's Close after.
func (l *Lab) Lend(socket *control.Server, down func()) (takeBack func()) {
	open, shut := context.WithCancel(context.Background())
	s := &server{Lab: l, open: open, down: down}
	var updating sync.WaitGroup
	updating.Go(func() { l.keepWiresharkCurrent(open) })
	socket.Serve(s.handle)
	return func() {
		shut()
		s.busy.Lock()
		defer s.busy.Unlock()
		updating.Wait()
	}
}

func (l *Lab) keepWiresharkCurrent(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-time.After(500 * time.Millisecond):
			if l.keysChanged.Load() {
				_ = l.updateWireshark() // Close tries again and reports
			}
		case <-ctx.Done():
		}
	}
}

func (s *server) handle(ctx context.Context, r control.Request) (any, error) {
	if r.Node == "" && r.Command == "down" {
		s.down()
		<-ctx.Done()
		s.busy.RLock()
		defer s.busy.RUnlock()
		return s.status(), s.closed
	}
	s.busy.RLock()
	defer s.busy.RUnlock()
	goingDown := errors.New("the lab is going down")
	if s.open.Err() != nil {
		return nil, goingDown
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.open, func() { cancel(goingDown) })()
	return s.dispatch(ctx, r)
}

func (s *server) dispatch(ctx context.Context, r control.Request) (any, error) {
	if r.Node != "" {
		n, err := s.Node(r.Node)
		if err != nil {
			return nil, node.Usage(err)
		}
		return s.Control(ctx, n, r.Command, r.Args)
	}
	if r.Command == "status" {
		return s.status(), nil
	}
	actions := map[string]func(*topology.Node) error{"start": func(n *topology.Node) error { return s.Start(ctx, n) }, "stop": s.Stop, "kill": s.Kill}
	if act := actions[r.Command]; act != nil && len(r.Args) == 1 {
		n, err := s.Node(r.Args[0])
		if err != nil {
			return nil, node.Usage(err)
		}
		return struct{}{}, act(n)
	}
	var job Job
	switch isJob := len(r.Args) == 1 && json.Unmarshal([]byte(r.Args[0]), &job) == nil; {
	case isJob && r.Command == "exec" && len(r.Files) == 3:
		return s.exec(ctx, job, r.Files)
	case isJob && r.Command == "signal":
		if pid, ok := s.jobs.Load(job.ID); ok {
			return struct{}{}, syscall.Kill(-pid.(int), job.Signal)
		}
		return nil, errors.New("no such job")
	}
	return nil, node.Usage(config.Unknown("command", r.Command, []string{"status", "start", "stop", "kill", "down"}))
}

func (s *server) status() Status {
	status := Status{PID: os.Getpid(), Folder: s.Folder.Path}
	for _, n := range s.Nodes {
		status.Nodes = append(status.Nodes, NodeStatus{n, s.PID(n)})
	}
	return status
}

// exec runs a job and returns its exit status as a shell would give it.
func (s *server) exec(ctx context.Context, job Job, files []*os.File) (int, error) {
	space, err := s.Space(job.Node)
	if err != nil {
		return 0, node.Usage(err)
	}
	cmd := exec.CommandContext(ctx, job.Path)
	cmd.Args, cmd.Env, cmd.Dir = job.Args, job.Env, job.Dir
	cmd.Stdin, cmd.Stdout, cmd.Stderr = files[0], files[1], files[2]
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: job.Terminal, Pdeathsig: syscall.SIGKILL}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGHUP) }
	cmd.WaitDelay = time.Second
	if err := space.Do(cmd.Start); err != nil {
		return 0, fmt.Errorf("run %s: %w", job.Path, err)
	}
	s.jobs.Store(job.ID, cmd.Process.Pid)
	defer s.jobs.Delete(job.ID)
	if err := cmd.Wait(); ctx.Err() != nil {
		return 0, context.Cause(ctx)
	} else if cmd.ProcessState == nil {
		return 0, err
	}
	return ExitStatus(cmd.ProcessState), nil
}

// ExitStatus returns a process's exit code, or 128 and the signal that ended it.
func ExitStatus(state *os.ProcessState) int {
	if status := state.Sys().(syscall.WaitStatus); status.Signaled() {
		return 128 + int(status.Signal())
	}
	return state.ExitCode()
}
