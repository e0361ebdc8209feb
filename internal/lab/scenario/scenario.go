// Package scenario reads scenarios (a topology, steps and expectations, as
// YAML) and plays them in a lab. docs/lab.md describes the format.
package scenario

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/lab"
)

const version = "1"

// Scenario is one file.
type Scenario struct {
	Name        string        `yaml:"-"`
	Version     string        `yaml:"version"`
	Description string        `yaml:"description"`
	Nodes       *config.Value `yaml:"nodes"`
	// Set holds key=value words that come before those of --set.
	Set Words `yaml:"set"`
	// FailOn ends any step at once that is not expected to fail.
	FailOn   Patterns      `yaml:"fail-on"`
	Steps    []Step        `yaml:"steps"`
	Expect   []Expectation `yaml:"expect"`
	Analyses []string      `yaml:"analyses"`
	Story    `yaml:",inline"`

	file config.Position
}

//go:embed builtin/*.yaml
var builtin embed.FS

// Names lists the built-in scenarios.
func Names() (names []string) {
	files, _ := builtin.ReadDir("builtin") // it is embedded
	for _, f := range files {
		names = append(names, strings.TrimSuffix(f.Name(), ".yaml"))
	}
	return names
}

// Source returns the text of a built-in scenario.
func Source(name string) ([]byte, error) {
	text, err := builtin.ReadFile("builtin/" + strings.ToLower(name) + ".yaml")
	if err != nil {
		return nil, config.Unknown("scenario", name, Names())
	}
	return text, nil
}

// Load returns a built-in scenario or, if none has that name, the one in a file.
func Load(nameOrFile string) (*Scenario, error) {
	text, unknown := Source(nameOrFile)
	if unknown == nil {
		return Parse(strings.ToLower(nameOrFile)+".yaml", text)
	}
	if _, err := os.Stat(nameOrFile); errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(nameOrFile, "./") {
		return nil, unknown
	}
	v, err := config.ReadFile(nameOrFile)
	if err != nil {
		return nil, err
	}
	return decode(nameOrFile, v)
}

// Parse reads a scenario's text.
func Parse(file string, text []byte) (*Scenario, error) {
	v, err := config.Parse(file, text)
	if err != nil {
		return nil, err
	}
	return decode(file, v)
}

func decode(file string, v *config.Value) (*Scenario, error) {
	s := &Scenario{Name: strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)), file: config.Position{File: file}}
	// First, as a later version's keys would be reported as mistakes.
	if written := v.Get("version"); written == nil {
		return nil, s.file.Errorf("a scenario starts with \"version: %s\"; `keyhop run --print attach` shows one", version)
	} else if written.Text != version {
		return nil, written.Errorf("the scenario has version %s; this release reads version %s", written.Flow(), version)
	}
	if err := v.Decode(s); err != nil {
		return nil, err
	}
	var names []string
	if s.Nodes != nil && s.Nodes.Kind != config.Mapping && s.Nodes.Decode(&names) == nil { // short for nodes without settings
		at := s.Nodes.Position
		s.Nodes = &config.Value{Kind: config.Mapping, Position: at}
		for _, name := range names {
			s.Nodes.Entries = append(s.Nodes.Entries, config.Entry{Key: name, Value: &config.Value{Position: at}, Position: at})
		}
	}
	if s.Nodes == nil || len(s.Nodes.Entries) == 0 {
		return nil, s.file.Errorf("nodes: name at least one, as in \"nodes: [mme, enb, ue]\"")
	}
	if countSteps(s.Steps) > maxSteps {
		return nil, s.file.Errorf("more than %d steps, with repeats written out", maxSteps)
	}
	for _, name := range s.Analyses {
		if analyses[name] == nil {
			return nil, v.Get("analyses").Errorf("%v", config.Unknown("analysis", name, slices.Sorted(maps.Keys(analyses))))
		}
	}
	return s, nil
}

func countSteps(steps []Step) (n int) {
	for _, step := range steps {
		if r, ok := step.action.(*repeat); ok {
			n += min(max(r.Repeat, 0), maxSteps+1) * countSteps(r.Steps)
		}
		n = min(n+1, maxSteps+1)
	}
	return n
}

// Plan lays the scenario out with the words of --set and, if not nil, the seed
// of --seed. It finds every mistake that can be found without running.
func (s *Scenario) Plan(kinds []daemon.Kind, words []string, seed *uint64) (*lab.Plan, error) {
	words = slices.Concat(s.Set, words)
	p, err := lab.NewPlan(kinds, s.Nodes, words)
	if err == nil && seed != nil && p.Has("link.seed") {
		text := strconv.FormatUint(*seed, 10)
		p, err = lab.NewPlan(kinds, s.Nodes, append(words, "link.seed="+text, "umts.link.seed="+text))
	}
	if err != nil {
		return nil, err
	}
	if err := checkLinkFaults(p); err != nil {
		return nil, err
	}
	c := &checker{Plan: p, streams: map[string]bool{}, begun: map[string]bool{}}
	if err := errors.Join(s.FailOn.check(p), c.steps(s.Steps)); err != nil {
		return nil, err
	}
	for name := range c.streams {
		return nil, s.file.Errorf("the stream %q is never checked; end it with check-stream or check-transfer", name)
	}
	for name := range c.begun {
		return nil, s.file.Errorf("the command %q is never waited for; end it with finish", name)
	}
	for _, e := range s.Expect {
		if err := e.pattern.check(p, e.least == 0); err != nil {
			return nil, e.pattern.at.Errorf("%v", err)
		}
	}
	if err := s.check(p, s.Steps); err != nil {
		return nil, err
	}
	return p, nil
}

// checker goes through steps without playing them.
type checker struct {
	*lab.Plan
	streams map[string]bool // that are running
	begun   map[string]bool // commands, likewise
}

func (c *checker) steps(steps []Step) error {
	for _, step := range steps {
		if err := step.FailOn.check(c.Plan); err != nil {
			return err
		}
		if w, ok := step.action.(*wait); ok {
			forbidden, _ := step.expectedFailure()
			if err := w.Event.check(c.Plan, forbidden); err != nil {
				return step.at.Errorf("%s: %v", step.verb, err)
			}
		}
		if r, ok := step.action.(*repeat); ok {
			for range min(r.Repeat, 2) { // the second pass starts where the first ended
				if err := c.steps(r.Steps); err != nil {
					return err
				}
			}
		}
		if err := step.action.check(c); err != nil {
			return step.at.Errorf("%s: %v", step.verb, err)
		}
	}
	return nil
}

// startsLater reports whether the first step that starts, stops or kills a node starts it.
func startsLater(steps []Step, node string) (later, mentioned bool) {
	for _, step := range steps {
		switch a := step.action.(type) {
		case *repeat:
			later, mentioned = startsLater(a.Steps, node)
		case *start:
			later, mentioned = true, strings.EqualFold(a.Node, node)
		case *stop:
			later, mentioned = false, strings.EqualFold(a.Node, node)
		case *kill:
			later, mentioned = false, strings.EqualFold(a.Node, node)
		}
		if mentioned {
			return later, true
		}
	}
	return false, false
}

func within(key string, value, least, most int) error {
	if value < least || value > most {
		return fmt.Errorf("%s must be from %d to %d", key, least, most)
	}
	return nil
}
