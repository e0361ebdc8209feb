package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/lab/load"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/internal/node"
)

// usimFlags say which subscribers a tool may use on a core: a range of IMSIs
// with the same keys, or the rows of a CSV file. With --export the tool only writes them out.
type usimFlags struct {
	cmd                               *cobra.Command
	imsi, k, opc, csv, export, format string
}

func addUSIMFlags(cmd *cobra.Command) *usimFlags {
	f, flags := &usimFlags{cmd: cmd}, cmd.Flags()
	flags.StringVar(&f.imsi, "imsi", "", "the first subscriber's `IMSI` (default 001010000000001)")
	flags.StringVar(&f.k, "k", "", "every subscriber's key, in `hex` (default: TS 35.208 set 1)")
	flags.StringVar(&f.opc, "opc", "", "every subscriber's OPc, in `hex` (default: TS 35.208 set 1)")
	flags.StringVar(&f.csv, "csv", "", "take subscribers with their own keys from a `file` that keyhop sub import reads, or - for standard input")
	flags.StringVar(&f.export, "export", "", "write the subscribers to a CSV `file`, or - for standard output, and run nothing")
	flags.StringVar(&f.format, "export-format", "keyhop", "`format` of the export: keyhop or srsepc")
	return f
}

// list returns up to most subscribers: the first rows of --csv, or else the range from --imsi on.
func (f *usimFlags) list(most int) ([]subscriber.Subscriber, error) {
	if rows, err := f.rows(); err != nil || rows != nil {
		return rows[:min(most, len(rows))], err
	}
	first := ue.DefaultConfig()
	for _, word := range f.settings() {
		if err := config.Set(&first, word); err != nil {
			return nil, err
		}
	}
	entry := topology.Subscription(first.Subscriber)
	entry.Count = provision.Number(most)
	return entry.Expand()
}

// settings returns the range's flags as key=value words for a ue.
func (f *usimFlags) settings() (words []string) {
	for _, flag := range [][2]string{{"imsi", f.imsi}, {"k", f.k}, {"opc", f.opc}} {
		if flag[1] != "" {
			words = append(words, flag[0]+"="+flag[1])
		}
	}
	return words
}

// rows checks that the flags agree, and returns the subscribers of --csv, or nil without it.
func (f *usimFlags) rows() ([]subscriber.Subscriber, error) {
	switch given := f.cmd.Flags().Changed; {
	case given("export-format") && !given("export"):
		return nil, errors.New("--export-format needs --export")
	case !given("csv"):
		return nil, nil
	case len(f.settings()) > 0:
		return nil, errors.New("--csv has the IMSIs and the keys, so it cannot go with --imsi, --k or --opc")
	}
	name, in := "standard input", f.cmd.InOrStdin()
	if f.csv != "-" {
		file, err := os.Open(f.csv)
		if err != nil {
			return nil, fmt.Errorf("--csv: %w", err)
		}
		defer file.Close()
		name, in = f.csv, file
	}
	table, err := provision.ReadCSV(in)
	switch {
	case err != nil:
		return nil, fmt.Errorf("--csv: %s cannot be used:\n  %s", name, strings.ReplaceAll(err.Error(), "\n", "\n  "))
	case len(table.Subscribers) == 0:
		return nil, fmt.Errorf("--csv: %s has no subscriber", name)
	}
	return table.Subscribers, nil
}

func (f *usimFlags) exporting() bool { return f.cmd.Flags().Changed("export") }

// write is --export. It never replaces a file: the other core's user_db.csv may hold real subscribers.
func (f *usimFlags) write(all []subscriber.Subscriber) error {
	format := load.Formats[strings.ToLower(f.format)]
	if format == nil {
		return node.Usage(config.Unknown("format", f.format, slices.Sorted(maps.Keys(load.Formats))))
	}
	store := subscriber.InMemory()
	if _, err := store.Put(subscriber.Keep, all...); err != nil {
		return node.Usage(err)
	}
	var text bytes.Buffer
	count, err := format(&text, store)
	if err != nil {
		return node.Usage(err)
	}
	if f.export == "-" {
		_, err := io.Copy(f.cmd.OutOrStdout(), &text)
		return err
	}
	file, err := os.OpenFile(f.export, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return node.Usage(err)
	}
	_, err = io.Copy(file, &text)
	if err := cmp.Or(err, file.Close()); err != nil {
		os.Remove(f.export)
		return err
	}
	fmt.Fprintf(f.cmd.OutOrStdout(), "%d exported\n", count)
	return nil
}
