package durable

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func openState(t *testing.T, locks *Locks) Store {
	t.Helper()
	t.Cleanup(locks.Close)
	store, err := StateFolder{locks}.Open("keys")
	must.Succeed(t, err)
	return store
}

func TestStateOutlastsARunWhereverThatStarts(t *testing.T) {
	base := t.TempDir()
	t.Setenv(StateVariable, "")
	t.Setenv("XDG_STATE_HOME", base)
	first := new(Locks)
	must.Succeed(t, openState(t, first).Save([]byte("secret")))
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
	must.Succeed(t, makePrivate(folder))
	must.Succeed(t, os.Chmod(folder, 0o777))
	must.FailSaying(t, makePrivate(folder), "only you")
}
