package gmm

import "time"

const (
	// maxAttempts is the limit of every attempt counter, and of the times that a
	// request is sent (4.7.3.1.5, 4.7.4.1.4, 4.7.5.1.5).
	maxAttempts = 5
	// servicePause separates the attempts at a service request.
	servicePause = time.Second
)
