package eps

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// TrackingAreaUpdateRequest is TRACKING AREA UPDATE REQUEST (8.2.29), from the UE.
//
//codec:message 0x48 uplink Tracking area update request
type TrackingAreaUpdateRequest struct {
	Type    UpdateType `ie:"updateType Half"`
	KSI     KSI        `ie:"ksi Half"`
	OldGUTI Identity   `ie:"identity LV"`

	NonCurrentKSI                  *KSI                    `ie:"0xb0 optKSI TV1"`
	GPRSCKSN                       *uint8                  `ie:"0x80 optNibble TV1" name:"gprs_cksn"`
	OldPTMSISignature              []byte                  `ie:"0x19 opaque3 TV" name:"old_p_tmsi_signature"`
	AdditionalGUTI                 *ident.GUTI             `ie:"0x50 optGUTI TLV"`
	NonceUE                        *[4]byte                `ie:"0x55 optOctets4 TV"`
	UENetworkCapability            UENetworkCapability     `ie:"0x58 ueCapability TLV"`
	LastVisitedTAI                 *ident.TAI              `ie:"0x52 optTAI TV"`
	DRX                            []byte                  `ie:"0x5c opaque2 TV"`
	RadioCapabilityUpdateNeeded    bool                    `ie:"0xa0 flag TV1"`
	BearerStatus                   *BearerStatus           `ie:"0x57 optBearerStatus TLV"`
	MSNetworkCapability            nas.MSNetworkCapability `ie:"0x31 msCapability TLV"`
	OldLAI                         *ident.LAI              `ie:"0x13 optLAI TV"`
	TMSIStatus                     *uint8                  `ie:"0x90 optNibble TV1"`
	Classmark2                     []byte                  `ie:"0x11 opaque TLV"`
	Classmark3                     []byte                  `ie:"0x20 opaque TLV"`
	SupportedCodecs                []byte                  `ie:"0x40 opaque TLV"`
	AdditionalUpdateType           *uint8                  `ie:"0xf0 optNibble TV1"`
	VoiceDomainPreference          []byte                  `ie:"0x5d opaque TLV"`
	OldGUTIType                    *uint8                  `ie:"0xe0 optNibble TV1"`
	DeviceProperties               *uint8                  `ie:"0xd0 optNibble TV1"`
	MSNetworkFeatureSupport        *uint8                  `ie:"0xc0 optNibble TV1"`
	NRIContainer                   []byte                  `ie:"0x10 opaque TLV"`
	T3324                          *nas.GPRSTimer          `ie:"0x6a optTimer TLV"`
	T3412Extended                  *nas.GPRSTimer3         `ie:"0x5e optTimer3 TLV"`
	ExtendedDRX                    *nas.ExtendedDRX        `ie:"0x6e optExtendedDRX TLV"`
	AdditionalSecurityCapability   []byte                  `ie:"0x6f opaque TLV"`
	UEStatus                       []byte                  `ie:"0x6d opaque TLV"`
	AdditionalInformationRequested *uint8                  `ie:"0x17 optOctet TV"`
	N1NetworkCapability            []byte                  `ie:"0x32 opaque TLV"`
	RadioCapabilityIDAvailability  []byte                  `ie:"0x34 opaque TLV"`
	WUSAssistance                  []byte                  `ie:"0x35 opaque TLV"`
	NBS1DRX                        []byte                  `ie:"0x36 opaque TLV" name:"nb_s1_drx"`
	IMSIOffset                     []byte                  `ie:"0x38 opaque TLV"`
	UERequestType                  []byte                  `ie:"0x29 opaque TLV"`
	PagingRestriction              []byte                  `ie:"0x28 opaque TLV"`
	UnavailabilityInformation      []byte                  `ie:"0x30 opaque TLV"`
	DisasterPLMN                   []byte                  `ie:"0x26 opaque TLV"`
	nas.Extra
}

// TrackingAreaUpdateAccept is TRACKING AREA UPDATE ACCEPT (8.2.26), from the network.
//
//codec:message 0x49 downlink Tracking area update accept
type TrackingAreaUpdateAccept struct {
	Result UpdateResult `ie:"updateResult Half, spare"`

	T3412                       *nas.GPRSTimer      `ie:"0x5a optTimer TV"`
	GUTI                        *ident.GUTI         `ie:"0x50 optGUTI TLV"`
	TAIList                     TAIList             `ie:"0x54 taiList TLV"`
	BearerStatus                *BearerStatus       `ie:"0x57 optBearerStatus TLV"`
	LAI                         *ident.LAI          `ie:"0x13 optLAI TV"`
	MSIdentity                  *nas.MobileIdentity `ie:"0x23 optMobileIdentity TLV"`
	Cause                       *EMMCause           `ie:"0x53 optEMMCause TV"`
	T3402                       *nas.GPRSTimer      `ie:"0x17 optTimer TV"`
	T3423                       *nas.GPRSTimer      `ie:"0x59 optTimer TV"`
	EquivalentPLMNs             []ident.PLMN        `ie:"0x4a plmnList TLV" name:"equivalent_plmns"`
	EmergencyNumbers            []byte              `ie:"0x34 opaque TLV"`
	NetworkFeatureSupport       NetworkFeatures     `ie:"0x64 networkFeatures TLV"`
	AdditionalUpdateResult      *uint8              `ie:"0xf0 optNibble TV1"`
	T3412Extended               *nas.GPRSTimer3     `ie:"0x5e optTimer3 TLV"`
	T3324                       *nas.GPRSTimer      `ie:"0x6a optTimer TLV"`
	ExtendedDRX                 *nas.ExtendedDRX    `ie:"0x6e optExtendedDRX TLV"`
	HeaderCompressionStatus     []byte              `ie:"0x68 opaque TLV"`
	DCNID                       []byte              `ie:"0x65 opaque TLV" name:"dcn_id"`
	SMSServicesStatus           *uint8              `ie:"0xe0 optNibble TV1"`
	Non3GPPPolicies             *uint8              `ie:"0xd0 optNibble TV1" name:"non_3gpp_policies"`
	T3448                       *nas.GPRSTimer      `ie:"0x6b optTimer TLV"`
	NetworkPolicy               *uint8              `ie:"0xc0 optNibble TV1"`
	T3447                       *nas.GPRSTimer3     `ie:"0x6c optTimer3 TLV"`
	ExtendedEmergencyNumbers    []byte              `ie:"0x7a opaque TLVE"`
	CipheringKeyData            []byte              `ie:"0x7c opaque TLVE"`
	RadioCapabilityID           []byte              `ie:"0x66 opaque TLV"`
	RadioCapabilityIDDeletion   *uint8              `ie:"0xb0 optNibble TV1"`
	WUSAssistance               []byte              `ie:"0x35 opaque TLV"`
	NBS1DRX                     []byte              `ie:"0x36 opaque TLV" name:"nb_s1_drx"`
	IMSIOffset                  []byte              `ie:"0x38 opaque TLV"`
	AdditionalRequestResult     []byte              `ie:"0x37 opaque TLV"`
	ForbiddenForRoaming         TAIList             `ie:"0x1d taiList TLV"`
	ForbiddenForRegionalService TAIList             `ie:"0x1e taiList TLV"`
	MaximumTimeOffset           *nas.GPRSTimer3     `ie:"0x39 optTimer3 TLV"`
	UnavailabilityConfiguration []byte              `ie:"0x1f opaque TLV"`
	AccessTechnologyControl     []byte              `ie:"0x20 opaque TLV"`
	StoreAndForward             []byte              `ie:"0x21 opaque TLV"`
	DisasterRoamingWait         []byte              `ie:"0x22 opaque TLV"`
	DisasterReturnWait          []byte              `ie:"0x24 opaque TLV"`
	DisasterPLMNs               []byte              `ie:"0x25 opaque TLV" name:"disaster_plmns"`
	nas.Extra
}

// TrackingAreaUpdateComplete is TRACKING AREA UPDATE COMPLETE (8.2.27), from the UE.
//
//codec:message 0x4a uplink Tracking area update complete
type TrackingAreaUpdateComplete struct {
	nas.Extra
}

// TrackingAreaUpdateReject is TRACKING AREA UPDATE REJECT (8.2.28), from the network.
//
//codec:message 0x4b downlink Tracking area update reject
type TrackingAreaUpdateReject struct {
	Cause EMMCause `ie:"emmCause V"`

	T3346                       *nas.GPRSTimer  `ie:"0x5f optTimer TLV"`
	ExtendedCause               *uint8          `ie:"0xa0 optNibble TV1"`
	LowerBoundTimer             *nas.GPRSTimer3 `ie:"0x1c optTimer3 TLV"`
	ForbiddenForRoaming         TAIList         `ie:"0x1d taiList TLV"`
	ForbiddenForRegionalService TAIList         `ie:"0x1e taiList TLV"`
	AccessTechnologyControl     []byte          `ie:"0x20 opaque TLV"`
	StoreAndForward             []byte          `ie:"0x21 opaque TLV"`
	DisasterReturnWait          []byte          `ie:"0x24 opaque TLV"`
	nas.Extra
}
