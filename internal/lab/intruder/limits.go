package intruder

import "time"

const (
	maxDownlinks = 1024 // pairs of a cell and a radio that listens to it
	maxUplinks   = 8192 // connections whose NAS is being pieced together
	maxFrame     = 1 << 16
	socketBuffer = 8 << 20
	// callLimit is for a forged detach to be sent and answered with a release.
	callLimit = 10 * time.Second
)
