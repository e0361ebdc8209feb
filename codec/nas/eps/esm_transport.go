package eps

import "github.com/keyhop/keyhop/codec/nas"

// Notification is NOTIFICATION (8.3.18A), from the network.
//
//codec:message 0xdb downlink Notification
type Notification struct {
	ESMHeader
	Indicator []byte `ie:"opaque LV"`
	nas.Extra
}

// ESMDummy is ESM DUMMY MESSAGE (8.3.12A), in either direction.
//
//codec:message 0xdc both ESM dummy message
type ESMDummy struct {
	ESMHeader
	nas.Extra
}

// ESMStatus is ESM STATUS (8.3.15), in either direction.
//
//codec:message 0xe8 both ESM status
type ESMStatus struct {
	ESMHeader
	Cause ESMCause `ie:"esmCause V"`
	nas.Extra
}

// RemoteUEReport is REMOTE UE REPORT (8.3.23), from the UE.
//
//codec:message 0xe9 uplink Remote UE report
type RemoteUEReport struct {
	ESMHeader

	Connected            []byte `ie:"0x79 opaque TLVE"`
	Disconnected         []byte `ie:"0x7a opaque TLVE"`
	KeyManagementAddress []byte `ie:"0x6f opaque TLV"`
	nas.Extra
}

// RemoteUEReportResponse is REMOTE UE REPORT RESPONSE (8.3.24), from the network.
//
//codec:message 0xea downlink Remote UE report response
type RemoteUEReportResponse struct {
	ESMHeader
	nas.Extra
}

// ESMDataTransport is ESM DATA TRANSPORT (8.3.25), in either direction.
//
//codec:message 0xeb both ESM data transport
type ESMDataTransport struct {
	ESMHeader
	UserData []byte `ie:"opaque LVE"`

	ReleaseAssistance *uint8 `ie:"0xf0 optNibble TV1"`
	nas.Extra
}
