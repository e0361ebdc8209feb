package s11

import "github.com/keyhop/keyhop/codec/ident"

// Restorer is a Handler that takes part in network triggered service restoration (TS 23.007 25).
type Restorer interface {
	// PageByIMSI is a gateway's notification of data for a UE of which no node has a record.
	// The UE answers by attaching. It reports whether the UE is paged.
	PageByIMSI(ident.IMSI) bool
}
