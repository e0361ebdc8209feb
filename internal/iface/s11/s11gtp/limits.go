package s11gtp

import "time"

const (
	// Data for a UE that its node has lost brings restorationAttempts notifications, and then none for restorationPause.
	restorationAttempts = 4
	restorationInterval = 3 * time.Second
	restorationPause    = 8 * time.Second

	// maxQueued is how many requests for one UE may wait their turn; more fail at once.
	maxQueued = 32
	// maxBearers is how many bearer contexts of a message are read: a UE's identities, 5 to 15.
	maxBearers = 11
)
