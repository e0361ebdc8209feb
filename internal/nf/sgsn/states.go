package sgsn

import "github.com/keyhop/keyhop/internal/node/state"

type pdpState uint8

const (
	inactive   pdpState = iota
	waiting             // for the gateway
	activating          // the gateway has it, and the RAB is being set up
	active
	deletedAtGateway // the UE has yet to be told
)

var pdpStates = state.Declare("SGSN: PDP context (TS 24.008 6.1.2.2)",
	state.Named(inactive, "PDP-INACTIVE").To(waiting, "Activate PDP Context Request").To(active, "a move from LTE"),
	state.Named(waiting, "Awaiting the gateway").To(activating, "Create Session Response").To(inactive, "rejected or given up"),
	state.Named(activating, "Awaiting the RAB").To(active, "Activate PDP Context Accept").To(inactive, "rejected or given up"),
	state.Named(active, "PDP-ACTIVE").To(deletedAtGateway, "the gateway deletes or has lost the session").To(inactive, "deactivation, detach, or a move to LTE"),
	state.Named(deletedAtGateway, "PDP-INACTIVE-PENDING").To(inactive, "deactivation or detach"),
)

// String returns the state as the command ues shows it.
func (s pdpState) String() string {
	return [...]string{"inactive", "waiting", "activating", "active", "active"}[s]
}

// activeAtUE reports whether the UE has been told that the context is active.
func (s pdpState) activeAtUE() bool { return s == active || s == deletedAtGateway }

// atGateway reports whether the gateway has the context's session.
func (s pdpState) atGateway() bool { return s == activating || s == active }

type rabState uint8

const (
	noRAB rabState = iota
	assigningRAB
	hasRAB
)

var rabStates = state.Declare("SGSN: the RAB of a PDP context (TS 23.060 12.7.4)",
	state.Named(noRAB, "None").To(assigningRAB, "RAB Assignment Request").To(hasRAB, "handover from LTE"),
	state.Named(assigningRAB, "Being assigned").To(hasRAB, "RAB Assignment Response").To(noRAB, "refusal, or the connection ends"),
	state.Named(hasRAB, "Established").To(noRAB, "RAB Release Request, the gateway's refusal, or the connection ends"),
)

type relocationState uint8

const (
	noRelocation relocationState = iota
	preparation
	execution
	completion // at the target only
)

var relocationStates = state.Declare("SGSN: handover to or from LTE (TS 23.401 5.5.2)",
	state.Named(noRelocation, "None").To(preparation, "Relocation Required, or Forward Relocation Request"),
	state.Named(preparation, "Preparation").To(execution, "Relocation Command, or Relocation Request Acknowledge").To(noRelocation, "failure or cancellation"),
	state.Named(execution, "Execution").To(completion, "Relocation Complete").To(noRelocation, "the UE has reached LTE, failure or cancellation"),
	state.Named(completion, "Completion").To(noRelocation, "Forward Relocation Complete Acknowledge, or failure"),
)
