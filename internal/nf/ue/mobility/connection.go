package mobility

import (
	"time"

	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/node/state"
)

// Link is the state of a NAS signalling connection.
type Link uint8

// The states.
const (
	Idle Link = iota
	Connecting
	Connected
)

var links = state.Declare("UE: NAS signalling connection (TS 24.301 5.3.1, TS 24.008 4.1.1)",
	state.Named(Idle, "idle").To(Connecting, "initial NAS message").To(Connected, "handover from the other system"),
	state.Named(Connecting, "connecting").To(Connected, "RRC has sent the message").To(Idle, "RRC fails, or local release"),
	state.Named(Connected, "connected").To(Idle, "release, or RRC failure"),
)

// Connection is a NAS signalling connection, and what ends with it.
type Connection struct {
	Link Link
	// Secured says that the network has proved on this connection that it has the
	// UE's keys (TS 24.301 4.4.2.3, TS 24.008 4.1.1.1.1).
	Secured   bool
	Challenge Challenge
	// Unused is T3440, T3240 or T3340.
	Unused *loop.Timer
}

// MoveLink changes the state of the connection. Idle forgets all about it.
func (e *Entity) MoveLink(to Link) {
	links.Move(e.Env, &e.Conn.Link, to)
	if to == Idle {
		e.Conn.Unused.Stop()
		e.Conn.Challenge.Stop()
		e.Conn = Connection{}
	}
}

// ConnectedByHandover replaces any connection with one that needs no initial message.
func (e *Entity) ConnectedByHandover() {
	e.MoveLink(Idle)
	e.MoveLink(Connected)
}

// AwaitRelease runs a timer while the connection is unused, and releases it locally
// if the network does not (TS 24.301 5.3.1.2, TS 24.008 4.4.4.8, 4.7.1.9).
func (e *Entity) AwaitRelease(unused bool, wait time.Duration) {
	if !unused {
		e.Conn.Unused.Stop()
	} else if !e.Conn.Unused.Running() {
		e.Start(&e.Conn.Unused, wait, func() { e.protocol.Abandon(Failure("the network did not release the connection")) })
	}
}
