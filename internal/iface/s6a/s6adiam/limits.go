package s6adiam

const (
	maxServers = 16
	// maxWaiting is how many requests may wait for a connection; more fail at once.
	maxWaiting = 1 << 15
	// maxHomes is for how many subscribers a client remembers the HSS; then it starts afresh.
	maxHomes = 1 << 20
	// maxAgents is for how many nodes behind agents a server remembers the way.
	maxAgents = 4096
	// maxUnanswered is how many cancellations a server keeps the identifiers of, to send them again.
	maxUnanswered = 1 << 15
	// maxMSISDN is in digits (TS 23.003 3.3).
	maxMSISDN = 15
	// maxAPNs is how many APN configurations of a subscription are kept.
	maxAPNs = 64
)
