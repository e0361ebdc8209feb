package umts

import "github.com/keyhop/keyhop/codec/nas"

// Alerting is ALERTING (9.3.1), in either direction.
//
//codec:message 0x0301 both Alerting
type Alerting struct {
	CCHeader

	Facility  []byte             `ie:"0x1c opaque TLV"`
	Progress  *ProgressIndicator `ie:"0x1e optProgress TLV"`
	UserUser  []byte             `ie:"0x7e opaque TLV"`
	SSVersion []byte             `ie:"0x7f opaque TLV"`
	nas.Extra
}

// CallProceeding is CALL PROCEEDING (9.3.3), from the network.
//
//codec:message 0x0302 downlink Call proceeding
type CallProceeding struct {
	CCHeader

	BearerRepeat        *uint8             `ie:"0xd0 optNibble TV1"`
	Bearer              BearerCapability   `ie:"0x04 bearer TLV"`
	SecondBearer        BearerCapability   `ie:"0x04 bearer TLV"`
	Facility            []byte             `ie:"0x1c opaque TLV"`
	Progress            *ProgressIndicator `ie:"0x1e optProgress TLV"`
	Priority            *uint8             `ie:"0x80 optBits3 TV1"`
	NetworkCapabilities []byte             `ie:"0x2f opaque TLV"`
	nas.Extra
}

// Progress is PROGRESS (9.3.17), from the network.
//
//codec:message 0x0303 downlink Progress
type Progress struct {
	CCHeader
	Progress ProgressIndicator `ie:"progress LV"`

	UserUser []byte `ie:"0x7e opaque TLV"`
	nas.Extra
}

// Setup is SETUP (9.3.23), in either direction.
//
//codec:message 0x0305 both Setup
type Setup struct {
	CCHeader

	BearerRepeat                 *uint8             `ie:"0xd0 optNibble TV1"`
	Bearer                       BearerCapability   `ie:"0x04 bearer TLV"`
	SecondBearer                 BearerCapability   `ie:"0x04 bearer TLV"`
	Facility                     []byte             `ie:"0x1c opaque TLV"`
	Progress                     *ProgressIndicator `ie:"0x1e optProgress TLV"`
	Signal                       *uint8             `ie:"0x34 optOctet TV"`
	Calling                      *PartyNumber       `ie:"0x5c optNumber TLV"`
	CallingSubaddress            []byte             `ie:"0x5d opaque TLV"`
	Called                       *PartyNumber       `ie:"0x5e optNumber TLV"`
	CalledSubaddress             []byte             `ie:"0x6d opaque TLV"`
	Redirecting                  *PartyNumber       `ie:"0x74 optNumber TLV"`
	RedirectingSubaddress        []byte             `ie:"0x75 opaque TLV"`
	LowLayerRepeat               *uint8             `ie:"0xd0 optNibble TV1"`
	LowLayerCompatibility        []byte             `ie:"0x7c opaque TLV"`
	SecondLowLayerCompatibility  []byte             `ie:"0x7c opaque TLV"`
	HighLayerRepeat              *uint8             `ie:"0xd0 optNibble TV1"`
	HighLayerCompatibility       []byte             `ie:"0x7d opaque TLV"`
	SecondHighLayerCompatibility []byte             `ie:"0x7d opaque TLV"`
	UserUser                     []byte             `ie:"0x7e opaque TLV"`
	Priority                     *uint8             `ie:"0x80 optBits3 TV1"`
	AlertingPattern              *uint8             `ie:"0x19 optOctet TLV"`
	NetworkCapabilities          []byte             `ie:"0x2f opaque TLV"`
	CauseOfNoCLI                 *uint8             `ie:"0x3a optOctet TLV"`
	BackupBearer                 BearerCapability   `ie:"0x41 bearer TLV"`
	SSVersion                    []byte             `ie:"0x7f opaque TLV"`
	CLIRSuppression              bool               `ie:"0xa1 presence TV"`
	CLIRInvocation               bool               `ie:"0xa2 presence TV"`
	Capabilities                 []byte             `ie:"0x15 opaque TLV"`
	AdvancedRecallFacility       []byte             `ie:"0x1d opaque TLV"`
	InessentialRecallFacility    []byte             `ie:"0x1b opaque TLV"`
	StreamIdentifier             *uint8             `ie:"0x2d optOctet TLV"`
	SupportedCodecs              []byte             `ie:"0x40 opaque TLV"`
	Redial                       bool               `ie:"0xa3 presence TV"`
	nas.Extra
}

// Connect is CONNECT (9.3.5), in either direction.
//
//codec:message 0x0307 both Connect
type Connect struct {
	CCHeader

	Facility            []byte             `ie:"0x1c opaque TLV"`
	Progress            *ProgressIndicator `ie:"0x1e optProgress TLV"`
	Connected           *PartyNumber       `ie:"0x4c optNumber TLV"`
	ConnectedSubaddress []byte             `ie:"0x4d opaque TLV"`
	UserUser            []byte             `ie:"0x7e opaque TLV"`
	SSVersion           []byte             `ie:"0x7f opaque TLV"`
	StreamIdentifier    *uint8             `ie:"0x2d optOctet TLV"`
	nas.Extra
}

// CallConfirmed is CALL CONFIRMED (9.3.2), from the UE.
//
//codec:message 0x0308 uplink Call confirmed
type CallConfirmed struct {
	CCHeader

	BearerRepeat     *uint8           `ie:"0xd0 optNibble TV1"`
	Bearer           BearerCapability `ie:"0x04 bearer TLV"`
	SecondBearer     BearerCapability `ie:"0x04 bearer TLV"`
	Cause            *Cause           `ie:"0x08 optCause TLV"`
	Capabilities     []byte           `ie:"0x15 opaque TLV"`
	StreamIdentifier *uint8           `ie:"0x2d optOctet TLV"`
	SupportedCodecs  []byte           `ie:"0x40 opaque TLV"`
	nas.Extra
}

// EmergencySetup is EMERGENCY SETUP (9.3.8), from the UE.
//
//codec:message 0x030e uplink Emergency setup
type EmergencySetup struct {
	CCHeader

	Bearer           BearerCapability `ie:"0x04 bearer TLV"`
	StreamIdentifier *uint8           `ie:"0x2d optOctet TLV"`
	SupportedCodecs  []byte           `ie:"0x40 opaque TLV"`
	Category         *uint8           `ie:"0x2e optOctet TLV"`
	nas.Extra
}

// ConnectAcknowledge is CONNECT ACKNOWLEDGE (9.3.6), in either direction.
//
//codec:message 0x030f both Connect acknowledge
type ConnectAcknowledge struct {
	CCHeader
	nas.Extra
}
