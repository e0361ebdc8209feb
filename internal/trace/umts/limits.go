package umts

import "time"

// What is least recently used is forgotten first; its later messages are unchecked.
const (
	maxUEs         = 10_000
	maxConnections = 4_000 // of each of RRC and SCCP
	maxNodes       = 2_000
	maxRecent      = 4_096
	maxWays        = 16 // taps, hops and listeners that are told apart for one message
	maxKeySets     = 4  // of one UE in one domain
	maxConfigs     = 6  // of one domain on one connection
	maxStarts      = 8  // START values remembered
	maxRANAP       = 16 << 10
	maxHeld        = 16 << 20 // octets of RLC PDUs that wait, over all connections
	wireKeys       = 32       // the latest keys of Iu, tried on a connection without any
)

const (
	// looseCycles is how many cycles of RRC sequence numbers may pass unseen under a
	// configuration, when another has been in use or messages may be lost.
	looseCycles = 4
	// farCycles is how far a search goes, after a gap in the capture or for a wrong COUNT-I.
	farCycles = 512
	// startsAbove is how far above the COUNTs in use an RNC may put a START.
	startsAbove = 4

	// A flow that stays unreadable is searched this often, and then once in searchAgain SDUs.
	searchesPerFlow = 8
	searchAgain     = 64

	// sameMessage is how far apart two taps, or two hops of a signalling network, may see one message.
	sameMessage = 2 * time.Second
)
