package command

import (
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/node"
)

// Daemon returns the command that runs one kind of daemon.
func Daemon(kind daemon.Kind) *cobra.Command {
	var (
		format  string
		from    = source{kind: kind}
		check   bool
		options daemon.Options
	)
	var keys strings.Builder
	config.WriteKeys(&keys, "  ", config.Keys(kind.Defaults()))
	cmd := &cobra.Command{
		Use:   kind.Name,
		Short: kind.Summary,
		Long: kind.Summary + ".\n\nWith no arguments it runs on loopback, where it fits the other daemons' defaults.\n\n" +
			"Keys for --config and --set (N is an index from 0; SIGHUP applies those that reload):\n" + strings.TrimRight(keys.String(), "\n"),
		Args:   cobra.NoArgs,
		Hidden: kind.LabOnly,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			ctx, stop := until(cmd, syscall.SIGINT, syscall.SIGTERM)
			defer stop()
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP)
			options.Config, options.Reread, options.Hangups = from.path, from.reread, hangups
			load := from.load
			if cmd.Flags().Changed("config") {
				load = from.read
			}
			settings, err := load()
			if err == nil {
				options.Log, err = daemon.NewLog(cmd.ErrOrStderr(), strings.ToLower(format), settings)
			}
			if err != nil || check {
				return node.Usage(err)
			}
			return daemon.Run(ctx, kind.Name, settings, options)
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&from.path, "config", "c", "", "read settings from a YAML `file`")
	flags.StringArrayVar(&from.words, "set", nil, "set one `key=value`, after the file; may be repeated")
	flags.BoolVar(&check, "check", false, "check the settings and exit")
	flags.StringVar(&options.Pcap, "pcap", "", "write what the daemon sends and receives to a pcapng `file`")
	flags.StringVar(&options.KeyLog, "keylog", "", "append every key that the daemon derives or is given to a `file`")
	flags.StringVar(&options.LogFile, "log-file", "", "append the log to a `file`, not to standard error")
	flags.StringVar(&format, "log-format", "text", "`format` of the log: text or json")
	return cmd
}
