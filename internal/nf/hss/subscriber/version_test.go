package subscriber

import (
	"bytes"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"modernc.org/sqlite"

	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
)

func sqliteVersion1(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "db")
	db := must.Get(sql.Open("sqlite", path))
	must.Get(db.Exec(string(must.Get(os.ReadFile("testdata/version1-sqlite.sql")))))
	must.Do(db.Close())
	return path
}

func postgresVersion1() string {
	return string(must.Get(os.ReadFile("testdata/version1-postgres.sql")))
}

func eachVersion1(t *testing.T, test func(t *testing.T, location string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, sqliteVersion1(t)) })
	t.Run("postgres", func(t *testing.T) {
		location := pgtest.Shared(t).NewDatabase(t)
		pgtest.Exec(t, location, postgresVersion1())
		test(t, location)
	})
}

// storedVersion also checks that the store can be read as it is.
func storedVersion(t *testing.T, location string) int {
	t.Helper()
	store := must.Get(OpenToRead(location))
	defer store.Close()
	wantVariety(t, store)
	must.FailWith(t, must.Get(store.GetByMSISDN("101"))[0].Err, ErrNotFound)
	if db, ok := store.db.(*sqliteDB); ok {
		return db.version
	}
	return store.db.(*postgresDB).version
}

// wantUpgrade opens the frozen sample, and uses what it had and what it has gained.
func wantUpgrade(t *testing.T, location string) {
	t.Helper()
	store := must.Get(OpenExisting(location))
	defer store.Close()
	must.Equal(t, "the version", storedVersion(t, location), schemaVersion)
	must.Get(store.Put(Refuse, sample(6)))
	must.Equal(t, "the next SQN of a subscriber that was removed at 4e0", must.Get(store.Issue(Draw{IMSI: imsi(6)}))[0].SQN, 0x500)
	must.Get(store.Change(provision.Edit{"msisdn": "101"}, imsi(1)))
	must.Equal(t, "the number's owner", must.Get(store.GetByMSISDN("101"))[0].IMSI, imsi(1))
	want := []Registration{{IMSI: imsi(1), Node: "old", Ended: true}, {IMSI: imsi(1), Node: "new", Outdated: TermsChanged}}
	if got := registrations(store, imsi(1)); !slices.Equal(got, want) {
		t.Errorf("the registrations are %+v", got)
	}
}

func TestVersion1IsUpgradedButNotByAReader(t *testing.T) {
	eachVersion1(t, func(t *testing.T, location string) {
		storedVersion(t, location)
		must.Equal(t, "the version after a reading", storedVersion(t, location), 1)
		wantUpgrade(t, location)
	})
}

func TestVersion2IsStillRead(t *testing.T) {
	read := func(t *testing.T, driver, location, dump string) {
		db := must.Get(sql.Open(driver, location))
		must.Get(db.Exec(string(must.Get(os.ReadFile(dump)))))
		must.Do(db.Close())
		store := must.Get(OpenExisting(location))
		defer store.Close()
		must.Equal(t, "the barring of the number's owner", must.Get(store.GetByMSISDN("491701234567"))[0].Barring.String(), "data")
		must.Equal(t, "the mark", registrations(store, imsi(1))[1].Outdated, TermsChanged|NumberWithdrawn)
		must.Get(store.Change(provision.Edit{"msisdn": "", "barring": ""}, imsi(2)))
		wantVariety(t, store)
	}
	t.Run("sqlite", func(t *testing.T) {
		read(t, "sqlite", filepath.Join(t.TempDir(), "db"), "testdata/version2-sqlite.sql")
	})
	t.Run("postgres", func(t *testing.T) { read(t, "pgx", pgtest.Shared(t).NewDatabase(t), "testdata/version2-postgres.sql") })
}

func TestUpgradesAtOnce(t *testing.T) {
	eachVersion1(t, func(t *testing.T, location string) {
		var wg sync.WaitGroup
		for range 6 {
			wg.Go(func() {
				if out, err := upgrader(location).CombinedOutput(); err != nil {
					t.Errorf("%v: %s", err, out)
				}
			})
		}
		wg.Wait()
		must.Equal(t, "the version", storedVersion(t, location), schemaVersion)
		wantUpgrade(t, location)
	})
}

const upgradeEnv, dieEnv = "KEYHOP_TEST_UPGRADE", "KEYHOP_TEST_DIE"

func upgrader(location string, env ...string) *exec.Cmd {
	child := exec.Command(os.Args[0])
	child.Env = slices.Concat(os.Environ(), env, []string{upgradeEnv + "=" + location})
	return child
}

// upgradeAsChild may kill itself between the last change to SQLite's tables and that of their version.
func upgradeAsChild(location string) {
	if os.Getenv(dieEnv) != "" {
		sqlite.MustRegisterScalarFunction("die", 0, func(*sqlite.FunctionContext, []driver.Value) (driver.Value, error) {
			must.Do(syscall.Kill(os.Getpid(), syscall.SIGKILL))
			select {}
		})
		migrations[schemaVersion] += "SELECT die();"
	}
	must.Do(must.Get(OpenExisting(location)).Close())
}

func TestAKilledUpgradeLeavesVersion1(t *testing.T) {
	eachVersion1(t, func(t *testing.T, location string) {
		if strings.HasPrefix(location, "postgres") {
			killUpgradeAtLastTable(location)
		} else {
			must.FailSaying(t, upgrader(location, dieEnv+"=1").Run(), "killed")
		}
		must.Equal(t, "the version", storedVersion(t, location), 1)
		wantUpgrade(t, location)
	})
}

// killUpgradeAtLastTable holds a table, and kills the process that has changed another and waits for it.
func killUpgradeAtLastTable(location string) {
	db := must.Get(sql.Open("pgx", location))
	defer db.Close()
	holder := must.Get(db.Begin())
	must.Get(holder.Exec("LOCK keyhop.serving"))
	child := upgrader(location)
	must.Do(child.Start())
	must.Get(holder.Exec(`SET LOCAL statement_timeout = '1min'`))
	must.Get(holder.Exec(`DO $$ BEGIN
		WHILE NOT EXISTS (SELECT FROM pg_locks WHERE relation = 'keyhop.serving'::regclass AND NOT granted) LOOP PERFORM pg_sleep(0.005); END LOOP;
	END $$`))
	must.Do(child.Process.Kill())
	_ = child.Wait()
	must.Do(holder.Rollback())
}

func TestOnlyTheOwnerOfTheTablesUpgrades(t *testing.T) {
	server := pgtest.Shared(t)
	admin := server.NewDatabase(t)
	owner, asOwner := server.NewRole(t, admin)
	user, asUser := server.NewRole(t, admin)
	pgtest.Exec(t, admin, "CREATE SCHEMA keyhop AUTHORIZATION "+owner)
	pgtest.Exec(t, asOwner, strings.Replace(postgresVersion1(), "CREATE SCHEMA IF NOT EXISTS keyhop;", "", 1)+
		fmt.Sprintf("GRANT USAGE ON SCHEMA keyhop TO %s; GRANT ALL ON ALL TABLES IN SCHEMA keyhop TO %[1]s", user))
	_, err := OpenExisting(asUser)
	must.FailSaying(t, err, "the role that owns its tables")
	must.Equal(t, "the version", storedVersion(t, asUser), 1)
	must.Do(must.Get(OpenExisting(asOwner)).Close())
	wantUpgrade(t, asUser)
}

func TestAVersion1BackupIsRestoredUnderAProcess(t *testing.T) {
	eachShared(t, func(t *testing.T, location string) {
		store := must.Get(OpenExisting(makeStore(location, sample(9))))
		defer store.Close()
		if strings.HasPrefix(location, "postgres") {
			pgtest.Exec(t, location, "DROP SCHEMA keyhop CASCADE;"+postgresVersion1())
			_ = store.Follow(new(History)) // fails once
		} else {
			must.Do(os.Rename(sqliteVersion1(t), location))
		}
		wantVariety(t, store)
		must.Equal(t, "the version", storedVersion(t, location), schemaVersion)
	})
}

func TestAnExportOfVersion1CanBeReplaced(t *testing.T) {
	const header = "imsi,k,opc,amf,sqn,apn,ip,pdn-type,qci,ambr-up,ambr-down,algorithm,topc,tuak-res-bits,tuak-iterations\n"
	must.Equal(t, "an old export", provision.BeginsExport([]byte(header)), true)
	must.Equal(t, "one with a column added", provision.BeginsExport(bytes.Replace([]byte(header), []byte("\n"), []byte(",pin\n"), 1)), false)
}
