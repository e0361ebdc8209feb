package gw

import "time"

const (
	maxAPNs       = 64
	maxDNSServers = 4
	minMTU        = 1280 // IPv6's least (RFC 8200)
	maxMTU        = 9000

	maxContexts = 1 << 20
	// maxBearers is how many identities a UE has, 5 to 15.
	maxBearers = 11

	// Downlink packets wait for an idle UE within these bounds; later ones are dropped.
	maxBufferedPerUE = 256
	maxBufferedBytes = 64 << 20
	maxBufferTime    = time.Minute

	// maxComplaintsPerSecond bounds Error Indications and the like, which anyone can provoke.
	maxComplaintsPerSecond = 200

	// restingAddresses is how many released addresses wait before one is given
	// out again, so that a UE rarely gets its predecessor's traffic.
	restingAddresses = 1024

	// advertisementInterval is MaxRtrAdvInterval of TS 29.061 11.2.1.3.4.
	advertisementInterval = 6 * time.Hour
)
