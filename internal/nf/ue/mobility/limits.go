package mobility

import "time"

const (
	// MaxAttempts limits the attempt counters of EMM and GMM, and how often a request is
	// sent (TS 24.301 5.5.1.2.6, 5.5.2.2.4, 6.5.1.5, TS 24.008 4.7.3.1.5, 6.1.3.1.5).
	MaxAttempts = 5
	// servicePause separates the attempts at a service request.
	servicePause = time.Second
	// maxBadChallenges in a row mean a false network (TS 24.301 5.4.2.6, TS 24.008 4.3.2.6).
	maxBadChallenges = 3
	// maxForbidden bounds the list of forbidden areas (TS 24.301 5.3.2, TS 24.008 4.4.1).
	maxForbidden = 40
	// maxCores bounds the core nodes that are reported for taking no detach code.
	maxCores = 256
)
