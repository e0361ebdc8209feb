package lab

const (
	// maxNodes keeps each kind within one octet of its addresses.
	maxNodes = 100
	// maxEvents is how many events a journal keeps in memory.
	maxEvents = 1_000_000
	// maxLine is the longest line of a daemon's log; a longer one is cut in pieces.
	maxLine = 64 << 10
	// maxOutput is how much of the end of a command's output is kept.
	maxOutput = 1 << 20
)
