package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// DetachRequest is DETACH REQUEST (9.4.5.2), from the UE.
//
//codec:message 0x0805 uplink Detach request
type DetachRequest struct {
	Type DetachType `ie:"detachType Half, spare"`

	PTMSI          *ident.PTMSI    `ie:"0x18 optPTMSI TLV"`
	PTMSISignature *PTMSISignature `ie:"0x19 optSignature TLV"`
	nas.Extra
}

// NetworkDetachRequest is DETACH REQUEST (9.4.5.1), from the network.
//
//codec:message 0x0805 downlink Detach request
type NetworkDetachRequest struct {
	Type           NetworkDetachType `ie:"networkDetachType Half"`
	ForceToStandby bool              `ie:"flag3 Half"`

	Cause *GMMCause `ie:"0x25 optGMMCause TV"`
	nas.Extra
}

// DetachAccept is DETACH ACCEPT (9.4.6.1), from the UE.
//
//codec:message 0x0806 uplink Detach accept
type DetachAccept struct {
	nas.Extra
}

// NetworkDetachAccept is DETACH ACCEPT (9.4.6.2), from the network.
//
//codec:message 0x0806 downlink Detach accept
type NetworkDetachAccept struct {
	ForceToStandby bool `ie:"flag3 Half, spare"`
	nas.Extra
}
