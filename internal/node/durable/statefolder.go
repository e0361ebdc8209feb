package durable

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// StateVariable is the environment variable that names the state folder.
const StateVariable = "KEYHOP_STATE_DIR"

// maxNamesakes bounds the processes that ask for one name at a time.
const maxNamesakes = 256

// Folder has a Store for each name. A node keeps there the state for which no setting names a file.
type Folder interface {
	Open(name string) (Store, error)
}

// MemoryFolder is a Folder for a simulation.
type MemoryFolder map[string]*Memory

// Open implements Folder.
func (f MemoryFolder) Open(name string) (Store, error) {
	if f[name] == nil {
		f[name] = new(Memory)
	}
	return f[name], nil
}

// StateFolder is the user's Folder on this machine. It is made when first opened.
type StateFolder struct{ *Locks }

// Open locks the file of that name. Nodes in different network namespaces can be alike in every
// setting, so while one has the name, the next gets name-2, and so on.
func (f StateFolder) Open(name string) (Store, error) {
	first, err := StatePath(name)
	if err != nil {
		return nil, err
	}
	path := first
	err = f.Hold(path)
	for i := 2; errors.Is(err, ErrInUse) && i <= maxNamesakes; i++ {
		path = first + "-" + strconv.Itoa(i)
		err = f.Hold(path)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return File(path), nil
}

// StatePath returns the path of a name in the state folder.
func StatePath(name string) (string, error) {
	folder, err := stateFolder()
	return filepath.Join(folder, name), err
}

// stateFolder returns the one that the user names, or else the first of stateFolders that will do.
func stateFolder() (string, error) {
	if folder := os.Getenv(StateVariable); folder != "" {
		return folder, os.MkdirAll(folder, 0o700)
	}
	var faults []error
	for _, folder := range stateFolders() {
		err := makePrivate(folder)
		if err == nil {
			return folder, nil
		}
		faults = append(faults, err)
	}
	return "", fmt.Errorf("there is no state folder; set %s to one: %w", StateVariable, errors.Join(faults...))
}

// stateFolders lists where state may go. None depends on the current folder. A service's
// user may have no home, and the root of a user namespace cannot write to /var/lib.
func stateFolders() []string {
	var folders []string
	if base := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(base) {
		folders = append(folders, filepath.Join(base, "keyhop"))
	}
	if os.Geteuid() == 0 {
		folders = append(folders, "/var/lib/keyhop")
	}
	if home := os.Getenv("HOME"); filepath.IsAbs(home) {
		folders = append(folders, filepath.Join(home, ".local/state/keyhop"))
	}
	own := "keyhop-state-" + strconv.Itoa(os.Geteuid())
	return append(folders, filepath.Join("/var/tmp", own), filepath.Join("/tmp", own))
}

// makePrivate makes a folder if it is missing, and fails unless only this user can write to it.
func makePrivate(folder string) error {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	link, err := os.Lstat(folder) // another user's link in /tmp could be turned elsewhere
	if err != nil {
		return err
	}
	info, err := os.Stat(folder)
	if err != nil {
		return err
	}
	if owner(link) != 0 && owner(link) != os.Geteuid() || owner(info) != os.Geteuid() || info.Mode()&0o022 != 0 || unix.Access(folder, unix.W_OK) != nil {
		return fmt.Errorf("%s is not a folder that you, and only you, can write to", folder)
	}
	return nil
}

func owner(info os.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Uid) }
