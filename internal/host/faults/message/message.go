// Package message is the command intercept, which drops, delays, repeats, changes or
// replaces the next message of a named type that a node sends or receives.
package message

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node"
)

// The events of a rule.
const (
	Fired  = "intercepted"
	Failed = "intercept-failed"
)

// Action is what is done to a message.
type Action string

// The actions.
const (
	Drop          Action = "drop"
	Delay         Action = "delay"
	Repeat        Action = "repeat"         // the same octets twice, so a protected message is replayed
	Unprotected   Action = "unprotected"    // with no NAS security header
	Set           Action = "set"            // one IE, before the message is protected
	Send          Action = "send"           // octets in its place, as they are
	SendProtected Action = "send-protected" // octets in its place, under the protection that it would have had
)

// UnmarshalText reads an action's name.
func (a *Action) UnmarshalText(text []byte) error {
	return node.ReadChoice(a, text, Drop, Delay, Repeat, Unprotected, Set, Send, SendProtected)
}

// Way is whether a node sends a message or receives it. The zero value is either.
type Way string

// The ways.
const (
	Sent     Way = "sent"
	Received Way = "received"
)

// UnmarshalText reads a way's name.
func (w *Way) UnmarshalText(text []byte) error { return node.ReadChoice(w, text, Sent, Received) }

// Rule is the command's parameters.
type Rule struct {
	Message string        `yaml:"message" help:"its type, such as AttachComplete; s1ap.HandoverRequest if two protocols have the name"`
	Action  Action        `yaml:"action" help:"drop, delay, repeat, unprotected, set, send or send-protected"`
	Delay   time.Duration `yaml:"delay" help:"for delay: how long"`
	IE      string        `yaml:"ie" help:"for set: the IE, or a path into it such as TAI.TAC"`
	Value   string        `yaml:"value" help:"for set: a number, a name, octets in hexadecimal, or absent"`
	Octets  string        `yaml:"octets" help:"for send and send-protected: in hexadecimal"`
	When    Way           `yaml:"when" help:"sent or received, for a message that goes both ways; either if unset"`
	Skip    uint          `yaml:"skip" help:"such messages to let pass first"`
	Count   uint          `yaml:"count" help:"such messages to act on; 1 if unset"`
	Label   string        `yaml:"label" help:"text that the rule's events repeat"`
}

// Check finds every mistake in a rule that can be found without its message.
func (r Rule) Check(paths []Path) error {
	_, err := r.targets(paths)
	return err
}

// target is a type of message on a path.
type target struct {
	Path
	kind
}

func (r Rule) targets(paths []Path) ([]target, error) {
	if err := r.checkParameters(); err != nil {
		return nil, err
	}
	named, err := find(paths, r.Message)
	if err != nil {
		return nil, err
	}
	var suited []target
	var objection error
	for _, t := range named {
		if err := r.suits(t); err != nil {
			objection = cmp.Or(objection, err)
		} else {
			suited = append(suited, t)
		}
	}
	if len(suited) == 0 {
		return nil, objection
	}
	return suited, nil
}

func (r Rule) checkParameters() error {
	sends := r.Action == Send || r.Action == SendProtected
	switch {
	case r.Message == "" || r.Action == "":
		return errors.New("name a message and an action, as in message=AttachComplete action=drop")
	case (r.Action == Delay) != (r.Delay != 0) || r.Delay < 0 || r.Delay > maxDelay:
		return fmt.Errorf("the action delay, and no other, takes a delay: above zero and at most %v", maxDelay)
	case (r.Action == Set) != (r.IE != "") || (r.Action == Set) != (r.Value != ""):
		return errors.New("the action set, and no other, takes an IE and its value")
	case sends != (r.Octets != ""):
		return errors.New("the actions send and send-protected, and no other, take octets")
	case r.Count > maxCount:
		return fmt.Errorf("count must be at most %d", maxCount)
	case sends:
		_, err := octets(r.Octets)
		return err
	}
	return nil
}

// find returns the types that have a name, which may start with that of their protocol.
func find(paths []Path, name string) (named []target, err error) {
	var choices []string
	for _, path := range paths {
		for _, k := range path.kinds() {
			choices = append(choices, k.names[0])
			if slices.ContainsFunc(k.names, func(own string) bool { return same(name, own) || same(name, path.protocol+"."+own) }) {
				named = append(named, target{path, k})
			}
		}
	}
	if len(named) == 0 {
		slices.Sort(choices)
		return nil, config.Unknown("message", name, slices.Compact(choices))
	}
	return named, nil
}

var separators = strings.NewReplacer("-", "", "_", "", " ", "")

// same makes "Attach request" and attach-request the same name as AttachRequest.
func same(a, b string) bool { return strings.EqualFold(separators.Replace(a), separators.Replace(b)) }

func (r Rule) suits(t target) error {
	switch name := t.names[0]; {
	case r.When != "" && r.When != t.way:
		return fmt.Errorf("this node can intercept %s only when it is %s", name, t.way)
	case (r.Action == Unprotected || r.Action == SendProtected) && (t.sealed == "" || t.isOwnHeader):
		return fmt.Errorf("%s is for an EPS NAS message that the node protects and sends, which %s is not", r.Action, name)
	case r.Action == Send && !t.takesOctets:
		return fmt.Errorf("octets can stand only for a NAS, S1AP, X2AP or RANAP message that the node sends, which %s is not", name)
	case r.Action == Set && t.empty == nil:
		return fmt.Errorf("set is for NAS, S1AP, X2AP and RANAP, and %s is %s", name, t.protocol)
	case r.Action == Set:
		return setter{trial: true}.set(t.empty(), r.IE, r.Value)
	}
	return nil
}

// octets reads hexadecimal, as it is typed or as Wireshark copies it.
func octets(text string) ([]byte, error) {
	digits := strings.NewReplacer(" ", "", ":", "").Replace(strings.TrimPrefix(strings.ToLower(text), "0x"))
	b, err := hex.DecodeString(digits)
	switch {
	case err != nil || len(b) == 0:
		return nil, errors.New("expected octets, each as two hexadecimal digits")
	case len(b) > maxOctets:
		return nil, fmt.Errorf("a rule takes at most %d octets", maxOctets)
	}
	return b, nil
}
