package s10

import "time"

const (
	// probePause is between a silent peer's unanswered echo and the next.
	probePause = time.Second
	// maxIncoming is how many handovers may be on their way to a node.
	maxIncoming = 1 << 16
	// The bearer identities (TS 24.007 11.2.3.1.5). Each is used once in a context.
	firstEBI, lastEBI = 5, 15
)
