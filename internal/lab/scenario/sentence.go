package scenario

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node/event"
)

// Sentence is part of a conclusion. It is said only if all that it speaks of was observed.
type Sentence struct {
	text           string
	needs, forbids Words
	at             config.Position
}

// gap is <NAME>, <NAME.FIELD> or <sum NAME.FIELD>; or (s) or (ONE|MANY), which agree with the gap before.
var gap = regexp.MustCompile(`<(sum )?([\w-]+)(?:\.([\w.-]+))?>|\((?:s|([^()|]*)\|([^()|]*))\)`)

// UnmarshalConfig implements config.Unmarshaler.
func (s *Sentence) UnmarshalConfig(v *config.Value) error {
	var w struct {
		Say    string `yaml:"say"`
		If     Words  `yaml:"if"`
		Unless Words  `yaml:"unless"`
	}
	if v.Kind == config.Scalar {
		w.Say = v.Text
	} else if v.Get("say") == nil {
		return v.Errorf(`a sentence is text, or "say" with "if" and "unless"; quote text that has a colon`)
	} else if err := v.Decode(&w); err != nil {
		return err
	}
	*s = Sentence{text: event.Printable(strings.Join(strings.Fields(w.Say), " ")), needs: w.If, forbids: w.Unless, at: v.Position}
	for _, m := range gap.FindAllStringSubmatch(s.text, -1) {
		sum, name, field := m[1], m[2], m[3]
		if sum != "" && field == "" {
			return v.Errorf("%s needs a field, as in <sum %s.count>", m[0], name)
		}
		if first, _, _ := strings.Cut(field, "."); field != "" && !slices.Contains(known().fields, first) {
			return v.Errorf("%v", config.Unknown("field", field, known().fields))
		}
		if name != "" {
			s.needs = append(s.needs, name)
		}
	}
	if s.text == "" || len(s.needs)+len(s.forbids) == 0 {
		return v.Errorf("a sentence needs text, and must rest on an observation: name one as <NAME>, or with if or unless")
	}
	return nil
}

func (s Sentence) check(observations Observations) error {
	for _, name := range slices.Concat(s.needs, s.forbids) {
		if _, ok := observations[name]; !ok {
			return s.at.Errorf("%v", config.Unknown("observation", name, slices.Sorted(maps.Keys(observations))))
		}
	}
	return nil
}

// say fills the gaps, and reports whether the sentence holds.
func (s Sentence) say(seen map[string]sighting) (text string, holds bool) {
	happened := func(name string) bool { return seen[name].count() > 0 }
	holds = !slices.ContainsFunc(s.forbids, happened)
	for _, name := range s.needs {
		holds = holds && happened(name)
	}
	number := 0
	text = gap.ReplaceAllStringFunc(s.text, func(written string) string {
		m := gap.FindStringSubmatch(written)
		switch sum, name, field, one, many := m[1], m[2], m[3], m[4], m[5]; {
		case name == "" && number == 1:
			return one
		case written == "(s)":
			return "s"
		case name == "":
			return many
		case sum != "":
			number = seen[name].sum(field)
		case field == "":
			number = seen[name].count()
		default:
			values := seen[name].values(field)
			number = len(values)
			return cmp.Or(listed(values), "none")
		}
		return strconv.Itoa(number)
	})
	return text, holds
}
