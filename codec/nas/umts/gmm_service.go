package umts

import "github.com/keyhop/keyhop/codec/nas"

// ServiceRequest is SERVICE REQUEST (9.4.20), from the UE.
//
//codec:message 0x080c uplink Service request
type ServiceRequest struct {
	CKSN     CKSN               `ie:"cksn Half"`
	Type     ServiceType        `ie:"serviceType Half"`
	Identity nas.MobileIdentity `ie:"identity LV"`

	PDPContextStatus  *PDPContextStatus `ie:"0x32 optContextStatus TLV"`
	MBMSContextStatus []byte            `ie:"0x35 opaque TLV"`
	UplinkDataStatus  *PDPContextStatus `ie:"0x36 optContextStatus TLV"`
	LowPriority       bool              `ie:"0xd0 flag TV1"`
	nas.Extra
}

// ServiceAccept is SERVICE ACCEPT (9.4.21), from the network.
//
//codec:message 0x080d downlink Service accept
type ServiceAccept struct {
	PDPContextStatus  *PDPContextStatus `ie:"0x32 optContextStatus TLV"`
	MBMSContextStatus []byte            `ie:"0x35 opaque TLV"`
	nas.Extra
}

// ServiceReject is SERVICE REJECT (9.4.22), from the network.
//
//codec:message 0x080e downlink Service reject
type ServiceReject struct {
	Cause GMMCause `ie:"gmmCause V"`

	T3346 *nas.GPRSTimer `ie:"0x3a optTimer TLV"`
	nas.Extra
}

// GMMStatus is GMM STATUS (9.4.18), in either direction.
//
//codec:message 0x0820 both GMM status
type GMMStatus struct {
	Cause GMMCause `ie:"gmmCause V"`
	nas.Extra
}

// GMMInformation is GMM INFORMATION (9.4.19), from the network.
//
//codec:message 0x0821 downlink GMM information
type GMMInformation struct {
	FullName       *nas.NetworkName `ie:"0x43 optNetworkName TLV"`
	ShortName      *nas.NetworkName `ie:"0x45 optNetworkName TLV"`
	LocalTimeZone  *uint8           `ie:"0x46 optOctet TV"`
	TimeAndZone    []byte           `ie:"0x47 opaque7 TV"`
	LSAIdentity    []byte           `ie:"0x48 opaque TLV"`
	DaylightSaving *uint8           `ie:"0x49 optOctet TLV"`
	nas.Extra
}
