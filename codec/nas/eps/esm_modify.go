package eps

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/tft"
)

// ModifyBearerRequest is MODIFY EPS BEARER CONTEXT REQUEST (8.3.18), from the network.
//
//codec:message 0xc9 downlink Modify EPS bearer context request
type ModifyBearerRequest struct {
	ESMHeader

	QoS               *QoS        `ie:"0x5b optQoS TLV"`
	TFT               tft.Encoded `ie:"0x36 template TLV"`
	UMTSQoS           []byte      `ie:"0x30 opaque TLV"`
	LLCSAPI           *uint8      `ie:"0x32 optOctet TV" name:"llc_sapi"`
	RadioPriority     *uint8      `ie:"0x80 optNibble TV1"`
	PacketFlowID      []byte      `ie:"0x34 opaque TLV"`
	AMBR              *AMBR       `ie:"0x5e optAMBR TLV"`
	PCO               nas.PCO     `ie:"0x27 pco TLV"`
	WLANOffload       *uint8      `ie:"0xc0 optNibble TV1"`
	NBIFOM            []byte      `ie:"0x33 opaque TLV"`
	HeaderCompression []byte      `ie:"0x66 opaque TLV"`
	ExtendedPCO       []byte      `ie:"0x7b opaque TLVE"`
	ExtendedAMBR      []byte      `ie:"0x5f opaque TLV"`
	ExtendedQoS       []byte      `ie:"0x5c opaque TLV"`
	nas.Extra
}

// ModifyBearerAccept is MODIFY EPS BEARER CONTEXT ACCEPT (8.3.16), from the UE.
//
//codec:message 0xca uplink Modify EPS bearer context accept
type ModifyBearerAccept struct {
	ESMHeader

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	NBIFOM      []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// ModifyBearerReject is MODIFY EPS BEARER CONTEXT REJECT (8.3.17), from the UE.
//
//codec:message 0xcb uplink Modify EPS bearer context reject
type ModifyBearerReject struct {
	ESMHeader
	Cause ESMCause `ie:"esmCause V"`

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	NBIFOM      []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// DeactivateBearerRequest is DEACTIVATE EPS BEARER CONTEXT REQUEST (8.3.12), from the network.
//
//codec:message 0xcd downlink Deactivate EPS bearer context request
type DeactivateBearerRequest struct {
	ESMHeader
	Cause ESMCause `ie:"esmCause V"`

	PCO         nas.PCO         `ie:"0x27 pco TLV"`
	T3396       *nas.GPRSTimer3 `ie:"0x37 optTimer3 TLV"`
	WLANOffload *uint8          `ie:"0xc0 optNibble TV1"`
	NBIFOM      []byte          `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte          `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// DeactivateBearerAccept is DEACTIVATE EPS BEARER CONTEXT ACCEPT (8.3.11), from the UE.
//
//codec:message 0xce uplink Deactivate EPS bearer context accept
type DeactivateBearerAccept struct {
	ESMHeader

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}
