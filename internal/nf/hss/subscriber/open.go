package subscriber

import (
	"errors"
	"strings"
)

// access is what a store is opened for.
type access int

const (
	toRead access = iota
	toWrite
	toCreate
)

// ErrNoStore says that nothing has been stored at a location.
var ErrNoStore = errors.New("keyhop sub add or keyhop sub import makes a store")

// Open opens the store at a postgres:// URL or in an SQLite file, creating its
// tables if need be; or a store in memory if location is empty.
func Open(location string) (*Store, error) {
	if location == "" {
		return InMemory(), nil
	}
	return open(location, toCreate)
}

// OpenOrMake opens a store and reports whether it had to make it, so that the caller can warn of a mistyped name.
func OpenOrMake(location string) (store *Store, made bool, err error) {
	if store, err = OpenExisting(location); !errors.Is(err, ErrNoStore) {
		return store, false, err
	}
	store, err = Open(location)
	return store, err == nil, err
}

// OpenExisting does not take a mistyped location for an empty store.
func OpenExisting(location string) (*Store, error) { return open(location, toWrite) }

// OpenToRead opens an existing store, which may be on a read-only mount.
func OpenToRead(location string) (*Store, error) { return open(location, toRead) }

// open never quotes what looks like a mistyped URL, as it may hold a password.
func open(location string, want access) (*Store, error) {
	lower := strings.ToLower(strings.TrimSpace(location))
	scheme, _, hasScheme := strings.Cut(lower, ":")
	switch {
	case hasScheme && (scheme == "postgres" || scheme == "postgresql"):
		return openPostgres(strings.TrimSpace(location), want)
	case strings.Contains(lower, "://") || strings.Contains(lower, "password=") || hasScheme && strings.Contains(lower[len(scheme):], "@"):
		return nil, errors.New("subscriber store: such URLs are not supported; give postgres://USER@HOST/DATABASE or the path of an SQLite file")
	default:
		return openFile(location, want)
	}
}
