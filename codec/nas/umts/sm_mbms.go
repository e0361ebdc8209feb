package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// ActivateMBMSContextRequest is ACTIVATE MBMS CONTEXT REQUEST (9.5.22), from the UE.
//
//codec:message 0x0a56 uplink Activate MBMS context request
type ActivateMBMSContextRequest struct {
	SMHeader
	EnhancedNSAPI      uint8      `ie:"octet V"`
	LLCSAPI            uint8      `ie:"nibble V" name:"llc_sapi"`
	BearerCapabilities []byte     `ie:"opaque LV"`
	Address            PDPAddress `ie:"pdpAddress LV"`
	APN                ident.APN  `ie:"apn LV"`

	MBMSOptions []byte `ie:"0x35 opaque TLV"`
	LowPriority bool   `ie:"0xc0 flag TV1"`
	nas.Extra
}

// ActivateMBMSContextAccept is ACTIVATE MBMS CONTEXT ACCEPT (9.5.23), from the network.
//
//codec:message 0x0a57 downlink Activate MBMS context accept
type ActivateMBMSContextAccept struct {
	SMHeader
	TMGI    []byte `ie:"opaque LV"`
	LLCSAPI uint8  `ie:"nibble V" name:"llc_sapi"`

	MBMSOptions []byte `ie:"0x35 opaque TLV"`
	nas.Extra
}

// ActivateMBMSContextReject is ACTIVATE MBMS CONTEXT REJECT (9.5.24), from the network.
//
//codec:message 0x0a58 downlink Activate MBMS context reject
type ActivateMBMSContextReject struct {
	SMHeader
	Cause SMCause `ie:"smCause V"`

	MBMSOptions        []byte          `ie:"0x35 opaque TLV"`
	BackOff            *nas.GPRSTimer3 `ie:"0x37 optTimer3 TLV"`
	ReattemptIndicator *uint8          `ie:"0x6b optOctet TLV"`
	nas.Extra
}

// RequestMBMSContextActivation is REQUEST MBMS CONTEXT ACTIVATION (9.5.25), from the network.
//
//codec:message 0x0a59 downlink Request MBMS context activation
type RequestMBMSContextActivation struct {
	SMHeader
	LinkedNSAPI ident.NSAPI `ie:"nsapi V"`
	Address     PDPAddress  `ie:"pdpAddress LV"`
	APN         ident.APN   `ie:"apn LV"`

	MBMSOptions []byte `ie:"0x35 opaque TLV"`
	nas.Extra
}

// RequestMBMSContextActivationReject is REQUEST MBMS CONTEXT ACTIVATION REJECT (9.5.26), from the UE.
//
//codec:message 0x0a5a uplink Request MBMS context activation reject
type RequestMBMSContextActivationReject struct {
	SMHeader
	Cause SMCause `ie:"smCause V"`

	MBMSOptions []byte `ie:"0x35 opaque TLV"`
	nas.Extra
}
