package state

import (
	"testing"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

type rrcState uint8

const (
	idle rrcState = iota
	connected
	released
)

var rrc = Declare("RRC",
	Named(idle, "RRC_IDLE").To(connected, "set-up"),
	Named(connected, "RRC_CONNECTED").To(released, "release"),
	Named(released, "released"),
)

func TestOnlyDeclaredTransitionsAreLegal(t *testing.T) {
	var bugs []string
	env := &node.Env{OnBug: func(err error) { bugs = append(bugs, err.Error()) }}
	var s rrcState
	for _, to := range []rrcState{connected, connected, released, idle} {
		rrc.Move(env, &s, to)
		if s != to {
			t.Fatalf("the state is %s, want %s", rrc.Name(s), rrc.Name(to))
		}
	}
	if len(bugs) != 1 || bugs[0] != "RRC: no transition from released to RRC_IDLE is declared" {
		t.Fatalf("got %q", bugs)
	}
}

func TestMermaid(t *testing.T) {
	want := `stateDiagram-v2
    state "RRC_IDLE" as s0
    state "RRC_CONNECTED" as s1
    state "released" as s2
    [*] --> s0
    s0 --> s1: set-up
    s1 --> s2: release
`
	must.Equal(t, "the diagram", Diagrams()[0].Mermaid(), want)
}

func TestConstantsMayHaveGaps(t *testing.T) {
	m := Declare("test: gaps", Named[uint8](0, "null").To(19, "Release"), Named[uint8](19, "release request").To(0, "Release Complete"))
	env := &node.Env{OnBug: func(err error) { t.Error(err) }}
	var s uint8
	m.Move(env, &s, 19)
	must.Equal(t, "the name of state 19", m.Name(s), "release request")
	m.Move(env, &s, 0)
}
