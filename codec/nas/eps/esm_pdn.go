package eps

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// PDNConnectivityRequest is PDN CONNECTIVITY REQUEST (8.3.20), from the UE.
//
//codec:message 0xd0 uplink PDN connectivity request
type PDNConnectivityRequest struct {
	ESMHeader
	RequestType RequestType `ie:"requestType Half"`
	PDNType     PDNType     `ie:"pdnType Half"`

	ESMInformationTransfer bool      `ie:"0xd0 flag TV1"`
	APN                    ident.APN `ie:"0x28 apn TLV"`
	PCO                    nas.PCO   `ie:"0x27 pco TLV"`
	DeviceProperties       *uint8    `ie:"0xc0 optNibble TV1"`
	NBIFOM                 []byte    `ie:"0x33 opaque TLV"`
	HeaderCompression      []byte    `ie:"0x66 opaque TLV"`
	ExtendedPCO            []byte    `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// PDNConnectivityReject is PDN CONNECTIVITY REJECT (8.3.19), from the network.
//
//codec:message 0xd1 downlink PDN connectivity reject
type PDNConnectivityReject struct {
	ESMHeader
	Cause ESMCause `ie:"esmCause V"`

	PCO                nas.PCO         `ie:"0x27 pco TLV"`
	BackOff            *nas.GPRSTimer3 `ie:"0x37 optTimer3 TLV"`
	ReattemptIndicator []byte          `ie:"0x6b opaque TLV"`
	NBIFOM             []byte          `ie:"0x33 opaque TLV"`
	ExtendedPCO        []byte          `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// PDNDisconnectRequest is PDN DISCONNECT REQUEST (8.3.22), from the UE.
//
//codec:message 0xd2 uplink PDN disconnect request
type PDNDisconnectRequest struct {
	ESMHeader
	LinkedEBI ident.EBI `ie:"ebi Half, spare"`

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// PDNDisconnectReject is PDN DISCONNECT REJECT (8.3.21), from the network.
//
//codec:message 0xd3 downlink PDN disconnect reject
type PDNDisconnectReject struct {
	ESMHeader
	Cause ESMCause `ie:"esmCause V"`

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// ESMInformationRequest is ESM INFORMATION REQUEST (8.3.13), from the network.
//
//codec:message 0xd9 downlink ESM information request
type ESMInformationRequest struct {
	ESMHeader
	nas.Extra
}

// ESMInformationResponse is ESM INFORMATION RESPONSE (8.3.14), from the UE.
//
//codec:message 0xda uplink ESM information response
type ESMInformationResponse struct {
	ESMHeader

	APN         ident.APN `ie:"0x28 apn TLV"`
	PCO         nas.PCO   `ie:"0x27 pco TLV"`
	ExtendedPCO []byte    `ie:"0x7b opaque TLVE"`
	nas.Extra
}
