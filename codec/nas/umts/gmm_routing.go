package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

// RoutingAreaUpdateRequest is ROUTING AREA UPDATE REQUEST (9.4.14), from the UE.
//
//codec:message 0x0808 uplink Routing area update request
type RoutingAreaUpdateRequest struct {
	Type                  UpdateType            `ie:"updateType Half"`
	CKSN                  CKSN                  `ie:"cksn Half"`
	OldRAI                ident.RAI             `ie:"rai V"`
	RadioAccessCapability RadioAccessCapability `ie:"radioCapability LV"`

	OldPTMSISignature      *PTMSISignature         `ie:"0x19 optSignature TV"`
	ReadyTimer             *nas.GPRSTimer          `ie:"0x17 optTimer TV"`
	DRX                    *[2]byte                `ie:"0x27 optOctets2 TV"`
	TMSIStatus             *uint8                  `ie:"0x90 optNibble TV1"`
	PTMSI                  *ident.PTMSI            `ie:"0x18 optPTMSI TLV"`
	MSNetworkCapability    nas.MSNetworkCapability `ie:"0x31 msCapability TLV"`
	PDPContextStatus       *PDPContextStatus       `ie:"0x32 optContextStatus TLV"`
	LCSCapability          []byte                  `ie:"0x33 opaque TLV"`
	MBMSContextStatus      []byte                  `ie:"0x35 opaque TLV"`
	UENetworkCapability    eps.UENetworkCapability `ie:"0x58 ueCapability TLV"`
	AdditionalIdentity     *ident.PTMSI            `ie:"0x1a optPTMSI TLV"`
	AdditionalOldRAI       *ident.RAI              `ie:"0x1b optRAI TLV"`
	Classmark2             *Classmark2             `ie:"0x11 optClassmark2 TLV"`
	Classmark3             []byte                  `ie:"0x20 opaque TLV"`
	SupportedCodecs        []byte                  `ie:"0x40 opaque TLV"`
	VoiceDomainPreference  []byte                  `ie:"0x5d opaque TLV"`
	MappedPTMSI            *bool                   `ie:"0xe0 optFlag TV1"`
	LowPriority            bool                    `ie:"0xd0 flag TV1"`
	ExtendedPeriodicTimers bool                    `ie:"0xc0 flag TV1"`
	OldLAI                 *ident.LAI              `ie:"0x14 optLAI TLV"`
	AdditionalUpdateType   *uint8                  `ie:"0xf0 optNibble TV1"`
	NRIContainer           *[2]byte                `ie:"0x10 optOctets2 TLV"`
	T3324                  *nas.GPRSTimer          `ie:"0x6a optTimer TLV"`
	T3312Extended          *nas.GPRSTimer3         `ie:"0x39 optTimer3 TLV"`
	ExtendedDRX            []byte                  `ie:"0x6e opaque TLV"`
	nas.Extra
}

// RoutingAreaUpdateAccept is ROUTING AREA UPDATE ACCEPT (9.4.15), from the network.
//
//codec:message 0x0809 downlink Routing area update accept
type RoutingAreaUpdateAccept struct {
	ForceToStandby bool          `ie:"flag3 Half"`
	Result         UpdateResult  `ie:"updateResult Half"`
	T3312          nas.GPRSTimer `ie:"timer V"`
	RAI            ident.RAI     `ie:"rai V"`

	PTMSISignature                *PTMSISignature         `ie:"0x19 optSignature TV"`
	PTMSI                         *ident.PTMSI            `ie:"0x18 optPTMSI TLV"`
	MSIdentity                    *nas.MobileIdentity     `ie:"0x23 optIdentity TLV"`
	ReceiveNPDUNumbers            []byte                  `ie:"0x26 opaque TLV"`
	ReadyTimer                    *nas.GPRSTimer          `ie:"0x17 optTimer TV"`
	Cause                         *GMMCause               `ie:"0x25 optGMMCause TV"`
	T3302                         *nas.GPRSTimer          `ie:"0x2a optTimer TLV"`
	CellNotification              bool                    `ie:"0x8c presence TV"`
	EquivalentPLMNs               []ident.PLMN            `ie:"0x4a plmnList TLV" name:"equivalent_plmns"`
	PDPContextStatus              *PDPContextStatus       `ie:"0x32 optContextStatus TLV"`
	FeatureSupport                *uint8                  `ie:"0xb0 optNibble TV1"`
	EmergencyNumbers              []byte                  `ie:"0x34 opaque TLV"`
	MBMSContextStatus             []byte                  `ie:"0x35 opaque TLV"`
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

// RoutingAreaUpdateComplete is ROUTING AREA UPDATE COMPLETE (9.4.16), from the UE.
//
//codec:message 0x080a uplink Routing area update complete
type RoutingAreaUpdateComplete struct {
	ReceiveNPDUNumbers   []byte `ie:"0x26 opaque TLV"`
	InterRATHandoverInfo []byte `ie:"0x27 opaque TLV"`
	EUTRANHandoverInfo   []byte `ie:"0x2b opaque TLV"`
	nas.Extra
}

// RoutingAreaUpdateReject is ROUTING AREA UPDATE REJECT (9.4.17), from the network.
//
//codec:message 0x080b downlink Routing area update reject
type RoutingAreaUpdateReject struct {
	Cause          GMMCause `ie:"gmmCause V"`
	ForceToStandby bool     `ie:"flag3 Half, spare"`

	T3302 *nas.GPRSTimer `ie:"0x2a optTimer TLV"`
	T3346 *nas.GPRSTimer `ie:"0x3a optTimer TLV"`
	nas.Extra
}
