package umts

import "github.com/keyhop/keyhop/codec/nas"

// Disconnect is DISCONNECT (9.3.7), in either direction.
//
//codec:message 0x0325 both Disconnect
type Disconnect struct {
	CCHeader
	Cause Cause `ie:"cause LV"`

	Facility       []byte             `ie:"0x1c opaque TLV"`
	Progress       *ProgressIndicator `ie:"0x1e optProgress TLV"`
	UserUser       []byte             `ie:"0x7e opaque TLV"`
	AllowedActions *uint8             `ie:"0x7b optOctet TLV"`
	SSVersion      []byte             `ie:"0x7f opaque TLV"`
	nas.Extra
}

// ReleaseComplete is RELEASE COMPLETE (9.3.19), in either direction.
//
//codec:message 0x032a both Release complete
type ReleaseComplete struct {
	CCHeader

	Cause     *Cause `ie:"0x08 optCause TLV"`
	Facility  []byte `ie:"0x1c opaque TLV"`
	UserUser  []byte `ie:"0x7e opaque TLV"`
	SSVersion []byte `ie:"0x7f opaque TLV"`
	nas.Extra
}

// Release is RELEASE (9.3.18), in either direction.
//
//codec:message 0x032d both Release
type Release struct {
	CCHeader

	Cause       *Cause `ie:"0x08 optCause TLV"`
	SecondCause *Cause `ie:"0x08 optCause TLV"`
	Facility    []byte `ie:"0x1c opaque TLV"`
	UserUser    []byte `ie:"0x7e opaque TLV"`
	SSVersion   []byte `ie:"0x7f opaque TLV"`
	nas.Extra
}
