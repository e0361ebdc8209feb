package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node"
)

func subCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sub",
		Short: "Manage subscribers, also while an MME runs on them",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return node.Usage(errors.New("say what to do: add, set, import, export, list, show or rm"))
		},
	}
	db := new(storePath)
	cmd.PersistentFlags().StringVar((*string)(db), "db", "", "SQLite `file` or postgres:// URL of the subscribers, as in the MME's db setting")
	cmd.AddCommand(subAddCommand(db), subSetCommand(db), subImportCommand(db), subExportCommand(db), subListCommand(db), subShowCommand(db), subRemoveCommand(db), subRestoredCommand(db))
	return cmd
}

// storePath is the value of --db.
type storePath string

func (p storePath) with(open func(string) (*subscriber.Store, error), use func(*subscriber.Store) error) error {
	if p == "" {
		return node.Usage(errors.New("name the subscriber store with --db FILE"))
	}
	store, err := open(string(p))
	if err != nil {
		return node.Usage(err)
	}
	return errors.Join(use(store), store.Close())
}

func openOrMake(cmd *cobra.Command) func(string) (*subscriber.Store, error) {
	return func(location string) (*subscriber.Store, error) {
		store, made, err := subscriber.OpenOrMake(location)
		if made {
			cmd.PrintErrf("note: %v is a new store\n", store)
		}
		return store, err
	}
}

func subAddCommand(db *storePath) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "add [IMSI] --k HEX --opc HEX",
		Short:   "Add a subscriber, or --count of them",
		Example: "  keyhop sub add --db subs.db --imsi 001010000000001 --k 465b5ce8b199b49faa5f0a2ee238a6bc --opc cd63cb71954a9f4e48a5994e37a02baf",
		Args:    cobra.MaximumNArgs(1),
	}
	flags := addSubscriberFlags(cmd, provision.Fields)
	replace := cmd.Flags().Bool("replace", false, "replace a subscriber that exists; its SQN does not go back")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 {
			if cmd.Flags().Changed("imsi") {
				return node.Usage(errors.New("give the IMSI once, and each other value after its flag"))
			}
			_ = cmd.Flags().Set("imsi", args[0]) // text always fits
		}
		subscribers, err := flags.expand(new(subscriber.Entry))
		if err != nil {
			return node.Usage(err)
		}
		existing := subscriber.Refuse
		if *replace {
			existing = subscriber.Replace
		}
		return db.with(openOrMake(cmd), func(store *subscriber.Store) error {
			summary, err := store.Put(existing, subscribers...)
			if fault, ok := errors.AsType[subscriber.PutError](err); ok && errors.Is(err, subscriber.ErrExists) {
				return fmt.Errorf("%w; to change it, use keyhop sub set, or add --replace", fault.Err)
			} else if err == nil {
				reportPut(cmd, summary, subscribers, 0)
			}
			return err
		})
	}
	return cmd
}

// subscriberFlags are fields of a subscriber. They are plain text, because a flag's own errors would quote a key.
type subscriberFlags map[string]*string

func addSubscriberFlags(cmd *cobra.Command, fields []provision.Field) subscriberFlags {
	flags := subscriberFlags{}
	for _, f := range fields {
		flags[f.Name] = cmd.Flags().String(f.Name, "", f.Help)
	}
	cmd.Flags().StringVar(flags["k"], "ki", "", "another name for --k")
	return flags
}

// expand reads the flags that were given into e, and returns the subscribers that e then stands for.
func (c subscriberFlags) expand(e *subscriber.Entry) ([]subscriber.Subscriber, error) {
	for _, f := range provision.Fields {
		if text := c[f.Name]; text != nil && *text != "" {
			if err := f.Set(e, *text); err != nil {
				return nil, fmt.Errorf("--%s: %w", f.Name, err)
			}
		}
	}
	subscribers, err := e.Expand()
	if err != nil {
		return nil, fmt.Errorf("--%w", err)
	}
	return subscribers, nil
}

func reportPut(cmd *cobra.Command, s subscriber.Summary, subscribers []subscriber.Subscriber, commented int) {
	line := fmt.Sprintf("%d added, %d updated, %d unchanged", s.Added, s.Updated, s.Unchanged)
	if commented > 0 {
		line += fmt.Sprintf(", %d skipped as comments", commented)
	}
	fmt.Fprintln(cmd.OutOrStdout(), line)
	for _, sub := range subscribers {
		if sub.Algorithm == provision.XOR {
			cmd.PrintErrf("note: the xor algorithm, as of IMSI %s, is for test USIMs and does not keep K secret\n", sub.IMSI)
			break
		}
	}
}

// distinctIMSIs quotes no word that is too long for an IMSI, as that may be a key without its flag.
func distinctIMSIs(words []string) (imsis []ident.IMSI, err error) {
	const longest = 20
	seen := map[ident.IMSI]bool{}
	for _, word := range words {
		imsi, err := ident.ParseIMSI(word)
		switch {
		case len(word) > longest:
			return nil, errors.New("an IMSI must have 6 to 15 digits, and each other value follow its flag")
		case err != nil:
			return nil, err
		case !seen[imsi]:
			seen[imsi], imsis = true, append(imsis, imsi)
		}
	}
	return imsis, nil
}

func subRemoveCommand(db *storePath) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "rm IMSI...",
		Aliases: []string{"remove"},
		Short:   "Remove subscribers; a running MME detaches them",
	}
	flagged := cmd.Flags().StringSlice("imsi", nil, "an IMSI, as with add")
	forget := cmd.Flags().Bool("forget-sqn", false, "also forget the last SQN, so that it can be issued again if the IMSI is added again")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		imsis, err := distinctIMSIs(append(args, *flagged...))
		if err != nil {
			return node.Usage(err)
		}
		if len(imsis) == 0 {
			return node.Usage(errors.New("name the IMSIs to remove"))
		}
		return db.with(subscriber.OpenExisting, func(store *subscriber.Store) error {
			if err := store.Remove(*forget, imsis...); err != nil {
				return fmt.Errorf("nothing was removed: %w", err)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%d removed\n", len(imsis))
			return nil
		})
	}
	return cmd
}
