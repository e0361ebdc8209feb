package durable

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestReplaceFollowsALinkAndKeepsOthersOut(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	for _, err := range []error{
		os.WriteFile(target, []byte("old"), 0o644), os.WriteFile(target+".new", nil, 0o644), os.Symlink(target, link),
		Replace(link, []byte("new")), Append(link, []byte("er")),
	} {
		must.Succeed(t, err)
	}
	content, _ := os.ReadFile(target)
	files, _ := os.ReadDir(dir)
	if info, _ := os.Stat(target); string(content) != "newer" || info.Mode() != 0o600 || len(files) != 2 {
		t.Errorf("got %q with mode %v, among %v", content, info.Mode(), files)
	}
}

func TestReplaceLeavesASpecialFileAlone(t *testing.T) {
	pipe := filepath.Join(t.TempDir(), "pipe")
	must.Succeed(t, syscall.Mkfifo(pipe, 0o600))
	must.FailSaying(t, Replace(pipe, nil), "not a regular file")
}
