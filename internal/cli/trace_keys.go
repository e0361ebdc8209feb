package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/node/textfile"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/security"
)

const maxKeyLog = 256 << 20

// usimFields are the fields of a subscriber that a USIM holds.
var usimFields = slices.DeleteFunc(slices.Clone(provision.Fields), func(f provision.Field) bool {
	return !slices.Contains([]string{"k", "opc", "op", "topc", "top", "algorithm", "tuak-res-bits", "tuak-iterations"}, f.Name)
})

// usim returns the USIM that the flags describe, and whether any of them was given.
func (c subscriberFlags) usim() (usim auth.USIM, given bool, err error) {
	if !slices.ContainsFunc(usimFields, func(f provision.Field) bool { return *c[f.Name] != "" }) {
		return usim, false, nil
	}
	entry := subscriber.Entry{IMSI: "001010000000001"} // an entry must have one
	subscribers, err := c.expand(&entry)
	if err != nil {
		return usim, true, err
	}
	return auth.USIM{Credentials: subscribers[0].Credentials, OP: entry.OP}, true, nil
}

// traceKeys are the sources of a trace's keys.
type traceKeys struct {
	subscriberFlags
	imsi, db, csv    string
	logPaths, kasmes []string

	// logs has the entries of each key log, by the name of its file.
	logs map[string][]keylog.Entry
	ring auth.Keyring
}

func (k *traceKeys) register(cmd *cobra.Command) {
	k.subscriberFlags = addSubscriberFlags(cmd, usimFields)
	cmd.Flags().StringVar(&k.imsi, "imsi", "", "the one subscriber that --k is for; all if unset")
	cmd.Flags().StringVar(&k.db, "db", "", "SQLite `file` or postgres:// URL of subscribers")
	cmd.Flags().StringVar(&k.csv, "csv", "", "CSV `file` of subscribers, or srsEPC's user_db.csv")
	cmd.Flags().StringArrayVar(&k.kasmes, "kasme", nil, "a K_ASME in `hex`, for whichever UE it fits; may be repeated")
	cmd.Flags().StringArrayVar(&k.logPaths, "keylog", nil, "key log `file`, or a folder of them; may be repeated")
}

func (k *traceKeys) paths() []string { return append([]string{k.db, k.csv}, k.logPaths...) }

func (k *traceKeys) load() (*auth.Keyring, error) {
	usim, given, err := k.usim()
	switch {
	case err != nil:
		return nil, err
	case !given && k.imsi != "":
		return nil, errors.New("--imsi says whose --k is, and there is no --k")
	case k.imsi != "":
		if err := usim.IMSI.UnmarshalText([]byte(k.imsi)); err != nil {
			return nil, fmt.Errorf("--imsi: %w", err)
		}
	}
	if given {
		k.ring.USIMs = []auth.USIM{usim}
	}
	if k.db != "" {
		store, err := subscriber.OpenToRead(k.db)
		if err != nil {
			return nil, fmt.Errorf("--db: %w", err)
		}
		k.ring.Stores = append(k.ring.Stores, store)
	}
	if k.csv != "" {
		if err := k.loadCSV(); err != nil {
			return nil, fmt.Errorf("--csv: %w", err)
		}
	}
	for _, text := range k.kasmes {
		kasme, err := security.ParseKey[security.KASME](text)
		if err != nil {
			return nil, fmt.Errorf("--kasme: %w", err)
		}
		k.ring.AddLog([]keylog.Entry{{Name: keylog.KASME, Hex: kasme.Hex()}})
	}
	k.logs = map[string][]keylog.Entry{}
	for _, path := range k.logPaths {
		if err := k.loadLogs(path); err != nil {
			return nil, fmt.Errorf("--keylog: %w", err)
		}
	}
	return &k.ring, nil
}

func (k *traceKeys) loadCSV() error {
	file, err := os.Open(k.csv)
	if err != nil {
		return err
	}
	defer file.Close()
	table, err := provision.ReadCSV(file)
	if err != nil {
		return err
	}
	store := subscriber.InMemory()
	k.ring.Stores = append(k.ring.Stores, store)
	_, err = store.Import(table)
	return err
}

func (k *traceKeys) loadLogs(path string) error {
	paths := []string{path}
	if folder, err := os.ReadDir(path); err == nil {
		paths = nil
		for _, entry := range folder {
			if filepath.Ext(entry.Name()) == ".jsonl" {
				paths = append(paths, filepath.Join(path, entry.Name()))
			}
		}
		if len(paths) == 0 {
			return fmt.Errorf("%s has no .jsonl files", path)
		}
	}
	for _, path := range paths {
		entries, err := readKeyLog(path)
		if err != nil {
			return err
		}
		name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		k.logs[name] = append(k.logs[name], entries...)
		k.ring.AddLog(entries)
	}
	return nil
}

func readKeyLog(path string) ([]keylog.Entry, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := textfile.ReadAll(file, maxKeyLog)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	// The encoding is checked last, as a key log that a power cut has torn holds zeros.
	entries, err := keylog.Read(bytes.NewReader(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, cmp.Or(textfile.Check(text), err))
	}
	return entries, nil
}

func (k *traceKeys) close() {
	for _, store := range k.ring.Stores {
		_ = store.Close() // it was only read
	}
}
