package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// ActivatePDPContextRequest is ACTIVATE PDP CONTEXT REQUEST (9.5.1), from the UE.
//
//codec:message 0x0a41 uplink Activate PDP context request
type ActivatePDPContextRequest struct {
	SMHeader
	NSAPI   ident.NSAPI `ie:"nsapi V"`
	LLCSAPI uint8       `ie:"nibble V" name:"llc_sapi"`
	QoS     QoS         `ie:"qos LV"`
	Address PDPAddress  `ie:"pdpAddress LV"`

	APN         ident.APN `ie:"0x28 apn TLV"`
	PCO         nas.PCO   `ie:"0x27 pco TLV"`
	RequestType *uint8    `ie:"0xa0 optNibble TV1"`
	LowPriority bool      `ie:"0xc0 flag TV1"`
	NBIFOM      []byte    `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte    `ie:"0x7b opaque TLVE"`
	ExtendedQoS []byte    `ie:"0x5c opaque TLV"`
	nas.Extra
}

// ActivatePDPContextAccept is ACTIVATE PDP CONTEXT ACCEPT (9.5.2), from the network.
//
//codec:message 0x0a42 downlink Activate PDP context accept
type ActivatePDPContextAccept struct {
	SMHeader
	LLCSAPI       uint8 `ie:"nibble V" name:"llc_sapi"`
	QoS           QoS   `ie:"qos LV"`
	RadioPriority uint8 `ie:"bits3 Half, spare"`

	Address          *PDPAddress `ie:"0x2b optPDPAddress TLV"`
	PCO              nas.PCO     `ie:"0x27 pco TLV"`
	PacketFlowID     *uint8      `ie:"0x34 optOctet TLV"`
	Cause            *SMCause    `ie:"0x39 optSMCause TLV"`
	ConnectivityType *uint8      `ie:"0xb0 optNibble TV1"`
	WLANOffload      *uint8      `ie:"0xc0 optNibble TV1"`
	NBIFOM           []byte      `ie:"0x33 opaque TLV"`
	ExtendedPCO      []byte      `ie:"0x7b opaque TLVE"`
	ExtendedQoS      []byte      `ie:"0x5c opaque TLV"`
	nas.Extra
}

// ActivatePDPContextReject is ACTIVATE PDP CONTEXT REJECT (9.5.3), from the network.
//
//codec:message 0x0a43 downlink Activate PDP context reject
type ActivatePDPContextReject struct {
	SMHeader
	Cause SMCause `ie:"smCause V"`

	PCO                nas.PCO         `ie:"0x27 pco TLV"`
	BackOff            *nas.GPRSTimer3 `ie:"0x37 optTimer3 TLV"`
	ReattemptIndicator *uint8          `ie:"0x6b optOctet TLV"`
	NBIFOM             []byte          `ie:"0x33 opaque TLV"`
	ExtendedPCO        []byte          `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// RequestPDPContextActivation is REQUEST PDP CONTEXT ACTIVATION (9.5.7), from the network.
//
//codec:message 0x0a44 downlink Request PDP context activation
type RequestPDPContextActivation struct {
	SMHeader
	Address PDPAddress `ie:"pdpAddress LV"`

	APN         ident.APN `ie:"0x28 apn TLV"`
	PCO         nas.PCO   `ie:"0x27 pco TLV"`
	NBIFOM      []byte    `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte    `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// RequestPDPContextActivationReject is REQUEST PDP CONTEXT ACTIVATION REJECT (9.5.8), from the UE.
//
//codec:message 0x0a45 uplink Request PDP context activation reject
type RequestPDPContextActivationReject struct {
	SMHeader
	Cause SMCause `ie:"smCause V"`

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	NBIFOM      []byte  `ie:"0x33 opaque TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// DeactivatePDPContextRequest is DEACTIVATE PDP CONTEXT REQUEST (9.5.14), in either direction.
//
//codec:message 0x0a46 both Deactivate PDP context request
type DeactivatePDPContextRequest struct {
	SMHeader
	Cause SMCause `ie:"smCause V"`

	TearDown    bool            `ie:"0x90 flag TV1"`
	PCO         nas.PCO         `ie:"0x27 pco TLV"`
	MBMSOptions []byte          `ie:"0x35 opaque TLV"`
	T3396       *nas.GPRSTimer3 `ie:"0x37 optTimer3 TLV"`
	WLANOffload *uint8          `ie:"0xc0 optNibble TV1"`
	ExtendedPCO []byte          `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// DeactivatePDPContextAccept is DEACTIVATE PDP CONTEXT ACCEPT (9.5.15), in either direction.
//
//codec:message 0x0a47 both Deactivate PDP context accept
type DeactivatePDPContextAccept struct {
	SMHeader

	PCO         nas.PCO `ie:"0x27 pco TLV"`
	MBMSOptions []byte  `ie:"0x35 opaque TLV"`
	ExtendedPCO []byte  `ie:"0x7b opaque TLVE"`
	nas.Extra
}

// SMStatus is SM STATUS (9.5.21), in either direction.
//
//codec:message 0x0a55 both SM status
type SMStatus struct {
	SMHeader
	Cause SMCause `ie:"smCause V"`
	nas.Extra
}

// Notification is NOTIFICATION (9.5.16a), from the network.
//
//codec:message 0x0a5d downlink Notification
type Notification struct {
	SMHeader
	Indicator []byte `ie:"opaque LV"`
	nas.Extra
}
