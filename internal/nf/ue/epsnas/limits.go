package epsnas

import "github.com/keyhop/keyhop/security/nassec"

const (
	// EPS bearer identities, which also bound the number of PDN connections.
	firstEBI = 5
	lastEBI  = 15
	maxPDNs  = lastEBI - firstEBI + 1
	lastPTI  = 254

	// The UE's COUNT limit lies beyond the MME's, which should act first (4.4.3.5).
	minCountLimit = 16
	maxCountLimit = nassec.MaxCount - 255
)
