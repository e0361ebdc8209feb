package command

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/node"
)

// Daemon returns the command that runs one kind of daemon.
func Daemon(kind daemon.Kind) *cobra.Command {
	var (
		format  string
		words   []string
		check   bool
		options daemon.Options
	)
	var keys strings.Builder
	config.WriteKeys(&keys, "  ", config.Keys(kind.Defaults()))
	cmd := &cobra.Command{
		Use:   kind.Name,
		Short: kind.Summary,
		Long: kind.Summary + ".\n\nWith no arguments it runs on loopback, where it fits the other daemons' defaults.\n\n" +
			"Keys for --config and --set (N is an index from 0):\n" + strings.TrimRight(keys.String(), "\n"),
		Args:   cobra.NoArgs,
		Hidden: kind.LabOnly,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			ctx, stop := UntilSignalled(cmd)
			defer stop()
			var document *config.Value
			if cmd.Flags().Changed("config") {
				if document, err = config.ReadFile(options.Config); err != nil {
					return node.Usage(err)
				}
			}
			settings, err := kind.Load(document, words)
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
	flags.StringVarP(&options.Config, "config", "c", "", "read settings from a YAML `file`")
	flags.StringArrayVar(&words, "set", nil, "set one `key=value`, after the file; may be repeated")
	flags.BoolVar(&check, "check", false, "check the settings and exit")
	flags.StringVar(&options.Pcap, "pcap", "", "write what the daemon sends and receives to a pcapng `file`")
	flags.StringVar(&options.KeyLog, "keylog", "", "append every key that the daemon derives or is given to a `file`")
	flags.StringVar(&format, "log-format", "text", "`format` of the log on standard error: text or json")
	return cmd
}
