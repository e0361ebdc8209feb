package gmm

import (
	"strings"

	"github.com/keyhop/keyhop/internal/node/state"
)

// State is a GMM main state.
type State uint8

// The states. All but the first two mean that a procedure runs.
const (
	Deregistered State = iota
	Registered
	RegisteredInitiated
	UpdateInitiated
	ServiceRequestInitiated
	DeregisteredInitiated
)

var states = state.Declare("UE: GMM (TS 24.008 4.1.3.1)",
	state.Named(Deregistered, "GMM-DEREGISTERED").To(RegisteredInitiated, "Attach Request").To(Registered, "move from LTE"),
	state.Named(Registered, "GMM-REGISTERED").To(UpdateInitiated, "Routing Area Update Request").
		To(ServiceRequestInitiated, "Service Request").To(DeregisteredInitiated, "Detach Request").
		To(Deregistered, "network or local detach, or move to LTE"),
	state.Named(RegisteredInitiated, "GMM-REGISTERED-INITIATED").To(Registered, "Attach Accept").To(Deregistered, "reject, failure or detach"),
	state.Named(UpdateInitiated, "GMM-ROUTING-AREA-UPDATING-INITIATED").To(Registered, "accept, reject or failure").
		To(Deregistered, "reject or detach").To(DeregisteredInitiated, "Detach Request"),
	state.Named(ServiceRequestInitiated, "GMM-SERVICE-REQUEST-INITIATED").To(Registered, "accept, reject or failure").
		To(Deregistered, "reject or detach").To(DeregisteredInitiated, "Detach Request"),
	state.Named(DeregisteredInitiated, "GMM-DEREGISTERED-INITIATED").
		To(Deregistered, "Detach Accept, delivery or failure").To(Registered, "a switch-off starts the detach again"),
)

// String returns the name that a status shows, such as "registered-initiated".
func (s State) String() string { return strings.ToLower(strings.TrimPrefix(states.Name(s), "GMM-")) }

// enter changes state, which ends the procedure that was running.
func (g *GMM) enter(to State) {
	g.EndProcedure()
	g.procedure, g.SwitchingOff = procedure{}, false
	states.Move(g.Env, &g.state, to)
}

// StayRegistered implements mobility.PacketProtocol.
func (g *GMM) StayRegistered() { g.enter(Registered) }
