package ident

import "fmt"

type (
	// IMEI is a terminal's identity: 15 decimal digits, the last one spare.
	IMEI string
	// TMSI is a UE's temporary identity in a NAS mobile identity: a TMSI, P-TMSI or M-TMSI.
	TMSI uint32
	// LAC is a location area code.
	LAC uint16
)

// LAI is a location area identity.
type LAI struct {
	PLMN PLMN `json:"plmn"`
	LAC  LAC  `json:"lac"`
}

func (l LAI) String() string { return fmt.Sprintf("%v-%d", l.PLMN, l.LAC) }

// MSISDN is a subscriber's number in international format, as up to 15 digits (TS 23.003 3.3).
type MSISDN string
