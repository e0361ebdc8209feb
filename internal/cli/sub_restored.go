package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
)

func subRestoredCommand(db *storePath) *cobra.Command {
	return &cobra.Command{
		Use:   "restored",
		Short: "Make a store that was restored from a copy safe to use: erase its UEs' keys, and move each SQN on",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return db.with(subscriber.OpenExisting, func(store *subscriber.Store) error {
				if err := store.MakeSafe(); err != nil {
					return fmt.Errorf("nothing was changed: %w", err)
				}
				fmt.Fprintln(cmd.OutOrStdout(), "each SQN has moved on, and each UE will be authenticated at its next contact")
				return nil
			})
		},
	}
}
