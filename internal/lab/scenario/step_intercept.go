package scenario

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/faults/message"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/event"
)

// interception arms a rule of package message: NODE MESSAGE ACTION [ARGUMENT].
type interception struct {
	Line  Words  `yaml:"intercept"`
	When  string `yaml:"when"`
	Skip  int    `yaml:"skip"`
	Count int    `yaml:"count"`
}

// words returns the parameters of the node's command.
func (a *interception) words() ([]string, error) {
	if len(a.Line) < 3 {
		return nil, errors.New(`expected NODE MESSAGE ACTION, as in "ue AttachComplete drop"`)
	}
	var action message.Action
	if err := action.UnmarshalText([]byte(a.Line[2])); err != nil {
		return nil, fmt.Errorf("the action: %w", err)
	}
	words := []string{"message=" + a.Line[1], "action=" + string(action), fmt.Sprint("skip=", a.Skip), fmt.Sprint("count=", a.Count)}
	if a.When != "" {
		words = append(words, "when="+a.When)
	}
	switch argument := strings.Join(a.Line[3:], " "); action {
	case message.Delay:
		return append(words, "delay="+argument), nil
	case message.Send, message.SendProtected:
		return append(words, "octets="+argument), nil
	case message.Set:
		if len(a.Line) != 4 || !strings.Contains(argument, "=") {
			return nil, errors.New("set takes one IE=VALUE; another step can set another IE of the same message")
		}
		ie, value, _ := strings.Cut(argument, "=")
		return append(words, "ie="+ie, "value="+value), nil
	default:
		if argument != "" {
			return nil, fmt.Errorf("%s takes nothing after it; count, skip and when are keys of the step", action)
		}
		return words, nil
	}
}

func (a *interception) check(c *checker) error {
	words, err := a.words()
	if err != nil {
		return err
	}
	n, err := c.Node(a.Line[0])
	if err != nil {
		return err
	}
	paths := message.Of(n.Kind)
	if !n.Own() || paths == nil {
		return fmt.Errorf("%s has no interception point; intercept the message at the ue, enb or other daemon that sends or receives it", n.Name)
	}
	var rule message.Rule
	if err := errors.Join(within("count", a.Count, 1, maxSteps), config.Set(&rule, words...)); err != nil {
		return err
	}
	return rule.Check(paths)
}

// stepLabel and a number tell the events of one step's rule from those of others.
const stepLabel = "step-rule-"

// armedRule is a rule that a step has armed, or will have its node arm as it starts.
type armedRule struct {
	*interception
	label string
	words []string
	// step and entry are set once the step has been played.
	step  Step
	entry int
}

func (p *player) newRule(a *interception) *armedRule {
	r := &armedRule{interception: a, label: fmt.Sprint(stepLabel, len(p.rules)+1), entry: -1}
	r.words, _ = a.words() // it has been checked
	r.words = append(r.words, "label="+r.label)
	p.rules = append(p.rules, r)
	return r
}

// armOpening readies the rules of the steps that open a scenario, which must not race with a UE's first attach.
func (p *player) armOpening(steps []Step) {
	for _, step := range steps {
		switch a := step.action.(type) {
		case *note:
		case *interception:
			n := p.node(a.Line[0])
			p.atStart[n] = append(p.atStart[n], p.newRule(a))
		default:
			return
		}
	}
}

// unplayed returns the rule that was readied for a step, or nil.
func (p *player) unplayed(a *interception) *armedRule {
	if i := slices.IndexFunc(p.rules, func(r *armedRule) bool { return r.interception == a && r.entry < 0 }); i >= 0 {
		return p.rules[i]
	}
	return nil
}

func (a *interception) play(ctx context.Context, p *player) (any, error) {
	if p.unplayed(a) != nil {
		return nil, nil
	}
	n, rule := p.node(a.Line[0]), p.newRule(a)
	if p.PID(n) == 0 {
		p.atStart[n] = append(p.atStart[n], rule)
		return nil, nil
	}
	_, err := p.Control(ctx, n, "intercept", rule.words)
	return nil, err
}

// noteRule ties a rule to its step's place in the report.
func (p *player) noteRule(step Step, entry int) {
	if a, ok := step.action.(*interception); ok {
		rule := p.unplayed(a)
		rule.step, rule.entry = step, entry
	}
}

// startWords returns the setting that has a node arm the rules that wait for it, beside those of its own key.
func (p *player) startWords(n *topology.Node) (words []string) {
	own := len(n.Setting("intercept"))
	for i, rule := range p.atStart[n] {
		var keys *config.Value
		for _, word := range rule.words {
			key, value, _ := strings.Cut(word, "=")
			keys = keys.With(key, config.Text(value))
		}
		words = append(words, "intercept."+strconv.Itoa(own+i)+"="+keys.Flow())
	}
	delete(p.atStart, n)
	return words
}

// judgeRules fails each step whose rule has not acted as often as it was told to.
func (p *player) judgeRules(report *Report, events []event.Event) {
	fired, failures := map[string]int{}, map[string]string{}
	for _, e := range events {
		switch e.Name {
		case message.Fired:
			fired[e.Get("label")]++
		case message.Failed:
			failures[e.Get("label")] = e.Get("cause")
		}
	}
	for _, r := range p.rules {
		switch times := fired[r.label]; {
		case r.entry < 0:
		case failures[r.label] != "":
			report.failStep(r.step, r.entry, "it could not change the message: "+failures[r.label])
		case times == 0:
			report.failStep(r.step, r.entry, "it never fired: no such message came before the steps ended")
		case times < r.Count:
			report.failStep(r.step, r.entry, fmt.Sprintf("it fired only %d of %d times before the steps ended", times, r.Count))
		}
	}
}
