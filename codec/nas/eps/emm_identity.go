package eps

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// GUTIReallocationCommand is GUTI REALLOCATION COMMAND (8.2.16), from the network.
//
//codec:message 0x50 downlink GUTI reallocation command
type GUTIReallocationCommand struct {
	GUTI ident.GUTI `ie:"guti LV"`

	TAIList                   TAIList `ie:"0x54 taiList TLV"`
	DCNID                     []byte  `ie:"0x65 opaque TLV" name:"dcn_id"`
	RadioCapabilityID         []byte  `ie:"0x66 opaque TLV"`
	RadioCapabilityIDDeletion *uint8  `ie:"0xb0 optNibble TV1"`
	AccessTechnologyControl   []byte  `ie:"0x20 opaque TLV"`
	nas.Extra
}

// GUTIReallocationComplete is GUTI REALLOCATION COMPLETE (8.2.17), from the UE.
//
//codec:message 0x51 uplink GUTI reallocation complete
type GUTIReallocationComplete struct {
	nas.Extra
}

// IdentityRequest is IDENTITY REQUEST (8.2.18), from the network.
//
//codec:message 0x55 downlink Identity request
type IdentityRequest struct {
	Type nas.IdentityType `ie:"identityType Half, spare"`
	nas.Extra
}

// IdentityResponse is IDENTITY RESPONSE (8.2.19), from the UE.
//
//codec:message 0x56 uplink Identity response
type IdentityResponse struct {
	Identity nas.MobileIdentity `ie:"mobileIdentity LV"`
	nas.Extra
}
