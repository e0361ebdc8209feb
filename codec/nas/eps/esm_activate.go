package eps

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/tft"
)

// ActivateDefaultBearerRequest is ACTIVATE DEFAULT EPS BEARER CONTEXT REQUEST (8.3.6), from the network.
//
//codec:message 0xc1 downlink Activate default EPS bearer context request
type ActivateDefaultBearerRequest struct {
	ESMHeader
	QoS     QoS        `ie:"qos LV"`
	APN     ident.APN  `ie:"apn LV"`
	Address PDNAddress `ie:"pdnAddress LV"`

	TransactionID          []byte    `ie:"0x5d opaque TLV"`
	UMTSQoS                []byte    `ie:"0x30 opaque TLV"`
	LLCSAPI                *uint8    `ie:"0x32 optOctet TV" name:"llc_sapi"`
	RadioPriority          *uint8    `ie:"0x80 optNibble TV1"`
	PacketFlowID           []byte    `ie:"0x34 opaque TLV"`
	AMBR                   *AMBR     `ie:"0x5e optAMBR TLV"`
	Cause                  *ESMCause `ie:"0x58 optESMCause TV"`
	PCO                    nas.PCO   `ie:"0x27 pco TLV"`
	ConnectivityType       *uint8    `ie:"0xb0 optNibble TV1"`
	WLANOffload            *uint8    `ie:"0xc0 optNibble TV1"`
	NBIFOM                 []byte    `ie:"0x33 opaque TLV"`
	HeaderCompression      []byte    `ie:"0x66 opaque TLV"`
	ControlPlaneOnly       *uint8    `ie:"0x90 optNibble TV1"`
	ExtendedPCO            []byte    `ie:"0x7b opaque TLVE"`
	ServingPLMNRateControl []byte    `ie:"0x6e opaque TLV"`
	ExtendedAMBR           []byte    `ie:"0x5f opaque TLV"`
	nas.Extra
}

// ActivateDefaultBearerAccept is ACTIVATE DEFAULT EPS BEARER CONTEXT ACCEPT (8.3.4), from the UE.
//
//codec:message 0xc2 uplink Activate default EPS bearer context accept
type ActivateDefaultBearerAccept struct {
	ESMHeader

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// ActivateDefaultBearerReject is ACTIVATE DEFAULT EPS BEARER CONTEXT REJECT (8.3.5), from the UE.
//
//codec:message 0xc3 uplink Activate default EPS bearer context reject
type ActivateDefaultBearerReject struct {
	ESMHeader
	Cause ESMCause `ie:"esmCause V"`

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// ActivateDedicatedBearerRequest is ACTIVATE DEDICATED EPS BEARER CONTEXT REQUEST (8.3.3), from the network.
//
//codec:message 0xc5 downlink Activate dedicated EPS bearer context request
type ActivateDedicatedBearerRequest struct {
	ESMHeader
	LinkedEBI ident.EBI   `ie:"ebi Half, spare"`
	QoS       QoS         `ie:"qos LV"`
	TFT       tft.Encoded `ie:"template LV"`

	TransactionID []byte  `ie:"0x5d opaque TLV"`
	UMTSQoS       []byte  `ie:"0x30 opaque TLV"`
	LLCSAPI       *uint8  `ie:"0x32 optOctet TV" name:"llc_sapi"`
	RadioPriority *uint8  `ie:"0x80 optNibble TV1"`
	PacketFlowID  []byte  `ie:"0x34 opaque TLV"`
	PCO           nas.PCO `ie:"0x27 pco TLV"`
	WLANOffload   *uint8  `ie:"0xc0 optNibble TV1"`
	NBIFOM        []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO   []byte  `ie:"0x7b opaque TLVE"`
	ExtendedQoS   []byte  `ie:"0x5c opaque TLV"`
	nas.Extra
}

// ActivateDedicatedBearerAccept is ACTIVATE DEDICATED EPS BEARER CONTEXT ACCEPT (8.3.1), from the UE.
//
//codec:message 0xc6 uplink Activate dedicated EPS bearer context accept
type ActivateDedicatedBearerAccept struct {
	ESMHeader

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	NBIFOM      []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// ActivateDedicatedBearerReject is ACTIVATE DEDICATED EPS BEARER CONTEXT REJECT (8.3.2), from the UE.
//
//codec:message 0xc7 uplink Activate dedicated EPS bearer context reject
type ActivateDedicatedBearerReject struct {
	ESMHeader
	Cause ESMCause `ie:"esmCause V"`

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	NBIFOM      []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}
