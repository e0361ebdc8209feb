//go:build netns

package hosts_test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")
	// A command follows a prompt that names its machine. The lines after it are some of its output.
	prompted = regexp.MustCompile(`(?m)^(\w*)\$ (.*)\n`)
)

// TestGettingStarted types the commands of each page, in order, and wants the output that the page shows.
func TestGettingStarted(t *testing.T) {
	t.Parallel()
	pages, _ := filepath.Glob("../../docs/start/*.md")
	if len(pages) == 0 {
		t.Fatal("no page was found")
	}
	for _, path := range pages {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			page := must.Read(t, path)
			s := newSite(t)
			core, radio := s.machine(t, "lan=192.0.2.10/24"), s.machine(t, "lan=192.0.2.20/24")
			machines := map[string]*machine{"": s.hub, "core": core, "test": radio, "enb": radio}
			for _, block := range consoleBlock.FindAllStringSubmatch(string(page), -1) {
				outputs := prompted.Split(block[1], -1)[1:]
				for i, command := range prompted.FindAllStringSubmatch(block[1], -1) {
					machines[command[1]].play(command[2], outputs[i])
				}
			}
		})
	}
}

// play runs a page's command. In what the page shows, "..." stands for any text.
func (m *machine) play(command, shown string) {
	m.t.Helper()
	var patterns []string
	for line := range strings.Lines(shown) {
		pattern := regexp.QuoteMeta(strings.TrimSpace(line))
		patterns = append(patterns, regexp.MustCompile(` *\\\.\\\.\\\. *`).ReplaceAllString(pattern, ".*"))
	}
	if command, daemon := strings.CutSuffix(command, " &"); daemon {
		name := strings.Fields(command)[1]
		m.launch(name, command)
		for _, pattern := range patterns {
			m.Wait(m.t, name, pattern)
		}
		return
	}
	output := m.run("exec 2>&1; " + command)
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(output) {
			m.t.Fatalf("%s: no line fits %q in:\n%s", command, pattern, output)
		}
	}
}
