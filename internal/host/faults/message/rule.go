package message

import (
	"fmt"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

// Command returns the command, for the messages on some paths.
func Command(env *node.Env, paths []Path) node.Command {
	waiting := 0
	return node.Query("intercept", "Drop, delay, repeat, change or replace the next message of a type", func(r Rule) (node.None, error) {
		targets, err := r.targets(paths)
		switch {
		case err != nil:
			return node.None{}, node.Usage(err)
		case waiting == maxRules:
			return node.None{}, fmt.Errorf("%d rules are waiting already", maxRules)
		}
		waiting++
		a := &armedRule{Rule: r, env: env, ended: func() { waiting-- }}
		a.Count = max(a.Count, 1)
		for _, t := range targets {
			a.places = append(a.places, env.Intercept.Arm(t.at, func(message any, pass func(any)) { a.meet(t, message, pass) }))
		}
		return node.None{}, nil
	})
}

// armedRule waits at each place where its message may come.
type armedRule struct {
	Rule
	env    *node.Env
	places []intercept.Armed
	ended  func()
}

func (a *armedRule) meet(t target, message any, pass func(any)) {
	if a.Count == 0 || !t.is(message) {
		pass(message)
		return
	}
	if a.Skip > 0 {
		a.Skip--
		pass(message)
		return
	}
	if a.Count--; a.Count == 0 {
		for _, place := range a.places {
			place.Disarm()
		}
		a.ended()
	}
	about := []any{"message", t.names[0], "action", string(a.Action), "when", string(t.way)}
	if a.Label != "" {
		about = append(about, "label", a.Label)
	}
	replacement, err := a.replace(t, message)
	if err != nil {
		a.env.Log.Warn(Failed, append(about, "cause", err.Error())...)
		pass(message)
		return
	}
	a.env.Log.Info(Fired, about...)
	switch a.Action {
	case Drop:
	case Delay:
		a.env.Loop.After(a.Delay, func() { pass(replacement) })
	case Repeat:
		a.repeat(t, message, replacement, pass)
	default:
		pass(replacement)
	}
}

// replace returns what is to go on. It leaves the message alone, as its sender may use that again.
func (a *armedRule) replace(t target, message any) (any, error) {
	switch a.Action {
	case Drop:
		return nil, nil
	case Unprotected:
		return t.encode(message)
	case Send:
		return octets(a.Octets)
	case SendProtected:
		plain, err := octets(a.Octets)
		return intercept.Plaintext(plain), err
	case Set:
		// Only the encoder knows a CHOICE, of which the other alternatives must go, from a SEQUENCE.
		changed, err := a.change(t, message, setter{})
		if err == nil {
			return changed, nil
		}
		if changed, again := a.change(t, message, setter{chooses: true}); again == nil {
			return changed, nil
		}
		return nil, err
	}
	return t.clone(message)
}

func (a *armedRule) change(t target, message any, s setter) (any, error) {
	changed, err := t.clone(message)
	if err != nil {
		return nil, err
	}
	if err := s.set(changed, a.IE, a.Value); err != nil {
		return nil, err
	}
	if _, err := t.encode(changed); err != nil {
		return nil, fmt.Errorf("%w; send can give what the encoder refuses", err)
	}
	return changed, nil
}

// repeat doubles a message after it has been protected, if it is to be, so that both copies have one COUNT.
func (a *armedRule) repeat(t target, message, clone any, pass func(any)) {
	if t.sealed == "" {
		pass(message)
		pass(clone)
		return
	}
	double := a.env.Intercept.Arm(t.sealed, func(pdu any, pass func(any)) {
		pass(pdu)
		pass(pdu)
	})
	pass(message)
	double.Disarm()
}
