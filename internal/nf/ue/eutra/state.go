package eutra

import "github.com/keyhop/keyhop/internal/node/state"

// rrcState is RRC_IDLE, or RRC_CONNECTED divided by the procedure that interrupts it.
type rrcState uint8

const (
	idle           rrcState = iota
	connecting              // T300 runs
	connected               // T310 may run
	handingOver             // T304 runs
	searching               // T311 runs
	reestablishing          // T301 runs
)

var rrcStates = state.Declare("UE: LTE RRC (TS 36.331 4.2.1)",
	state.Named(idle, "idle").To(connecting, "NAS has a message").To(handingOver, "handover from UMTS"),
	state.Named(connecting, "connecting").To(connected, "RRC Connection Setup").To(idle, "reject, T300 or local release"),
	state.Named(connected, "connected").To(handingOver, "handover command").To(searching, "radio link or reconfiguration failure").To(idle, "release"),
	state.Named(handingOver, "handing-over").To(connected, "the target cell answers").
		To(searching, "handover failure").To(idle, "arrival in UMTS, or local release"),
	state.Named(searching, "searching").To(reestablishing, "a suitable cell").To(idle, "T311 or local release"),
	state.Named(reestablishing, "reestablishing").To(connected, "RRC Connection Reestablishment").To(idle, "reject, T301 or local release"),
)

func (s rrcState) String() string { return rrcStates.Name(s) }

func (t *Terminal) enter(to rrcState) { rrcStates.Move(t.radio.env, &t.state, to) }
