// Package simtest is what the nodes' tests share. It starts real nodes in a simulated world
// beside tester's scripted peers, gives them commands, and checks their events, gauges and COUNTs.
package simtest

import (
	"fmt"
	"maps"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/tester"
)

// Bed is one test's world.
type Bed struct {
	testing.TB
	*sim.World
	*tester.Network
	// Nodes are those whose commands and gauges the test means. The first that has a name wins.
	Nodes []node.Node
	// Logger is the host whose events the test means, or "" for any.
	Logger string
	// CommandLimit is how long a command may take.
	CommandLimit time.Duration
	// Uses sees every use of a key on the bed's hosts. A COUNT that is used twice fails the test, unless it sets ExpectReuse.
	Uses        security.Recorder
	ExpectReuse bool
}

// New returns an empty world. A failed test shows its last events; with TRACE set, every event is printed as it happens.
func New(tb testing.TB, seed uint64) *Bed {
	b := &Bed{TB: tb, World: sim.New(seed), CommandLimit: 2 * time.Minute}
	b.Network = tester.InWorld(tb, b.World)
	if os.Getenv("TRACE") != "" {
		b.Trace = os.Stdout
	}
	tb.Cleanup(func() {
		if err := b.Uses.Err(); err != nil && !b.ExpectReuse {
			tb.Error(err)
		}
		if bad := b.Events.Find("", "discarded", "reason=unencodable"); len(bad) > 0 {
			tb.Errorf("a node made a message that does not encode: %v", bad)
		}
		if tb.Failed() {
			tb.Logf("seed %d:\n%v", seed, b.Events[max(0, len(b.Events)-60):])
		}
	})
	return b
}

// Host adds a machine whose uses of keys are audited.
func (b *Bed) Host(name string, addr netip.Addr) *sim.Host {
	h := b.World.Host(name, addr)
	h.Env.Audit = b.Uses.Record
	return h
}

// Start runs a node on a host, with key=value settings over cfg.
func Start[C, N any](b *Bed, h *sim.Host, cfg *C, start func(*node.Env, C) (N, error), settings ...string) N {
	b.Helper()
	b.Must(config.Set(cfg, settings...))
	n, err := start(h.Env, *cfg)
	b.Must(err)
	return n
}

// Refuses requires that each key=value setting, on top of the defaults, gives an error that has some words.
func Refuses[C interface{ Validate() error }](tb testing.TB, defaults func() C, settings map[string]string) {
	tb.Helper()
	for setting, words := range settings {
		cfg := defaults()
		err := config.Set(&cfg, setting)
		if err == nil {
			err = cfg.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), words) {
			tb.Errorf("%s gives %v, want an error with %q", setting, err, words)
		}
	}
}

// Alike fails the test unless two values print alike. Keys print redacted, so compare them with tester.Equal.
func (b *Bed) Alike(what string, got, want any) {
	b.Helper()
	tester.Equal(b, what, fmt.Sprint(got), fmt.Sprint(want))
}

// Count returns how many events of a host ("" for any) have the name and the "key=value" fields.
func (b *Bed) Count(host, name string, fields ...string) int {
	return len(b.Events.Find(host, name, fields...))
}

// Logged returns the latest such event, and waits for a first one.
func (b *Bed) Logged(name string, fields ...string) sim.Event {
	b.Helper()
	b.Settle()
	if b.Count(b.Logger, name, fields...) == 0 && !b.Await(b.Patience, b.Logger, name, fields...) {
		b.Fatalf("no event %s %v", name, fields)
	}
	found := b.Events.Find(b.Logger, name, fields...)
	return found[len(found)-1]
}

// LoggedTimes requires a number of such events.
func (b *Bed) LoggedTimes(want int, name string, fields ...string) {
	b.Helper()
	b.Settle()
	tester.Equal(b, fmt.Sprint("the number of events ", name, fields), b.Count(b.Logger, name, fields...), want)
}

// Explains requires the latest such event's cause to have the words.
func (b *Bed) Explains(name, words string) {
	b.Helper()
	if cause := b.Logged(name).Get("cause"); !strings.Contains(cause, words) {
		b.Fatalf("%s has the cause %q, which lacks %q", name, cause, words)
	}
}

// Answer records how a command ended.
type Answer struct {
	Calls int
	Err   error
}

// Done is the command's callback.
func (a *Answer) Done(err error) { a.Calls, a.Err = a.Calls+1, err }

// Answered requires that a command has ended once: with an error that has the words, or well if they are empty.
func (b *Bed) Answered(a *Answer, words string) {
	b.Helper()
	b.Settle()
	if a.Calls != 1 || (a.Err == nil) != (words == "") || a.Err != nil && !strings.Contains(a.Err.Error(), words) {
		b.Fatalf("the command ended %d times, with %v; want once, with %q", a.Calls, a.Err, words)
	}
}

// Begin gives a command, as `keyhop ctl` would. The test fails if it is answered twice.
func (b *Bed) Begin(name string, words ...string) *Answer {
	b.Helper()
	return b.BeginThen(func(error) {}, name, words...)
}

// BeginThen gives a command, and calls done with the answer.
func (b *Bed) BeginThen(done func(error), name string, words ...string) *Answer {
	b.Helper()
	var commands []node.Command
	for _, n := range b.Nodes {
		commands = append(commands, n.Commands()...)
	}
	i := slices.IndexFunc(commands, func(c node.Command) bool { return c.Name == name })
	tester.Equal(b, "whether a node has the command "+name, i >= 0, true)
	params, a := commands[i].NewParams(), new(Answer)
	b.Must(config.Set(params, words...))
	commands[i].Run(params, func(_ any, err error) {
		if a.Calls > 0 {
			b.Errorf("%s was answered twice: %v, then %v", name, a.Err, err)
		}
		a.Done(err)
		done(err)
	})
	return a
}

// Ctl gives a command, and returns a function that waits for the answer.
func (b *Bed) Ctl(name string, words ...string) (wait func() error) {
	b.Helper()
	a := b.Begin(name, words...)
	return func() error {
		b.Helper()
		if !b.Within(b.CommandLimit, func() bool { return a.Calls > 0 }) {
			b.Fatalf("%s was never answered", name)
		}
		return a.Err
	}
}

// Do gives a command, which must succeed.
func (b *Bed) Do(name string, words ...string) {
	b.Helper()
	b.Must(b.Ctl(name, words...)())
}

// Gauge requires a value.
func (b *Bed) Gauge(name string, want int) {
	b.Helper()
	b.Settle()
	gauges := map[string]int{}
	for _, n := range slices.Backward(b.Nodes) {
		maps.Copy(gauges, n.Gauges())
	}
	if got, ok := gauges[name]; !ok || got != want {
		b.Fatalf("gauge %s is not %d: %v", name, want, gauges)
	}
}

// Empty requires that every gauge is 0, and that no timer runs.
func (b *Bed) Empty() {
	b.Helper()
	for _, n := range b.Nodes {
		for name, size := range n.Gauges() {
			tester.Equal(b, "gauge "+name+" at the end", size, 0)
		}
	}
	tester.Equal(b, "the number of timers at the end", b.Loop.Timers(), 0)
}

// Call makes a request of an interface such as s6a.HSS, and runs a world for a time. It
// panics unless the answer comes once, and as a later event, as those interfaces promise.
func Call[Request, Response any](w *sim.World, wait time.Duration, method func(Request, func(Response, error)), req Request) (response Response, err error) {
	answers := 0
	method(req, func(got Response, gotErr error) { response, err, answers = got, gotErr, answers+1 })
	early := answers
	w.Loop.RunFor(wait)
	if early != 0 || answers != 1 {
		panic(fmt.Sprintf("%d answers, %d of them inside the call", answers, early))
	}
	return response, err
}

// Discards returns how much input a host has dropped for a reason.
func Discards(h *sim.Host, layer, reason string) uint64 {
	return h.Env.Discards()[node.Discard{Layer: layer, Reason: reason}]
}
