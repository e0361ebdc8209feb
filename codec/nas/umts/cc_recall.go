package umts

import "github.com/keyhop/keyhop/codec/nas"

// CCEstablishment is CC-ESTABLISHMENT (9.3.17a), from the network.
//
//codec:message 0x0304 downlink CC-establishment
type CCEstablishment struct {
	CCHeader
	SetupContainer []byte `ie:"opaque LV"`
	nas.Extra
}

// CCEstablishmentConfirmed is CC-ESTABLISHMENT CONFIRMED (9.3.17b), from the UE.
//
//codec:message 0x0306 uplink CC-establishment confirmed
type CCEstablishmentConfirmed struct {
	CCHeader

	BearerRepeat    *uint8           `ie:"0xd0 optNibble TV1"`
	Bearer          BearerCapability `ie:"0x04 bearer TLV"`
	SecondBearer    BearerCapability `ie:"0x04 bearer TLV"`
	Cause           *Cause           `ie:"0x08 optCause TLV"`
	SupportedCodecs []byte           `ie:"0x40 opaque TLV"`
	nas.Extra
}

// StartCC is START CC (9.3.23a), from the UE.
//
//codec:message 0x0309 uplink Start CC
type StartCC struct {
	CCHeader

	Capabilities []byte `ie:"0x15 opaque TLV"`
	nas.Extra
}

// Recall is RECALL (9.3.18a), from the network.
//
//codec:message 0x030b downlink Recall
type Recall struct {
	CCHeader
	Type     uint8  `ie:"octet V"`
	Facility []byte `ie:"opaque LV"`
	nas.Extra
}
