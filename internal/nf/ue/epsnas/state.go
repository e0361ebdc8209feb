package epsnas

import (
	"strings"

	"github.com/keyhop/keyhop/internal/node/state"
)

// State is an EMM main state.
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

var emm = state.Declare("UE: EMM (TS 24.301 5.1.3.2)",
	state.Named(Deregistered, "EMM-DEREGISTERED").To(RegisteredInitiated, "Attach Request").To(Registered, "move from UMTS"),
	state.Named(Registered, "EMM-REGISTERED").To(UpdateInitiated, "Tracking Area Update Request").
		To(ServiceRequestInitiated, "Service Request").To(DeregisteredInitiated, "Detach Request").
		To(Deregistered, "network or local detach, or move to UMTS"),
	state.Named(RegisteredInitiated, "EMM-REGISTERED-INITIATED").To(Registered, "Attach Accept").
		To(Deregistered, "reject or failure").To(DeregisteredInitiated, "Detach Request"),
	state.Named(UpdateInitiated, "EMM-TRACKING-AREA-UPDATING-INITIATED").To(Registered, "accept, reject or failure").
		To(Deregistered, "reject or detach").To(DeregisteredInitiated, "switch-off"),
	state.Named(ServiceRequestInitiated, "EMM-SERVICE-REQUEST-INITIATED").To(Registered, "radio bearers, reject or failure").
		To(Deregistered, "reject or detach").To(DeregisteredInitiated, "switch-off"),
	state.Named(DeregisteredInitiated, "EMM-DEREGISTERED-INITIATED").To(Deregistered, "Detach Accept, delivery or failure"),
)

// String returns the name that a status shows, such as "registered-initiated".
func (s State) String() string { return strings.ToLower(strings.TrimPrefix(emm.Name(s), "EMM-")) }

// enter changes state, which ends the procedure that was running.
func (u *UE) enter(to State) {
	u.EndProcedure()
	u.procedure = procedure{area: u.area}
	emm.Move(u.Env, &u.state, to)
}

// StayRegistered implements mobility.PacketProtocol.
func (u *UE) StayRegistered() { u.enter(Registered) }
