package durable

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// headSize is how much of a file tells its kind.
const headSize = 512

// sqliteSuffixes end the names of the files that SQLite keeps beside a database.
var sqliteSuffixes = []string{"-wal", "-shm", "-journal"}

// Kind is a sort of file that a user names as an output. An output may take
// the place of an earlier one of its kind, and of nothing else.
type Kind struct {
	Name string
	// Begins reports whether a file of this kind may start with head.
	Begins func(head []byte) bool
}

// The kinds that several commands write.
var (
	Capture = Kind{"a capture", func(head []byte) bool {
		// These are pcapng, and pcap in both byte orders with micro- and nanoseconds.
		magics := []string{"\n\r\r\n", "\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d"}
		return slices.Contains(magics, string(head[:min(len(head), 4)]))
	}}
	Page = Kind{"an HTML page", func(head []byte) bool {
		return bytes.HasPrefix(bytes.ToLower(head), []byte("<!doctype html"))
	}}
)

// Check refuses a path where writing would spoil a file of another kind. A new
// or empty file, a pipe and a terminal all pass.
func (k Kind) Check(path string) error {
	target := Resolve(path)
	for _, suffix := range append(sqliteSuffixes, LockSuffix) {
		owner, beside := strings.CutSuffix(target, suffix)
		if info, err := os.Stat(owner); beside && err == nil && info.Mode().IsRegular() {
			return fmt.Errorf("%s belongs to %s; name another file", path, owner)
		}
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil // there is nothing to spoil, and opening it will say what is wrong
	}
	isDisk := info.Mode().Type() == fs.ModeDevice
	if info.Size() == 0 && !isDisk || !info.Mode().IsRegular() && !isDisk {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, headSize))
	if err == nil && !k.Begins(head) {
		err = fmt.Errorf("%s is there already, and is not %s; name another file, or remove it", path, k.Name)
	}
	return err
}

// CheckIdle checks the output of a command that does not lock it, as Check does. It also
// refuses a file that a daemon is writing.
func (k Kind) CheckIdle(path string) error {
	if err := k.Check(path); err != nil {
		return err
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := LockOpen(file, Alone); errors.Is(err, ErrInUse) {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Same reports whether two paths lead to one file, or will once it exists.
func Same(a, b string) bool {
	a, b = Resolve(a), Resolve(b)
	return sameInode(a, b) || filepath.Base(a) == filepath.Base(b) && sameInode(filepath.Dir(a), filepath.Dir(b))
}

func sameInode(a, b string) bool {
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return os.SameFile(first, second) // false if either is missing
}

// PartOf reports whether path is the file owner, or one that is kept beside it.
func PartOf(path, owner string) bool {
	owner = Resolve(owner)
	return slices.ContainsFunc(append(sqliteSuffixes, "", LockSuffix, DraftSuffix), func(suffix string) bool { return Same(path, owner+suffix) })
}
