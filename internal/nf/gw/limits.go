package gw

import "time"

const (
	maxAPNs       = 64
	maxDNSServers = 4
	maxPCSCFs     = 4
	minMTU        = 1280 // IPv6's least (RFC 8200)
	maxMTU        = 9000

	maxContexts = 1 << 20
	// maxBearers is how many identities a UE has, 5 to 15.
	maxBearers = 11

	// Downlink packets wait for an idle UE within these bounds; later ones are dropped.
	maxBufferedPerUE = 256
	maxBufferedBytes = 64 << 20
	maxBufferTime    = time.Minute
	// maxExtendedBufferTime is the most that an MME can ask for. It covers two of the longest eDRX cycles.
	maxExtendedBufferTime = 3 * time.Hour

	// A shaper queues queueTime of its rate. To take TCP's first window whole, that is minQueue
	// octets at least, unless those would wait for more than a second. With four times as
	// much, TCP at 1 Mbit/s is so slow to repair a loss that it falls 15% short in five seconds.
	queueTime = 100 * time.Millisecond
	minQueue  = 16 << 10
	maxQueue  = 4 << 20
	// maxQueuedBytes bounds all the shapers together, and maxSpareBytes what is kept for them to use again.
	maxQueuedBytes = 64 << 20
	maxSpareBytes  = 8 << 20
	// maxBurst is how much of a rate may be saved up, which makes good a late timer.
	maxBurst = 50 * time.Millisecond
	// minShaperWait has a fast shaper send its packets in batches.
	minShaperWait = time.Millisecond

	// maxComplaintsPerSecond bounds Error Indications and the like, which anyone can provoke.
	maxComplaintsPerSecond = 200

	// restingAddresses is how many released addresses wait before one is given
	// out again, so that a UE rarely gets its predecessor's traffic.
	restingAddresses = 1024

	// advertisementInterval is MaxRtrAdvInterval of TS 29.061 11.2.1.3.4.
	advertisementInterval = 6 * time.Hour
)
