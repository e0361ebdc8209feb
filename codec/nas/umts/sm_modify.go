package umts

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/tft"
)

// NetworkModifyPDPContextRequest is MODIFY PDP CONTEXT REQUEST (9.5.9), from the network.
//
//codec:message 0x0a48 downlink Modify PDP context request
type NetworkModifyPDPContextRequest struct {
	SMHeader
	RadioPriority uint8 `ie:"bits3 Half, spare"`
	LLCSAPI       uint8 `ie:"nibble V" name:"llc_sapi"`
	QoS           QoS   `ie:"qos LV"`

	Address      *PDPAddress `ie:"0x2b optPDPAddress TLV"`
	PacketFlowID *uint8      `ie:"0x34 optOctet TLV"`
	PCO          nas.PCO     `ie:"0x27 pco TLV"`
	TFT          tft.Encoded `ie:"0x36 template TLV"`
	WLANOffload  *uint8      `ie:"0xc0 optNibble TV1"`
	NBIFOM       []byte      `ie:"0x33 opaque TLV"`
	ExtendedPCO  []byte      `ie:"0x7b opaque TLVE"`
	ExtendedQoS  []byte      `ie:"0x5c opaque TLV"`
	nas.Extra
}

// ModifyPDPContextAccept is MODIFY PDP CONTEXT ACCEPT (9.5.11), from the UE.
//
//codec:message 0x0a49 uplink Modify PDP context accept
type ModifyPDPContextAccept struct {
	SMHeader

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	NBIFOM      []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// ModifyPDPContextRequest is MODIFY PDP CONTEXT REQUEST (9.5.10), from the UE.
//
//codec:message 0x0a4a uplink Modify PDP context request
type ModifyPDPContextRequest struct {
	SMHeader

	LLCSAPI     *uint8      `ie:"0x32 optNibble TV" name:"llc_sapi"`
	QoS         *QoS        `ie:"0x30 optQoS TLV"`
	TFT         tft.Encoded `ie:"0x31 template TLV"`
	PCO         nas.PCO     `ie:"0x27 pco TLV"`
	LowPriority bool        `ie:"0xc0 flag TV1"`
	NBIFOM      []byte      `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte      `ie:"0x7b opaque TLVE"`
	ExtendedQoS []byte      `ie:"0x5c opaque TLV"`
	nas.Extra
}

// NetworkModifyPDPContextAccept is MODIFY PDP CONTEXT ACCEPT (9.5.12), from the network.
//
//codec:message 0x0a4b downlink Modify PDP context accept
type NetworkModifyPDPContextAccept struct {
	SMHeader

	QoS           *QoS    `ie:"0x30 optQoS TLV"`
	LLCSAPI       *uint8  `ie:"0x32 optNibble TV" name:"llc_sapi"`
	RadioPriority *uint8  `ie:"0x80 optBits3 TV1"`
	PacketFlowID  *uint8  `ie:"0x34 optOctet TLV"`
	PCO           nas.PCO `ie:"0x27 pco TLV"`
	WLANOffload   *uint8  `ie:"0xc0 optNibble TV1"`
	NBIFOM        []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO   []byte  `ie:"0x7b opaque TLVE"`
	ExtendedQoS   []byte  `ie:"0x5c opaque TLV"`
	nas.Extra
}

// ModifyPDPContextReject is MODIFY PDP CONTEXT REJECT (9.5.13), in either direction.
//
//codec:message 0x0a4c both Modify PDP context reject
type ModifyPDPContextReject struct {
	SMHeader
	Cause SMCause `ie:"smCause V"`

	PCO                nas.PCO         `ie:"0x27 pco TLV"`
	BackOff            *nas.GPRSTimer3 `ie:"0x37 optTimer3 TLV"`
	ReattemptIndicator *uint8          `ie:"0x6b optOctet TLV"`
	NBIFOM             []byte          `ie:"0x33 opaque TLV"`
	ExtendedPCO        []byte          `ie:"0x7b opaque TLVE"`
	nas.Extra
}
