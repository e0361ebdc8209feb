package check

import "time"

// What a run asks of the MME. Open5GS takes 64 eNBs by default, and loses attaches with more than 64 in flight.
const (
	// MaxSubscribers is how many of those given a run may try.
	MaxSubscribers = 1000
	// maxPool is how many it uses. The cases take them in turn, so one that a fault has left in a bad state spoils few.
	maxPool = 128
	// minPool is how many it looks for even if one case runs at a time.
	minPool = 4
	// probesAtOnce is the attaches in flight while it finds subscribers. So many unknown ones in a row end the search.
	probesAtOnce = 32

	defaultENBs, maxENBs = 48, 127 // associations at once
	// firstENBID is far from the ids that people give real eNBs, as an MME may drop one whose id comes again.
	firstENBID = 0xfff00

	// MaxCaseMessages is how many S1AP messages a case may send each time that it is played.
	MaxCaseMessages = 1000
	// maxErrandMessages is the same for finding a subscriber, and for each try at detaching one.
	maxErrandMessages = 40
	// maxFailedDials in a row show that the MME has gone.
	maxFailedDials = 3

	// maxCaseFileSize is in bytes.
	maxCaseFileSize = 1 << 20
	// maxWords is how many characters a report gives to what the MME did.
	maxWords = 1000
)

const (
	// defaultPatience is below the 6 s after which an MME repeats most messages.
	defaultPatience = 5 * time.Second
	defaultSilence  = time.Second
	// maxSettle leaves room for a few such waits before a timer of the MME expires.
	defaultSettle, maxSettle = 100 * time.Millisecond, time.Second
	// diameterPatience covers the 30 s after which a node dials its HSS again (RFC 6733 12, Tc).
	diameterPatience = 35 * time.Second
	// pollInterval is how soon a run notices that it is to stop.
	pollInterval = 50 * time.Millisecond
)
