package durable

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// LockSuffix ends the name of the empty file that carries a file's lock. The file
// cannot carry it itself, since Replace puts another in its place.
const LockSuffix = ".lock"

// ErrInUse says that a file has another writer.
var ErrInUse = errors.New("another process is using it")

// Locks keeps other processes off the files of one, until Close or its death.
// The nil Locks holds nothing, which suits a simulation.
type Locks struct{ held []*os.File }

// Hold locks a file, which need not exist yet, by whatever path it is reached.
// Its error does not name the file.
func (l *Locks) Hold(path string) error {
	if l == nil {
		return nil
	}
	path = Resolve(path)
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	if err := l.lock(path, 0, 1); err != nil {
		return err
	}
	// A hard link does not lead to the lock, and Replace would leave it with keys that are spent.
	if err == nil && info.Sys().(*syscall.Stat_t).Nlink > 1 {
		return errors.New("it has a hard link, by which another process may be using it; remove all of its names but one")
	}
	return nil
}

// HoldNumbered locks count files that are named after path and numbered from
// first. It costs one descriptor however many they are.
func (l *Locks) HoldNumbered(path string, first, count int64) error {
	if l == nil || count == 0 {
		return nil
	}
	return l.lock(path, 1+first, count)
}

// lock takes a range of bytes in path's lock file. The lock belongs to the open
// file, not to the process, so it also excludes a second user in the same process.
func (l *Locks) lock(path string, start, length int64) error {
	file, err := os.OpenFile(path+LockSuffix, os.O_RDWR|os.O_CREATE|unix.O_NOFOLLOW, 0o600)
	if err != nil {
		return fmt.Errorf("it cannot be written: %w", err)
	}
	err = unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Start: start, Len: length})
	if err != nil {
		file.Close()
		return lockError(err)
	}
	l.held = append(l.held, file)
	return nil
}

// Close lets the files go. The lock files stay: one that was removed could be held twice.
func (l *Locks) Close() {
	for _, file := range l.held {
		file.Close()
	}
	l.held = nil
}

// Use says whether a file may have other writers.
type Use int

// The uses.
const (
	Alone  Use = unix.LOCK_EX
	Shared Use = unix.LOCK_SH // with others who share it
)

// LockOpen locks a file that is written in place, until it is closed.
func LockOpen(file *os.File, use Use) error {
	if err := unix.Flock(int(file.Fd()), int(use)|unix.LOCK_NB); err != nil {
		return lockError(err)
	}
	return nil
}

func lockError(err error) error {
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, fs.ErrPermission) {
		return ErrInUse
	}
	return fmt.Errorf("it cannot be locked: %w", err)
}
