package mm

import "time"

const (
	// maxAttempts is the limit of the location update attempt counter (4.4.4.5).
	maxAttempts = 4
	// t3212Unit is the step of the period in system information (10.5.1.12.2).
	t3212Unit = 6 * time.Minute
)
