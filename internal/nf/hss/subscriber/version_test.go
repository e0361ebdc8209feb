package subscriber

import (
	"database/sql"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
)

func TestVersion1IsStillRead(t *testing.T) {
	t.Run("sqlite", func(t *testing.T) {
		readVersion1(t, "sqlite", filepath.Join(t.TempDir(), "db"), "testdata/version1-sqlite.sql")
	})
	t.Run("postgres", func(t *testing.T) {
		readVersion1(t, "pgx", pgtest.Shared(t).NewDatabase(t), "testdata/version1-postgres.sql")
	})
}

func readVersion1(t *testing.T, driver, location, dump string) {
	db := must.Get(sql.Open(driver, location))
	must.Get(db.Exec(string(must.Get(os.ReadFile(dump)))))
	must.Do(db.Close())
	store := must.Get(Open(location))
	defer store.Close()

	wantVariety(t, store)
	must.Get(store.Put(Refuse, sample(6)))
	must.Equal(t, "the next SQN of a subscriber that was removed at 4e0", must.Get(store.Issue(Draw{IMSI: imsi(6)}))[0].SQN, 0x500)
	want := []Registration{{IMSI: imsi(1), Node: "old", Ended: true}, {IMSI: imsi(1), Node: "new"}}
	if got := registrations(store, imsi(1)); !slices.Equal(got, want) {
		t.Errorf("the registrations are %+v", got)
	}
}
