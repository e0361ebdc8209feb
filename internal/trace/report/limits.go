package report

import "time"

// A page holds the start of a long capture, and what went wrong in the rest.
const (
	maxRows      = 20_000
	maxLateRows  = 2_000 // problems after those
	maxKeys      = 10_000
	maxFields    = 64 << 10 // octets of JSON of one layer
	maxAllFields = 16 << 20

	// The exposure matrix tries every key on every hop, and holds the air link in memory.
	maxHops      = 24
	maxOverheard = 8 << 20
	maxLogged    = 2_000 // entries of a node's key log

	// A node's event is about one of the latest messages. Those within sameMoment may be in its queue together.
	maxLookedAt       = 2_000
	maxTestimonyDelay = 30 * time.Second
	sameMoment        = 100 * time.Millisecond
)
