package mobility

import "time"

const (
	// maxBadChallenges in a row mean a false network (TS 24.301 5.4.2.6, TS 24.008 4.3.2.6).
	maxBadChallenges = 3
	// maxForbidden bounds the list of forbidden areas (TS 24.301 5.3.2, TS 24.008 4.4.1).
	maxForbidden = 40
	// maxCores bounds the core nodes that are reported for taking no detach code.
	maxCores = 256

	minTimer = time.Millisecond
	maxTimer = 10000 * time.Hour
)
