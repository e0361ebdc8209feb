// Package must holds the checks that tests of every package make. It imports
// nothing of Keyhop's, so that any test can import it.
package must

import (
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// T is a test of package testing or of rapid, or a rig that embeds one.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Do panics at an error. It serves where no test is at hand.
func Do(err error) {
	if err != nil {
		panic(err)
	}
}

// Get returns a call's value, and panics at its error.
func Get[V any](v V, err error) V {
	Do(err)
	return v
}

// Hex decodes digits, which may have spaces between them.
func Hex(digits string) []byte { return Get(hex.DecodeString(strings.ReplaceAll(digits, " ", ""))) }

// Succeed ends the test at any error.
func Succeed(t T, errs ...error) {
	if err := errors.Join(errs...); err != nil {
		t.Helper()
		t.Fatalf("%v", err)
	}
}

// Equal ends the test unless a value, which what names, is the wanted one.
func Equal[V comparable](t T, what string, got, want V) {
	if got != want {
		t.Helper()
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

// FailWith ends the test unless err is, or wraps, want.
func FailWith(t T, err, want error) {
	if !errors.Is(err, want) {
		t.Helper()
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

// FailSaying ends the test unless there is an error, and it has the words.
func FailSaying(t T, err error, words string) {
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Helper()
		t.Fatalf("got the error %v, want one with %q", err, words)
	}
}

// Contain ends the test unless a text, which what names, has every phrase.
func Contain(t T, what, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Fatalf("%s lacks %q:\n%s", what, phrase, text)
		}
	}
}

// Read returns the content of the file whose path has these parts.
func Read(t T, path ...string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	Succeed(t, err)
	return content
}
