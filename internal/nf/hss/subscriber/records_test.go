package subscriber

import (
	"cmp"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node/kept"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
)

func eachRecordStore(t *testing.T, test func(*testing.T, kept.Store)) {
	open := func(t *testing.T, location string) kept.Store {
		store := must.Get(Open(location))
		t.Cleanup(func() { store.Close() })
		return store.Records()
	}
	t.Run("simulated", func(t *testing.T) { test(t, new(kept.Memory)) })
	t.Run("sqlite", func(t *testing.T) { test(t, open(t, filepath.Join(t.TempDir(), "db"))) })
	t.Run("postgres", func(t *testing.T) { test(t, open(t, pgtest.Shared(t).NewDatabase(t))) })
}

// enrol returns a node's batch, which is used for each of its commits.
func enrol(store kept.Store, name string, standing kept.Standing) *kept.Batch {
	b := &kept.Batch{Name: name, Pooled: true}
	must.Do(store.Enrol(name, func(old kept.Entry) kept.Enrolment {
		b.Position = kept.Position{Lineage: cmp.Or(old.Lineage, 7), Epoch: old.Epoch + 1, Generation: old.Generation + 1}
		return kept.Enrolment{Entry: b.Entry, Standing: standing}
	}))
	return b
}

func commit(store kept.Store, b *kept.Batch, records ...kept.Record) error {
	b.Records, b.Lost, b.Peers = records, nil, nil
	return store.Commit(b)
}

func recordsOf(store kept.Store, name string) (all string) {
	must.Do(store.Load(name, func(r *kept.Record) { all += fmt.Sprintf("%s/%s ", r.Data, r.Secret) }))
	return all
}

func storedUE(n int, data string) kept.Record {
	return kept.Record{IMSI: imsi(n), Data: []byte(data), Secret: []byte("key"), Aliases: [2]kept.Alias{0, kept.Alias(1<<55 + n)}}
}

func TestOnlyANodesLatestRunWrites(t *testing.T) {
	eachRecordStore(t, func(t *testing.T, store kept.Store) {
		first := enrol(store, "a", kept.Unproven)
		must.Succeed(t, commit(store, first, storedUE(1, "one"), storedUE(2, "two")))
		second := enrol(store, "a", kept.Current)
		must.FailWith(t, commit(store, first, storedUE(1, "stale")), kept.ErrSuperseded)
		must.Succeed(t, commit(store, second, kept.Record{IMSI: imsi(2)}))
		must.Equal(t, "the records", recordsOf(store, "a"), "one/key ")
		second.Generation++
		must.FailWith(t, commit(store, second), kept.ErrReplaced)
		enrol(store, "b", kept.Unproven)
		enrol(store, "b", kept.Unproven)
		must.Equal(t, "the records after another node has lost its mark", recordsOf(store, "a"), "one/key ")
		enrol(store, "b", kept.Restored)
		must.Equal(t, "the records after a restore", recordsOf(store, "a"), "one/ ")
	})
}

func TestARecordIsClaimedOnceAndOnlyFromTheDead(t *testing.T) {
	eachRecordStore(t, func(t *testing.T, store kept.Store) {
		owner, heir, third := enrol(store, "a", kept.Unproven), enrol(store, "b", kept.Unproven), enrol(store, "c", kept.Unproven)
		claim := func(by *kept.Batch, c kept.Claim, generation int64) *kept.Record {
			by.Claims, by.Dead = []kept.Claim{c}, []kept.Peer{{Name: "a", Generation: generation}}
			must.Succeed(t, commit(store, by))
			defer func() { by.Claims = nil }()
			return by.Claims[0].Taken
		}
		must.Succeed(t, commit(store, owner, storedUE(1, "one")))
		byAlias, byIMSI := kept.Claim{Alias: 1<<55 + 1}, kept.Claim{IMSI: imsi(1)}
		if claim(heir, byAlias, owner.Generation-1) != nil {
			t.Fatal("a record was taken from a node that has committed since it was last seen")
		}
		if taken := claim(heir, byAlias, owner.Generation); taken == nil || string(taken.Data) != "one" || taken.Secret != nil {
			t.Fatalf("the heir has got %+v", taken)
		}
		must.Succeed(t, commit(store, heir, storedUE(1, "served")))
		if claim(third, byIMSI, owner.Generation) != nil {
			t.Fatal("a record was taken from a live heir")
		}
		for range 2 { // The first answer is lost.
			owner.Heard = 0
			must.Succeed(t, commit(store, owner, storedUE(1, "stale")))
			must.Equal(t, "what the owner has lost", fmt.Sprint(owner.Lost), fmt.Sprint([]ident.IMSI{imsi(1)}))
		}
		must.Equal(t, "the records", recordsOf(store, "a")+recordsOf(store, "b"), "served/key ")
		must.Succeed(t, commit(store, owner))
		must.Equal(t, "the number of losses that it hears of again", len(owner.Lost), 0)
	})
}

// This is the docs' way of restoring an SQLite store.
func TestARestoredCopyIsMadeSafe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "db")
	store := must.Get(Open(path))
	must.Get(store.Put(Refuse, sample(1)))
	must.Succeed(t, commit(store.Records(), enrol(store.Records(), "a", kept.Unproven), storedUE(1, "one")))
	must.Succeed(t, store.Close())
	backup := must.Get(os.ReadFile(path))
	store = must.Get(Open(path))
	issued := must.Get(store.Issue(Draw{IMSI: imsi(1)}, Draw{IMSI: imsi(1)}))[1].SQN
	must.Succeed(t, store.Close())

	must.Succeed(t, os.WriteFile(path, backup, 0o600))
	store = must.Get(Open(path))
	defer store.Close()
	must.Succeed(t, store.MakeSafe())
	must.Equal(t, "the records", recordsOf(store.Records(), "a"), "one/ ")
	if next := must.Get(store.Issue(Draw{IMSI: imsi(1)}))[0].SQN; next <= issued {
		t.Errorf("SQN %v follows %v", next, issued)
	}
}

func TestVersion3IsStillRead(t *testing.T) {
	location := pgtest.Shared(t).NewDatabase(t)
	pgtest.Exec(t, location, string(must.Get(os.ReadFile("testdata/version3-postgres.sql"))))
	for _, location := range []string{location, sqliteFrom(t, "testdata/version3-sqlite.sql")} {
		store := must.Get(OpenExisting(location))
		must.Equal(t, "the records", recordsOf(store.Records(), "mme 001/01-32769-1"), "one/key ")
		must.Succeed(t, store.Close())
	}
}

func sqliteFrom(t *testing.T, dump string) string {
	path := filepath.Join(t.TempDir(), "db")
	db := must.Get(sql.Open("sqlite", path))
	defer db.Close()
	must.Get(db.Exec(string(must.Get(os.ReadFile(dump)))))
	return path
}
