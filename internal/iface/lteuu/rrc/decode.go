package rrc

import (
	"fmt"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/transport/air"
)

// Decode reads the PDU of a channel. A message that this package has no body
// for is an error.
func Decode(direction air.Direction, channel air.Channel, pdu []byte) (Message, error) {
	switch uplink := direction == air.Uplink; {
	case channel == air.SRB && uplink:
		return decode(pdu, unwrapULDCCH)
	case channel == air.SRB:
		return decode(pdu, unwrapDLDCCH)
	case channel == air.CCCH && uplink:
		return decode(pdu, unwrapULCCCH)
	case channel == air.CCCH:
		return decode(pdu, unwrapDLCCCH)
	case channel == air.BCH:
		return decode(pdu, func(v *lterrc.BCCHBCHMessage) Message { return message(0, &v.Message) })
	case channel == air.BCCH:
		return decode(pdu, unwrapBCCH)
	case channel == air.PCCH:
		return decode(pdu, func(v *lterrc.PCCHMessage) Message { return message(0, Optional(v.Message.C1).Paging) })
	}
	return Message{}, fmt.Errorf("channel type %d carries no RRC", channel)
}

// Optional returns the value of an optional component, or its zero value.
func Optional[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

type pointer[T any] interface {
	*T
	per.Value
}

func decode[T any, P pointer[T]](pdu []byte, unwrap func(P) Message) (Message, error) {
	v := P(new(T))
	if err := lterrc.Unmarshal(pdu, v); err != nil {
		return Message{}, err
	}
	m := unwrap(v)
	if m.Body == nil {
		return Message{}, fmt.Errorf("RRC message %s is not supported", asn1json.Name(v))
	}
	return m, nil
}

// message has no Body if the sender chose a later release's form.
func message[T any, P pointer[T]](transaction lterrc.RRCTransactionIdentifier, body P) Message {
	if body == nil {
		return Message{}
	}
	return Message{transaction, body}
}

func unwrapBCCH(v *lterrc.BCCHDLSCHMessage) Message {
	c := Optional(v.Message.C1)
	if c.SystemInformation != nil {
		return message(0, c.SystemInformation.CriticalExtensions.SystemInformationR8)
	}
	return message(0, c.SystemInformationBlockType1)
}

func unwrapULCCCH(v *lterrc.ULCCCHMessage) Message {
	switch c := Optional(v.Message.C1); {
	case c.RrcConnectionRequest != nil:
		return message(0, c.RrcConnectionRequest.CriticalExtensions.RrcConnectionRequestR8)
	case c.RrcConnectionReestablishmentRequest != nil:
		return message(0, c.RrcConnectionReestablishmentRequest.CriticalExtensions.RrcConnectionReestablishmentRequestR8)
	}
	return Message{}
}

func unwrapDLCCCH(v *lterrc.DLCCCHMessage) Message {
	switch c := Optional(v.Message.C1); {
	case c.RrcConnectionSetup != nil:
		m := c.RrcConnectionSetup
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).RrcConnectionSetupR8)
	case c.RrcConnectionReject != nil:
		return message(0, Optional(c.RrcConnectionReject.CriticalExtensions.C1).RrcConnectionRejectR8)
	case c.RrcConnectionReestablishment != nil:
		m := c.RrcConnectionReestablishment
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).RrcConnectionReestablishmentR8)
	case c.RrcConnectionReestablishmentReject != nil:
		return message(0, c.RrcConnectionReestablishmentReject.CriticalExtensions.RrcConnectionReestablishmentRejectR8)
	}
	return Message{}
}

func unwrapULDCCH(v *lterrc.ULDCCHMessage) Message {
	switch c := Optional(v.Message.C1); {
	case c.RrcConnectionSetupComplete != nil:
		m := c.RrcConnectionSetupComplete
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).RrcConnectionSetupCompleteR8)
	case c.RrcConnectionReestablishmentComplete != nil:
		m := c.RrcConnectionReestablishmentComplete
		return message(m.RrcTransactionIdentifier, m.CriticalExtensions.RrcConnectionReestablishmentCompleteR8)
	case c.RrcConnectionReconfigurationComplete != nil:
		m := c.RrcConnectionReconfigurationComplete
		return message(m.RrcTransactionIdentifier, m.CriticalExtensions.RrcConnectionReconfigurationCompleteR8)
	case c.SecurityModeComplete != nil:
		m := c.SecurityModeComplete
		return message(m.RrcTransactionIdentifier, m.CriticalExtensions.SecurityModeCompleteR8)
	case c.SecurityModeFailure != nil:
		m := c.SecurityModeFailure
		return message(m.RrcTransactionIdentifier, m.CriticalExtensions.SecurityModeFailureR8)
	case c.UeCapabilityInformation != nil:
		m := c.UeCapabilityInformation
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).UeCapabilityInformationR8)
	case c.UlInformationTransfer != nil:
		return message(0, Optional(c.UlInformationTransfer.CriticalExtensions.C1).UlInformationTransferR8)
	case c.MeasurementReport != nil:
		return message(0, Optional(c.MeasurementReport.CriticalExtensions.C1).MeasurementReportR8)
	}
	return Message{}
}

func unwrapDLDCCH(v *lterrc.DLDCCHMessage) Message {
	switch c := Optional(v.Message.C1); {
	case c.RrcConnectionReconfiguration != nil:
		m := c.RrcConnectionReconfiguration
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).RrcConnectionReconfigurationR8)
	case c.RrcConnectionRelease != nil:
		m := c.RrcConnectionRelease
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).RrcConnectionReleaseR8)
	case c.SecurityModeCommand != nil:
		m := c.SecurityModeCommand
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).SecurityModeCommandR8)
	case c.UeCapabilityEnquiry != nil:
		m := c.UeCapabilityEnquiry
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).UeCapabilityEnquiryR8)
	case c.MobilityFromEUTRACommand != nil:
		m := c.MobilityFromEUTRACommand
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).MobilityFromEUTRACommandR8)
	case c.DlInformationTransfer != nil:
		m := c.DlInformationTransfer
		return message(m.RrcTransactionIdentifier, Optional(m.CriticalExtensions.C1).DlInformationTransferR8)
	}
	return Message{}
}
