package mme

import "time"

// Sizes of tables and queues. The number of UEs is the setting max-ues.
const (
	maxAssociations  = 1 << 16
	maxS1Connections = 1 << 20 // UE-associated S1 connections, over all eNBs
	// maxRadioCapability is in octets. A longer one is not kept, so the eNB asks the UE each time.
	maxRadioCapability = 1 << 16
	maxQueued          = 16  // procedures that wait their turn, for one UE
	maxHeld            = 16  // NAS messages that wait for a handover or for new keys
	maxDeferred        = 4   // handover requests that wait for the source eNB's answer
	maxX2Sources       = 4   // X2 sources whose late messages are still recognised
	maxPLMNs           = 32  // in Served GUMMEIs (TS 36.413 9.1.8.5)
	maxEquivalentPLMNs = 15  // TS 24.008 10.5.1.13
	maxGNBs            = 256 // en-gNBs of one eNB
	maxPeers           = 255
	maxOffloading      = 64 // UEs that the command offload pages and releases at once
)

// Loading records.
const (
	maxAPNLists = 1024 // different lists of APNs that records share
	// The gateway is told of maxReleasedAtOnce UEs that were connected in each releaseInterval.
	maxReleasedAtOnce, releaseInterval = 200, 20 * time.Millisecond
)

// Overload control.
const (
	reviewInterval = time.Second
	// These are in per cent. The last tenth leaves an eNB room for registered UEs.
	reductionStep, maxReduction = 30, 90
)

// Numbers of tries.
const (
	nasRetransmissions            = 4 // TS 24.301 tables 10.2.2 and 10.3.2
	esmInformationRetransmissions = 2 // T3489
	pagingRetransmissions         = 3
	pagingWindows                 = 2  // in which a UE with extended DRX is paged
	maxHandoverRetries            = 32 // of a request that handovers keep interrupting
)

const (
	// maxNCCLead is how far the NH chain may run ahead of the UE. NCC has three
	// bits, and a path switch may add one more step.
	maxNCCLead = 6
	// minRekeyCount keeps a re-key from using enough COUNTs to start the next.
	minRekeyCount = 4
	// The EPS bearer identities (TS 24.007 11.2.3.1.5).
	firstEBI, lastEBI = 5, 15
)

// repeatedAnswerWait is how long after one Security Mode Complete the answer to a repeated command may come.
const repeatedAnswerWait = time.Second

// hssDetachDeadline is how long a UE can put off the detach that the HSS has asked for. By default,
// paging and all copies of a Detach Request take less.
const hssDetachDeadline = time.Minute

// windowLead is how long before a paging time window its paging is sent. The clocks of an
// MME and an eNB may differ by as much (TS 23.682 4.5.13).
const windowLead = 2 * time.Second

// maxNetworkName is in characters. At four octets each, the name still fits its IE.
const maxNetworkName = 63
