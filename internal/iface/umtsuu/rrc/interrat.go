package rrc

import (
	"errors"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
)

// The messages of DCCH for a handover to or from LTE.
type (
	// HandoverFromUTRAN is HANDOVER FROM UTRAN COMMAND. EUTRA is the target eNB's message.
	HandoverFromUTRAN struct {
		flat
		Transaction Transaction
		EUTRA       []byte
	}
	// HandoverComplete is HANDOVER TO UTRAN COMPLETE.
	HandoverComplete struct {
		flat
		Starts Starts
	}
)

func writeHandoverFromUTRAN(m *HandoverFromUTRAN) *utranrrc.HandoverFromUTRANCommandEUTRA {
	v := &utranrrc.HandoverFromUTRANCommandEUTRA{RrcTransactionIdentifier: m.Transaction}
	v.CriticalExtensions.R8 = &utranrrc.HandoverFromUTRANCommandEUTRAR8{HandoverFromUTRANCommandEUTRAR8: utranrrc.HandoverFromUTRANCommandEUTRAR8IEs{EutraMessage: m.EUTRA}}
	return v
}

// EncodeHandoverInfo returns the INTER RAT HANDOVER INFO that a UE gives an eNB.
func EncodeHandoverInfo(c Capability) ([]byte, error) {
	whole := utranrrc.UERadioAccessCapabilityInfo{UeRadioAccessCapability: *radioCapability(c)}
	whole.UeRadioAccessCapabilityV370ext.UeRadioAccessCapabBandFDDList = utranrrc.UERadioAccessCapabBandFDDList{{ // band I
		MeasurementCapability: utranrrc.MeasurementCapabilityExt{CompressedModeMeasCapabFDDList: make(utranrrc.CompressedModeMeasCapabFDDList, 1)},
	}}
	capability, err := utranrrc.Marshal(&whole)
	if err != nil {
		return nil, err
	}
	var info utranrrc.InterRATHandoverInfo
	info.PredefinedConfigStatusList.Absent, info.UESecurityInformation.Absent, info.V390NonCriticalExtensions.Absent = null, null, null
	info.UeCapabilityContainer.Present = capability
	return utranrrc.Marshal(&info)
}

// DecodeHandoverInfo finds the capability in the container that the eNB made of it (TS 25.331 14.12.1).
func DecodeHandoverInfo(encoded []byte) (Capability, error) {
	var (
		container  utranrrc.ToTargetRNCContainer
		info       utranrrc.InterRATHandoverInfo
		capability utranrrc.UERadioAccessCapabilityInfo
	)
	if err := utranrrc.Unmarshal(encoded, &container); err != nil {
		return Capability{}, err
	}
	if err := utranrrc.Unmarshal(orZero(orZero(container.InterRATHandoverInfo).R3).InterRATHandoverInfoR3.InterRATHandoverInfo, &info); err != nil {
		return Capability{}, err
	}
	err := utranrrc.Unmarshal(info.UeCapabilityContainer.Present, &capability)
	return readCapability(capability.UeRadioAccessCapability.SecurityCapability), err
}

// ShortSRNTIs is how many S-RNTIs the short U-RNTI has room for (TS 25.331 10.3.3.48).
const ShortSRNTIs = 1 << 10

// HandoverToUTRAN is HANDOVER TO UTRAN COMMAND, with RB1 to RB4. It goes through
// the other system, in the Release 7 form, which has UEA2.
type HandoverToUTRAN struct {
	// URNTI has an S-RNTI below ShortSRNTIs.
	URNTI ident.URNTI
	// CRNTI goes as the uplink scrambling code, by which a cell knows a dedicated channel.
	CRNTI     CRNTI
	PSC       ident.PSC
	UARFCN    uint16
	Ciphering security.UEA
	TTI       time.Duration
	RABs      []RAB
}

// Encode returns the message.
func (m HandoverToUTRAN) Encode() ([]byte, error) {
	r7 := &utranrrc.HandoverToUTRANCommandR7{HandoverToUTRANCommandR7: utranrrc.HandoverToUTRANCommandR7IEs{
		NewURNTI:           utranrrc.URNTIShort{SrncIdentity: utranrrc.SRNCIdentity(m.URNTI.RNC()), SRNTI_2: utranrrc.SRNTI_2(m.URNTI.SRNTI())},
		CipheringAlgorithm: new(utranrrc.CipheringAlgorithmR7(m.Ciphering)), MaxAllowedULTXPower: 24,
		SpecificationMode: utranrrc.HandoverToUTRANCommandR7IEsSpecificationMode{Complete: m.channels()},
	}}
	return utranrrc.Marshal(&utranrrc.HandoverToUTRANCommand{CriticalExtensions: &utranrrc.HandoverToUTRANCommandCriticalExtensions{
		CriticalExtensions: &utranrrc.HandoverToUTRANCommandCriticalExtensions_2{
			CriticalExtensions: &utranrrc.HandoverToUTRANCommandCriticalExtensions_3{
				CriticalExtensions: &utranrrc.HandoverToUTRANCommandCriticalExtensions_4{R7: r7},
			},
		},
	}})
}

func (m HandoverToUTRAN) channels() *utranrrc.HandoverToUTRANCommandR7IEsComplete {
	c := new(utranrrc.HandoverToUTRANCommandR7IEsComplete)
	for _, srb := range signallingBearers() {
		c.SrbInformationSetupList = append(c.SrbInformationSetupList, utranrrc.SRBInformationSetupR7{
			RbIdentity: srb.RbIdentity, RlcInfoChoice: modeR7(srb.RlcInfoChoice), RbMappingInfo: mappingR7(srb.RbMappingInfo),
		})
	}
	for _, rab := range each(m.RABs, writeRAB) {
		info, rb := rab.RabInfo, rab.RbInformationSetupList[0]
		c.RabInformationSetupList = append(c.RabInformationSetupList, utranrrc.RABInformationSetupR7{
			RabInfo: utranrrc.RABInfoR7{RabIdentity: info.RabIdentity, CnDomainIdentity: info.CnDomainIdentity, ReEstablishmentTimer: info.ReEstablishmentTimer},
			RbInformationSetupList: utranrrc.RBInformationSetupListR7{{
				RbIdentity: rb.RbIdentity, PdcpInfo: &utranrrc.PDCPInfoR4{PdcpPDUHeader: utranrrc.PDCPPDUHeaderAbsent},
				RlcInfoChoice: modeR7(rb.RlcInfoChoice), RbMappingInfo: mappingR7(rb.RbMappingInfo),
			}},
		})
	}
	c.UlAddReconfTransChInfoList = utranrrc.ULAddReconfTransChInfoListR7{{DchUsch: &utranrrc.ULAddReconfTransChInformationR7DchUsch{
		TransportChannelIdentity: signallingChannel, TransportFormatSet: signallingFormats(m.TTI)[0].TransportFormatSet,
	}}}
	c.DlAddReconfTransChInfoList = make(utranrrc.DLAddReconfTransChInfoListR7, 1)
	c.DlAddReconfTransChInfoList[0].DlTransportChannelType.Dch = new(utranrrc.TransportChannelIdentity(signallingChannel))
	c.DlAddReconfTransChInfoList[0].TfsSignallingMode.SameAsULTrCH = downlinkLikeUplink()[0].TfsSignallingMode.SameAsULTrCH
	c.UlDPCHInfo.ModeSpecificInfo.Fdd = &utranrrc.ULDPCHInfoR7Fdd{
		ScramblingCodeType: utranrrc.ScramblingCodeTypeLongSC, ScramblingCode: utranrrc.ULScramblingCode(m.CRNTI),
		DpdchPresence: utranrrc.ULDPCHInfoR7DpdchPresence{Present: new(utranrrc.ULDPCHInfoR7Present)},
	}
	c.DlCommonInformation.ModeSpecificInfo.Fdd = new(utranrrc.DLCommonInformationR7Fdd)
	c.DlInformationPerRLList = make(utranrrc.DLInformationPerRLListR7, 1)
	c.DlInformationPerRLList[0].ModeSpecificInfo.Fdd = &utranrrc.DLInformationPerRLR7Fdd{
		PrimaryCPICHInfo: utranrrc.PrimaryCPICHInfo{PrimaryScramblingCode: utranrrc.PrimaryScramblingCode(m.PSC)},
	}
	c.DlInformationPerRLList[0].ModeSpecificInfo2.Fdd = new(utranrrc.DLInformationPerRLR7Fdd_2)
	c.FrequencyInfo.ModeSpecificInfo.Fdd = &utranrrc.FrequencyInfoFDD{UarfcnDL: utranrrc.UARFCN(m.UARFCN)}
	return c
}

func modeR7(old utranrrc.RLCInfoChoice) utranrrc.RLCInfoChoiceR7 {
	if old.RlcInfo == nil {
		return utranrrc.RLCInfoChoiceR7{SameAsRB: old.SameAsRB}
	}
	down := &utranrrc.DLRLCModeR7{DlUMRLCMode: new(utranrrc.DLUMRLCModeR6)}
	if am := old.RlcInfo.DlRLCMode.DlAMRLCMode; am != nil {
		down = &utranrrc.DLRLCModeR7{DlAMRLCMode: &utranrrc.DLAMRLCModeR7{
			DlRLCPDUSize:       utranrrc.DLAMRLCModeR7DlRLCPDUSize{FlexibleSize: new(utranrrc.DLAMRLCModeR7FlexibleSize)},
			InSequenceDelivery: am.InSequenceDelivery, ReceivingWindowSize: am.ReceivingWindowSize, DlRLCStatusInfo: am.DlRLCStatusInfo,
		}}
	}
	return utranrrc.RLCInfoChoiceR7{RlcInfo: &utranrrc.RLCInfoR7{UlRLCMode: old.RlcInfo.UlRLCMode, DlRLCMode: down}}
}

func mappingR7(old utranrrc.RBMappingInfo) utranrrc.RBMappingInfoR7 {
	up := old[0].UlLogicalChannelMappings.OneLogicalChannel
	channel := &utranrrc.ULLogicalChannelMappingR6DchRachUsch{UlTransportChannelType: up.UlTransportChannelType, LogicalChannelIdentity: up.LogicalChannelIdentity}
	channel.RlcSizeList.Configured = null
	return utranrrc.RBMappingInfoR7{{
		UlLogicalChannelMappings: &utranrrc.ULLogicalChannelMappingsR6{OneLogicalChannel: &utranrrc.ULLogicalChannelMappingR6{
			UlTrCHType: utranrrc.ULLogicalChannelMappingR6UlTrCHType{DchRachUsch: channel}, MacLogicalChannelPriority: up.MacLogicalChannelPriority,
		}},
		DlLogicalChannelMappingList: utranrrc.DLLogicalChannelMappingListR7{{
			DlTransportChannelType: utranrrc.DLTransportChannelTypeR7{Dch: up.UlTransportChannelType.Dch}, LogicalChannelIdentity: up.LogicalChannelIdentity,
		}},
	}}
}

// DecodeHandoverToUTRAN undoes Encode.
func DecodeHandoverToUTRAN(pdu []byte) (HandoverToUTRAN, error) {
	var v utranrrc.HandoverToUTRANCommand
	if err := utranrrc.Unmarshal(pdu, &v); err != nil {
		return HandoverToUTRAN{}, err
	}
	r7 := orZero(orZero(orZero(orZero(orZero(v.CriticalExtensions).CriticalExtensions).CriticalExtensions).CriticalExtensions).R7)
	ies := r7.HandoverToUTRANCommandR7
	c := ies.SpecificationMode.Complete
	if c == nil {
		return HandoverToUTRAN{}, errors.New("only the Release 7 form with a complete specification is supported")
	}
	formats := orZero(c.UlAddReconfTransChInfoList[0].DchUsch).TransportFormatSet
	m := HandoverToUTRAN{
		URNTI:     ident.RNCID(ies.NewURNTI.SrncIdentity).URNTI(ident.SRNTI(ies.NewURNTI.SRNTI_2)),
		CRNTI:     CRNTI(orZero(c.UlDPCHInfo.ModeSpecificInfo.Fdd).ScramblingCode),
		PSC:       ident.PSC(orZero(c.DlInformationPerRLList[0].ModeSpecificInfo.Fdd).PrimaryCPICHInfo.PrimaryScramblingCode),
		UARFCN:    uint16(orZero(c.FrequencyInfo.ModeSpecificInfo.Fdd).UarfcnDL),
		Ciphering: security.UEA(orZero(ies.CipheringAlgorithm)),
		TTI:       readTTI(utranrrc.ULAddReconfTransChInfoList{{TransportFormatSet: formats}}),
	}
	var used [33]bool
	for _, ie := range c.RabInformationSetupList {
		rab := RAB{ident.CNDomain(ie.RabInfo.CnDomainIdentity), ident.NSAPI(orZero(ie.RabInfo.RabIdentity.GsmMAPRABIdentity)), utran.RB(ie.RbInformationSetupList[0].RbIdentity)}
		if rab.RB < utran.SRBs || used[rab.RB] || rab.Domain != ident.PSDomain {
			return HandoverToUTRAN{}, errors.New("each RAB must be of the PS domain, with a data bearer of its own")
		}
		m.RABs, used[rab.RB] = append(m.RABs, rab), true
	}
	if m.CRNTI == 0 {
		return HandoverToUTRAN{}, errors.New("the command has no uplink scrambling code")
	}
	return m, nil
}
