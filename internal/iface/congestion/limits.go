package congestion

import "time"

const (
	// NodeSetups and UESetups are the defaults of max-setups. They keep a round trip near the RLC
	// poll timers on a slow machine. A node has room for all that two radios can ask at once, in registrations
	// and service, and a quarter more, as it hears of the end of a set-up later than the UE.
	NodeSetups, UESetups = 1280, 256

	// setupTime is how long a place is held at most, so that UEs which have vanished, or which the core does not answer, shut nobody out.
	setupTime = 5 * time.Second

	// A cell whose frames wait longer than maxBacklogWait, or whose socket is fuller than maxBacklogFull, sets up only
	// leastSetups connections at once. Not none, as the backlog may be of user packets, which would never let a newcomer in.
	maxBacklogWait = 250 * time.Millisecond
	maxBacklogFull = 0.5
	leastSetups    = 32

	// Each refusal puts the return of later ones off by returnInterval, so that about 250 UEs come back in a second.
	returnInterval = 4 * time.Millisecond
	// maxWait is the longest wait time that both systems can signal (TS 25.331 10.3.3.50, TS 36.331 6.2.2).
	maxWait = 15 * time.Second
)
