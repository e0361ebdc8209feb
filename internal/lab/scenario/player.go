package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/lab/traffic"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/event"
)

// player is a scenario in progress.
type player struct {
	*lab.Lab
	console *console
	timeout time.Duration
	failOn  Patterns
	stepper *Stepper // nil for a run without pauses

	lastAction     mark
	taken          map[int]bool // events that a wait has used, by index
	streams        map[string]*traffic.Stream
	streamsStarted int
	transfers      map[string]*traffic.Transfer
	begun          map[string]chan error // commands that run beside the steps
	faults         []armedFault
	rules          []*armedRule
	atStart        map[*topology.Node][]*armedRule // for nodes that are not running
	guarded        []guardedStep
	excusedUntil   time.Time // the end of the last step that was expected to fail
	steps          []StepReport
	acts           []act
	deadlines      []*deadline // of the step and the repeats around it
}

// mark is a moment in the journal. An event from before it can still arrive after it.
type mark struct {
	index int
	time  time.Time
}

func (p *player) now() mark { return mark{len(p.Events.All()), time.Now()} }

func (m mark) covers(e event.Event) bool { return !e.Time.Before(m.time) }

type timeoutError time.Duration

func (t timeoutError) Error() string { return fmt.Sprint("timed out after ", time.Duration(t)) }

// stepError is a failure that names its step already.
type stepError struct{ error }

func (p *player) playAll(ctx context.Context, steps []Step) error {
	for _, step := range steps {
		if err := p.play(ctx, step); err != nil {
			return err
		}
	}
	return nil
}

func (p *player) play(ctx context.Context, step Step) error {
	if n, ok := step.action.(*note); ok {
		_, err := n.play(ctx, p)
		return err
	}
	if err := p.pause(ctx, step); err != nil {
		return err
	}
	began, entry := time.Now(), len(p.steps)
	p.steps = append(p.steps, StepReport{Step: step.text, Line: step.at.Line, StartMS: p.console.elapsed(began)})
	p.console.step(step.text)
	result, err := p.attempt(ctx, step)
	p.noteGuards(step, entry, began)
	if err == nil {
		p.noteFault(step, entry, began)
		p.noteRule(step, entry)
	}
	if must, saying := step.expectedFailure(); must && ctx.Err() == nil {
		switch {
		case err == nil:
			err = errors.New("it succeeded, but was expected to fail")
		case node.IsUsage(err) && saying == "":
			// A misspelt command must not pass for a refused one.
		case strings.Contains(strings.ToLower(err.Error()), saying):
			p.console.result("failed as expected: " + err.Error())
			p.steps[entry].Error, result, err = err.Error(), nil, nil
		default:
			err = fmt.Errorf("it was expected to fail with %q, but: %v", step.Fails, err) //nolint:errorlint // no longer the inner step's failure
		}
	}
	report := &p.steps[entry]
	report.Passed, report.Result, report.DurationMS = err == nil, result, milliseconds(time.Since(began))
	if err == nil {
		if s, ok := result.(fmt.Stringer); ok {
			p.console.result(s.String())
		}
		return nil
	}
	report.Error = err.Error()
	if report.relayed = errors.As(err, new(stepError)); report.relayed {
		return err
	}
	return stepError{step.at.Errorf("%s: %v", step.text, err)}
}

// attempt plays a step within its time, and cuts it short on a fail-on event.
func (p *player) attempt(ctx context.Context, step Step) (any, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	limit, failOn := cmp.Or(step.Timeout, p.timeout), p.failOnOf(step)
	switch a := step.action.(type) {
	case *wait, *finish:
	case *interception:
		if p.unplayed(a) == nil { // One that was armed at the start may have fired already.
			p.noteAction(step)
		}
	case *sleep, *repeat:
		limit = step.Timeout
	default:
		p.noteAction(step)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if limit > 0 {
		defer p.limit(limit, func() { cancel(timeoutError(limit)) })()
	}
	if from := p.lastAction; len(failOn) > 0 {
		go p.Events.Follow(ctx, from.index, func(_ int, e event.Event) bool { //nolint:errcheck // it ends with the step
			if from.covers(e) && failOn.match(e) {
				cancel(fmt.Errorf("%s logged %v", e.Node, e))
			}
			return false
		})
	}
	return step.action.play(ctx, p)
}

func (p *player) noteAction(step Step) {
	p.lastAction = p.now()
	p.acts = append(p.acts, act{step.text, p.lastAction.time})
}

// settle waits until the nodes have no more to say.
func (p *player) settle() {
	logged := -1
	for began := time.Now(); logged != len(p.Events.All()) && time.Since(began) < maxSettleTime; time.Sleep(settleTime) {
		logged = len(p.Events.All())
	}
}

// startNodes starts each kind when the one before is ready and linked to its peers.
func (p *player) startNodes(ctx context.Context, nodes []*topology.Node) error {
	ctx, cancel := context.WithTimeoutCause(ctx, 2*p.timeout, timeoutError(2*p.timeout))
	defer cancel()
	for _, group := range topology.Groups(nodes) {
		var names []string
		words := map[*topology.Node][]string{}
		for _, n := range group {
			names, words[n] = append(names, n.Name), p.startWords(n)
		}
		p.console.step("start " + strings.Join(names, ", "))
		err := lab.Each(group, func(n *topology.Node) error {
			if n.External != nil {
				return p.Reach(ctx, n)
			}
			return p.Start(ctx, n, words[n]...)
		})
		if err != nil {
			return err
		}
		for _, n := range group {
			if err := p.awaitLinks(ctx, n); err != nil {
				return err
			}
		}
	}
	return nil
}

// awaitLinks waits until an enb has the answers of the running peers that it
// dials. A refusal is an answer too: the steps decide what it means.
func (p *player) awaitLinks(ctx context.Context, n *topology.Node) error {
	for _, link := range []struct{ key, prefix string }{{"mmes", "s1-"}, {"neighbours", "x2-"}} {
		missing := 0
		for _, peer := range p.Nodes {
			if (p.PID(peer) != 0 || peer.External != nil) && (dials(n, link.key, peer) || link.key == "neighbours" && dials(peer, link.key, n)) {
				missing++
			}
		}
		if missing == 0 || !n.Own() {
			continue
		}
		err := p.Events.Follow(ctx, 0, func(_ int, e event.Event) bool {
			if e.Node == n.Name && strings.HasPrefix(e.Name, link.prefix) && (e.Name == link.prefix+"up" || e.Get("cause") != "") {
				missing--
			}
			return missing == 0
		})
		if err != nil {
			return fmt.Errorf("%s did not log %sup: %w", n.Name, link.prefix, err)
		}
	}
	return nil
}

func dials(n *topology.Node, key string, peer *topology.Node) bool {
	address := peer.Addresses["core"].String()
	return slices.ContainsFunc(n.Setting(key), func(s string) bool { return s == address || strings.HasPrefix(s, address+":") })
}
