package load

import "time"

const (
	maxUEs  = 1_000_000
	maxENBs = 4000 // below a Keyhop MME's associations, and within enbBits
	// Macro eNB ids have 20 bits. A run draws its own from the upper half, within one block, which holds maxENBs.
	enbIDs, lowestENBID, enbIDBlock = 1 << 20, 1 << 19, 1 << 12
	// uesPerENB is the default share of an eNB. maxUEsPerENB leaves its cell C-RNTIs for a neighbour's UEs.
	uesPerENB, maxUEsPerENB = 25_000, 29_000
	defaultConnected        = 100_000
	// ringSize is the most eNBs of one worker, each of which needs a PCI.
	ringSize    = 500
	maxWorkers  = 256
	minRate     = 0.01
	maxRate     = 1e6
	maxWeight   = 1_000_000
	maxDuration = 30 * 24 * time.Hour

	// maxCauses is how many causes of one procedure, or kinds of warning, are told apart.
	maxCauses = 32
	// A timeline has at most maxSlots. They begin as long as firstSlot, or firstPhaseSlot in that of a phase.
	maxSlots       = 256
	firstSlot      = 100 * time.Millisecond
	firstPhaseSlot = time.Millisecond
	maxChartPoints = 50

	// A packet holds an echo with some data, and fits in the largest MTU that a UE believes.
	minPacketSize, maxPacketSize = echoHeaders + 1, 8000

	// A large run may have more garbage than a daemon, in bytes.
	garbagePerUE, maxGarbage = 10 << 10, 1 << 30

	// burst is how many procedures a worker that is late starts before it reads answers again.
	burst = 64
	// procedureLimit ends a procedure that no timer of the UE or the eNB has ended.
	procedureLimit = 30 * time.Second
	// echoLimit is the wait for an echo reply. It lets an MME repeat its paging.
	echoLimit = 10 * time.Second
	// followUpTime is how long a paging waits before it may send a second packet.
	followUpTime = time.Second
	// restLimit is how long a UE may stay busy between procedures before it is switched off.
	restLimit = 15 * time.Second
	// setupLimit is for S1 Setup, coreLimit for the own core to store its subscribers and start.
	setupLimit = 10 * time.Second
	coreLimit  = 10 * time.Minute
	// stopLimit is for what is in flight at an interrupt, and for each step of tearing down.
	stopLimit = 2 * time.Second
)
