package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// DirVariable is the environment variable that overrides Dir.
const DirVariable = "KEYHOP_RUNTIME_DIR"

const suffix = ".sock"

// ErrInUse means that a running process has the socket.
var ErrInUse = errors.New("in use by a running process")

// Dir returns the folder of this user's default sockets.
func Dir() string {
	if dir := os.Getenv(DirVariable); dir != "" {
		return dir
	}
	// su and sudo can leave another user's XDG_RUNTIME_DIR in place.
	if dir := os.Getenv("XDG_RUNTIME_DIR"); dir != "" && checkPrivate(dir) == nil {
		return filepath.Join(dir, "keyhop")
	}
	return "/tmp/keyhop-" + strconv.Itoa(os.Geteuid())
}

// Path returns the default socket for a name. It fails if another user could
// have put something there.
func Path(name string) (string, error) {
	dir := Dir()
	if err := checkPrivate(dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	return filepath.Join(dir, name+suffix), nil
}

func checkPrivate(dir string) error {
	info, err := os.Lstat(dir)
	if err != nil {
		return err
	}
	if !info.IsDir() || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() || info.Mode()&0o022 != 0 {
		return fmt.Errorf("%s is not a folder that only you can write to; remove it or set %s", dir, DirVariable)
	}
	return nil
}

// Names lists the default sockets, stale ones included.
func Names() (names []string) {
	entries, _ := os.ReadDir(Dir()) // no folder, no sockets
	for _, e := range entries {
		if name, ok := strings.CutSuffix(e.Name(), suffix); ok {
			names = append(names, name)
		}
	}
	return names
}

// ListenNamed listens on the default socket for a name.
func ListenNamed(name string) (*Server, error) {
	if err := os.MkdirAll(Dir(), 0o700); err != nil {
		return nil, err
	}
	path, err := Path(name)
	if err != nil {
		return nil, err
	}
	return Listen(path)
}

// ListenFirstFree takes the first free name of kind, kind-2, kind-3 and so on.
func ListenFirstFree(kind string) (*Server, error) {
	s, err := ListenNamed(kind)
	for i := 2; errors.Is(err, ErrInUse) && i <= maxSameKind; i++ {
		s, err = ListenNamed(kind + "-" + strconv.Itoa(i))
	}
	return s, err
}

// Listen opens a socket with mode 0600, in place of one that a killed process left.
func Listen(path string) (*Server, error) {
	if len(path) > maxPath {
		return nil, fmt.Errorf("control socket %s: the path is longer than %d bytes", path, maxPath)
	}
	if !strings.HasPrefix(path, "@") {
		// Without the lock, two daemons that start together could both find a
		// socket stale, and one would remove the other's.
		if dir, err := os.Open(filepath.Dir(path)); err == nil {
			defer dir.Close()
			_ = unix.Flock(int(dir.Fd()), unix.LOCK_EX)
		}
		if err := removeStale(path); err != nil {
			return nil, fmt.Errorf("control socket %s: %w", path, err)
		}
	}
	// The file takes its mode from the socket, so it is never open to others.
	private := net.ListenConfig{Control: func(_, _ string, c syscall.RawConn) (err error) {
		_ = c.Control(func(fd uintptr) { err = unix.Fchmod(int(fd), 0o600) })
		return err
	}}
	listener, err := private.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, fmt.Errorf("control socket: %w", err)
	}
	s := &Server{listener: listener.(*net.UnixListener)}
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	return s, nil
}

func removeStale(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return errors.New("a file that is not a socket is in the way")
	}
	conn, err := Dial(path)
	if errors.Is(err, ErrNotRunning) {
		return os.Remove(path)
	} else if err == nil {
		conn.Close()
	}
	return ErrInUse
}
