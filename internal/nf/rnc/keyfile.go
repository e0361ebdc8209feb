package rnc

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/security/termination"
)

// keyFile keeps the release keys.
type keyFile struct{ durable.Store }

// holdKeyFile finds the RNC's key file, and keeps other processes off it.
func (r *RNC) holdKeyFile() (keyFile, error) {
	path := r.cfg.KeyFile
	if path == NoKeyFile {
		return keyFile{new(durable.Memory)}, nil
	}
	if path == "" {
		// UEs may hold codes of a file in the current folder, so that one comes first.
		path = fmt.Sprintf("keyhop-rnc-%d.keys", r.cfg.ID)
		if _, err := os.Lstat(path); err != nil {
			return r.holdDefaultKeyFile()
		}
	}
	if err := r.env.Locks.Hold(path); err != nil {
		return keyFile{}, fmt.Errorf("key file %s: %w", path, err)
	}
	return keyFile{durable.File(path)}, nil
}

// holdDefaultKeyFile names the file for the address too, which two RNCs of one network namespace cannot share.
func (r *RNC) holdDefaultKeyFile() (keyFile, error) {
	store, err := r.env.State.Open(fmt.Sprintf("rnc-%d-%v-%dbit.keys", r.cfg.ID, r.cfg.Address, r.cfg.TerminationKeyBits))
	if err != nil {
		return keyFile{}, fmt.Errorf("key-file is not set, and its default will not do: %w", err)
	}
	return keyFile{store}, nil
}

// open reads the state, or stores a new one if there is no file. It never replaces
// a file that it cannot read: the UEs that hold its codes could not be released.
func (f keyFile) open(random io.Reader, bits int) (termination.State, error) {
	state, err := f.read()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if state, err = termination.NewState(random, bits); err == nil {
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
	text, err := f.Load()
	if err != nil {
		return termination.State{}, err
	}
	return termination.ParseState(text)
}

func (f keyFile) save(state termination.State) error {
	if err := f.Save(state.Encode()); err != nil {
		return fmt.Errorf("key file %s cannot be written: %w", f, err)
	}
	return nil
}
