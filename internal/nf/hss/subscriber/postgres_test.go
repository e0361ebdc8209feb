package subscriber

import (
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
	"github.com/keyhop/keyhop/security/aka"
)

func TestWritersLockKeepsSQNsApart(t *testing.T) {
	repeats := func(locked bool) (twice int) {
		location := pgtest.Shared(t).NewDatabase(t)
		var issued []aka.SQN
		var mu sync.Mutex
		var wg sync.WaitGroup
		start := make(chan struct{})
		for range 4 {
			store := must.Get(Open(location))
			defer store.Close()
			must.Get(store.Put(Keep, sample(1)))
			if db := store.db.(*postgresDB); !locked {
				db.lock = "SELECT ?::bigint"
			}
			wg.Go(func() {
				<-start
				for range 100 {
					sqn := must.Get(store.Issue(Draw{IMSI: imsi(1)}))[0].SQN
					mu.Lock()
					issued = append(issued, sqn)
					mu.Unlock()
				}
			})
		}
		close(start)
		wg.Wait()
		slices.Sort(issued)
		return 400 - len(slices.Compact(issued))
	}
	if with, without := repeats(true), repeats(false); with != 0 || without == 0 {
		t.Errorf("of 400 SQNs, %d were repeats with the lock and %d without", with, without)
	}
}

func TestPasswordsStayOutOfErrors(t *testing.T) {
	t.Chdir(t.TempDir())
	good := pgtest.Shared(t).NewDatabase(t)
	escaped, nowhere := url.QueryEscape(pgtest.Password), "?host="+url.QueryEscape(t.TempDir())
	for _, location := range []string{
		strings.Replace(good, escaped, "s3cr-wrong-w0rd", 1),
		strings.Replace(good, escaped, pgtest.Password, 1),
		strings.Replace(good, "/test", "/missing", 1),
		strings.Replace(good, "://", ":/", 1),
		strings.Replace(good, "postgres:", "postgress:", 1),
		strings.Replace(good, "postgres://", "", 1),
		good + "&connect_timeout=nonsense",
		"postgres://keyhop:s3cr%zzw0rd@/db" + nowhere,
		"postgres://keyhop:s3cr#w0rd@/db" + nowhere,
		"postgres://keyhop:1234/w0rd@/db" + nowhere,
		"postgres:///db" + nowhere + "&password=s3cr-w0rd",
		"user=keyhop password=s3cr-w0rd",
	} {
		if _, err := Open(location); err == nil || strings.Contains(err.Error(), "s3cr") || strings.Contains(err.Error(), "w0rd") {
			t.Errorf("%s gives %v", location, err)
		}
	}
	if files := must.Get(os.ReadDir(".")); len(files) > 0 {
		t.Errorf("a mistyped URL became the file %s", files[0].Name())
	}
	store := must.Get(Open(good))
	defer store.Close()
	if name := fmt.Sprint(store); strings.Contains(name, "s3cr") || !strings.Contains(name, "keyhop@") {
		t.Errorf("the store is named %s", name)
	}
}

func TestPostgresRefusesWhatIsNotItsStore(t *testing.T) {
	location := pgtest.Shared(t).NewDatabase(t)
	_, err := OpenExisting(location)
	must.FailSaying(t, err, "no Keyhop store")
	store := must.Get(Open(location))
	defer store.Close()
	must.Do(store.db.(*postgresDB).exec("UPDATE keyhop.version SET version = 99"))
	_, err = Open(location)
	must.FailSaying(t, err, "schema version 99")
}

func TestRegistrations(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		must.Get(store.Put(Refuse, sample(1)))
		move := func(kind s6a.NodeKind, name s6a.MMEName) Move {
			return Move{UpdateLocationRequest: s6a.UpdateLocationRequest{IMSI: imsi(1), Kind: kind, MME: name, Realm: "example.org"}}
		}
		results := must.Get(store.Register(move(s6a.MME, "a"), move(s6a.SGSN, "s"), move(s6a.MME, "b")))
		want := []Registration{{imsi(1), s6a.MME, "a", "example.org", true, s6a.MovedToOtherMME, 0}}
		ended, cursor, err := store.Ended(0)
		if len(results[1].Ended) > 0 || !slices.Equal(results[2].Ended, want) || !slices.Equal(ended, want) || err != nil {
			t.Fatalf("results %v; the history has %v, %v", results, ended, err)
		}
		// A node that has come back must not be cancelled by a process that looks late.
		must.Get(store.Register(move(s6a.MME, "a")))
		want[0].Node = "b"
		for _, after := range []Cursor{0, cursor} {
			if ended, _, _ := store.Ended(after); !slices.Equal(ended, want) {
				t.Errorf("after %d: %v", after, ended)
			}
		}
		for i := range 5 * maxEnded {
			must.Get(store.Register(move(s6a.MSC, s6a.MMEName(fmt.Sprint(i)))))
		}
		if ended, _, _ := store.Ended(0); len(ended) > maxEnded+1 {
			t.Errorf("%d ended registrations are kept", len(ended))
		}
		must.Do(store.Remove(false, imsi(1)))
		ended, _, _ = store.Ended(0)
		for _, r := range ended {
			told := move(r.Kind, r.Node)
			told.Action = Cancelled
			must.Get(store.Register(told))
		}
		if left := registrations(store, imsi(1)); len(left) > 0 {
			t.Errorf("a removed subscriber whose nodes have been told leaves %v", left)
		}
	})
}
