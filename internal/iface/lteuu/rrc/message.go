// Package rrc is the part of LTE RRC (TS 36.331) that the eNB and the UE speak,
// without the CHOICEs that the generated types wrap each message in.
package rrc

import (
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
)

// Message is an RRC message. Body points to one of the types below.
type Message struct {
	Transaction lterrc.RRCTransactionIdentifier
	Body        per.Value
}

// The bodies.
type (
	MIB               = lterrc.MasterInformationBlock
	SIB1              = lterrc.SystemInformationBlockType1
	SystemInformation = lterrc.SystemInformationR8IEs
	Paging            = lterrc.Paging

	Request                 = lterrc.RRCConnectionRequestR8IEs
	Setup                   = lterrc.RRCConnectionSetupR8IEs
	SetupComplete           = lterrc.RRCConnectionSetupCompleteR8IEs
	Reject                  = lterrc.RRCConnectionRejectR8IEs
	Release                 = lterrc.RRCConnectionReleaseR8IEs
	ReestablishmentRequest  = lterrc.RRCConnectionReestablishmentRequestR8IEs
	Reestablishment         = lterrc.RRCConnectionReestablishmentR8IEs
	ReestablishmentComplete = lterrc.RRCConnectionReestablishmentCompleteR8IEs
	ReestablishmentReject   = lterrc.RRCConnectionReestablishmentRejectR8IEs
	Reconfiguration         = lterrc.RRCConnectionReconfigurationR8IEs
	ReconfigurationComplete = lterrc.RRCConnectionReconfigurationCompleteR8IEs
	SecurityModeCommand     = lterrc.SecurityModeCommandR8IEs
	SecurityModeComplete    = lterrc.SecurityModeCompleteR8IEs
	SecurityModeFailure     = lterrc.SecurityModeFailureR8IEs
	CapabilityEnquiry       = lterrc.UECapabilityEnquiryR8IEs
	CapabilityInformation   = lterrc.UECapabilityInformationR8IEs
	DownlinkNAS             = lterrc.DLInformationTransferR8IEs
	UplinkNAS               = lterrc.ULInformationTransferR8IEs
	MobilityFromEUTRA       = lterrc.MobilityFromEUTRACommandR8IEs
	MeasurementReport       = lterrc.MeasurementReportR8IEs
)
