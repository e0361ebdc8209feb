package s11gtp

import "time"

const (
	// attachElsewhereTime is how long packets wait for a UE that other nodes page in place of its own.
	// It is short, as its own node is notified again only after it.
	attachElsewhereTime = 3 * time.Second
	// maxQueued is how many requests for one UE may wait their turn; more fail at once.
	maxQueued = 32
	// maxBearers is how many bearer contexts of a message are read: a UE's identities, 5 to 15.
	maxBearers = 11
)
