package iucore

import "github.com/keyhop/keyhop/internal/node/state"

// connState is the state of a Conn.
type connState uint8

const (
	opening connState = iota // SCCP is up, and the Initial UE Message is to come
	unsecured
	awaitingUE // the core has opened it, for a UE that is handed over
	secured
	held // secured, and kept for a request that the UE has announced
	releasing
	closed
)

var connStates = state.Declare("MSC and SGSN: Iu signalling connection (TS 25.413 8.5, 8.18, 8.22)",
	state.Named(opening, "Opening").To(unsecured, "Initial UE Message").To(awaitingUE, "Relocation Request").To(closed, "no valid first message"),
	mayEnd(unsecured, "Unsecured").To(secured, "Security Mode Complete"),
	mayEnd(awaitingUE, "Awaiting the UE").To(secured, "the UE has arrived, and the MME has let go"),
	mayEnd(secured, "Secured").To(held, "follow-on, service request or page command"),
	mayEnd(held, "Awaiting a request").To(secured, "Setup, CM Service Abort, or follow-on expires"),
	state.Named(releasing, "Releasing").To(closed, "Iu Release Complete, or iu-release expires"),
	state.Named(closed, "Closed"),
)

func mayEnd(s connState, name string) state.State[connState] {
	return state.Named(s, name).To(releasing, "Iu Release Command").To(closed, "reset, or loss of SCCP")
}

func (c *Conn) enter(to connState) { connStates.Move(c.core.Env, &c.state, to) }

// isOpen reports whether the connection carries signalling.
func (c *Conn) isOpen() bool { return opening < c.state && c.state < releasing }

// registrationState has GMM's names. MM has the same states, less the network's detach.
type registrationState uint8

const (
	deregistered registrationState = iota
	registered
	deregistrationInitiated
)

var registrationStates = state.Declare("MSC and SGSN: MM and GMM registration (TS 24.008 4.1.3.3)",
	state.Named(deregistered, "DEREGISTERED").To(registered, "attach or location update accepted, or a move from LTE"),
	state.Named(registered, "REGISTERED").
		To(deregistered, "detach by the UE, implicit detach, cancelled location, or a move to LTE").
		To(deregistrationInitiated, "the SGSN sends Detach Request"),
	state.Named(deregistrationInitiated, "DEREGISTERED-INITIATED").To(deregistered, "Detach Accept, or any other end of the detach"),
)

// mode says whether a subscriber has a secured connection.
type mode uint8

const (
	idle mode = iota
	paging
	connected
)

var modes = state.Declare("MSC and SGSN: idle and connected mode (TS 23.060 6.1.2)",
	state.Named(idle, "Idle").To(paging, "a job waits").To(connected, "a connection is secured"),
	state.Named(paging, "Paging").To(idle, "paging ends, answered or not"),
	state.Named(connected, "Connected").To(idle, "the connection ends"),
)

// keyState says who may be given a subscriber's latest key set.
type keyState uint8

const (
	keysOrdinary keyState = iota // an RNC may have them
	keysRetained                 // both ends are known to have them, and no RNC or MME has had them
	keysSpent                    // LTE keys may come from them, so no RNC gets them
)

var keyStates = state.Declare("MSC and SGSN: the latest UMTS keys",
	state.Named(keysOrdinary, "Ordinary").To(keysRetained, "AKA with no security mode command").To(keysSpent, "the context goes to an MME"),
	state.Named(keysRetained, "Retained").To(keysOrdinary, "another AKA, a new connection, or keys from an MME").To(keysSpent, "the context goes to an MME"),
	state.Named(keysSpent, "Spent").To(keysOrdinary, "AKA, or keys from an MME"),
)
