package verdict

const (
	// MaxKeys, MaxUEs and MaxFindings bound the lists of a Summary. Its counts are of everything.
	MaxKeys     = 20_000
	MaxUEs      = 10_000
	MaxFindings = 1_000
	// MaxProcedures are listed, and after them only failures.
	MaxProcedures = 10_000
	maxCounts     = 64 // names of what was skipped

	maxKnownKeys   = 1 << 14 // remembered, so that one derived twice is listed once
	maxKnownChecks = 1 << 14 // that wait to be seen on a second link
	maxKnownUses   = 1 << 15 // COUNTs remembered, to tell a replay from a reuse

	// delay is how many messages wait before they are given out. By then the UE
	// that opened a connection has usually said who it is.
	delay = 256

	// A search for a failure's cause tries thousands of keys. There is credit for
	// firstSearches, and one more is earned by every messagesPerSearch.
	firstSearches     = 400
	messagesPerSearch = 200
)
