package msc

import "time"

// A UE has one call at a time; a second one finds it busy.
const (
	maxNumbers            = 100_000
	maxNumberDigits       = 15 // ITU-T E.164
	maxAnswerDelay        = time.Minute
	pagingRetransmissions = 3
)
