package cli

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/lab/load"
)

func loadFolderCommand() *cobra.Command {
	return &cobra.Command{
		Use: load.FolderCommand, Short: "Keep a temporary folder for keyhop load", Args: cobra.NoArgs, Hidden: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, stop := command.UntilSignalled(cmd) // it ends after the run, not with it
			defer stop()
			return load.KeepFolder(os.Stdin, os.Stdout)
		},
	}
}
