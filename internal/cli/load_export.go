package cli

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab/load"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node"
)

// exportLoad never replaces a file: the other core's user_db.csv may hold real subscribers.
func exportLoad(cmd *cobra.Command, plan *load.Plan, path, format string) error {
	write := load.Formats[strings.ToLower(format)]
	if write == nil {
		return node.Usage(config.Unknown("format", format, slices.Sorted(maps.Keys(load.Formats))))
	}
	store := subscriber.InMemory()
	if err := plan.StoreSubscribers(store); err != nil {
		return node.Usage(err)
	}
	var text bytes.Buffer
	count, err := write(&text, store)
	if err != nil {
		return node.Usage(err)
	}
	if path == "-" {
		_, err := io.Copy(cmd.OutOrStdout(), &text)
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return node.Usage(err)
	}
	defer file.Close()
	if _, err := io.Copy(file, &text); err != nil {
		os.Remove(path)
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "%d exported\n", count)
	return file.Close()
}
