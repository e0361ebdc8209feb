package cc

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/node/state"
)

// callState is one of the call states that this UE rests in.
type callState uint8

const (
	null callState = iota
	connectionPending
	initiated
	proceeding
	delivered
	received
	connectRequest
	active
	disconnectRequest
	releaseRequest
)

// wireStates gives each state's number in a Status message (10.5.4.6).
var wireStates = [...]umts.CallState{
	null: umts.CallNull, connectionPending: umts.CallConnectionPending, initiated: umts.CallInitiated,
	proceeding: umts.CallOriginatingProceeding, delivered: umts.CallDelivered, received: umts.CallReceived,
	connectRequest: umts.CallConnectRequest, active: umts.CallActive,
	disconnectRequest: umts.CallDisconnectRequest, releaseRequest: umts.CallReleaseRequest,
}

var states = state.Declare("UE: CC (TS 24.008 5.1.2.1)",
	state.Named(null, "U0 null").To(connectionPending, "the user dials").To(received, "Setup"),
	state.Named(connectionPending, "U0.1 MM connection pending").To(initiated, "MM connection").To(null, "failure or hang-up"),
	clearable(initiated, "U1 call initiated").To(proceeding, "Call Proceeding").To(delivered, "Alerting").To(active, "Connect"),
	clearable(proceeding, "U3 mobile originating call proceeding").To(delivered, "Alerting").To(active, "Connect"),
	clearable(delivered, "U4 call delivered").To(active, "Connect"),
	clearable(received, "U7 call received").To(connectRequest, "the user answers"),
	clearable(connectRequest, "U8 connect request").To(active, "Connect Acknowledge"),
	clearable(active, "U10 active"),
	state.Named(disconnectRequest, "U11 disconnect request").To(releaseRequest, "Disconnect, or T305 expires").To(null, "Release or failure"),
	state.Named(releaseRequest, "U19 release request").To(null, "Release Complete, or T308 expires twice"),
)

// clearable declares a state from which either side may clear the call (5.4).
func clearable(s callState, name string) state.State[callState] {
	return state.Named(s, name).To(disconnectRequest, "the UE clears").To(releaseRequest, "Disconnect").To(null, "Release or failure")
}

// enter changes state, and stops the timer of the old one.
func (c *CC) enter(to callState) {
	c.call.timer.Stop()
	states.Move(c.cs.Env, &c.state, to)
}
