package story

import "time"

const (
	maxBooks  = 10_000 // UEs and pairs of nodes with procedures under way
	maxOpen   = 16     // procedures of one of them
	maxRecent = 2_048  // each of NAS messages and of ended procedures, remembered to know them again
	maxChain  = 6      // steps in a chain of causes
)

// A request has failed once the capture has gone on for this long with no answer. Until then it is incomplete.
const (
	// patience is the UE's timer for an attach, and no other of its requests has a longer one that matters (TS 24.301 10.2).
	patience = 15 * time.Second
	// nodePatience is for what a node asks: T3460, and more than the usual timers of Diameter and GTP.
	nodePatience = 6 * time.Second
	// ringing is how long a call may wait to be answered (T301).
	ringing = 3 * time.Minute
	// endless is for a call that has been answered, and waits for nothing.
	endless = 100 * 365 * 24 * time.Hour
)

const (
	// overdue is how long a request must have waited to be blamed for the failure that follows it.
	overdue = 900 * time.Millisecond
	// forgotten is how much later than its patience an answer is still taken.
	forgotten = time.Minute
	// aftermath is how long the messages that follow a procedure's end are still its own.
	aftermath = 10 * time.Second
)
