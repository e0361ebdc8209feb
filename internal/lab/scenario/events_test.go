package scenario

import (
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// namesInSource returns the words that the product's source quotes. Some events
// are a procedure's name and an ending, such as "call" and "-dropped".
func namesInSource(t *testing.T) (names []string) {
	quoted := regexp.MustCompile(`"(-?[a-z][a-z0-9-]+)"`)
	err := filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := os.ReadFile(path)
		for _, match := range quoted.FindAllSubmatch(source, -1) {
			names = append(names, string(match[1]))
		}
		return err
	})
	must.Succeed(t, err)
	slices.Sort(names)
	return slices.Compact(names)
}

// forbiddenBy returns the events that steps pass without.
func forbiddenBy(steps []Step) (all Patterns) {
	for _, step := range steps {
		all = append(all, step.FailOn...)
		switch a := step.action.(type) {
		case *repeat:
			all = append(all, forbiddenBy(a.Steps)...)
		case *wait:
			if fails, _ := step.expectedFailure(); fails {
				all = append(all, a.Event)
			}
		}
	}
	return all
}

// No run shows that a forbidden event is misspelt, or has been renamed.
func TestBuiltInScenariosForbidOnlyEventsThatExist(t *testing.T) {
	names := namesInSource(t)
	exists := func(name string) bool {
		last := max(strings.LastIndex(name, "-"), 0)
		return slices.ContainsFunc(names, glob(name).MatchString) || slices.Contains(names, name[:last]) && slices.Contains(names, name[last:])
	}
	if exists("handover-faild") || exists("attach-reject") {
		t.Fatal("a misspelt event passes")
	}
	for _, name := range Names() {
		s := must.Get(Load(name))
		forbidden := slices.Concat(s.FailOn, forbiddenBy(s.Steps))
		for _, x := range s.Expect {
			if x.least == 0 {
				forbidden = append(forbidden, x.pattern)
			}
		}
		for _, p := range forbidden {
			if !exists(p.events) {
				t.Errorf("%s:%d: no node logs %s", name, p.at.Line, p.events)
			}
		}
	}
}

func TestTheReportCountsWarningsThatALogLeftOut(t *testing.T) {
	got := warnings([]event.Event{
		event.New("mme", slog.LevelWarn, "attach-rejected", "cause", "a"),
		event.New("mme", slog.LevelWarn, "attach-rejected", "cause", "a", "omitted", "30"),
		event.New("mme", slog.LevelWarn, "events-omitted", "name", "attach-rejected", "omitted", "12"),
		event.New("mme", slog.LevelWarn, "events-omitted", "name", "discarded", "omitted", "5"),
	})
	want := []Warning{
		{"mme", "attach-rejected cause=a", 2}, {"mme", "attach-rejected, left out of the log", 42}, {"mme", "discarded, left out of the log", 5},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
