// Package cli is the command line of keyhop.
package cli

import (
	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/host/daemon/enbd"
	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/daemon/mscd"
	"github.com/keyhop/keyhop/internal/host/daemon/rncd"
	"github.com/keyhop/keyhop/internal/host/daemon/sgsnd"
	"github.com/keyhop/keyhop/internal/host/daemon/ued"
	"github.com/keyhop/keyhop/internal/lab/intruder"
)

// Daemons is every kind of daemon.
var Daemons = []daemon.Kind{
	mmed.Kind, enbd.Kind, hssd.Kind, gwd.Kind, mscd.Kind, sgsnd.Kind, rncd.Kind, ued.Kind,
	labOnly(daemon.Define("intruder", "Overhear a lab's air network, and forge frames on it", intruder.DefaultConfig, intruder.StartInLab)),
}

func labOnly(kind daemon.Kind) daemon.Kind {
	kind.LabOnly = true
	return kind
}

// Keyhop runs the keyhop command with the given kinds of daemon, and returns its exit code.
func Keyhop(kinds []daemon.Kind) int { return command.Execute(rootCommand(kinds)) }

// Root returns the keyhop command, to describe it in manual pages and completions.
func Root() *cobra.Command { return rootCommand(Daemons) }

func rootCommand(kinds []daemon.Kind) *cobra.Command {
	root := &cobra.Command{Use: "keyhop", Short: "A radio-free LTE and UMTS network whose security is real"}
	root.AddCommand(
		runCommand(kinds),
		labCommand(kinds),
		ctlCommand(),
		decodeCommand(),
		subCommand(),
		traceCommand(),
		keysCommand(),
		checkCommand(),
		loadCommand(),
		loadFolderCommand(),
	)
	for _, kind := range kinds {
		root.AddCommand(command.Daemon(kind))
	}
	return root
}
