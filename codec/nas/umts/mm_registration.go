package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// IMSIDetachIndication is IMSI DETACH INDICATION (9.2.12), from the UE.
//
//codec:message 0x0501 uplink IMSI detach indication
type IMSIDetachIndication struct {
	MMHeader
	Classmark1 Classmark1         `ie:"classmark1 V"`
	Identity   nas.MobileIdentity `ie:"identity LV"`
	nas.Extra
}

// LocationUpdatingAccept is LOCATION UPDATING ACCEPT (9.2.13), from the network.
//
//codec:message 0x0502 downlink Location updating accept
type LocationUpdatingAccept struct {
	MMHeader
	LAI ident.LAI `ie:"lai V"`

	Identity         *nas.MobileIdentity `ie:"0x17 optIdentity TLV"`
	FollowOnProceed  bool                `ie:"0xa1 presence TV"`
	CTSPermission    bool                `ie:"0xa2 presence TV"`
	EquivalentPLMNs  []ident.PLMN        `ie:"0x4a plmnList TLV" name:"equivalent_plmns"`
	EmergencyNumbers []byte              `ie:"0x34 opaque TLV"`
	T3212            *nas.GPRSTimer3     `ie:"0x35 optTimer3 TLV"`
	Non3GPPPolicies  *uint8              `ie:"0xd0 optNibble TV1" name:"non_3gpp_policies"`
	nas.Extra
}

// LocationUpdatingReject is LOCATION UPDATING REJECT (9.2.14), from the network.
//
//codec:message 0x0504 downlink Location updating reject
type LocationUpdatingReject struct {
	MMHeader
	Cause MMCause `ie:"mmCause V"`

	T3246 *nas.GPRSTimer `ie:"0x36 optTimer TLV"`
	nas.Extra
}

// LocationUpdatingRequest is LOCATION UPDATING REQUEST (9.2.15), from the UE.
//
//codec:message 0x0508 uplink Location updating request
type LocationUpdatingRequest struct {
	MMHeader
	Type       UpdatingType       `ie:"updatingType Half"`
	CKSN       CKSN               `ie:"cksn Half"`
	OldLAI     ident.LAI          `ie:"lai V"`
	Classmark1 Classmark1         `ie:"classmark1 V"`
	Identity   nas.MobileIdentity `ie:"identity LV"`

	Classmark2                 *Classmark2 `ie:"0x33 optClassmark2 TLV"`
	AdditionalUpdateParameters *uint8      `ie:"0xc0 optNibble TV1"`
	LowPriority                bool        `ie:"0xd0 flag TV1"`
	ExtendedPeriodicTimers     bool        `ie:"0xe0 flag TV1"`
	nas.Extra
}
