package gtpc

const (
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
