package core

import "time"

// What is least recently used is forgotten first.
const (
	maxNodes     = 2_000  // each of nodes, and of pairs of them
	maxExchanges = 2_048  // requests that are remembered, for their answers and their copies
	maxSessions  = 10_000 // ends of GTP-C tunnels
	maxTunnels   = 10_000 // ends of GTP-U tunnels
	maxFlows     = 5_000  // UEs whose user packets are counted
	maxRecent    = 4_096  // things seen on S1 or Iu, that a message of the core may repeat
	maxHops      = 8      // of a Diameter request
	maxDepth     = 8      // of grouped AVPs
)

const (
	// sameMessage is how far apart two taps may see one message, and sameFrame one tap on two interfaces.
	sameMessage = 2 * time.Second
	sameFrame   = 500 * time.Microsecond
	// exchangeLife is longer than any node repeats a request.
	exchangeLife = 2 * time.Minute
	// soon is how long a node may take to pass on what it was told.
	soon = 5 * time.Second

	// User data is one-way if oneWayPackets went in one direction, and none came back within oneWayTime.
	oneWayPackets = 3
	oneWayTime    = time.Second
)
