package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// CMServiceAccept is CM SERVICE ACCEPT (9.2.5), from the network.
//
//codec:message 0x0521 downlink CM service accept
type CMServiceAccept struct {
	MMHeader
	nas.Extra
}

// CMServiceReject is CM SERVICE REJECT (9.2.6), from the network.
//
//codec:message 0x0522 downlink CM service reject
type CMServiceReject struct {
	MMHeader
	Cause MMCause `ie:"mmCause V"`

	T3246 *nas.GPRSTimer `ie:"0x36 optTimer TLV"`
	nas.Extra
}

// CMServiceAbort is CM SERVICE ABORT (9.2.7), from the UE.
//
//codec:message 0x0523 uplink CM service abort
type CMServiceAbort struct {
	MMHeader
	nas.Extra
}

// CMServiceRequest is CM SERVICE REQUEST (9.2.9), from the UE.
//
//codec:message 0x0524 uplink CM service request
type CMServiceRequest struct {
	MMHeader
	Type       CMServiceType      `ie:"cmService Half"`
	CKSN       CKSN               `ie:"cksn Half"`
	Classmark2 Classmark2         `ie:"classmark2 LV"`
	Identity   nas.MobileIdentity `ie:"identity LV"`

	Priority                   *uint8 `ie:"0x80 optBits3 TV1"`
	AdditionalUpdateParameters *uint8 `ie:"0xc0 optNibble TV1"`
	LowPriority                bool   `ie:"0xd0 flag TV1"`
	nas.Extra
}

// CMServicePrompt is CM SERVICE PROMPT (9.2.5a), from the network.
//
//codec:message 0x0525 downlink CM service prompt
type CMServicePrompt struct {
	MMHeader
	ProtocolAndSAPI uint8 `ie:"octet V"`
	nas.Extra
}

// CMReestablishmentRequest is CM RE-ESTABLISHMENT REQUEST (9.2.4), from the UE.
//
//codec:message 0x0528 uplink CM re-establishment request
type CMReestablishmentRequest struct {
	MMHeader
	CKSN       CKSN               `ie:"cksn Half, spare"`
	Classmark2 Classmark2         `ie:"classmark2 LV"`
	Identity   nas.MobileIdentity `ie:"identity LV"`

	LAI         *ident.LAI `ie:"0x13 optLAI TV"`
	LowPriority bool       `ie:"0xd0 flag TV1"`
	nas.Extra
}

// Abort is ABORT (9.2.8), from the network.
//
//codec:message 0x0529 downlink Abort
type Abort struct {
	MMHeader
	Cause MMCause `ie:"mmCause V"`
	nas.Extra
}

// MMNull is MM NULL (9.2.19), from the UE.
//
//codec:message 0x0530 uplink MM null
type MMNull struct {
	MMHeader
	nas.Extra
}

// MMStatus is MM STATUS (9.2.16), in either direction.
//
//codec:message 0x0531 both MM status
type MMStatus struct {
	MMHeader
	Cause MMCause `ie:"mmCause V"`
	nas.Extra
}

// MMInformation is MM INFORMATION (9.2.15a), from the network.
//
//codec:message 0x0532 downlink MM information
type MMInformation struct {
	MMHeader

	FullName       *nas.NetworkName `ie:"0x43 optNetworkName TLV"`
	ShortName      *nas.NetworkName `ie:"0x45 optNetworkName TLV"`
	LocalTimeZone  *uint8           `ie:"0x46 optOctet TV"`
	TimeAndZone    []byte           `ie:"0x47 opaque7 TV"`
	LSAIdentity    []byte           `ie:"0x48 opaque TLV"`
	DaylightSaving *uint8           `ie:"0x49 optOctet TLV"`
	nas.Extra
}
