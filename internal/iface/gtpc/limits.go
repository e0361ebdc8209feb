package gtpc

import "time"

const (
	// maxRestorers is how many peers are remembered as able to take another's UEs over.
	maxRestorers = 16
	// maxPathFailure is how long sessions wait for a silent peer that may come back with them. By
	// default, an MME would have detached a UE implicitly by then.
	maxPathFailure = 2 * time.Hour

	// maxPending is how many requests may wait for answers; more fail at once.
	maxPending = 1 << 16
	// maxRemembered and maxRememberedBytes bound the requests whose answers are
	// kept for a retransmission. Beyond them the oldest are forgotten early.
	maxRemembered      = 1 << 18
	maxRememberedBytes = 64 << 20
	// maxPaths is how many peers are watched.
	maxPaths = 1024
	// maxRetries bounds N3-REQUESTS.
	maxRetries = 20
)
