package subscriber

import (
	"database/sql"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
)

func makeStore(location string, subscribers ...Subscriber) string {
	store := must.Get(Open(location))
	must.Get(store.Put(Refuse, subscribers...))
	must.Do(store.Close())
	return location
}

func copyFile(from, to string) { must.Do(os.WriteFile(to, must.Get(os.ReadFile(from)), 0o600)) }

// serve uses a store as a daemon does, and returns how far it has followed it.
func serve(store *Store) *History {
	must.Get(store.Issue(Draw{IMSI: imsi(1)}))
	must.Get(store.Register(Move{UpdateLocationRequest: s6a.UpdateLocationRequest{IMSI: imsi(1), MME: "a"}}))
	h := new(History)
	must.Do(store.Follow(h))
	return h
}

// keepOpen leaves the file open with writes in its log, as it is between transactions under load.
func keepOpen(store *Store) {
	db := store.db.(*sqliteDB)
	must.Do(db.connect())
	must.Do(db.setSQN(imsi(1), 0x1000))
}

// wantOnly checks that a daemon finds a new store once, and follows it from there.
func wantOnly(t *testing.T, daemon *Store, h *History, location string, sub Subscriber) {
	t.Helper()
	must.Do(daemon.Follow(h))
	if got := all(daemon); !h.Replaced || !slices.Equal(got, []Subscriber{sub}) {
		t.Fatalf("replaced is %v, and the daemon reads %v", h.Replaced, got)
	}
	tool := must.Get(OpenExisting(location))
	defer tool.Close()
	must.Do(tool.Remove(false, sub.IMSI))
	must.Do(daemon.Follow(h))
	if h.Replaced || len(h.Withdrawn) != 1 {
		t.Errorf("a removal from the new store gives %+v", h)
	}
}

func TestAFileThatTakesTheStoresPlace(t *testing.T) {
	moved := func(path, other string) { must.Do(os.Rename(other, path)) }
	madeAgain := func(path, _ string) { must.Do(os.Remove(path)); makeStore(path, sample(2)) }
	relinked := func(path, other string) { must.Do(os.Remove(path)); must.Do(os.Symlink(other, path)) }
	for name, c := range map[string]struct {
		busy    bool
		replace func(path, other string)
	}{
		"mv": {false, moved}, "mv under load": {true, moved}, "rm and import": {false, madeAgain},
		"link": {false, relinked}, "link under load": {true, relinked},
		"cp": {false, func(path, other string) { copyFile(other, path) }},
	} {
		t.Run(name, func(t *testing.T) {
			path := makeStore(filepath.Join(t.TempDir(), "db"), sample(1))
			daemon := must.Get(OpenExisting(path))
			defer daemon.Close()
			h := serve(daemon)
			if c.busy {
				keepOpen(daemon)
			}
			c.replace(path, makeStore(filepath.Join(t.TempDir(), "other"), sample(2)))
			wantOnly(t, daemon, h, path, sample(2))

			db := must.Get(sql.Open("sqlite", path))
			defer db.Close()
			var verdict string
			if err := db.QueryRow("PRAGMA integrity_check").Scan(&verdict); verdict != "ok" {
				t.Errorf("the new file: %s, %v", verdict, err)
			}
		})
	}
}

func TestANewFileIsNotReadThroughTheOldOnesLog(t *testing.T) {
	path := makeStore(filepath.Join(t.TempDir(), "db"), sample(1))
	daemon := must.Get(OpenExisting(path))
	defer daemon.Close()
	keepOpen(daemon)
	must.Do(os.Rename(path, path+".old"))
	must.Do(os.Rename(makeStore(path+".new", sample(2)), path))
	if !must.Get(findFile(path)).logIsAnothers() {
		t.Error("another process would take the old file's log")
	}
	daemon.db.(*sqliteDB).releaseLater()
	for name, want := range map[string]Subscriber{path: sample(2), path + ".old": sample(1, "sqn", "1000")} {
		store := must.Get(OpenToRead(name))
		if got := all(store); !slices.Equal(got, []Subscriber{want}) {
			t.Errorf("%s has %v", name, got)
		}
		store.Close()
	}
}

func TestADeletedStoreServesNobodyAndIsNotMadeAgain(t *testing.T) {
	path := filepath.Join(t.TempDir(), "db")
	daemon := must.Get(Open(path))
	defer daemon.Close()
	must.Get(daemon.Put(Refuse, sample(1)))
	keepOpen(daemon)
	must.Do(os.Remove(path))
	_, err := daemon.Issue(Draw{IMSI: imsi(1)})
	must.FailWith(t, err, ErrNoStore)
	if left := must.Get(os.ReadDir(filepath.Dir(path))); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestAStoreThatOthersUseIsNotTakenForAnother(t *testing.T) {
	eachShared(t, func(t *testing.T, location string) {
		daemon, tool := must.Get(Open(location)), must.Get(Open(location))
		defer daemon.Close()
		defer tool.Close()
		must.Get(tool.Put(Refuse, sample(1)))
		h := serve(daemon)
		for _, action := range []Action{Purge, Update, Purge} {
			must.Get(tool.Register(Move{s6a.UpdateLocationRequest{IMSI: imsi(1), MME: "a"}, action, nil}))
			must.Do(daemon.Follow(h))
			if h.Replaced {
				t.Fatalf("after action %d the store counts as replaced", action)
			}
		}
	})
}

func TestTablesThatTakeTheStoresPlace(t *testing.T) {
	location := pgtest.Shared(t).NewDatabase(t)
	daemon := must.Get(OpenExisting(makeStore(location, sample(1), sample(3))))
	defer daemon.Close()
	must.Do(daemon.Remove(false, imsi(3)))
	h := serve(daemon)
	pgtest.Exec(t, location, "DROP SCHEMA keyhop CASCADE")
	if daemon.Follow(h) == nil {
		t.Error("a store that was dropped can be read")
	}
	wantOnly(t, daemon, h, makeStore(location, sample(2)), sample(2))
}
