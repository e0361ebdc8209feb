package ue

import "time"

const (
	maxCount = 1_000_000
	// maxDevices bounds the UEs that have a TUN device: each costs a file, a goroutine and buffers.
	maxDevices = 4096
	// maxListed is how many UEs the ues command lists unless told otherwise.
	maxListed = 1000

	// storeTime is what Stop allows for state files, beyond the time for switching off.
	storeTime = 500 * time.Millisecond

	// searchTime is how long a UE that is not registered looks for a cell of its preferred system.
	searchTime = 2 * time.Second

	// returnPause is how long a UE stays in UMTS after a call, so that its last messages there arrive.
	returnPause = 200 * time.Millisecond

	minAttachRate = 0.001
	maxAttachRate = 1e6
)
