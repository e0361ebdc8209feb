// Package need lets go test pass quickly, for an ordinary user with nothing
// installed, while scripts/test and CI leave nothing out.
package need

import (
	"os"
	"os/exec"
	"testing"
)

// OK skips the test if err says that the machine lacks something. With CI=true it fails the test instead.
func OK(tb testing.TB, err error) {
	tb.Helper()
	switch {
	case err == nil:
	case os.Getenv("CI") == "true":
		tb.Fatal(err)
	default:
		tb.Skip("NOT TESTED: ", err)
	}
}

// Program returns the path of a program, and treats its absence as OK does.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	OK(tb, err)
	return path
}

// Long reports whether the seeded tests are to run in their long form.
func Long() bool { return os.Getenv("KEYHOP_LONG_TESTS") == "true" }

// LongRun skips a test that has only a long form, unless that is asked for.
func LongRun(tb testing.TB) {
	tb.Helper()
	if !Long() {
		tb.Skip("scripts/test seeded runs it, as does KEYHOP_LONG_TESTS=true")
	}
}
