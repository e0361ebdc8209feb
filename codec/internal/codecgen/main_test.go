package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestGeneratedFilesAreUpToDate(t *testing.T) {
	must.Succeed(t, generate("../..", true))
}

func TestFaultsAreNamed(t *testing.T) {
	const reject = "//codec:message 0x44 downlink Attach reject\ntype Reject struct"
	for code, want := range map[string]string{
		reject + "{}":                     "messages_gen.go is out of date",
		reject + "{ Cause uint8 }":        "Reject.Cause needs",
		reject + "{ C uint8 `ie:\"V\"` }": "Reject.C needs",
		reject + "{}\n//codec:message 0x44 both B\ntype B struct{}": "B has the number and direction of Reject",
		"//codec:message 0x44 up A\ntype A struct{}":                "a.go:3:1: A must be a struct under a line",
		"//codec:enum hex\ntype A uint8":                            `style "hex"`,
		"//codec:names\ntype A uint8":                               "must be //codec:enum or",
	} {
		dir := t.TempDir()
		must.Succeed(t, os.WriteFile(filepath.Join(dir, "a.go"), []byte("package a\n"+code), 0o600))
		if err := generate(dir, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %q", code, err, want)
		}
	}
}
