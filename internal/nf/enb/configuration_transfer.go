package enb

import "github.com/keyhop/keyhop/codec/s1ap"

// configurationTransferred tells another eNB, by way of the MME, where this one has X2 (TS 36.413 8.15, 8.16).
// Nothing else that eNBs ask each other applies to a cell without a radio.
func (m *mme) configurationTransferred(msg *s1ap.MMEConfigurationTransfer) {
	son := msg.SONConfigurationTransferMCT
	if son == nil || son.SONInformation.SONInformationRequest == nil || *son.SONInformation.SONInformationRequest != s1ap.SONInformationRequestX2TNLConfigurationInfo {
		return
	}
	addresses := &s1ap.X2TNLConfigurationInfo{ENBX2TransportLayerAddresses: s1ap.ENBX2TLAs{m.enb.transportAddress()}}
	m.sendOn(0, &s1ap.ENBConfigurationTransfer{SONConfigurationTransferECT: &s1ap.SONConfigurationTransfer{
		TargeteNBID:    s1ap.TargeteNBID{GlobalENBID: son.SourceeNBID.GlobalENBID, SelectedTAI: son.SourceeNBID.SelectedTAI},
		SourceeNBID:    s1ap.SourceeNBID{GlobalENBID: m.enb.globalID(), SelectedTAI: son.TargeteNBID.SelectedTAI},
		SONInformation: s1ap.SONInformation{SONInformationReply: &s1ap.SONInformationReply{X2TNLConfigurationInfo: addresses}},
	}})
}
