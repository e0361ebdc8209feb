package subscriber

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// SQLite finds a database's log (-wal) and its index (-shm) by name alone. If
// another database takes the name while they exist, it is read through the old
// one's log, and then overwritten with it. So a process has the file open only
// while it has work for it, and marks the log as that of the file which it has open.

// storeFile is the file that a store's path led to when it was opened.
type storeFile struct {
	path string // absolute, and with no links
	info fs.FileInfo
	// log is the -wal file, with a lock on the byte whose offset is the database's inode number.
	log *os.File
}

func findFile(path string) (*storeFile, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New("it is not a regular file")
	}
	return &storeFile{path: path, info: info}, err
}

func (f *storeFile) isAt(path string) bool {
	info, err := os.Stat(path)
	return err == nil && os.SameFile(info, f.info)
}

func (f *storeFile) unchanged() bool {
	info, err := os.Stat(f.path)
	return err == nil && info.ModTime().Equal(f.info.ModTime()) && info.Size() == f.info.Size()
}

// checkWritable checks the file and also its folder, in which SQLite makes the log.
func (f *storeFile) checkWritable() error {
	if err := unix.Access(f.path, unix.W_OK); err != nil {
		return fmt.Errorf("it cannot be written: %w", err)
	}
	if err := unix.Access(filepath.Dir(f.path), unix.W_OK); err != nil {
		return fmt.Errorf("its folder cannot be written: %w", err)
	}
	return nil
}

func (f *storeFile) has(suffix string) bool {
	info, err := os.Stat(f.path + suffix)
	return err == nil && info.Size() > 0
}

func (f *storeFile) makePrivate() error {
	for _, suffix := range []string{"", "-wal", "-shm"} {
		info, err := os.Stat(f.path + suffix)
		if err != nil || info.Mode().Perm()&0o077 == 0 {
			continue
		}
		if err := os.Chmod(f.path+suffix, 0o600); err != nil {
			return fmt.Errorf("it holds keys, and others can read it: %w", err)
		}
	}
	return nil
}

func (f *storeFile) mark() int64 { return int64(f.info.Sys().(*syscall.Stat_t).Ino % math.MaxInt64) }

func (f *storeFile) markLog() (err error) {
	if f.log, err = os.Open(f.path + "-wal"); err != nil {
		return err
	}
	return unix.FcntlFlock(f.log.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_RDLCK, Start: f.mark(), Len: 1})
}

// awaitOwnLog waits until no process uses the log for a file that had this name before.
func (f *storeFile) awaitOwnLog() error {
	for deadline := time.Now().Add(lockWait); f.logIsAnothers(); time.Sleep(retryWait) {
		if time.Now().After(deadline) {
			return errors.New("it has taken the place of a store that another process still has open")
		}
	}
	return nil
}

func (f *storeFile) logIsAnothers() bool {
	log, err := os.Open(f.path + "-wal")
	if err != nil {
		return false
	}
	defer log.Close()
	held := unix.Flock_t{Type: unix.F_WRLCK}
	err = unix.FcntlFlock(log.Fd(), unix.F_OFD_GETLK, &held)
	return err == nil && held.Type != unix.F_UNLCK && held.Start != f.mark()
}

// removeLog deletes the log of a file that has lost its name, which SQLite would leave behind.
func (f *storeFile) removeLog() {
	// Of the processes that have the file open, a second must not remove the next file's log.
	_ = unix.Flock(int(f.log.Fd()), unix.LOCK_EX)
	own, _ := f.log.Stat()
	named, _ := os.Stat(f.path + "-wal")
	if os.SameFile(own, named) {
		os.Remove(f.path + "-shm")
		os.Remove(f.path + "-wal")
	}
}
