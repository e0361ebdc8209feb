package rnc

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/keyhop/keyhop/internal/durable"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/termination"
)

// keyFile is the path of the file that keeps the release keys, or NoKeyFile.
type keyFile string

// open reads the state, or stores a new one if there is no file. It never replaces
// a file that it cannot read: the UEs that hold its codes could not be released.
func (f keyFile) open(env *node.Env, bits int) (termination.State, error) {
	if f != NoKeyFile {
		if err := env.Locks.Hold(string(f)); err != nil {
			return termination.State{}, fmt.Errorf("key file %s: %w", f, err)
		}
	}
	state, err := f.read()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if state, err = termination.NewState(env.Rand, bits); err == nil {
			err = f.save(state)
		}
		return state, err
	case err == nil && state.Bits() != bits:
		err = fmt.Errorf("its keys have %d bits, and termination-key-bits is %d", state.Bits(), bits)
	}
	if err != nil {
		return state, fmt.Errorf("key file %s: %w. Removing it starts anew, and leaves connected UEs unreleasable until their next cell update times out", f, err)
	}
	return state, nil
}

func (f keyFile) read() (termination.State, error) {
	if f == NoKeyFile {
		return termination.State{}, fs.ErrNotExist
	}
	switch info, err := os.Stat(string(f)); {
	case err != nil:
		return termination.State{}, err
	case !info.Mode().IsRegular() || info.Size() > maxKeyFile:
		return termination.State{}, fmt.Errorf("%w: it is not a small regular file", termination.ErrDamagedState)
	case info.Mode().Perm()&0o077 != 0:
		return termination.State{}, fmt.Errorf("its mode is %#o, so others may read it; chmod 600 mends that", info.Mode().Perm())
	}
	text, err := os.ReadFile(string(f))
	if err != nil {
		return termination.State{}, err
	}
	return termination.ParseState(text)
}

// save returns once the state is on disk. A kill leaves the old file or the new.
func (f keyFile) save(state termination.State) error {
	if f == NoKeyFile {
		return nil
	}
	if err := durable.Replace(string(f), state.Encode()); err != nil {
		return fmt.Errorf("key file %s cannot be written: %w", f, err)
	}
	return nil
}
