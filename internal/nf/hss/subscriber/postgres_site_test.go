package subscriber

import (
	"database/sql"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
)

// These tests use PostgreSQL as a site's administrator sets it up.

// wantStore makes a store, draws from it through two connections in turn, and checks where its tables are.
func wantStore(t *testing.T, location, asAdmin, schema string) {
	t.Helper()
	stores := []*Store{must.Get(OpenExisting(makeStore(location, sample(1)))), must.Get(Open(location))}
	for i := range 4 {
		if sqn := must.Get(stores[i%2].Issue(Draw{IMSI: imsi(1)}))[0].SQN; int(sqn) != 0x20*(i+1) {
			t.Errorf("draw %d has SQN %v", i, sqn)
		}
	}
	for _, store := range stores {
		serve(store)
		store.Close()
	}
	db := must.Get(sql.Open("pgx", asAdmin))
	defer db.Close()
	var found string
	must.Do(db.QueryRow("SELECT string_agg(schemaname, ' ') FROM pg_tables WHERE tablename = 'subscribers'").Scan(&found))
	must.Equal(t, "the tables' schema", found, schema)
}

func TestARoleThatOwnsOnlyItsSchema(t *testing.T) {
	server := pgtest.Shared(t)
	for _, c := range []struct{ schema, options string }{
		{"keyhop", ""}, {"ROLE", ""}, {"lte", ""}, {"lte", "&search_path=lte"}, {"lte", "&options=-csearch_path%3Dlte"},
	} {
		admin := server.NewDatabase(t)
		role, location := server.NewRole(t, admin)
		_, err := Open(location)
		must.FailSaying(t, err, "CREATE SCHEMA keyhop AUTHORIZATION") // the role has no schema yet
		schema := strings.Replace(c.schema, "ROLE", role, 1)
		pgtest.Exec(t, admin, fmt.Sprintf("CREATE SCHEMA %s AUTHORIZATION %s", schema, role))
		wantStore(t, location+c.options, admin, schema)
	}
}

// With one connection to the server, clients that share it meet whatever another has left in the session.
func TestBehindPgBouncer(t *testing.T) {
	server := pgtest.Shared(t)
	for _, settings := range [][]string{
		{"pool_mode = session"},
		{"pool_mode = transaction", "default_pool_size = 1"},
		{"pool_mode = transaction", "ignore_startup_parameters = search_path,lock_timeout,synchronous_commit,idle_in_transaction_session_timeout"},
	} {
		admin := server.NewDatabase(t)
		role, location := server.NewRole(t, admin)
		pgtest.Exec(t, admin, fmt.Sprintf("GRANT ALL ON SCHEMA public TO %s; CREATE SCHEMA keyhop AUTHORIZATION %[1]s", role))
		wantStore(t, server.Bouncer(t, location, settings...), admin, "keyhop")
	}
}

// Behind a pooler that dropped search_path, version 1 stores were made in public, beside an empty schema.
func TestAStoreInPublicIsStillFound(t *testing.T) {
	location := pgtest.Shared(t).NewDatabase(t)
	dump := string(must.Get(os.ReadFile("testdata/version1-postgres.sql")))
	pgtest.Exec(t, location, strings.Replace(dump, "search_path = keyhop", "search_path = public", 1))
	store := must.Get(Open(location))
	defer store.Close()
	wantVariety(t, store)
}

func TestOptionsOfLibpq(t *testing.T) {
	location := makeStore(pgtest.Shared(t).NewDatabase(t), sample(1))
	for option := range strings.FieldsSeq(`keepalives=1 keepalives=0 keepalives_idle=30 keepalives_interval=5 keepalives_count=3
		tcp_user_timeout=9000 connect_timeout=5 client_encoding=auto application_name=a fallback_application_name=a
		options=-c%20work_mem%3D8MB gssencmode=disable gsslib=gssapi gssdelegation=0 krbsrvname=postgres sslmode=prefer
		sslcompression=0 sslsni=1 ssl_min_protocol_version=TLSv1.2 ssl_max_protocol_version=TLSv1.3 requiressl=0
		channel_binding=prefer require_auth=scram-sha-256 target_session_attrs=read-write load_balance_hosts=disable`) {
		store, err := OpenExisting(location + "&" + option)
		if err != nil {
			t.Errorf("%s: %v", option, err)
			continue
		}
		store.Close()
	}
	for option := range strings.FieldsSeq("keepalives=maybe keepalive=1 gssencmode=require sslcrl=a.crl requirepeer=a hostaddr=a") {
		name, _, _ := strings.Cut(option, "=")
		if _, err := OpenExisting(location + "&" + option); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s gives %v", option, err)
		}
	}
}

func TestTCPOptionsReachTheSocket(t *testing.T) {
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	cfg := must.Get(parseURL("postgres:///db?hostaddr=127.0.0.1&keepalives_idle=31&keepalives_interval=7&keepalives_count=4&tcp_user_timeout=9000"))
	must.Equal(t, "the host", cfg.Host, "127.0.0.1")
	conn := must.Get(cfg.DialFunc(t.Context(), "tcp", listener.Addr().String()))
	defer conn.Close()
	must.Do(must.Get(conn.(*net.TCPConn).SyscallConn()).Control(func(fd uintptr) {
		for option, want := range map[int]int{unix.TCP_KEEPIDLE: 31, unix.TCP_KEEPINTVL: 7, unix.TCP_KEEPCNT: 4, unix.TCP_USER_TIMEOUT: 9000} {
			if got := must.Get(unix.GetsockoptInt(int(fd), unix.IPPROTO_TCP, option)); got != want {
				t.Errorf("option %d is %d, not %d", option, got, want)
			}
		}
	}))
}
