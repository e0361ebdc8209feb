package eps

// AttachType is what a UE attaches for (9.9.3.11).
//
//codec:enum
type AttachType uint8

const (
	AttachEPS             AttachType = 1 // EPS attach
	AttachCombined        AttachType = 2 // combined EPS/IMSI attach
	AttachRLOS            AttachType = 3 // EPS RLOS attach
	AttachEmergency       AttachType = 6 // EPS emergency attach
	AttachDisasterRoaming AttachType = 7 // disaster roaming attach
)

// AttachResult is what a UE is attached for (9.9.3.10).
//
//codec:enum
type AttachResult uint8

const (
	AttachedEPSOnly  AttachResult = 1 // EPS only
	AttachedCombined AttachResult = 2 // combined EPS/IMSI attach
)

// DetachType is the detach type that a UE sends (9.9.3.7).
type DetachType struct {
	Kind      DetachKind `json:"kind"`
	SwitchOff bool       `json:"switch_off"`
}

// DetachKind is what a UE detaches from.
//
//codec:enum
type DetachKind uint8

const (
	DetachEPS      DetachKind = 1 // EPS detach
	DetachIMSI     DetachKind = 2 // IMSI detach
	DetachCombined DetachKind = 3 // combined EPS/IMSI detach
)

// MarshalText writes what String returns.
func (v DetachKind) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// NetworkDetachType is the detach type that the network sends (9.9.3.7).
//
//codec:enum
type NetworkDetachType uint8

const (
	ReattachRequired    NetworkDetachType = 1 // re-attach required
	ReattachNotRequired NetworkDetachType = 2 // re-attach not required
	NetworkDetachIMSI   NetworkDetachType = 3 // IMSI detach
)

// UpdateType is the EPS update type (9.9.3.14).
type UpdateType struct {
	Kind   UpdateKind `json:"kind"`
	Active bool       `json:"active"` // the UE wants its bearers set up
}

// UpdateKind is why a UE updates its tracking area.
//
//codec:enum
type UpdateKind uint8

const (
	UpdateNormal             UpdateKind = 0 // TA updating
	UpdateCombined           UpdateKind = 1 // combined TA/LA updating
	UpdateCombinedWithAttach UpdateKind = 2 // combined TA/LA updating with IMSI attach
	UpdatePeriodic           UpdateKind = 3 // periodic updating
)

// MarshalText writes what String returns.
func (v UpdateKind) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UpdateResult is what the network updated (9.9.3.13).
//
//codec:enum
type UpdateResult uint8

const (
	UpdatedTA              UpdateResult = 0 // TA updated
	UpdatedCombined        UpdateResult = 1 // combined TA/LA updated
	UpdatedTAWithISR       UpdateResult = 4 // TA updated and ISR activated
	UpdatedCombinedWithISR UpdateResult = 5 // combined TA/LA updated and ISR activated
)

// ServiceType is the purpose of an ExtendedServiceRequest (9.9.3.27).
//
//codec:enum
type ServiceType uint8

const (
	ServiceOriginatingCSFallback ServiceType = 0 // mobile originating CS fallback
	ServiceTerminatingCSFallback ServiceType = 1 // mobile terminating CS fallback
	ServiceEmergencyCSFallback   ServiceType = 2 // mobile originating CS fallback emergency call
	ServicePacket                ServiceType = 8 // packet services via S1
)

// PDNType is what a PDN connection carries (9.9.4.10).
//
//codec:enum
type PDNType uint8

const (
	PDNIPv4     PDNType = 1 // IPv4
	PDNIPv6     PDNType = 2 // IPv6
	PDNIPv4v6   PDNType = 3 // IPv4v6
	PDNNonIP    PDNType = 5 // non IP
	PDNEthernet PDNType = 6 // Ethernet
)

// RequestType is why a UE asks for a PDN connection (9.9.4.14).
//
//codec:enum
type RequestType uint8

const (
	RequestInitial           RequestType = 1 // initial request
	RequestHandover          RequestType = 2 // handover
	RequestRLOS              RequestType = 3 // RLOS
	RequestEmergency         RequestType = 4 // emergency
	RequestEmergencyHandover RequestType = 6 // handover of emergency bearer services
)
