package scenario

import (
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/topology"
)

// An event that must not occur, and that never could, lets a scenario pass without the test that it was written for.

// eventsFile has a line for each event, with the kinds of node that log it, and one for each field.
// It comes from the source: go test ./internal/lab/scenario -run EventsFile -update
//
//go:embed events.txt
var eventsFile string

type catalogue struct {
	kinds  map[string][]string // by event
	fields []string
}

const everyKind = "*"

var known = sync.OnceValue(func() catalogue {
	c := catalogue{kinds: map[string][]string{}}
	for line := range strings.Lines(eventsFile) {
		switch words := strings.Fields(line); words[0] {
		case "event":
			c.kinds[words[1]] = words[2:]
		case "field":
			c.fields = append(c.fields, words[1])
		}
	}
	return c
})

// eventsOf lists what a node can log, or any node if n is nil.
func eventsOf(n *topology.Node) []string {
	if n != nil && n.Program != nil {
		return lab.ProgramEvents
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(known().kinds)), func(name string) bool {
		kinds := known().kinds[name]
		return n != nil && !slices.Contains(kinds, n.Kind) && !slices.Contains(kinds, everyKind)
	})
}

// checkLogs refuses a pattern whose nodes are not Keyhop's, and so cannot log its event.
func (p Pattern) checkLogs(nodes []*topology.Node) error {
	canLog := func(n *topology.Node) bool {
		return n.Own() || n.Program != nil && slices.ContainsFunc(lab.ProgramEvents, p.name.MatchString)
	}
	switch n := nodes[0]; {
	case slices.ContainsFunc(nodes, canLog):
		return nil
	case n.External != nil:
		return fmt.Errorf("%s is external, and has no events; name one of a ue, an enb or another daemon of the lab", n.Name)
	default:
		return fmt.Errorf("%s is a command, whose only events are %s", n.Name, strings.Join(lab.ProgramEvents, ", "))
	}
}

// checkForbidden refuses a pattern that no event could match. One that is for any
// node may name the event of a kind that this lab lacks, so that scenarios can share it.
func (p Pattern) checkForbidden(plan *lab.Plan) error {
	n, _ := plan.Node(p.nodes)
	switch own := eventsOf(n); {
	case slices.ContainsFunc(own, p.name.MatchString):
	case n != nil && known().kinds[strings.ToLower(p.events)] != nil:
		return fmt.Errorf("%s never logs %s, which is an event of: %s", n.Name, p.events, strings.Join(known().kinds[strings.ToLower(p.events)], ", "))
	default:
		return config.Unknown("event", p.events, own)
	}
	for _, c := range p.fields {
		if first, _, _ := strings.Cut(strings.ToLower(c.key), "."); !slices.Contains(known().fields, first) {
			return config.Unknown("field", c.key, known().fields)
		}
	}
	return nil
}
