package clock

import "time"

const (
	// maxMarks bounds the marks of all captures. Beyond its share, a capture keeps a sample.
	maxMarks = 1 << 16
	// Tolerance is how long a message may take from one tap to another whose clock agrees.
	Tolerance = 100 * time.Millisecond
	// oneIn is the least share of their marks that captures of one session have in common, where they
	// overlap. Fewer are repeats, such as a request that is sent again in the next file of a series.
	oneIn = 4
)
