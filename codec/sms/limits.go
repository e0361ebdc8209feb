package sms

const (
	// MaxParts is how many parts a concatenated message can have (TS 23.040 9.2.3.24.1).
	MaxParts = 255

	// These are in octets.
	maxRPDU     = 248 // TS 24.011 8.1.4.1
	maxTPDU     = 232 // TS 24.011 8.2.5.3
	maxUserData = 140 // TS 23.040 9.2.3.24

	// An address has ten octets for its digits or letters (TS 23.040 9.1.2.5).
	maxDigits, maxLetters = 20, 11
)
