package provision

const (
	// MaxBatch is the most subscribers in one import, or one configuration.
	MaxBatch = 1_000_000

	maxImportBytes = 256 << 20
	maxLineBytes   = 16 << 10
	// maxTitleLines is how far down a file the header may be.
	maxTitleLines = 1000
	// maxFaults is how many faults of a file are reported.
	maxFaults = 10
	maxAPNs   = 11
)
