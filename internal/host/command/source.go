package command

import (
	"fmt"
	"os"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
)

// source is where a daemon's settings come from: a file, if any, and the words of --set.
type source struct {
	kind  daemon.Kind
	path  string
	words []string

	document *config.Value // nil without a file
}

func (s *source) read() (settings daemon.Settings, err error) {
	if s.document, err = config.ReadFile(s.path); err != nil {
		return nil, err
	}
	return s.load()
}

func (s *source) load() (daemon.Settings, error) { return s.kind.Load(s.document, s.words) }

// reread reads the file again. A pipe has nothing more to say, and a file that has
// become empty is more likely being written than asking for every default.
func (s *source) reread() (daemon.Settings, error) {
	info, err := os.Stat(s.path)
	if s.document == nil || err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return s.load()
	}
	if err == nil && info.Size() == 0 && s.document.Kind != config.Null {
		return nil, fmt.Errorf("%s has become empty; to go back to the defaults, write {} in it", s.path)
	}
	document, err := config.ReadFile(s.path)
	if err != nil {
		return nil, err
	}
	return s.kind.Load(document, s.words)
}
