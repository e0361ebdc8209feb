package eps

import "github.com/keyhop/keyhop/codec/nas"

// DetachRequest is DETACH REQUEST (8.2.11.1), from the UE.
//
//codec:message 0x45 uplink Detach request
type DetachRequest struct {
	Type     DetachType `ie:"detachType Half"`
	KSI      KSI        `ie:"ksi Half"`
	Identity Identity   `ie:"identity LV"`
	nas.Extra
}

// NetworkDetachRequest is DETACH REQUEST (8.2.11.2), from the network.
//
//codec:message 0x45 downlink Detach request
type NetworkDetachRequest struct {
	Type NetworkDetachType `ie:"networkDetachType Half, spare"`

	Cause                       *EMMCause       `ie:"0x53 optEMMCause TV"`
	LowerBoundTimer             *nas.GPRSTimer3 `ie:"0x1c optTimer3 TLV"`
	ForbiddenForRoaming         TAIList         `ie:"0x1d taiList TLV"`
	ForbiddenForRegionalService TAIList         `ie:"0x1e taiList TLV"`
	AccessTechnologyControl     []byte          `ie:"0x20 opaque TLV"`
	StoreAndForward             []byte          `ie:"0x21 opaque TLV"`
	DisasterReturnWait          []byte          `ie:"0x24 opaque TLV"`
	nas.Extra
}

// DetachAccept is DETACH ACCEPT (8.2.10), in either direction.
//
//codec:message 0x46 both Detach accept
type DetachAccept struct {
	nas.Extra
}
