package enb

import "time"

const (
	maxMMEs       = 32
	maxCells      = 32 // a handover prepares at most 33 cells of the target
	maxNeighbours = 128
	maxListeners  = 4096 // addresses that a cell broadcasts to
	maxCarriers   = 32   // maxObjectId
	maxJobs       = 64   // requests that wait for a UE's present procedure
	maxHeldNAS    = 32   // uplink messages that wait for a path switch
	maxHistory    = 16   // maxnoofCells
	maxPCI        = 503
	maxX2ID       = 4095
	maxDRBID      = 32
	minKeyRefresh = 32
	// A cell's C-RNTIs (TS 36.321 7.1).
	firstRNTI, lastRNTI = 0x003d, 0xfff3
)

const (
	listenerLifetime  = 5 * time.Second
	broadcastInterval = 5120 * time.Millisecond
	// accessTime is for a UE to ask for a connection after random access, and to confirm it.
	accessTime = 3 * time.Second
	// answerTime is for an RRC procedure; RLC gives a dead link up sooner.
	answerTime = 8 * time.Second
	// recoveryTime is for a UE to come back or arrive: T304, T311 and T301 together.
	recoveryTime = 5 * time.Second
	// releaseTime is for the MME to answer a release request, and the UE a release.
	releaseTime = 3 * time.Second
	// preparationTime is TRELOCprep and TS1RELOCprep; overallTime is TX2RELOCoverall
	// and TS1RELOCoverall.
	preparationTime = 3 * time.Second
	overallTime     = 10 * time.Second
	pathSwitchTime  = 4 * time.Second
	// endMarkerTime is how long a target waits for forwarding to end, and a source
	// that has let the UE go keeps forwarding.
	endMarkerTime = time.Second
	setupRetry    = 5 * time.Second
)
