package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/durable"
)

func subImportCommand(db *storePath) *cobra.Command {
	return &cobra.Command{
		Use:   "import FILE",
		Short: "Add or update subscribers from a CSV file or srsEPC's user_db.csv, all or none",
		Long: "Import reads a CSV file whose header names imsi, k (or ki), opc (or op) and optionally amf, sqn,\n" +
			"apn, ip and the other flags of add; or srsEPC's user_db.csv. FILE may be - for standard input.\n" +
			"A subscriber that exists is replaced, but its SQN never goes back.",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			name, in := "standard input", cmd.InOrStdin()
			if args[0] != "-" {
				f, err := os.Open(args[0])
				if err != nil {
					return node.Usage(err)
				}
				defer f.Close()
				name, in = args[0], f
			}
			refused := func(err error) error {
				return fmt.Errorf("nothing was imported from %s:\n  %s", name, strings.ReplaceAll(err.Error(), "\n", "\n  "))
			}
			table, err := provision.ReadCSV(in)
			if err != nil {
				return refused(err)
			}
			return db.with(openOrMake(cmd), func(store *subscriber.Store) error {
				summary, err := store.Import(table)
				if err != nil {
					return refused(err)
				}
				reportPut(cmd, summary, table.Subscribers, len(table.Commented))
				if len(table.Commented) > 0 {
					cmd.PrintErrf("note: line %d is the first comment that holds a subscriber\n", table.Commented[0])
				}
				if len(table.Ignored) > 0 {
					cmd.PrintErrf("note: these columns were ignored: %q\n", table.Ignored)
				}
				return nil
			})
		},
	}
}

// exportKind lets an export replace only an earlier export. A vendor's CSV file has PINs
// and PUKs, which the store lacks.
var exportKind = durable.Kind{Name: "an export of subscribers", Begins: provision.BeginsExport}

func subExportCommand(db *storePath) *cobra.Command {
	return &cobra.Command{
		Use:   "export [FILE]",
		Short: "Write all subscribers, with their keys, as CSV that import reads",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return db.with(subscriber.OpenToRead, func(store *subscriber.Store) error {
				if len(args) == 0 || args[0] == "-" {
					_, err := exportTo(cmd.OutOrStdout(), store)
					return err
				}
				if durable.PartOf(args[0], string(*db)) {
					return node.Usage(fmt.Errorf("%s is the store itself; export to another file", args[0]))
				}
				if err := exportKind.CheckIdle(args[0]); err != nil {
					return node.Usage(err)
				}
				count, err := exportToFile(args[0], store)
				if err == nil {
					fmt.Fprintf(cmd.OutOrStdout(), "%d exported\n", count)
				}
				return err
			})
		},
	}
}

// exportTo writes the export. If w is a file, as after the shell's >, it first gives that mode 0600.
func exportTo(w io.Writer, store *subscriber.Store) (count int, err error) {
	if f, ok := w.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && info.Mode().Perm()&0o077 != 0 {
			if err := f.Chmod(0o600); err != nil {
				return 0, fmt.Errorf("the export holds keys, and others could read it: %w", err)
			}
		}
	}
	return subscriber.WriteCSV(w, store)
}

// exportToFile leaves an earlier export whole if it fails.
func exportToFile(path string, store *subscriber.Store) (count int, err error) {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() { // a pipe, device or link is written, not replaced
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
		if err != nil {
			return 0, node.Usage(err)
		}
		count, err = exportTo(f, store)
		return count, errors.Join(err, f.Close())
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".keyhop-export-*")
	if err != nil {
		return 0, node.Usage(fmt.Errorf("%s: %w", path, errors.Unwrap(err)))
	}
	defer os.Remove(f.Name())
	count, err = exportTo(f, store)
	if err = errors.Join(err, f.Sync(), f.Close()); err != nil {
		return 0, err
	}
	return count, os.Rename(f.Name(), path)
}
