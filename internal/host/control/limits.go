package control

import "time"

const (
	maxRequest  = 1 << 20 // bytes; room for a command's environment
	maxResult   = 256 << 20
	maxResponse = maxResult + 1<<10
	maxFiles    = 3
	maxClients  = 256
	// ioLimit is how long a client may take to send its request or read the answer.
	ioLimit = 10 * time.Second
	// maxSameKind is how many daemons of one kind get a default socket.
	maxSameKind = 1000
	// maxPath is the room in a sockaddr_un.
	maxPath = 107
)
