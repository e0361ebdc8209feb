package shareddata

import (
	"fmt"
	"testing"
)

// Vectors returns the published test vectors of an algorithm, and fails the test if there are none.
func Vectors[V any](tb testing.TB, algorithm any) []V {
	tb.Helper()
	all := JSON[struct{ Vectors []V }](tb, fmt.Sprintf("vectors/%v.json", algorithm)).Vectors
	if len(all) == 0 {
		tb.Fatalf("no vectors for %v", algorithm)
	}
	return all
}
