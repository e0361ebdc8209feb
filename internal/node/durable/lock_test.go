package durable

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestAHeldFileIsRefusedByEveryName(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	must.Succeed(t, os.MkdirAll("a/b", 0o700), os.Symlink("a/b", "folder"), os.Symlink("../state", "a/b/link"), os.Symlink("folder/link", "chain"))
	var first, second Locks
	defer second.Close()
	must.Succeed(t, first.Hold("chain"))
	for _, when := range []string{"before it exists", "once it exists", "once it is replaced"} {
		for _, name := range []string{"a/state", dir + "/a/state", "folder/../state", "folder/link", "chain"} {
			if err := second.Hold(name); !errors.Is(err, ErrInUse) {
				t.Errorf("%s, %s: %v", name, when, err)
			}
		}
		must.Succeed(t, Replace("chain", []byte(when)))
	}
	must.Succeed(t, os.Link("a/state", "hard"))
	if err := second.Hold("hard"); err == nil || !strings.Contains(err.Error(), "hard link") {
		t.Errorf("a hard link: %v", err)
	}
	first.Close()
	must.Succeed(t, os.Remove("hard"), second.Hold("a/state"))
}

func TestNumberedFilesAreHeldOneByOne(t *testing.T) {
	t.Chdir(t.TempDir())
	var first, second Locks
	defer first.Close()
	defer second.Close()
	must.Succeed(t, first.Hold("state"), first.HoldNumbered("state", 10, 5), second.HoldNumbered("state", 0, 10), second.HoldNumbered("state", 15, 1))
	must.FailWith(t, second.HoldNumbered("state", 14, 1), ErrInUse)
}
