//go:build netns

package nextepc_test

import (
	"path/filepath"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// scenario plays a lab against NextEPC's MME, which this namespace reaches as a machine would.
func (n *network) scenario(t *testing.T) {
	results := filepath.Join(n.Dir, "junit.xml")
	peertest.Run(t, peertest.Program(t, "cmd/keyhop"), "run", "testdata/scenario.yaml", "--timeout", "2m", "--out", t.ArtifactDir(), "--junit", results)
	must.Contain(t, "the JUnit report", string(must.Read(t, results)), `tests="1" failures="0"`)
}
