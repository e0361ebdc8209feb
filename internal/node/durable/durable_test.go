package durable

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestReplaceFollowsALinkAndKeepsOthersOut(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	for _, err := range []error{
		os.WriteFile(target, []byte("old"), 0o644), os.WriteFile(target+".new", nil, 0o644), os.Symlink(target, link),
		Replace(link, []byte("new")), Append(link, []byte("er")),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	content, _ := os.ReadFile(target)
	files, _ := os.ReadDir(dir)
	if info, _ := os.Stat(target); string(content) != "newer" || info.Mode() != 0o600 || len(files) != 2 {
		t.Errorf("got %q with mode %v, among %v", content, info.Mode(), files)
	}
}

func TestReplaceLeavesASpecialFileAlone(t *testing.T) {
	pipe := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := Replace(pipe, nil); err == nil || !strings.Contains(err.Error(), "not a regular file") {
		t.Errorf("got %v", err)
	}
}
