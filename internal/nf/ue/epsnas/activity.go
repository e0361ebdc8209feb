package epsnas

import "github.com/keyhop/keyhop/internal/nf/ue/mobility"

// Activity is where a UE rests between procedures.
type Activity uint8

// The activities.
const (
	// Busy means that a procedure runs or is due, or that a connection waits for its release.
	Busy Activity = iota
	Detached
	Idle
	// Active means connected, with radio bearers.
	Active
)

// Activity says what the UE is doing.
func (u *UE) Activity() Activity {
	switch {
	case u.state == Deregistered && u.Conn.Link == mobility.Idle && !u.Wanted:
		return Detached
	case u.state != Registered || !u.inService() || u.mustUpdate():
		return Busy
	case u.Conn.Link == mobility.Idle:
		return Idle
	case u.conn.userPlane:
		return Active
	}
	return Busy
}
