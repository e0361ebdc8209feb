package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// AuthenticationReject is AUTHENTICATION REJECT (9.2.1), from the network.
//
//codec:message 0x0511 downlink Authentication reject
type AuthenticationReject struct {
	MMHeader
	nas.Extra
}

// AuthenticationRequest is AUTHENTICATION REQUEST (9.2.2), from the network.
//
//codec:message 0x0512 downlink Authentication request
type AuthenticationRequest struct {
	MMHeader
	CKSN CKSN     `ie:"cksn Half, spare"`
	RAND [16]byte `ie:"octets16 V"`

	AUTN *[16]byte `ie:"0x20 optOctets16 TLV"`
	nas.Extra
}

// AuthenticationResponse is AUTHENTICATION RESPONSE (9.2.3), from the UE.
//
//codec:message 0x0514 uplink Authentication response
type AuthenticationResponse struct {
	MMHeader
	SRES [4]byte `ie:"octets4 V"`

	RESExtension []byte `ie:"0x21 resExtension TLV"`
	nas.Extra
}

// IdentityRequest is IDENTITY REQUEST (9.2.10), from the network.
//
//codec:message 0x0518 downlink Identity request
type IdentityRequest struct {
	MMHeader
	Type nas.IdentityType `ie:"identityType Half, spare"`
	nas.Extra
}

// IdentityResponse is IDENTITY RESPONSE (9.2.11), from the UE.
//
//codec:message 0x0519 uplink Identity response
type IdentityResponse struct {
	MMHeader
	Identity nas.MobileIdentity `ie:"identity LV"`

	MappedPTMSI    bool            `ie:"0xe0 flag TV1"`
	RAI            *ident.RAI      `ie:"0x1b optRAI TLV"`
	PTMSISignature *PTMSISignature `ie:"0x19 optSignature TLV"`
	nas.Extra
}

// TMSIReallocationCommand is TMSI REALLOCATION COMMAND (9.2.17), from the network.
//
//codec:message 0x051a downlink TMSI reallocation command
type TMSIReallocationCommand struct {
	MMHeader
	LAI      ident.LAI          `ie:"lai V"`
	Identity nas.MobileIdentity `ie:"identity LV"`
	nas.Extra
}

// TMSIReallocationComplete is TMSI REALLOCATION COMPLETE (9.2.18), from the UE.
//
//codec:message 0x051b uplink TMSI reallocation complete
type TMSIReallocationComplete struct {
	MMHeader
	nas.Extra
}

// AuthenticationFailure is AUTHENTICATION FAILURE (9.2.3a), from the UE.
//
//codec:message 0x051c uplink Authentication failure
type AuthenticationFailure struct {
	MMHeader
	Cause MMCause `ie:"mmCause V"`

	AUTS *[14]byte `ie:"0x22 optOctets14 TLV"`
	nas.Extra
}
