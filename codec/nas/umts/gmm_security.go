package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// PTMSIReallocationCommand is P-TMSI REALLOCATION COMMAND (9.4.7), from the network.
//
//codec:message 0x0810 downlink P-TMSI reallocation command
type PTMSIReallocationCommand struct {
	Identity       nas.MobileIdentity `ie:"identity LV"`
	RAI            ident.RAI          `ie:"rai V"`
	ForceToStandby bool               `ie:"flag3 Half, spare"`

	PTMSISignature *PTMSISignature `ie:"0x19 optSignature TV"`
	DCNID          *[2]byte        `ie:"0x65 optOctets2 TLV" name:"dcn_id"`
	nas.Extra
}

// PTMSIReallocationComplete is P-TMSI REALLOCATION COMPLETE (9.4.8), from the UE.
//
//codec:message 0x0811 uplink P-TMSI reallocation complete
type PTMSIReallocationComplete struct {
	nas.Extra
}

// GMMAuthenticationRequest is AUTHENTICATION AND CIPHERING REQUEST (9.4.9), from the network.
//
//codec:message 0x0812 downlink Authentication and ciphering request
type GMMAuthenticationRequest struct {
	GEA            uint8 `ie:"bits3 Half"`
	IMEISVRequest  bool  `ie:"flag3 Half"`
	ForceToStandby bool  `ie:"flag3 Half"`
	Reference      uint8 `ie:"nibble Half"`

	RAND                          *[16]byte               `ie:"0x21 optOctets16 TV"`
	CKSN                          *CKSN                   `ie:"0x80 optCKSN TV1"`
	AUTN                          *[16]byte               `ie:"0x28 optOctets16 TLV"`
	ReplayedMSNetworkCapability   nas.MSNetworkCapability `ie:"0x31 msCapability TLV"`
	MAC                           *[4]byte                `ie:"0x43 optOctets4 TLV"`
	ReplayedRadioAccessCapability RadioAccessCapability   `ie:"0x33 radioCapability TLV"`
	nas.Extra
}

// GMMAuthenticationResponse is AUTHENTICATION AND CIPHERING RESPONSE (9.4.10), from the UE.
//
//codec:message 0x0813 uplink Authentication and ciphering response
type GMMAuthenticationResponse struct {
	Reference uint8 `ie:"nibble Half, spare"`

	SRES         *[4]byte     `ie:"0x22 optOctets4 TV"`
	IMEISV       ident.IMEISV `ie:"0x23 imeisv TLV"`
	RESExtension []byte       `ie:"0x29 resExtension TLV"`
	MAC          *[4]byte     `ie:"0x43 optOctets4 TLV"`
	nas.Extra
}

// GMMAuthenticationReject is AUTHENTICATION AND CIPHERING REJECT (9.4.11), from the network.
//
//codec:message 0x0814 downlink Authentication and ciphering reject
type GMMAuthenticationReject struct {
	nas.Extra
}

// GMMIdentityRequest is IDENTITY REQUEST (9.4.12), from the network.
//
//codec:message 0x0815 downlink Identity request
type GMMIdentityRequest struct {
	Type           nas.IdentityType `ie:"identityType Half"`
	ForceToStandby bool             `ie:"flag3 Half"`
	nas.Extra
}

// GMMIdentityResponse is IDENTITY RESPONSE (9.4.13), from the UE.
//
//codec:message 0x0816 uplink Identity response
type GMMIdentityResponse struct {
	Identity nas.MobileIdentity `ie:"identity LV"`
	nas.Extra
}

// GMMAuthenticationFailure is AUTHENTICATION AND CIPHERING FAILURE (9.4.10a), from the UE.
//
//codec:message 0x081c uplink Authentication and ciphering failure
type GMMAuthenticationFailure struct {
	Cause GMMCause `ie:"gmmCause V"`

	AUTS *[14]byte `ie:"0x30 optOctets14 TLV"`
	nas.Extra
}
