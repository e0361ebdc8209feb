// Package node is what a network function is given and what it offers. A node
// starts no goroutine, opens no socket and reads no clock of its own, so the
// same code runs in a daemon and in a seeded simulation.
//
// Each node package has a Config with yaml tags and a Validate method, a
// DefaultConfig, and a Start function that is called on the loop.
package node

import (
	"log/slog"
	"math/rand/v2"

	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/node/kept"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
)

// Node is a running network function. Its methods are called on its loop.
type Node interface {
	// Commands lists what `keyhop ctl` can ask of it.
	Commands() []Command
	// Gauges gives the present size of each of its tables, by metric name.
	Gauges() map[string]int
	// Stop ends its associations in good order, closes what it opened, and calls done.
	Stop(done func())
}

// Env is a node's whole view of the world.
type Env struct {
	Loop *loop.Loop
	Net  Network
	// Access says whom Net's listeners serve, if Net comes from Guard.
	Access Access
	// Intercept is where faults are injected between the node and its links.
	Intercept intercept.Point
	// Rand is a cryptographic generator; only simulations give it a known seed.
	Rand *rand.ChaCha8
	// Log takes the node's events. A record's message is the event's name, in
	// kebab-case, which scenarios wait for and events.jsonl keeps.
	Log *slog.Logger
	// Keys is the opt-in key log; it may be nil.
	Keys keylog.Log
	// Locks keeps other processes off the node's files; it is nil in a simulation.
	Locks *durable.Locks
	// State keeps what must outlast a restart and has no file named for it.
	State durable.Folder
	// Disk is zero, except in a simulation.
	Disk kept.Simulated
	// Audit lets a simulation see each use of a key; it may be nil.
	Audit security.Audit
	// OnBug, if set, is given what Bug would log. A simulation fails on it.
	OnBug func(error)

	counts
}

// Journal returns the settings of a journal in which the node keeps records under a name.
func (e *Env) Journal(name string, store kept.Store) kept.Config {
	return kept.Config{Name: name, Store: store, Loop: e.Loop, Log: e.Log, Rand: e.Rand, State: e.State, Simulated: e.Disk}
}

// Bug reports something that the node's own code should never do.
func (e *Env) Bug(err error) {
	if e.OnBug != nil {
		e.OnBug(err)
		return
	}
	e.Log.Warn("bug", "cause", err.Error())
}
