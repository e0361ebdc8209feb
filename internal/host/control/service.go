package control

import (
	"os"
	"path/filepath"
	"strings"
)

// serviceDirs is how the name of each systemd unit's RuntimeDirectory starts. Only root can make one.
const serviceDirs = "/run/keyhop-"

// ServiceDir returns the folder in which the package's unit for a kind of daemon has its socket.
func ServiceDir(kind string) string { return serviceDirs + kind }

// ServicePath returns that socket.
func ServicePath(kind string) string { return filepath.Join(ServiceDir(kind), kind+suffix) }

// Services lists the kinds of daemon that systemd runs. A user who has named a folder
// of sockets, as a test does, means those alone, and is shown none.
func Services() (kinds []string) {
	if os.Getenv(DirVariable) != "" {
		return nil
	}
	dirs, _ := filepath.Glob(serviceDirs + "*") // the pattern is a constant
	for _, dir := range dirs {
		kinds = append(kinds, strings.TrimPrefix(dir, serviceDirs))
	}
	return kinds
}
