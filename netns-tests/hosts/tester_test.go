//go:build netns

package hosts_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

// TestTheTestersPage runs the Go tests of docs/tester.md in a module of their own, which cannot import internal/.
func TestTheTestersPage(t *testing.T) {
	t.Parallel()
	const ours, mostLines = "github.com/keyhop/keyhop", 20
	m, root := newSite(t).hub, shareddata.ModuleRoot(t)
	module := filepath.Join(m.Dir, "mycore")
	must.Succeed(t, os.Mkdir(module, 0o755))
	write := func(name, text string) {
		must.Succeed(t, os.WriteFile(filepath.Join(module, name), []byte(text), 0o644))
	}

	// It has our requirements and sums, so that nothing is downloaded.
	requirements := strings.Replace(string(must.Read(t, filepath.Join(root, "go.mod"))), ours, "example.org/mycore", 1)
	write("go.mod", fmt.Sprintf("%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", requirements, ours, root))
	write("go.sum", string(must.Read(t, filepath.Join(root, "go.sum"))))
	blocks := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(string(must.Read(t, filepath.Join(root, "docs/tester.md"))), -1)
	for i, block := range blocks {
		if lines := strings.Count(block[1], "\n"); lines > mostLines {
			t.Errorf("example %d has %d lines", i+1, lines)
		}
		write(fmt.Sprint("example", i, "_test.go"), block[1])
	}

	m.start("mme", "keyhop mme --set sctp=udp", "ready")
	m.run("go test -C mycore -vet=off -count=1 -v", "PASS: TestAttach", "PASS: TestHandover", "PASS: TestAWrongRESIsRejected")
}
