package s11

import "github.com/keyhop/keyhop/codec/ident"

// UsageReport is a Change Notification Request with an eNB's counts of what a
// secondary RAT has carried (7.3.14, TS 23.401 5.7A.3).
type UsageReport struct {
	Context ContextID
	Usage   []SecondaryRATUsage
}

// SecondaryRATUsage is one bearer's traffic in one period (8.132).
type SecondaryRATUsage struct {
	EBI              ident.EBI
	Unlicensed       bool   // otherwise NR
	Start, End       uint32 // in seconds since 1900
	Uplink, Downlink uint64 // in octets
}
