package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/tft"
)

// ActivateSecondaryPDPContextRequest is ACTIVATE SECONDARY PDP CONTEXT REQUEST (9.5.4), from the UE.
//
//codec:message 0x0a4d uplink Activate secondary PDP context request
type ActivateSecondaryPDPContextRequest struct {
	SMHeader
	NSAPI    ident.NSAPI   `ie:"nsapi V"`
	LLCSAPI  uint8         `ie:"nibble V" name:"llc_sapi"`
	QoS      QoS           `ie:"qos LV"`
	LinkedTI TransactionID `ie:"linkedTI LV"`

	TFT         tft.Encoded `ie:"0x36 template TLV"`
	PCO         nas.PCO     `ie:"0x27 pco TLV"`
	LowPriority bool        `ie:"0xc0 flag TV1"`
	NBIFOM      []byte      `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte      `ie:"0x7b opaque TLVE"`
	ExtendedQoS []byte      `ie:"0x5c opaque TLV"`
	nas.Extra
}

// ActivateSecondaryPDPContextAccept is ACTIVATE SECONDARY PDP CONTEXT ACCEPT (9.5.5), from the network.
//
//codec:message 0x0a4e downlink Activate secondary PDP context accept
type ActivateSecondaryPDPContextAccept struct {
	SMHeader
	LLCSAPI       uint8 `ie:"nibble V" name:"llc_sapi"`
	QoS           QoS   `ie:"qos LV"`
	RadioPriority uint8 `ie:"bits3 Half, spare"`

	PacketFlowID *uint8  `ie:"0x34 optOctet TLV"`
	PCO          nas.PCO `ie:"0x27 pco TLV"`
	WLANOffload  *uint8  `ie:"0xc0 optNibble TV1"`
	NBIFOM       []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO  []byte  `ie:"0x7b opaque TLVE"`
	ExtendedQoS  []byte  `ie:"0x5c opaque TLV"`
	nas.Extra
}

// ActivateSecondaryPDPContextReject is ACTIVATE SECONDARY PDP CONTEXT REJECT (9.5.6), from the network.
//
//codec:message 0x0a4f downlink Activate secondary PDP context reject
type ActivateSecondaryPDPContextReject struct {
	SMHeader
	Cause SMCause `ie:"smCause V"`

	PCO                nas.PCO         `ie:"0x27 pco TLV"`
	BackOff            *nas.GPRSTimer3 `ie:"0x37 optTimer3 TLV"`
	ReattemptIndicator *uint8          `ie:"0x6b optOctet TLV"`
	NBIFOM             []byte          `ie:"0x33 opaque TLV"`
	ExtendedPCO        []byte          `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// RequestSecondaryPDPContextActivation is REQUEST SECONDARY PDP CONTEXT ACTIVATION (9.5.15a), from the network.
//
//codec:message 0x0a5b downlink Request secondary PDP context activation
type RequestSecondaryPDPContextActivation struct {
	SMHeader
	QoS      QoS           `ie:"qos LV"`
	LinkedTI TransactionID `ie:"linkedTI LV"`

	TFT         tft.Encoded `ie:"0x36 template TLV"`
	PCO         nas.PCO     `ie:"0x27 pco TLV"`
	WLANOffload *uint8      `ie:"0xc0 optNibble TV1"`
	NBIFOM      []byte      `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte      `ie:"0x7b opaque TLVE"`
	ExtendedQoS []byte      `ie:"0x5c opaque TLV"`
	nas.Extra
}

// RequestSecondaryPDPContextActivationReject is REQUEST SECONDARY PDP CONTEXT ACTIVATION REJECT (9.5.15b), from the UE.
//
//codec:message 0x0a5c uplink Request secondary PDP context activation reject
type RequestSecondaryPDPContextActivationReject struct {
	SMHeader
	Cause SMCause `ie:"smCause V"`

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	NBIFOM      []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}
