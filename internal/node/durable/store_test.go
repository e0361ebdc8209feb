package durable

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func openState(t *testing.T, locks *Locks) Store {
	t.Helper()
	t.Cleanup(locks.Close)
	store, err := StateFolder{locks}.Open("keys")
	if err != nil {
		t.Fatal(err)
	}
	return store
}

func TestStateOutlastsARunWhereverThatStarts(t *testing.T) {
	base := t.TempDir()
	t.Setenv(StateVariable, "")
	t.Setenv("XDG_STATE_HOME", base)
	first := new(Locks)
	if err := openState(t, first).Save([]byte("secret")); err != nil {
		t.Fatal(err)
	}
	if content, err := openState(t, new(Locks)).Load(); !os.IsNotExist(err) {
		t.Errorf("a namesake that runs beside it got %q, %v", content, err)
	}
	first.Close()
	t.Chdir(t.TempDir())
	store := openState(t, new(Locks))
	if content, err := store.Load(); string(content) != "secret" || store.String() != filepath.Join(base, "keyhop", "keys") {
		t.Errorf("%v has %q: %v", store, content, err)
	}
}

func TestAFolderThatOthersCanWriteToIsNotPrivate(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "keyhop")
	if err := makePrivate(folder); err != nil {
		t.Fatal(err)
	}
	if err := os.Chmod(folder, 0o777); err != nil {
		t.Fatal(err)
	}
	if err := makePrivate(folder); err == nil || !strings.Contains(err.Error(), "only you") {
		t.Errorf("got %v", err)
	}
}
