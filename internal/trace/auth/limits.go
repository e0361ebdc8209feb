package auth

const (
	// maxScanned bounds the subscribers that are tried on a challenge whose IMSI is unknown.
	maxScanned = 100_000
	// Over a whole capture there is credit for firstTrials, and each challenge earns trialsPerChallenge.
	firstTrials        = 1_000_000
	trialsPerChallenge = 100
	// maxFound is how many of the subscribers so found are tried first, at no cost in credit.
	maxFound = 100
	// maxLogged bounds the keys of a key log that are tried on one message.
	maxLogged = 256
)
