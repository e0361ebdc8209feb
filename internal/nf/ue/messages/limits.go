package messages

const (
	maxOutbox   = 64
	maxAttempts = 3 // of a part whose connection ends
	// Beyond these, the oldest makes room.
	maxInbox   = 256
	maxPartial = 16 // concatenated messages that lack a part
)
