package eps

import "github.com/keyhop/keyhop/codec/nas"

// ExtendedServiceRequest is EXTENDED SERVICE REQUEST (8.2.15), from the UE.
//
//codec:message 0x4c uplink Extended service request
type ExtendedServiceRequest struct {
	Type     ServiceType        `ie:"serviceType Half"`
	KSI      KSI                `ie:"ksi Half"`
	Identity nas.MobileIdentity `ie:"mobileIdentity LV"`

	CSFBResponse      *uint8        `ie:"0xb0 optNibble TV1"`
	BearerStatus      *BearerStatus `ie:"0x57 optBearerStatus TLV"`
	DeviceProperties  *uint8        `ie:"0xd0 optNibble TV1"`
	UERequestType     []byte        `ie:"0x29 opaque TLV"`
	PagingRestriction []byte        `ie:"0x28 opaque TLV"`
	nas.Extra
}

// ControlPlaneServiceRequest is CONTROL PLANE SERVICE REQUEST (8.2.33), from the UE.
//
//codec:message 0x4d uplink Control plane service request
type ControlPlaneServiceRequest struct {
	Type uint8 `ie:"nibble Half"`
	KSI  KSI   `ie:"ksi Half"`

	ESM               ESMContainer  `ie:"0x78 esmContainer TLVE"`
	NASContainer      []byte        `ie:"0x67 opaque TLV"`
	BearerStatus      *BearerStatus `ie:"0x57 optBearerStatus TLV"`
	DeviceProperties  *uint8        `ie:"0xd0 optNibble TV1"`
	UERequestType     []byte        `ie:"0x29 opaque TLV"`
	PagingRestriction []byte        `ie:"0x28 opaque TLV"`
	nas.Extra
}

// ServiceReject is SERVICE REJECT (8.2.24), from the network.
//
//codec:message 0x4e downlink Service reject
type ServiceReject struct {
	Cause EMMCause `ie:"emmCause V"`

	T3442                       *nas.GPRSTimer  `ie:"0x5b optTimer TV"`
	T3346                       *nas.GPRSTimer  `ie:"0x5f optTimer TLV"`
	T3448                       *nas.GPRSTimer  `ie:"0x6b optTimer TLV"`
	LowerBoundTimer             *nas.GPRSTimer3 `ie:"0x1c optTimer3 TLV"`
	ForbiddenForRoaming         TAIList         `ie:"0x1d taiList TLV"`
	ForbiddenForRegionalService TAIList         `ie:"0x1e taiList TLV"`
	AccessTechnologyControl     []byte          `ie:"0x20 opaque TLV"`
	StoreAndForward             []byte          `ie:"0x21 opaque TLV"`
	DisasterReturnWait          []byte          `ie:"0x24 opaque TLV"`
	nas.Extra
}

// ServiceAccept is SERVICE ACCEPT (8.2.34), from the network.
//
//codec:message 0x4f downlink Service accept
type ServiceAccept struct {
	BearerStatus                *BearerStatus  `ie:"0x57 optBearerStatus TLV"`
	T3448                       *nas.GPRSTimer `ie:"0x6b optTimer TLV"`
	AdditionalRequestResult     []byte         `ie:"0x37 opaque TLV"`
	ForbiddenForRoaming         TAIList        `ie:"0x1d taiList TLV"`
	ForbiddenForRegionalService TAIList        `ie:"0x1e taiList TLV"`
	StoreAndForward             []byte         `ie:"0x21 opaque TLV"`
	nas.Extra
}
