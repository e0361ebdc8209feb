package diameter

import "time"

const (
	// maxMessage is the longest message; a longer one ends its connection.
	maxMessage = 64 << 10
	// maxPending is how many requests may wait for answers on one connection; more fail at once.
	maxPending = 1 << 15
	// maxConnections is how many a server holds, open or not yet.
	maxConnections = 1024
	// maxRemembered is how many octets of requests and answers, at least, are kept to know a
	// duplicate by; at most, twice as many.
	maxRemembered = 4 << 20
	// maxIdentity is the longest host or realm name (RFC 1035).
	maxIdentity = 255

	// exchangeTime is how long a new connection may take over its capabilities.
	exchangeTime = 10 * time.Second
	// farewellTime lets a last message leave, or be answered, before its connection is cut.
	farewellTime = time.Second
)
