package pgtest

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
)

// Bouncer starts PgBouncer before the server, with further lines of its
// settings, and returns the URL by which it leads to a database.
func (s *Server) Bouncer(tb testing.TB, database string, settings ...string) string {
	tb.Helper()
	program := need.Program(tb, "/usr/sbin/pgbouncer")
	u, err := url.Parse(database)
	must.Succeed(tb, err)
	port := fmt.Sprint(6432 + s.databases.Add(1)) // it only names a socket in the server's folder
	users, config := filepath.Join(s.dir, "users"+port), filepath.Join(s.dir, "bouncer"+port)
	must.Succeed(tb, os.WriteFile(users, fmt.Appendf(nil, "%q %q\n", u.User.Username(), Password), 0o644))
	lines := append([]string{
		"[databases]", "* = host=" + s.dir + " port=5432", "[pgbouncer]",
		"unix_socket_dir = " + s.dir, "listen_port = " + port, "auth_type = scram-sha-256", "auth_file = " + users,
	}, settings...)
	must.Succeed(tb, os.WriteFile(config, []byte(strings.Join(lines, "\n")+"\n"), 0o644))

	cmd := exec.Command(program, config)
	cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Credential: s.owner, Pdeathsig: syscall.SIGKILL}
	startUntil(tb, cmd, "process up")
	tb.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	u.RawQuery = url.Values{"host": {s.dir}, "port": {port}}.Encode()
	return u.String()
}
