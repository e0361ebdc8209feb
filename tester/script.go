package tester

import (
	"errors"
	"iter"
	"slices"
	"time"
)

// ErrStopped is the failure of a script that [Script.Stop] has ended.
var ErrStopped = errors.New("the script was stopped")

// Script is a script that runs beside others on one network.
type Script struct {
	run
	n     *Network
	scope scope // its own while another runs

	resume func() (struct{}, bool)
	yield  func(struct{}) bool
	ready  func() bool // whether its wait is over
	fault  error       // the first that one of its peers found in its input

	stopping, cleaningUp, done bool
}

// scope is the part of a network that each script has for itself.
type scope struct {
	t              T
	patience, lull time.Duration
	lenient        bool
	maxSent, sent  int
}

func (n *Network) scope() scope { return scope{n.T, n.Patience, n.Lull, n.Lenient, n.MaxSent, n.sent} }

func (n *Network) enter(s scope) {
	n.T, n.Patience, n.Lull, n.Lenient, n.MaxSent, n.sent = s.t, s.patience, s.lull, s.lenient, s.maxSent, s.sent
}

// Go starts a script beside the caller's, at the caller's next wait. Scripts are coroutines: one runs
// until it waits, and then the next, in the order of their start. So they need no locks, and a simulation replays.
//
// While a script runs, the network and all its peers fail that script alone. It has its own Patience, Lull,
// Lenient and MaxSent, which start as the caller's. Its peers close when it ends, and it is stopped when the caller's ends.
func (n *Network) Go(script func(T)) *Script {
	s := &Script{n: n, scope: n.scope(), ready: func() bool { return true }}
	s.scope.t, s.scope.sent = &s.run, 0
	s.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		s.yield = yield
		s.play(func() {
			defer func() { s.cleaningUp = true }()
			script(&s.run)
		})
	})
	n.scripts = append(n.scripts, s)
	n.Cleanup(func() {
		s.Stop()
		for !s.done { // Each of its waits has a limit.
			n.runUntil(time.Hour, s.Done)
		}
	})
	return s
}

// Done reports whether the script and its clean-ups have ended.
func (s *Script) Done() bool { return s.done }

// Err returns its first failure so far.
func (s *Script) Err() error { return s.failure }

// Stop makes its next wait fail with [ErrStopped]. Its clean-ups still run, and may wait.
func (s *Script) Stop() { s.stopping = true }

// Wait runs the network until the script has ended, and returns its first failure.
func (s *Script) Wait() error {
	s.n.Helper()
	for !s.done {
		s.n.Within(time.Hour, s.Done)
	}
	return s.failure
}

// trouble returns, once, what must end the script at its present wait.
func (s *Script) trouble() (err error) {
	if s.stopping && !s.cleaningUp {
		return ErrStopped
	}
	err, s.fault = s.fault, nil
	return err
}

func (s *Script) troubled() bool { return s.fault != nil || s.stopping && !s.cleaningUp }

// runUntil lets the network and the other scripts run until done reports true, for at most limit.
func (n *Network) runUntil(limit time.Duration, done func() bool) {
	s := n.running
	if s == nil {
		n.loop.RunUntil(limit, func() bool {
			n.resumeScripts()
			return done()
		})
		return
	}
	if done() {
		return
	}
	expired := false
	timer := n.loop.After(limit, func() { expired = true })
	defer timer.Stop()
	s.ready = func() bool { return expired || done() }
	s.yield(struct{}{})
}

// resumeScripts runs scripts until all of them wait for something that has yet to happen.
func (n *Network) resumeScripts() {
	for progress := len(n.scripts) > 0; progress; {
		progress = false
		for i := 0; i < len(n.scripts); i++ { // A script may start others.
			if s := n.scripts[i]; s.ready() {
				n.switchTo(s)
				progress = true
			}
		}
		n.scripts = slices.DeleteFunc(n.scripts, (*Script).Done)
	}
}

func (n *Network) switchTo(s *Script) {
	outer, waits := n.scope(), false
	n.running = s
	n.enter(s.scope)
	defer func() {
		s.scope, s.done, n.running = n.scope(), !waits, nil
		n.enter(outer)
	}()
	_, waits = s.resume()
}
