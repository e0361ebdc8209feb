package smsc

import "time"

// Numbers of stored messages, of which each part of a concatenated one counts.
const (
	maxMessages = 100_000 // the most that max-messages may be
	// These keep one subscriber from filling the store. Each holds two texts of the greatest length.
	maxPerSender, maxPerRecipient = 512, 512
)

const (
	// pagingTimeout is for a node that never answers Page. It outlasts an MME's paging.
	pagingTimeout = time.Minute
	// The pause before another attempt doubles from the first to the last.
	firstRetry, lastRetry = 30 * time.Second, 30 * time.Minute
)

// minInternational is how many digits a number needs to be shown with a plus.
const minInternational = 7

// imsiDigits is how many an IMSI must have to be dialled.
const imsiDigits = 15

// maxNumbers bounds the numbers that are learnt from a remote HSS. Beyond it, a new one replaces any other.
const maxNumbers = 1 << 22
