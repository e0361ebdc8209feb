package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/node"
)

func labExecCommand(name *labName) *cobra.Command {
	return &cobra.Command{
		Use:     "exec NODE [-- COMMAND [ARG]...]",
		Short:   "Run a command, or a shell, in the namespace of a node or of the host",
		Example: "  keyhop lab exec ue -- ping -c 3 192.0.2.1\n  keyhop lab exec host -- iperf3 -s",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 || cmd.ArgsLenAtDash() == 0 {
				return errors.New("name a node before the command")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			job, err := newJob(*name, args[0], args[1:])
			if err != nil {
				return node.Usage(err)
			}
			return runJob(cmd.Context(), *name, job)
		},
	}
}

func newJob(name labName, node string, args []string) (job lab.Job, err error) {
	if len(args) == 0 {
		args = []string{cmp.Or(os.Getenv("SHELL"), "/bin/sh")}
	}
	job = lab.Job{ID: rand.Int(), Node: node, Args: args}
	// With these, keyhop inside the job finds this lab.
	job.Env = append(os.Environ(), control.DirVariable+"="+control.Dir(), labVariable+"="+name.String())
	if job.Dir, err = os.Getwd(); err != nil {
		return job, err
	}
	job.Path, err = exec.LookPath(args[0])
	// The job is root in the lab, and an ordinary user's PATH lacks root's tools.
	for _, dir := range []string{"/usr/sbin", "/sbin"} {
		if path, missing := exec.LookPath(filepath.Join(dir, args[0])); errors.Is(err, exec.ErrNotFound) && missing == nil {
			job.Path, err = path, nil
		}
	}
	return job, err
}

func runJob(ctx context.Context, name labName, job lab.Job) error {
	files := []*os.File{os.Stdin, os.Stdout, os.Stderr}
	if job.Terminal = isTerminal(os.Stdin) && isTerminal(os.Stdout); job.Terminal {
		terminal, restore, err := relayTerminal()
		if err != nil {
			return err
		}
		defer restore()
		files[0], files[1] = terminal, terminal
		if isTerminal(os.Stderr) {
			files[2] = terminal
		}
	}
	send := func(command string, job lab.Job, files ...*os.File) (json.RawMessage, error) {
		argument, _ := json.Marshal(job) // it holds only strings and numbers
		return name.call(ctx, control.Request{Command: command, Args: []string{string(argument)}, Files: files})
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, append(command.StopSignals(), syscall.SIGQUIT)...)
	defer signal.Stop(signals)
	go func() {
		for s := range signals {
			_, _ = send("signal", lab.Job{ID: job.ID, Signal: s.(syscall.Signal)}) // it may have ended
		}
	}()
	result, err := send("exec", job, files...)
	var status command.Status
	if err == nil {
		err = json.Unmarshal(result, &status)
	}
	if err != nil {
		return err
	}
	return status
}
