// Package durable writes files of keys and counters, so that a kill or a loss of
// power leaves the old content or the new, and keeps each to one process.
package durable

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// DraftSuffix ends the name under which Replace writes. It is fixed, so that a
// kill leaves no more than one draft behind.
const DraftSuffix = ".new"

// maxLinks is how many symbolic links Linux follows in one path.
const maxLinks = 40

// Resolve follows the symbolic links in path, also to a file that does not exist yet.
func Resolve(path string) string {
	for range maxLinks {
		folder, name := filepath.Split(path)
		folder, err := filepath.EvalSymlinks(cmp.Or(folder, "."))
		if err != nil {
			break
		}
		path = filepath.Join(folder, name)
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		path = target
		if !filepath.IsAbs(target) {
			path = folder + string(filepath.Separator) + target // Join would take .. back over a link
		}
	}
	return path
}

// Replace gives a file new content in one step, with mode 0600, and waits for the disk.
func Replace(path string, content []byte) error {
	path = Resolve(path) // replacing a link would leave its target with keys that are spent
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path) // such as a device, which must stay one
	}
	draft := path + DraftSuffix
	os.Remove(draft)
	err := write(draft, os.O_CREATE|os.O_EXCL, content)
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		os.Remove(draft)
		return err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// Append adds to a file that exists, and waits for the disk. A kill may leave only a part.
func Append(path string, content []byte) error { return write(path, os.O_APPEND, content) }

func write(path string, flags int, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|flags, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Sync(), file.Close())
}
