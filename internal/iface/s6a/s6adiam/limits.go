package s6adiam

const (
	maxServers = 16
	// maxWaiting is how many requests may wait for a connection; more fail at once.
	maxWaiting = 1 << 15
	// maxHomes is the most subscribers whose HSS a client remembers; then it starts afresh.
	maxHomes = 1 << 20
	// maxAgents is the most nodes behind agents to which a server remembers the way.
	maxAgents = 4096
	// maxUnanswered is how many cancellations a server keeps the identifiers of, to send them again.
	maxUnanswered = 1 << 15
	// maxMSISDN is in digits (TS 23.003 3.3).
	maxMSISDN = 15
	// maxAPNs is how many APN configurations of a subscription are kept.
	maxAPNs = 64
)
