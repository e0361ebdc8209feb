package eps

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// AttachRequest is ATTACH REQUEST (8.2.4), from the UE.
//
//codec:message 0x41 uplink Attach request
type AttachRequest struct {
	Type                AttachType          `ie:"attachType Half"`
	KSI                 KSI                 `ie:"ksi Half"`
	Identity            Identity            `ie:"identity LV"`
	UENetworkCapability UENetworkCapability `ie:"ueCapability LV"`
	ESM                 ESMContainer        `ie:"esmContainer LVE"`

	OldPTMSISignature              []byte                  `ie:"0x19 opaque3 TV" name:"old_p_tmsi_signature"`
	AdditionalGUTI                 *ident.GUTI             `ie:"0x50 optGUTI TLV"`
	LastVisitedTAI                 *ident.TAI              `ie:"0x52 optTAI TV"`
	DRX                            []byte                  `ie:"0x5c opaque2 TV"`
	MSNetworkCapability            nas.MSNetworkCapability `ie:"0x31 msCapability TLV"`
	OldLAI                         *ident.LAI              `ie:"0x13 optLAI TV"`
	TMSIStatus                     *uint8                  `ie:"0x90 optNibble TV1"`
	Classmark2                     []byte                  `ie:"0x11 opaque TLV"`
	Classmark3                     []byte                  `ie:"0x20 opaque TLV"`
	SupportedCodecs                []byte                  `ie:"0x40 opaque TLV"`
	AdditionalUpdateType           *uint8                  `ie:"0xf0 optNibble TV1"`
	VoiceDomainPreference          []byte                  `ie:"0x5d opaque TLV"`
	DeviceProperties               *uint8                  `ie:"0xd0 optNibble TV1"`
	OldGUTIType                    *uint8                  `ie:"0xe0 optNibble TV1"`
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
	DisasterPLMN                   []byte                  `ie:"0x26 opaque TLV"`
	nas.Extra
}

// AttachAccept is ATTACH ACCEPT (8.2.1), from the network.
//
//codec:message 0x42 downlink Attach accept
type AttachAccept struct {
	Result  AttachResult  `ie:"attachResult Half, spare"`
	T3412   nas.GPRSTimer `ie:"timer V"`
	TAIList TAIList       `ie:"taiList LV"`
	ESM     ESMContainer  `ie:"esmContainer LVE"`

	GUTI                        *ident.GUTI         `ie:"0x50 optGUTI TLV"`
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
	ForbiddenForRoaming         TAIList             `ie:"0x1d taiList TLV"`
	ForbiddenForRegionalService TAIList             `ie:"0x1e taiList TLV"`
	UnavailabilityConfiguration []byte              `ie:"0x1f opaque TLV"`
	AccessTechnologyControl     []byte              `ie:"0x20 opaque TLV"`
	StoreAndForward             []byte              `ie:"0x21 opaque TLV"`
	DisasterRoamingWait         []byte              `ie:"0x22 opaque TLV"`
	DisasterReturnWait          []byte              `ie:"0x24 opaque TLV"`
	DisasterPLMNs               []byte              `ie:"0x25 opaque TLV" name:"disaster_plmns"`
	nas.Extra
}

// AttachComplete is ATTACH COMPLETE (8.2.2), from the UE.
//
//codec:message 0x43 uplink Attach complete
type AttachComplete struct {
	ESM ESMContainer `ie:"esmContainer LVE"`
	nas.Extra
}

// AttachReject is ATTACH REJECT (8.2.3), from the network.
//
//codec:message 0x44 downlink Attach reject
type AttachReject struct {
	Cause EMMCause `ie:"emmCause V"`

	ESM                         ESMContainer    `ie:"0x78 esmContainer TLVE"`
	T3346                       *nas.GPRSTimer  `ie:"0x5f optTimer TLV"`
	T3402                       *nas.GPRSTimer  `ie:"0x16 optTimer TLV"`
	ExtendedCause               *uint8          `ie:"0xa0 optNibble TV1"`
	LowerBoundTimer             *nas.GPRSTimer3 `ie:"0x1c optTimer3 TLV"`
	ForbiddenForRoaming         TAIList         `ie:"0x1d taiList TLV"`
	ForbiddenForRegionalService TAIList         `ie:"0x1e taiList TLV"`
	AccessTechnologyControl     []byte          `ie:"0x20 opaque TLV"`
	StoreAndForward             []byte          `ie:"0x21 opaque TLV"`
	nas.Extra
}
