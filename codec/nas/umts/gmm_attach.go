package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

// AttachRequest is ATTACH REQUEST (9.4.1), from the UE.
//
//codec:message 0x0801 uplink Attach request
type AttachRequest struct {
	MSNetworkCapability   nas.MSNetworkCapability `ie:"msCapability LV"`
	Type                  AttachType              `ie:"attachType Half"`
	CKSN                  CKSN                    `ie:"cksn Half"`
	DRX                   [2]byte                 `ie:"octets2 V"`
	Identity              nas.MobileIdentity      `ie:"identity LV"`
	OldRAI                ident.RAI               `ie:"rai V"`
	RadioAccessCapability RadioAccessCapability   `ie:"radioCapability LV"`

	OldPTMSISignature      *PTMSISignature         `ie:"0x19 optSignature TV"`
	ReadyTimer             *nas.GPRSTimer          `ie:"0x17 optTimer TV"`
	TMSIStatus             *uint8                  `ie:"0x90 optNibble TV1"`
	LCSCapability          []byte                  `ie:"0x33 opaque TLV"`
	Classmark2             *Classmark2             `ie:"0x11 optClassmark2 TLV"`
	Classmark3             []byte                  `ie:"0x20 opaque TLV"`
	SupportedCodecs        []byte                  `ie:"0x40 opaque TLV"`
	UENetworkCapability    eps.UENetworkCapability `ie:"0x58 ueCapability TLV"`
	AdditionalIdentity     *ident.PTMSI            `ie:"0x1a optPTMSI TLV"`
	AdditionalOldRAI       *ident.RAI              `ie:"0x1b optRAI TLV"`
	VoiceDomainPreference  []byte                  `ie:"0x5d opaque TLV"`
	LowPriority            bool                    `ie:"0xd0 flag TV1"`
	MappedPTMSI            *bool                   `ie:"0xe0 optFlag TV1"`
	ExtendedPeriodicTimers bool                    `ie:"0xc0 flag TV1"`
	OldLAI                 *ident.LAI              `ie:"0x14 optLAI TLV"`
	AdditionalUpdateType   *uint8                  `ie:"0xf0 optNibble TV1"`
	NRIContainer           *[2]byte                `ie:"0x10 optOctets2 TLV"`
	T3324                  *nas.GPRSTimer          `ie:"0x6a optTimer TLV"`
	T3312Extended          *nas.GPRSTimer3         `ie:"0x39 optTimer3 TLV"`
	ExtendedDRX            []byte                  `ie:"0x6e opaque TLV"`
	nas.Extra
}

// AttachAccept is ATTACH ACCEPT (9.4.2), from the network.
//
//codec:message 0x0802 downlink Attach accept
type AttachAccept struct {
	Result            AttachResult  `ie:"attachResult Half"`
	ForceToStandby    bool          `ie:"flag3 Half"`
	T3312             nas.GPRSTimer `ie:"timer V"`
	SMSRadioPriority  uint8         `ie:"bits3 Half"`
	TOM8RadioPriority uint8         `ie:"bits3 Half"`
	RAI               ident.RAI     `ie:"rai V"`

	PTMSISignature                *PTMSISignature         `ie:"0x19 optSignature TV"`
	ReadyTimer                    *nas.GPRSTimer          `ie:"0x17 optTimer TV"`
	PTMSI                         *ident.PTMSI            `ie:"0x18 optPTMSI TLV"`
	MSIdentity                    *nas.MobileIdentity     `ie:"0x23 optIdentity TLV"`
	Cause                         *GMMCause               `ie:"0x25 optGMMCause TV"`
	T3302                         *nas.GPRSTimer          `ie:"0x2a optTimer TLV"`
	CellNotification              bool                    `ie:"0x8c presence TV"`
	EquivalentPLMNs               []ident.PLMN            `ie:"0x4a plmnList TLV" name:"equivalent_plmns"`
	FeatureSupport                *uint8                  `ie:"0xb0 optNibble TV1"`
	EmergencyNumbers              []byte                  `ie:"0x34 opaque TLV"`
	RequestedMSInformation        *uint8                  `ie:"0xa0 optNibble TV1"`
	T3319                         *nas.GPRSTimer          `ie:"0x37 optTimer TLV"`
	T3323                         *nas.GPRSTimer          `ie:"0x38 optTimer TLV"`
	T3312Extended                 *nas.GPRSTimer3         `ie:"0x39 optTimer3 TLV"`
	AdditionalFeatureSupport      []byte                  `ie:"0x66 opaque TLV"`
	T3324                         *nas.GPRSTimer          `ie:"0x6a optTimer TLV"`
	ExtendedDRX                   []byte                  `ie:"0x6e opaque TLV"`
	UserPlaneIntegrity            bool                    `ie:"0xc0 flag TV1"`
	ReplayedMSNetworkCapability   nas.MSNetworkCapability `ie:"0x31 msCapability TLV"`
	ReplayedRadioAccessCapability RadioAccessCapability   `ie:"0x33 radioCapability TLV"`
	DCNID                         *[2]byte                `ie:"0x65 optOctets2 TLV" name:"dcn_id"`
	CNOperator                    []byte                  `ie:"0x63 opaque TLV"`
	Non3GPPPolicies               *uint8                  `ie:"0xd0 optNibble TV1" name:"non_3gpp_policies"`
	nas.Extra
}

// AttachComplete is ATTACH COMPLETE (9.4.3), from the UE.
//
//codec:message 0x0803 uplink Attach complete
type AttachComplete struct {
	InterRATHandoverInfo []byte `ie:"0x27 opaque TLV"`
	EUTRANHandoverInfo   []byte `ie:"0x2b opaque TLV"`
	nas.Extra
}

// AttachReject is ATTACH REJECT (9.4.4), from the network.
//
//codec:message 0x0804 downlink Attach reject
type AttachReject struct {
	Cause GMMCause `ie:"gmmCause V"`

	T3302 *nas.GPRSTimer `ie:"0x2a optTimer TLV"`
	T3346 *nas.GPRSTimer `ie:"0x3a optTimer TLV"`
	nas.Extra
}
