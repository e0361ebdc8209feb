package cli

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node"
)

var defaultInHelp = regexp.MustCompile(`;[^;]*if unset.*|, or the first of count|, which is the default`)

func subSetCommand(db *storePath) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set IMSI... --FIELD VALUE",
		Short: "Change some fields of subscribers and keep the rest; attached UEs get the change",
		Long: "Set changes the fields that are given, as flags or as FIELD=VALUE, and keeps the others and the SQN.\n" +
			"An empty value restores a field's default.",
		Example: "  keyhop sub set --db subs.db 001010000000001 --ambr-down 5M",
	}
	fields := slices.DeleteFunc(slices.Clone(provision.Fields), func(f provision.Field) bool { return f.Name == "imsi" || f.Name == "count" })
	for i := range fields { // a field that is left out keeps its value here
		fields[i].Help = defaultInHelp.ReplaceAllString(fields[i].Help, "")
	}
	flags := addSubscriberFlags(cmd, fields)
	flagged := cmd.Flags().StringSlice("imsi", nil, "an IMSI, as with add")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		edit, words, err := flags.edit(cmd, args)
		if err != nil {
			return node.Usage(err)
		}
		imsis, err := distinctIMSIs(append(words, *flagged...))
		switch {
		case err != nil:
			return node.Usage(err)
		case len(imsis) == 0 || len(edit) == 0:
			return node.Usage(errors.New("name an IMSI and what to change, as in: set 001010000000001 --ambr-down 5M"))
		}
		return db.with(subscriber.OpenExisting, func(store *subscriber.Store) error {
			summary, err := store.Change(edit, imsis...)
			if err != nil {
				return fmt.Errorf("nothing was changed: %w", err)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%d updated, %d unchanged\n", summary.Updated, summary.Unchanged)
			if edit["k"] != "" && edit["op"]+edit["opc"]+edit["top"]+edit["topc"] == "" {
				cmd.PrintErrln("note: the stored OPc or TOPc stays; if the card derives it from K, set op or top too")
			}
			return nil
		})
	}
	return cmd
}

// edit reads the flags that were given and the arguments of the form FIELD=VALUE, and returns the other arguments.
func (c subscriberFlags) edit(cmd *cobra.Command, args []string) (edit provision.Edit, rest []string, err error) {
	edit = provision.Edit{}
	for name, text := range c {
		if cmd.Flags().Changed(name) || *text != "" { // --ki sets k
			edit[name] = strings.TrimSpace(*text)
		}
	}
	for _, arg := range args {
		name, text, assigns := strings.Cut(arg, "=")
		switch _, twice := edit[name]; {
		case !assigns, name == "imsi":
			rest = append(rest, strings.TrimPrefix(arg, "imsi="))
		case twice:
			return nil, nil, fmt.Errorf("%s is given twice", name)
		default:
			edit[name] = strings.TrimSpace(text)
		}
	}
	return edit, rest, edit.Check()
}
