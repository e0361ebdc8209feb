package report

// A page holds the start of a long capture, and what went wrong in the rest.
const (
	maxRows      = 20_000
	maxLateRows  = 2_000 // failures after those
	maxKeys      = 10_000
	maxFields    = 64 << 10 // octets of JSON of one layer
	maxAllFields = 16 << 20

	// The exposure matrix tries every key on every hop, and holds the air link in memory.
	maxHops      = 24
	maxOverheard = 8 << 20
	maxLogged    = 2_000 // entries of a node's key log
)
