package eps

import "github.com/keyhop/keyhop/codec/nas"

// EMMStatus is EMM STATUS (8.2.14), in either direction.
//
//codec:message 0x60 both EMM status
type EMMStatus struct {
	Cause EMMCause `ie:"emmCause V"`
	nas.Extra
}

// EMMInformation is EMM INFORMATION (8.2.13), from the network.
//
//codec:message 0x61 downlink EMM information
type EMMInformation struct {
	FullName       *nas.NetworkName `ie:"0x43 optNetworkName TLV"`
	ShortName      *nas.NetworkName `ie:"0x45 optNetworkName TLV"`
	TimeZone       *uint8           `ie:"0x46 optOctet TV"`
	TimeAndZone    []byte           `ie:"0x47 opaque7 TV"`
	DaylightSaving *uint8           `ie:"0x49 optOctet TLV"`
	nas.Extra
}

// DownlinkNASTransport is DOWNLINK NAS TRANSPORT (8.2.12), from the network.
//
//codec:message 0x62 downlink Downlink NAS transport
type DownlinkNASTransport struct {
	Container []byte `ie:"opaque LV"`
	nas.Extra
}

// UplinkNASTransport is UPLINK NAS TRANSPORT (8.2.30), from the UE.
//
//codec:message 0x63 uplink Uplink NAS transport
type UplinkNASTransport struct {
	Container []byte `ie:"opaque LV"`
	nas.Extra
}

// CSServiceNotification is CS SERVICE NOTIFICATION (8.2.9), from the network.
//
//codec:message 0x64 downlink CS service notification
type CSServiceNotification struct {
	PagingIdentity uint8 `ie:"octet V"`

	CLI               []byte `ie:"0x60 opaque TLV"`
	SSCode            *uint8 `ie:"0x61 optOctet TV"`
	LCSIndicator      *uint8 `ie:"0x62 optOctet TV"`
	LCSClientIdentity []byte `ie:"0x63 opaque TLV"`
	nas.Extra
}

// DownlinkGenericNASTransport is DOWNLINK GENERIC NAS TRANSPORT (8.2.31), from the network.
//
//codec:message 0x68 downlink Downlink generic NAS transport
type DownlinkGenericNASTransport struct {
	ContainerType uint8  `ie:"octet V"`
	Container     []byte `ie:"opaque LVE"`

	AdditionalInformation []byte `ie:"0x65 opaque TLV"`
	nas.Extra
}

// UplinkGenericNASTransport is UPLINK GENERIC NAS TRANSPORT (8.2.32), from the UE.
//
//codec:message 0x69 uplink Uplink generic NAS transport
type UplinkGenericNASTransport struct {
	ContainerType uint8  `ie:"octet V"`
	Container     []byte `ie:"opaque LVE"`

	AdditionalInformation []byte `ie:"0x65 opaque TLV"`
	nas.Extra
}
