package epsnas

import (
	"time"

	"github.com/keyhop/keyhop/security/nassec"
)

const (
	// maxAttempts is the limit of every attempt counter, and of the times that a
	// request is sent (TS 24.301 5.5.1.2.6, 5.5.2.2.4, 5.5.3.2.6, 6.5.1.5).
	maxAttempts = 5
	// servicePause separates the attempts at a service request.
	servicePause = time.Second

	// EPS bearer identities, which also bound the number of PDN connections.
	firstEBI = 5
	lastEBI  = 15
	maxPDNs  = lastEBI - firstEBI + 1
	lastPTI  = 254

	// The UE's COUNT limit lies beyond the MME's, which should act first (4.4.3.5).
	minCountLimit = 16
	maxCountLimit = nassec.MaxCount - 255
)
