package mm

import (
	"strings"

	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/state"
)

// State is an MM main state. Each includes the wait for its RR connection.
type State uint8

// The states.
const (
	Idle State = iota
	UpdatingInitiated
	WaitForOutgoing
	ConnectionActive
	WaitForNetworkCommand
	DetachInitiated
)

var states = state.Declare("UE: MM (TS 24.008 4.1.2.1.1)",
	state.Named(Idle, "IDLE").To(UpdatingInitiated, "Location Updating Request").To(WaitForOutgoing, "CM Service Request").
		To(WaitForNetworkCommand, "Paging Response").To(DetachInitiated, "IMSI detach"),
	state.Named(UpdatingInitiated, "LOCATION UPDATING INITIATED").
		To(WaitForNetworkCommand, "accept, reject or new area").To(Idle, "end of the connection"),
	state.Named(WaitForOutgoing, "WAIT FOR OUTGOING MM CONNECTION").
		To(WaitForNetworkCommand, "accept, reject or Abort").To(Idle, "end of the connection"),
	state.Named(ConnectionActive, "MM CONNECTION ACTIVE").To(WaitForNetworkCommand, "the call ends").
		To(DetachInitiated, "IMSI detach").To(Idle, "end of the connection"),
	state.Named(WaitForNetworkCommand, "WAIT FOR NETWORK COMMAND").To(ConnectionActive, "a call takes the connection").
		To(WaitForOutgoing, "follow-on CM Service Request").To(Idle, "end of the connection"),
	state.Named(DetachInitiated, "IMSI DETACH INITIATED").
		To(Idle, "release, delivery or failure").To(WaitForNetworkCommand, "GMM finds the USIM invalid"),
)

// String returns the name that a status shows, such as "location-updating-initiated".
func (s State) String() string { return strings.ToLower(strings.ReplaceAll(states.Name(s), " ", "-")) }

// enter changes state, which ends the procedure that was running.
func (m *MM) enter(to State) {
	if m.state == DetachInitiated {
		m.Env.Loop.Post(m.Other.Advance) // GMM may be holding its Detach Request back.
	}
	m.EndProcedure()
	m.followOn = false
	states.Move(m.Env, &m.state, to)
}

// rest ends the running procedure without starting another.
func (m *MM) rest() {
	if m.Conn.Link == mobility.Idle {
		m.enter(Idle)
	} else {
		m.enter(WaitForNetworkCommand)
	}
}
