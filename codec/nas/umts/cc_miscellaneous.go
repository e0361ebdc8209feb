package umts

import "github.com/keyhop/keyhop/codec/nas"

// StopDTMF is STOP DTMF (9.3.29), from the UE.
//
//codec:message 0x0331 uplink Stop DTMF
type StopDTMF struct {
	CCHeader
	nas.Extra
}

// StopDTMFAcknowledge is STOP DTMF ACKNOWLEDGE (9.3.30), from the network.
//
//codec:message 0x0332 downlink Stop DTMF acknowledge
type StopDTMFAcknowledge struct {
	CCHeader
	nas.Extra
}

// StatusEnquiry is STATUS ENQUIRY (9.3.28), in either direction.
//
//codec:message 0x0334 both Status enquiry
type StatusEnquiry struct {
	CCHeader
	nas.Extra
}

// StartDTMF is START DTMF (9.3.24), from the UE.
//
//codec:message 0x0335 uplink Start DTMF
type StartDTMF struct {
	CCHeader

	Key *uint8 `ie:"0x2c optOctet TV"`
	nas.Extra
}

// StartDTMFAcknowledge is START DTMF ACKNOWLEDGE (9.3.25), from the network.
//
//codec:message 0x0336 downlink Start DTMF acknowledge
type StartDTMFAcknowledge struct {
	CCHeader

	Key *uint8 `ie:"0x2c optOctet TV"`
	nas.Extra
}

// StartDTMFReject is START DTMF REJECT (9.3.26), from the network.
//
//codec:message 0x0337 downlink Start DTMF reject
type StartDTMFReject struct {
	CCHeader
	Cause Cause `ie:"cause LV"`
	nas.Extra
}

// CongestionControl is CONGESTION CONTROL (9.3.4), in either direction.
//
//codec:message 0x0339 both Congestion control
type CongestionControl struct {
	CCHeader
	Level uint8 `ie:"nibble Half, spare"`

	Cause *Cause `ie:"0x08 optCause TLV"`
	nas.Extra
}

// Facility is FACILITY (9.3.9), in either direction.
//
//codec:message 0x033a both Facility
type Facility struct {
	CCHeader
	Facility []byte `ie:"opaque LV"`

	SSVersion []byte `ie:"0x7f opaque TLV"`
	nas.Extra
}

// CCStatus is STATUS (9.3.27), in either direction.
//
//codec:message 0x033d both Status
type CCStatus struct {
	CCHeader
	Cause Cause     `ie:"cause LV"`
	State CallState `ie:"callState V"`

	AuxiliaryStates *uint8 `ie:"0x24 optOctet TLV"`
	nas.Extra
}

// Notify is NOTIFY (9.3.16), in either direction.
//
//codec:message 0x033e both Notify
type Notify struct {
	CCHeader
	Indicator uint8 `ie:"octet V"`
	nas.Extra
}
