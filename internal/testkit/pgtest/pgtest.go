// Package pgtest runs a private PostgreSQL server for tests, in a temporary
// folder and on a Unix socket there.
package pgtest

import (
	"bufio"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
)

// Password is the test user's. It needs escaping in a URL.
const Password = "s3cr@t/w0rd"

// Server is one cluster.
type Server struct {
	bin, dir  string
	owner     *syscall.Credential // nil unless the tests run as root, which PostgreSQL refuses
	process   *exec.Cmd
	databases atomic.Int64
}

var shared struct {
	sync.Mutex
	server *Server
}

// Run is for the TestMain of a package that uses Shared.
func Run(m *testing.M) int {
	defer func() {
		if shared.server != nil {
			shared.server.remove()
		}
	}()
	return m.Run()
}

// Shared returns the package's server, for tests that leave it running.
func Shared(tb testing.TB) *Server {
	tb.Helper()
	shared.Lock()
	defer shared.Unlock()
	if shared.server == nil {
		shared.server = create(tb)
	}
	return shared.server
}

// New returns a running server of the test's own.
func New(tb testing.TB) *Server {
	tb.Helper()
	s := create(tb)
	tb.Cleanup(s.remove)
	return s
}

// create skips the test where PostgreSQL is not installed, except in CI.
func create(tb testing.TB) *Server {
	tb.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(found) == 0 {
		found = []string{need.Program(tb, "initdb")}
	}
	dir, err := os.MkdirTemp("", "keyhop-pg") // short, for a socket's path
	must.Succeed(tb, err)
	s := &Server{bin: filepath.Dir(found[len(found)-1]), dir: dir}
	passwords := filepath.Join(dir, "password")
	must.Succeed(tb, os.WriteFile(passwords, []byte(Password), 0o600))
	if os.Geteuid() == 0 {
		nobody, err := user.Lookup("nobody")
		must.Succeed(tb, err)
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		s.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		must.Succeed(tb, os.Chown(dir, uid, gid))
		must.Succeed(tb, os.Chown(passwords, uid, gid))
	}
	if out, err := s.command("initdb", "--username=keyhop", "--pwfile=password", "--auth=scram-sha-256", "--no-sync", "--no-locale", "--encoding=UTF8").CombinedOutput(); err != nil {
		s.remove()
		tb.Fatalf("initdb: %v\n%s", err, out)
	}
	s.Start(tb)
	return s
}

func (s *Server) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.bin, name), append([]string{"-D", filepath.Join(s.dir, "data")}, args...)...)
	cmd.Dir, cmd.Env = s.dir, []string{"LC_ALL=C"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: s.owner, Pdeathsig: syscall.SIGQUIT}
	return cmd
}

// Start starts a stopped server, and waits until it takes connections.
func (s *Server) Start(tb testing.TB) {
	tb.Helper()
	s.process = s.command("postgres", "-k", s.dir, "-c", "listen_addresses=", "-c", "fsync=off", "-c", "shared_buffers=16MB")
	startUntil(tb, s.process, "ready to accept connections")
}

// startUntil starts a server, and waits for a line of its log.
func startUntil(tb testing.TB, cmd *exec.Cmd, ready string) {
	tb.Helper()
	log, err := cmd.StderrPipe()
	must.Succeed(tb, err)
	must.Succeed(tb, cmd.Start())
	var seen []string
	for lines := bufio.NewScanner(log); lines.Scan(); {
		seen = append(seen, lines.Text())
		if strings.Contains(lines.Text(), ready) {
			go io.Copy(io.Discard, log) //nolint:errcheck // it ends with the server
			return
		}
	}
	tb.Fatalf("%s did not start:\n%s", cmd.Path, strings.Join(seen, "\n"))
}

// Stop ends the server as a crash would.
func (s *Server) Stop() {
	if s.process != nil && s.process.Process != nil {
		_ = s.process.Process.Signal(syscall.SIGQUIT) // it may have ended already
		_ = s.process.Wait()
	}
	s.process = nil
}

func (s *Server) remove() {
	s.Stop()
	os.RemoveAll(s.dir)
}

func (s *Server) url(database string) string {
	query := url.Values{"host": {s.dir}, "port": {"5432"}}
	return (&url.URL{Scheme: "postgres", User: url.UserPassword("keyhop", Password), Path: "/" + database, RawQuery: query.Encode()}).String()
}

// Exec runs statements in the database of a URL.
func Exec(tb testing.TB, database, statements string) {
	tb.Helper()
	conn, err := pgx.Connect(tb.Context(), database)
	must.Succeed(tb, err)
	defer conn.Close(tb.Context())
	_, err = conn.Exec(tb.Context(), statements)
	must.Succeed(tb, err)
}

// NewRole makes a role with no privileges, and returns its name and its URL of a database.
func (s *Server) NewRole(tb testing.TB, database string) (role, location string) {
	tb.Helper()
	role = fmt.Sprint("role", s.databases.Add(1))
	Exec(tb, database, fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s'", role, Password))
	return role, strings.Replace(database, "//keyhop:", "//"+role+":", 1)
}

// NewDatabase returns the URL of an empty database.
func (s *Server) NewDatabase(tb testing.TB) string {
	tb.Helper()
	name := fmt.Sprint("test", s.databases.Add(1))
	Exec(tb, s.url("postgres"), "CREATE DATABASE "+name)
	return s.url(name)
}
