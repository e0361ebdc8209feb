package lte

import "time"

// What is least recently used is forgotten first; its later messages are unchecked.
const (
	maxUEs         = 20_000
	maxConnections = 10_000 // on S1
	maxRadioLinks  = 4_000  // C-RNTIs
	maxNodes       = 2_000  // each of eNBs, cells and associations
	maxRecent      = 4_096  // messages remembered, to know them again on another link
	maxContexts    = 6      // of one UE
	maxSameRNTI    = 8      // cells in which one C-RNTI is in use at once
	maxCopies      = 8      // plain copies in a UE's log that wait for their messages
	maxPadding     = 32     // zeros after a protected message in such a log
	maxFlows       = 48     // of one radio link
)

// How far a search for a cause goes.
const (
	countsAround    = 8   // COUNT off by up to this, and by up to this many cycles
	cyclesAdrift    = 256 // cycles of sequence numbers that a capture may have missed
	cyclesUnkeyed   = 4   // likewise, when the key must be found too
	countsBeyond    = 300 // uplink NAS COUNTs that a K_eNB may wrongly come from
	stepsBeyond     = 24  // NHs past the expected one
	wireKeys        = 32  // the latest K_eNBs of S1 and X2, tried on a radio link without keys
	searchesPerKey  = 3
	shortMACTrials  = 96 // more would fit 16 bits by chance too often
	hyperFrameTries = 64
)

const (
	// sameMessage is how far apart two taps may see one message.
	sameMessage = 2 * time.Second
	// copyLife is how long a plain copy waits for its message, which may wait for a connection.
	copyLife = 3 * time.Second
	// handoverLife is longer than any T304 and T311.
	handoverLife = time.Minute
)
