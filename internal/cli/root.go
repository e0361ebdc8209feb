// Package cli is the command line of keyhop and of each daemon.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/node/exit"
)

// Keyhop runs the keyhop command with the given kinds of daemon, and returns its exit code.
func Keyhop(kinds []daemon.Kind) int { return execute(rootCommand(kinds)) }

func rootCommand(kinds []daemon.Kind) *cobra.Command {
	root := &cobra.Command{Use: "keyhop", Short: "A radio-free LTE network whose security is real"}
	root.AddCommand(
		runCommand(kinds),
		labCommand(kinds),
		ctlCommand(),
		decodeCommand(),
		subCommand(),
		traceCommand(),
		keysCommand(),
		loadCommand(),
		loadFolderCommand(),
	)
	for _, kind := range kinds {
		root.AddCommand(daemonCommand(kind))
	}
	return root
}

// exitStatus is the code of another process, which has said all there is to say.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprint("exit status ", int(s)) }

// execute runs a command. Whatever fails before its RunE is bad usage.
func execute(root *cobra.Command) int {
	root.SilenceErrors, root.SilenceUsage = true, true
	started := false
	prepare(root, &started)
	cmd, err := root.ExecuteC()
	if status, ok := errors.AsType[exitStatus](err); ok {
		return int(status)
	} else if err == nil {
		return exit.OK
	}
	if !started {
		err = exit.Usage(fmt.Errorf("%s\nSee `%s --help`.", config.Redact(err.Error()), cmd.CommandPath())) //nolint:staticcheck // two sentences for a person
	}
	fmt.Fprintf(root.ErrOrStderr(), "%s: %v\n", cmd.CommandPath(), err)
	return exit.Code(err)
}

func prepare(cmd *cobra.Command, started *bool) {
	cmd.Version = release()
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

// needSubcommand stands in for cobra's habit of answering a misspelt subcommand with exit code 0.
func needSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		cmd.SetOut(cmd.ErrOrStderr())
		_ = cmd.Help()
		return exitStatus(exit.BadUsage)
	}
	var names []string
	for _, sub := range cmd.Commands() {
		if !sub.Hidden {
			names = append(names, sub.Name())
		}
	}
	return exit.Usage(config.Unknown("command", args[0], names))
}

func release() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// stopSignals ask a command to end in good order. SIGHUP is left alone under nohup.
func stopSignals() []os.Signal {
	if signal.Ignored(syscall.SIGHUP) {
		return []os.Signal{syscall.SIGINT, syscall.SIGTERM}
	}
	return []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP}
}

// untilSignalled returns a context that a stop signal ends. A reader of the
// output that goes away, as in `| head`, does not end the process.
func untilSignalled(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	return signal.NotifyContext(cmd.Context(), stopSignals()...)
}
