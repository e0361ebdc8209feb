package scenario

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/event"
)

// Words is a line split at spaces outside quotes, or a list of words.
type Words []string

// UnmarshalText implements encoding.TextUnmarshaler.
func (w *Words) UnmarshalText(text []byte) error {
	var word strings.Builder
	var quote rune
	*w = nil
	for _, r := range string(text) + " " {
		switch {
		case quote != 0 && r == quote:
			quote = 0
		case quote == 0 && (r == '"' || r == '\''):
			quote = r
		case quote != 0 || !unicode.IsSpace(r):
			word.WriteRune(r)
		case word.Len() > 0:
			*w = append(*w, word.String())
			word.Reset()
		}
	}
	if quote != 0 {
		return errors.New("a quote is not closed")
	}
	return nil
}

// glob compiles text in which * stands for anything. Letter case is ignored.
func glob(text string) *regexp.Regexp {
	return regexp.MustCompile("(?is)^" + strings.ReplaceAll(regexp.QuoteMeta(strings.ToValidUTF8(text, "?")), `\*`, ".*") + "$")
}

type condition struct {
	key, want string
	value     *regexp.Regexp
}

// conditions are key=value words that must all hold.
type conditions []condition

func parseConditions(words []string) (all conditions, err error) {
	for _, word := range words {
		key, value, err := config.Split(word)
		if err != nil {
			return nil, err
		}
		all = append(all, condition{key, value, glob(value)})
	}
	return all, nil
}

// unmet returns the first condition that the fields do not meet, or nil.
func (all conditions) unmet(fields []event.Field) *condition {
	for i, c := range all {
		if !slices.ContainsFunc(fields, func(f event.Field) bool { return strings.EqualFold(f.Key, c.key) && c.value.MatchString(f.Text) }) {
			return &all[i]
		}
	}
	return nil
}

// Pattern picks events: "NODE EVENT key=value ...".
type Pattern struct {
	text, nodes, events string
	node, name          *regexp.Regexp
	fields              conditions
	at                  config.Position
}

// UnmarshalConfig implements config.Unmarshaler.
func (p *Pattern) UnmarshalConfig(v *config.Value) (err error) {
	var words Words
	if err := v.Decode(&words); err != nil {
		return err
	}
	if len(words) < 2 || strings.Contains(words[0]+words[1], "=") {
		return v.Errorf("an event is written NODE EVENT [key=value]..., as in \"ue attached\"")
	}
	*p = Pattern{text: strings.Join(words, " "), nodes: words[0], events: words[1], name: glob(words[1]), at: v.Position}
	if strings.EqualFold(p.nodes, "any") { // a leading * would be a YAML alias
		p.nodes = "*"
	}
	p.node = glob(p.nodes)
	if p.fields, err = parseConditions(words[2:]); err != nil {
		return v.Errorf("%v", err)
	}
	return nil
}

func (p Pattern) String() string { return p.text }

func (p Pattern) names(e event.Event) bool {
	return p.name.MatchString(e.Name) && p.node.MatchString(e.Node)
}

func (p Pattern) matches(e event.Event) bool {
	return p.names(e) && (len(p.fields) == 0 || p.fields.unmet(event.Flatten(e.Members)) == nil)
}

// nearMiss describes the last event that differed only in its fields.
func (p Pattern) nearMiss(events []event.Event) string {
	for _, e := range slices.Backward(events) {
		if p.names(e) && !p.matches(e) {
			return fmt.Sprintf("; the nearest was: %s %v", e.Node, e)
		}
	}
	return ""
}

// bind finds the pattern's nodes, and has them leave none of its events out of their logs.
func (p Pattern) bind(plan *lab.Plan) error {
	nodes := slices.DeleteFunc(slices.Clone(plan.Nodes), func(n *topology.Node) bool { return !p.node.MatchString(n.Name) })
	if len(nodes) == 0 {
		return config.Unknown("node", p.nodes, plan.Names())
	}
	for _, n := range nodes {
		plan.Watch(n, p.events)
	}
	return p.checkLogs(nodes)
}

// check binds a pattern. forbidden says that the scenario can pass without its event.
func (p Pattern) check(plan *lab.Plan, forbidden bool) error {
	if err := p.bind(plan); err != nil || !forbidden {
		return err
	}
	return p.checkForbidden(plan)
}

// Patterns picks the events that any of them does. They are those of fail-on.
type Patterns []Pattern

func (all Patterns) match(e event.Event) bool {
	return slices.ContainsFunc(all, func(p Pattern) bool { return p.matches(e) })
}

func (all Patterns) check(plan *lab.Plan) error {
	for _, p := range all {
		if err := p.check(plan, true); err != nil {
			return p.at.Errorf("%v", err)
		}
	}
	return nil
}
