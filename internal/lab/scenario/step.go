package scenario

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/event"
)

// Step is one action and the options that every action takes.
type Step struct {
	stepOptions
	verb, text string
	action     action
	at         config.Position
}

type stepOptions struct {
	Timeout time.Duration `yaml:"timeout"`
	FailOn  Patterns      `yaml:"fail-on"`
	// Fails is "true", or text that the step's error must contain.
	Fails string `yaml:"fails"`
}

// action is a struct whose first key is the step's verb.
type action interface {
	check(*checker) error
	// play may return a result for the report, which is printed if it is a fmt.Stringer.
	play(context.Context, *player) (result any, err error)
}

var verbs = map[string]func(*config.Value, *Step) error{}

func init() { // not in the declaration, which repeat would make a cycle
	verbs["wait"] = reader(wait{Count: 1})
	verbs["ctl"] = reader(ctl{})
	verbs["each"] = reader(each{AtOnce: 16})
	verbs["begin"] = reader(begin{})
	verbs["finish"] = reader(finish{})
	verbs["exec"] = reader(execute{})
	verbs["intercept"] = reader(interception{Count: 1})
	verbs["ping"] = reader(ping{Count: 3, Size: 56})
	verbs["stream"] = reader(stream{Rate: 200, Size: 100})
	verbs["check-stream"] = reader(checkStream{})
	verbs["transfer"] = reader(transfer{})
	verbs["check-transfer"] = reader(checkTransfer{More: 50_000})
	verbs["start"] = reader(start{})
	verbs["stop"] = reader(stop{})
	verbs["kill"] = reader(kill{})
	verbs["sleep"] = reader(sleep{})
	verbs["note"] = reader(note{})
	verbs["repeat"] = reader(repeat{})
}

func reader[A any, P interface {
	*A
	action
}](defaults A) func(*config.Value, *Step) error {
	return func(v *config.Value, s *Step) error {
		keys := struct {
			Action  A           `yaml:",inline"`
			Options stepOptions `yaml:",inline"`
		}{Action: defaults}
		err := v.Decode(&keys)
		s.action, s.stepOptions = P(&keys.Action), keys.Options
		return err
	}
}

// UnmarshalConfig implements config.Unmarshaler.
func (s *Step) UnmarshalConfig(v *config.Value) error {
	known := slices.Sorted(maps.Keys(verbs))
	i := slices.IndexFunc(known, func(verb string) bool { return v.Get(verb) != nil })
	switch {
	case len(v.Entries) == 0:
		return v.Errorf("a step is written like \"wait: ue attached\"; choose from %s", strings.Join(known, ", "))
	case i < 0:
		return v.Errorf("%v", config.Unknown("step", v.Entries[0].Key, known))
	}
	*s = Step{verb: known[i], at: v.Position}
	s.text = s.verb + " " + cmp.Or(v.Get(s.verb).Text, v.Get(s.verb).Flow())
	for _, e := range v.Entries {
		if other := strings.ToLower(e.Key); other != s.verb && verbs[other] != nil {
			return e.Errorf("%s and %s are two steps; start each with a dash", s.verb, other)
		} else if !slices.Contains([]string{s.verb, "steps", "timeout", "fail-on"}, other) {
			s.text += fmt.Sprintf(", %s %s", other, e.Value.Flow())
		}
	}
	s.text = event.Printable(config.Redact(s.text))
	if err := verbs[s.verb](v, s); err != nil {
		return err
	}
	if s.Timeout < 0 {
		return v.Errorf("timeout must not be negative")
	}
	return nil
}

// expectedFailure returns whether the step must fail, and with what in its error.
func (s Step) expectedFailure() (must bool, saying string) {
	switch saying = strings.ToLower(s.Fails); saying {
	case "", "false", "no":
		return false, ""
	case "true", "yes":
		return true, ""
	}
	return true, saying
}

// command is the line of a step that runs one: NODE COMMAND [key=value]...
type command Words

// command returns nil for a step of another kind.
func (s Step) command() command {
	switch a := s.action.(type) {
	case *ctl:
		return command(a.Line)
	case *begin:
		return command(a.Line)
	case *each:
		return command(a.Line)
	}
	return nil
}

// param returns the value that the node will take for a key, or "".
func (c command) param(key string) string {
	for _, word := range slices.Backward(c) {
		k, value, err := config.Split(word)
		if err == nil && strings.EqualFold(k, key) {
			return value
		}
	}
	return ""
}

// wait takes events that no other wait has taken, from the start of the last
// step that did something.
type wait struct {
	Event Pattern `yaml:"wait"`
	Count int     `yaml:"count"`
	Since string  `yaml:"since"`
}

func (w *wait) check(*checker) error {
	if w.Since != "" && w.Since != "start" {
		return errors.New(`since can only be "start"`)
	}
	return within("count", w.Count, 1, 1_000_000)
}

func (w *wait) play(ctx context.Context, p *player) (any, error) {
	from := p.lastAction
	if w.Since != "" {
		from = mark{}
	}
	seen := 0
	err := p.Events.Follow(ctx, from.index, func(i int, e event.Event) bool {
		if !p.taken[i] && from.covers(e) && w.Event.matches(e) {
			p.taken[i] = true
			seen++
		}
		return seen == w.Count
	})
	if errors.As(err, new(timeoutError)) {
		return nil, fmt.Errorf("%d of %d seen: %w%s", seen, w.Count, err, w.Event.nearMiss(p.Events.All()[from.index:]))
	}
	return nil, err
}

type ctl struct {
	Line Words `yaml:"ctl"`
	// Shows must hold of the result, or of one entry if it is a list.
	Shows Words `yaml:"shows"`
}

func (a *ctl) check(c *checker) error {
	if len(a.Line) < 2 {
		return errors.New("expected NODE COMMAND and any key=value words")
	}
	_, malformed := parseConditions(slices.Concat(a.Line[2:], a.Shows))
	return errors.Join(c.owns(a.Line[0]), malformed)
}

func (a *ctl) play(ctx context.Context, p *player) (any, error) {
	result, err := p.Control(ctx, p.node(a.Line[0]), a.Line[1], a.Line[2:])
	if err != nil {
		return nil, err
	}
	var entries []json.RawMessage
	if json.Unmarshal(result, &entries) != nil {
		entries = []json.RawMessage{result}
	}
	wanted, _ := parseConditions(a.Shows)
	err = errors.New("the list is empty")
	for _, entry := range entries {
		shown := event.Event{Members: event.Members(entry)}
		c := wanted.unmet(event.Flatten(shown.Members))
		if c == nil {
			return result, nil
		}
		err = fmt.Errorf("%s=%s does not hold of%v", c.key, c.want, shown)
	}
	if len(wanted) == 0 {
		return result, nil
	}
	return result, err
}

type (
	start struct {
		Node string `yaml:"start"`
	}
	stop struct {
		Node string `yaml:"stop"`
	}
	kill struct {
		Node string `yaml:"kill"`
	}
)

// runs refuses a node that the lab does not start.
func (c *checker) runs(name string) error {
	n, err := c.Node(name)
	if err == nil && n.External != nil {
		return fmt.Errorf("%s is external, so the lab does not run it; exec can run a command on the machine", n.Name)
	}
	return err
}

// owns refuses a node that is not one of the lab's Keyhop daemons.
func (c *checker) owns(name string) error {
	n, err := c.Node(name)
	if err == nil && !n.Own() {
		return fmt.Errorf("%s is external or a command, so the lab cannot give it commands; exec can call its own API", n.Name)
	}
	return err
}

func (a *start) check(c *checker) error { return c.runs(a.Node) }
func (a *stop) check(c *checker) error  { return c.runs(a.Node) }
func (a *kill) check(c *checker) error  { return c.runs(a.Node) }

func (a *start) play(ctx context.Context, p *player) (any, error) {
	n := p.node(a.Node)
	return nil, p.Start(ctx, n, p.startWords(n)...)
}

func (a *stop) play(_ context.Context, p *player) (any, error) { return nil, p.Stop(p.node(a.Node)) }
func (a *kill) play(_ context.Context, p *player) (any, error) { return nil, p.Kill(p.node(a.Node)) }

// node returns a node whose name has been checked.
func (p *player) node(name string) *topology.Node {
	n, _ := p.Node(name)
	return n
}

type sleep struct {
	For time.Duration `yaml:"sleep"`
}

func (a *sleep) check(*checker) error {
	if a.For < 0 {
		return errors.New("the time must not be negative")
	}
	return nil
}

func (a *sleep) play(ctx context.Context, _ *player) (any, error) {
	select {
	case <-time.After(a.For):
		return nil, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// note tells the reader what the next steps are for. It is in no report, and has no pause.
type note struct {
	Text string `yaml:"note"`
}

func (a *note) check(*checker) error {
	if strings.TrimSpace(a.Text) == "" {
		return errors.New("it needs text")
	}
	return nil
}

func (a *note) play(_ context.Context, p *player) (any, error) {
	p.console.print("\n         # " + event.Printable(strings.Join(strings.Fields(a.Text), " ")))
	return nil, nil
}

type repeat struct {
	Repeat int    `yaml:"repeat"`
	Steps  []Step `yaml:"steps"`
}

func (a *repeat) check(*checker) error {
	if len(a.Steps) == 0 {
		return errors.New("it needs steps")
	}
	return within("the number", a.Repeat, 1, maxSteps)
}

func (a *repeat) play(ctx context.Context, p *player) (any, error) {
	for range a.Repeat {
		if err := p.playAll(ctx, a.Steps); err != nil {
			return nil, err
		}
	}
	return nil, nil
}
