package load

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
)

// FolderCommand is the hidden command of keyhop that runs KeepFolder.
const FolderCommand = "load-folder"

// KeepFolder makes a temporary folder and writes its path to name. It removes the folder
// when users, a pipe that the run and its core hold open, ends. It is a process of its own,
// so that the subscribers' keys in the folder go even if the run is killed.
func KeepFolder(users io.Reader, name io.WriteCloser) error {
	dir, err := os.MkdirTemp("", "keyhop-load-")
	if err != nil {
		return err
	}
	fmt.Fprint(name, dir) // if the run has gone already, users has ended too
	name.Close()
	_, _ = io.Copy(io.Discard, users)
	return os.RemoveAll(dir)
}

// folder is a temporary folder that lasts as long as some process keeps its pipe open.
type folder struct {
	path   string
	use    *os.File
	keeper *exec.Cmd
}

func newFolder(program string) (*folder, error) {
	users, use, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer users.Close()
	f := &folder{use: use, keeper: exec.Command(program, FolderCommand)}
	var complaint strings.Builder
	f.keeper.Stdin, f.keeper.Stderr = users, &complaint
	f.keeper.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // out of reach of a signal to the run's group
	f.path, err = readOutput(f.keeper)
	if f.path == "" {
		f.remove()
		return nil, fmt.Errorf("cannot make a folder for the core: %s", cmp.Or(strings.TrimSpace(complaint.String()), fmt.Sprint(err)))
	}
	return f, nil
}

// readOutput starts a command, and returns what it prints before it closes its standard output.
func readOutput(cmd *exec.Cmd) (string, error) {
	output, err := cmd.StdoutPipe()
	if err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", err
	}
	text, err := io.ReadAll(output)
	return string(text), err
}

// remove returns when the folder is gone.
func (f *folder) remove() {
	f.use.Close()
	_ = f.keeper.Wait() // Nothing can be done about a folder that stays.
}
