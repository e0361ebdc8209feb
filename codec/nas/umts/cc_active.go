package umts

import "github.com/keyhop/keyhop/codec/nas"

// UserInformation is USER INFORMATION (9.3.31), in either direction.
//
//codec:message 0x0310 both User information
type UserInformation struct {
	CCHeader

	UserUser []byte `ie:"0x7e opaque TLV"`
	MoreData bool   `ie:"0xa0 presence TV"`
	nas.Extra
}

// ModifyReject is MODIFY REJECT (9.3.15), in either direction.
//
//codec:message 0x0313 both Modify reject
type ModifyReject struct {
	CCHeader
	Bearer BearerCapability `ie:"bearer LV"`
	Cause  Cause            `ie:"cause LV"`

	LowLayerCompatibility  []byte `ie:"0x7c opaque TLV"`
	HighLayerCompatibility []byte `ie:"0x7d opaque TLV"`
	nas.Extra
}

// Modify is MODIFY (9.3.13), in either direction.
//
//codec:message 0x0317 both Modify
type Modify struct {
	CCHeader
	Bearer BearerCapability `ie:"bearer LV"`

	LowLayerCompatibility  []byte `ie:"0x7c opaque TLV"`
	HighLayerCompatibility []byte `ie:"0x7d opaque TLV"`
	ReverseDirection       bool   `ie:"0xa3 presence TV"`
	ServiceUpgrade         bool   `ie:"0xa4 presence TV"`
	nas.Extra
}

// Hold is HOLD (9.3.10), from the UE.
//
//codec:message 0x0318 uplink Hold
type Hold struct {
	CCHeader
	nas.Extra
}

// HoldAcknowledge is HOLD ACKNOWLEDGE (9.3.11), from the network.
//
//codec:message 0x0319 downlink Hold acknowledge
type HoldAcknowledge struct {
	CCHeader
	nas.Extra
}

// HoldReject is HOLD REJECT (9.3.12), from the network.
//
//codec:message 0x031a downlink Hold reject
type HoldReject struct {
	CCHeader
	Cause Cause `ie:"cause LV"`
	nas.Extra
}

// Retrieve is RETRIEVE (9.3.20), from the UE.
//
//codec:message 0x031c uplink Retrieve
type Retrieve struct {
	CCHeader
	nas.Extra
}

// RetrieveAcknowledge is RETRIEVE ACKNOWLEDGE (9.3.21), from the network.
//
//codec:message 0x031d downlink Retrieve acknowledge
type RetrieveAcknowledge struct {
	CCHeader
	nas.Extra
}

// RetrieveReject is RETRIEVE REJECT (9.3.22), from the network.
//
//codec:message 0x031e downlink Retrieve reject
type RetrieveReject struct {
	CCHeader
	Cause Cause `ie:"cause LV"`
	nas.Extra
}

// ModifyComplete is MODIFY COMPLETE (9.3.14), in either direction.
//
//codec:message 0x031f both Modify complete
type ModifyComplete struct {
	CCHeader
	Bearer BearerCapability `ie:"bearer LV"`

	LowLayerCompatibility  []byte `ie:"0x7c opaque TLV"`
	HighLayerCompatibility []byte `ie:"0x7d opaque TLV"`
	ReverseDirection       bool   `ie:"0xa3 presence TV"`
	nas.Extra
}
