package epsnas

import (
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/security/nassec"
)

const (
	// EPS bearer identities, which also bound the number of PDN connections.
	firstEBI = 5
	lastEBI  = 15
	maxPDNs  = lastEBI - firstEBI + 1
	lastPTI  = 254
	// maxTransactions bounds the requests for bearer resources that wait for the network.
	maxTransactions = 32

	// maxCredential lets the user name and the password fit the options IE beside all that the UE asks for.
	maxCredential = 48

	// What the IEs of power saving can say.
	maxActiveTime              = 186 * time.Minute
	maxPSMPeriod               = longestTimer
	minEDRXCycle, maxEDRXCycle = nas.Hyperframe / 2, 256 * nas.Hyperframe
	maxEDRXWindow              = 16 * nas.WindowUnit

	// The UE's COUNT limit lies beyond the MME's, which should act first (4.4.3.5).
	minCountLimit = 16
	maxCountLimit = nassec.MaxCount - 255
)

// longestTimer is the most that a GPRS timer 3 can say.
const longestTimer = 9920 * time.Hour
