// Package state declares the states of a per-UE machine and the transitions
// between them. Every change of state goes through the declaration, so a
// simulation fails on one that is not listed, and the manual's diagrams are drawn
// from what the code obeys.
package state

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/internal/node"
)

// Machine is the declaration of a state machine whose states are constants of
// type S. The zero value of S is its first state.
type Machine[S ~uint8] struct {
	title  string
	states []State[S]
}

// State is one state with its ways out.
type State[S ~uint8] struct {
	value S
	name  string
	exits []exit[S]
}

type exit[S ~uint8] struct {
	to    S
	event string
}

// Named begins the declaration of a state, under the specification's name if it has one.
func Named[S ~uint8](value S, name string) State[S] { return State[S]{value: value, name: name} }

// To adds a transition, and the event that causes it.
func (s State[S]) To(next S, event string) State[S] {
	s.exits = append(s.exits, exit[S]{next, event})
	return s
}

// Declare returns a machine, for a package-level variable. The title names the
// node and the machine, as in "MME: EMM (TS 24.301 5.1.3.4)". The states come in
// the order of their constants, which may have gaps if a specification numbers them.
func Declare[S ~uint8](title string, states ...State[S]) *Machine[S] {
	for i, s := range states {
		if i == 0 && s.value != 0 || i > 0 && s.value <= states[i-1].value {
			panic(fmt.Sprintf("%s: %s is declared out of order", title, s.name))
		}
	}
	m := &Machine[S]{title, states}
	declared = append(declared, m)
	return m
}

// Name returns the name of a state.
func (m *Machine[S]) Name(s S) string { return m.find(s).name }

func (m *Machine[S]) find(value S) State[S] {
	if i := slices.IndexFunc(m.states, func(s State[S]) bool { return s.value == value }); i >= 0 {
		return m.states[i]
	}
	return Named(value, fmt.Sprintf("state %d", uint8(value)))
}

// Move changes a state. Staying in a state is always legal. An illegal transition
// is reported to the environment, and then made: the caller knows best where the UE is.
func (m *Machine[S]) Move(env *node.Env, state *S, to S) {
	from := *state
	*state = to
	if from != to && !slices.ContainsFunc(m.find(from).exits, func(e exit[S]) bool { return e.to == to }) {
		env.Bug(fmt.Errorf("%s: no transition from %s to %s is declared", m.title, m.Name(from), m.Name(to)))
	}
}

// Diagram is a machine as the manual shows it.
type Diagram interface {
	Title() string
	Mermaid() string
}

var declared []Diagram

// Diagrams returns the machines of every package in the program, by title.
func Diagrams() []Diagram {
	return slices.SortedFunc(slices.Values(declared), func(a, b Diagram) int { return strings.Compare(a.Title(), b.Title()) })
}

// Title returns the title that the machine was declared with.
func (m *Machine[S]) Title() string { return m.title }

// Mermaid draws the machine as a Mermaid state diagram.
func (m *Machine[S]) Mermaid() string {
	var b strings.Builder
	b.WriteString("stateDiagram-v2\n")
	for _, s := range m.states {
		fmt.Fprintf(&b, "    state %q as s%d\n", s.name, uint8(s.value))
	}
	b.WriteString("    [*] --> s0\n")
	for _, s := range m.states {
		for _, e := range s.exits {
			fmt.Fprintf(&b, "    s%d --> s%d: %s\n", uint8(s.value), uint8(e.to), e.event)
		}
	}
	return b.String()
}
