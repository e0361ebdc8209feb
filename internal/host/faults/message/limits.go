package message

import "time"

const (
	maxRules  = 256 // that wait at one node
	maxCount  = 10_000
	maxDelay  = time.Hour
	maxOctets = 8192
	// maxEnumerated is the highest value of an IE that is searched for a name.
	maxEnumerated = 255
)
