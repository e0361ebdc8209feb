package auth

const (
	// maxScanned bounds the subscribers that are tried on a challenge whose IMSI is unknown.
	maxScanned = 100_000
	// Over a whole capture there is credit for firstTrials, and each challenge earns trialsPerChallenge.
	firstTrials        = 1_000_000
	trialsPerChallenge = 100
	// maxFound is how many of the subscribers so found are tried first, at no cost in credit.
	maxFound = 100
	// maxVectors bounds the vectors that are kept from the capture.
	maxVectors = 4_096
	// maxTransferred bounds the subscribers whose contexts are kept from S10 and S3, and transfersEach those of one.
	maxTransferred = 2_048
	transfersEach  = 4
	// latestTransfers are tried for a UE whose IMSI is unknown.
	latestTransfers = 32
	// maxLogged bounds the keys of a key log that are tried on one message.
	maxLogged = 256
)
