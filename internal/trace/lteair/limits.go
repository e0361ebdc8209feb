package lteair

import "time"

const (
	maxSubheaders = 64       // in a MAC PDU
	maxSDU        = 66 << 10 // a PDCP PDU, in octets
	maxSegments   = 64       // of one RLC PDU
	maxHeld       = 16 << 20 // octets that wait in all the flows of one Budget
	remembered    = 1024     // PDUs of a flow that are known again as retransmissions

	// umReordering is how long an unacknowledged flow waits for HARQ to fill a gap.
	umReordering = 100 * time.Millisecond
	// youngSN is the highest first sequence number that is taken to follow lost ones from 0.
	youngSN = 31
)
