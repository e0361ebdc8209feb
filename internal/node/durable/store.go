package durable

import (
	"fmt"
	"io"
	"io/fs"
	"os"
)

// maxStored bounds what Load reads of a file.
const maxStored = 4096

// Store keeps one short secret from one run of a node to the next. It prints as its place.
type Store interface {
	// Load returns fs.ErrNotExist if nothing has been saved.
	Load() ([]byte, error)
	// Save returns once the content would outlast a kill, which leaves the old content or the new.
	Save(content []byte) error
	fmt.Stringer
}

// File is a Store at a path.
type File string

// Load refuses a file that others may have read.
func (f File) Load() ([]byte, error) {
	info, err := os.Stat(string(f))
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("it is not a regular file, but %v", info.Mode())
	case info.Mode().Perm()&0o077 != 0:
		return nil, fmt.Errorf("its mode is %#o, so others may read it; chmod 600 mends that", info.Mode().Perm())
	}
	file, err := os.Open(string(f))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxStored))
}

// Save implements Store.
func (f File) Save(content []byte) error { return Replace(string(f), content) }

func (f File) String() string { return string(f) }

// Memory is a Store that lasts as long as the process, and has no place. The zero value is empty.
type Memory struct{ content []byte }

// Load implements Store.
func (m *Memory) Load() ([]byte, error) {
	if m.content == nil {
		return nil, fs.ErrNotExist
	}
	return m.content, nil
}

// Save implements Store.
func (m *Memory) Save(content []byte) error {
	m.content = content
	return nil
}

func (*Memory) String() string { return "" }
