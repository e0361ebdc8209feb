package umts

// UpdatingKind is why a UE updates its location (10.5.3.5).
//
//codec:enum
type UpdatingKind uint8

const (
	UpdatingNormal     UpdatingKind = 0 // normal location updating
	UpdatingPeriodic   UpdatingKind = 1 // periodic updating
	UpdatingIMSIAttach UpdatingKind = 2 // IMSI attach
)

// CMServiceType is what a UE wants an MM connection for (10.5.3.3).
//
//codec:enum
type CMServiceType uint8

const (
	CMCall          CMServiceType = 1  // mobile originating call
	CMEmergencyCall CMServiceType = 2  // emergency call
	CMSMS           CMServiceType = 4  // short message service
	CMSupplementary CMServiceType = 8  // supplementary service activation
	CMGroupCall     CMServiceType = 9  // voice group call
	CMBroadcastCall CMServiceType = 10 // voice broadcast call
	CMLocation      CMServiceType = 11 // location services
)

// AttachKind is what a UE attaches for (10.5.5.2), or is attached for (10.5.5.1).
//
//codec:enum
type AttachKind uint8

const (
	AttachGPRS      AttachKind = 1 // GPRS attach
	AttachCombined  AttachKind = 3 // combined GPRS/IMSI attach
	AttachEmergency AttachKind = 4 // emergency attach
)

// UpdateKind is why a UE updates its routing area (10.5.5.18).
//
//codec:enum
type UpdateKind uint8

const (
	UpdateRA                 UpdateKind = 0 // RA updating
	UpdateCombined           UpdateKind = 1 // combined RA/LA updating
	UpdateCombinedWithAttach UpdateKind = 2 // combined RA/LA updating with IMSI attach
	UpdatePeriodic           UpdateKind = 3 // periodic updating
)

// UpdatedKind is what a routing area update achieved (10.5.5.17).
//
//codec:enum
type UpdatedKind uint8

const (
	UpdatedRA              UpdatedKind = 0 // RA updated
	UpdatedCombined        UpdatedKind = 1 // combined RA/LA updated
	UpdatedRAWithISR       UpdatedKind = 4 // RA updated and ISR activated
	UpdatedCombinedWithISR UpdatedKind = 5 // combined RA/LA updated and ISR activated
)

// DetachKind is what a UE detaches from (10.5.5.5).
//
//codec:enum
type DetachKind uint8

const (
	DetachGPRS     DetachKind = 1 // GPRS detach
	DetachIMSI     DetachKind = 2 // IMSI detach
	DetachCombined DetachKind = 3 // combined GPRS/IMSI detach
)

// NetworkDetachType is what the network asks of a UE that it detaches (10.5.5.5).
//
//codec:enum
type NetworkDetachType uint8

const (
	ReattachRequired    NetworkDetachType = 1 // re-attach required
	ReattachNotRequired NetworkDetachType = 2 // re-attach not required
	NetworkIMSIDetach   NetworkDetachType = 3 // IMSI detach
)

// ServiceType is why a UE sends a Service Request (10.5.5.20).
//
//codec:enum
type ServiceType uint8

const (
	ServiceSignalling     ServiceType = 0 // signalling
	ServiceData           ServiceType = 1 // data
	ServicePagingResponse ServiceType = 2 // paging response
	ServiceMBMSMulticast  ServiceType = 3 // MBMS multicast service reception
	ServiceMBMSBroadcast  ServiceType = 4 // MBMS broadcast service reception
)
