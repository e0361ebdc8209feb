// Package command is the command line that keyhop and the daemons share: exit
// codes, stop signals, and the flags of a daemon.
package command

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node"
)

// Status is an exit code. As an error, it ends a command that has already said what went wrong.
type Status int

// The exit codes that scripts rely on.
const (
	OK       Status = 0
	Failed   Status = 1 // the work ran and did not succeed
	BadUsage Status = 2 // the work could not run as it was asked for
)

func (s Status) Error() string { return fmt.Sprint("exit status ", int(s)) }

// Code returns the exit code for a command's result.
func Code(err error) Status {
	switch {
	case err == nil:
		return OK
	case node.IsUsage(err):
		return BadUsage
	default:
		return Failed
	}
}

// Execute runs a command and returns its exit code. Whatever fails before its RunE is bad usage.
func Execute(root *cobra.Command) int {
	root.SilenceErrors, root.SilenceUsage = true, true
	started := false
	prepare(root, &started)
	cmd, err := root.ExecuteC()
	if status, ok := errors.AsType[Status](err); ok {
		return int(status)
	} else if err == nil {
		return int(OK)
	}
	if !started {
		err = node.Usage(fmt.Errorf("%s\nSee `%s --help`.", config.Redact(err.Error()), cmd.CommandPath())) //nolint:staticcheck // two sentences for a person
	}
	fmt.Fprintf(root.ErrOrStderr(), "%s: %v\n", cmd.CommandPath(), err)
	return int(Code(err))
}

func prepare(cmd *cobra.Command, started *bool) {
	cmd.Version = Version()
	run := cmd.RunE
	if !cmd.Runnable() {
		cmd.Args, run = cobra.ArbitraryArgs, needSubcommand
	}
	if run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	}
	for _, sub := range cmd.Commands() {
		prepare(sub, started)
	}
}

// needSubcommand refuses a missing or misspelt subcommand, which cobra would answer with exit code 0.
func needSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		cmd.SetOut(cmd.ErrOrStderr())
		_ = cmd.Help()
		return BadUsage
	}
	var names []string
	for _, sub := range cmd.Commands() {
		if !sub.Hidden {
			names = append(names, sub.Name())
		}
	}
	return node.Usage(config.Unknown("command", args[0], names))
}

// StopSignals ask a command to end in good order. SIGHUP is left alone under nohup.
func StopSignals() []os.Signal {
	if signal.Ignored(syscall.SIGHUP) {
		return []os.Signal{syscall.SIGINT, syscall.SIGTERM}
	}
	return []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP}
}

// UntilSignalled returns a context that a stop signal ends. A reader of the
// output that goes away, as in `| head`, does not end the process.
func UntilSignalled(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	return until(cmd, StopSignals()...)
}

func until(cmd *cobra.Command, signals ...os.Signal) (context.Context, context.CancelFunc) {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	return signal.NotifyContext(cmd.Context(), signals...)
}
