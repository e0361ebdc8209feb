package eps

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// AuthenticationRequest is AUTHENTICATION REQUEST (8.2.7), from the network.
//
//codec:message 0x52 downlink Authentication request
type AuthenticationRequest struct {
	KSI  KSI      `ie:"ksi Half, spare"`
	RAND [16]byte `ie:"octets16 V"`
	AUTN [16]byte `ie:"octets16 LV"`
	nas.Extra
}

// AuthenticationResponse is AUTHENTICATION RESPONSE (8.2.8), from the UE.
//
//codec:message 0x53 uplink Authentication response
type AuthenticationResponse struct {
	RES []byte `ie:"res LV"`
	nas.Extra
}

// AuthenticationReject is AUTHENTICATION REJECT (8.2.6), from the network.
//
//codec:message 0x54 downlink Authentication reject
type AuthenticationReject struct {
	nas.Extra
}

// AuthenticationFailure is AUTHENTICATION FAILURE (8.2.5), from the UE.
//
//codec:message 0x5c uplink Authentication failure
type AuthenticationFailure struct {
	Cause EMMCause `ie:"emmCause V"`

	AUTS *[14]byte `ie:"0x30 optOctets14 TLV"`
	nas.Extra
}

// SecurityModeCommand is SECURITY MODE COMMAND (8.2.20), from the network.
//
//codec:message 0x5d downlink Security mode command
type SecurityModeCommand struct {
	Algorithms         SecurityAlgorithms   `ie:"algorithms V"`
	KSI                KSI                  `ie:"ksi Half, spare"`
	ReplayedCapability UESecurityCapability `ie:"securityCapability LV"`

	IMEISVRequest                bool     `ie:"0xc0 imeisvRequest TV1"`
	ReplayedNonceUE              *[4]byte `ie:"0x55 optOctets4 TV"`
	NonceMME                     *[4]byte `ie:"0x56 optOctets4 TV"`
	HashMME                      *[8]byte `ie:"0x4f optOctets8 TLV"`
	ReplayedAdditionalCapability []byte   `ie:"0x6f opaque TLV"`
	RadioCapabilityIDRequest     []byte   `ie:"0x37 opaque TLV"`
	CoarseLocationRequest        *uint8   `ie:"0xd0 optNibble TV1"`
	nas.Extra
}

// SecurityModeComplete is SECURITY MODE COMPLETE (8.2.21), from the UE.
//
//codec:message 0x5e uplink Security mode complete
type SecurityModeComplete struct {
	IMEISV            ident.IMEISV `ie:"0x23 imeisv TLV"`
	ReplayedMessage   []byte       `ie:"0x79 opaque TLVE"`
	RadioCapabilityID []byte       `ie:"0x66 opaque TLV"`
	CoarseLocation    []byte       `ie:"0x67 opaque TLV"`
	nas.Extra
}

// SecurityModeReject is SECURITY MODE REJECT (8.2.22), from the UE.
//
//codec:message 0x5f uplink Security mode reject
type SecurityModeReject struct {
	Cause EMMCause `ie:"emmCause V"`
	nas.Extra
}
