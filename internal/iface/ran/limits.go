package ran

import "time"

const (
	maxListeners      = 4096 // addresses that a cell broadcasts to
	listenerLifetime  = 5 * time.Second
	broadcastInterval = 5120 * time.Millisecond
)
