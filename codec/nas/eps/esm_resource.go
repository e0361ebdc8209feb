package eps

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/tft"
)

// BearerResourceAllocationRequest is BEARER RESOURCE ALLOCATION REQUEST (8.3.8), from the UE.
//
//codec:message 0xd4 uplink Bearer resource allocation request
type BearerResourceAllocationRequest struct {
	ESMHeader
	LinkedEBI ident.EBI   `ie:"ebi Half, spare"`
	TFT       tft.Encoded `ie:"template LV"`
	QoS       QoS         `ie:"qos LV"`

	PCO              nas.PCO `ie:"0x27 pco TLV"`
	DeviceProperties *uint8  `ie:"0xc0 optNibble TV1"`
	NBIFOM           []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO      []byte  `ie:"0x7b opaque TLVE"`
	ExtendedQoS      []byte  `ie:"0x5c opaque TLV"`
	nas.Extra
}

// BearerResourceAllocationReject is BEARER RESOURCE ALLOCATION REJECT (8.3.7), from the network.
//
//codec:message 0xd5 downlink Bearer resource allocation reject
type BearerResourceAllocationReject struct {
	ESMHeader
	Cause ESMCause `ie:"esmCause V"`

	PCO                nas.PCO         `ie:"0x27 pco TLV"`
	BackOff            *nas.GPRSTimer3 `ie:"0x37 optTimer3 TLV"`
	ReattemptIndicator []byte          `ie:"0x6b opaque TLV"`
	NBIFOM             []byte          `ie:"0x33 opaque TLV"`
	ExtendedPCO        []byte          `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// BearerResourceModificationRequest is BEARER RESOURCE MODIFICATION REQUEST (8.3.10), from the UE.
//
//codec:message 0xd6 uplink Bearer resource modification request
type BearerResourceModificationRequest struct {
	ESMHeader
	FilterEBI ident.EBI   `ie:"ebi Half, spare"`
	TFT       tft.Encoded `ie:"template LV"`

	QoS               *QoS      `ie:"0x5b optQoS TLV"`
	Cause             *ESMCause `ie:"0x58 optESMCause TV"`
	PCO               nas.PCO   `ie:"0x27 pco TLV"`
	DeviceProperties  *uint8    `ie:"0xc0 optNibble TV1"`
	NBIFOM            []byte    `ie:"0x33 opaque TLV"`
	HeaderCompression []byte    `ie:"0x66 opaque TLV"`
	ExtendedPCO       []byte    `ie:"0x7b opaque TLVE"`
	ExtendedQoS       []byte    `ie:"0x5c opaque TLV"`
	nas.Extra
}

// BearerResourceModificationReject is BEARER RESOURCE MODIFICATION REJECT (8.3.9), from the network.
//
//codec:message 0xd7 downlink Bearer resource modification reject
type BearerResourceModificationReject struct {
	ESMHeader
	Cause ESMCause `ie:"esmCause V"`

	PCO                nas.PCO         `ie:"0x27 pco TLV"`
	BackOff            *nas.GPRSTimer3 `ie:"0x37 optTimer3 TLV"`
	ReattemptIndicator []byte          `ie:"0x6b opaque TLV"`
	NBIFOM             []byte          `ie:"0x33 opaque TLV"`
	ExtendedPCO        []byte          `ie:"0x7b opaque TLVE"`
	nas.Extra
}
