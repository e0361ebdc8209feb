package enb

import (
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// reconfiguration is a change of a UE's bearers.
type reconfiguration struct {
	first    bool // it also sets up SRB2 and measurements
	added    []*erab
	released lterrc.DRBToReleaseList
	nas      [][]byte
}

// reconfigure is an RRC reconfiguration without mobility (TS 36.331 5.3.5.3). If a
// re-establishment interrupts it, that delivers the change, and leaves none to send.
func (j *job) reconfigure() procedure.Outcome {
	u, r := j.ue, j.change
	if !r.first && len(r.added)+len(r.released)+len(r.nas) == 0 {
		return procedure.Next()
	}
	m := &rrc.Reconfiguration{RadioResourceConfigDedicated: &lterrc.RadioResourceConfigDedicated{
		DrbToAddModList:  drbs(r.added),
		DrbToReleaseList: r.released,
	}}
	if r.first {
		m.RadioResourceConfigDedicated.SrbToAddModList = onlySRB2
		m.MeasConfig = u.replaceMeasurements(u.cell)
	}
	for _, pdu := range r.nas {
		m.DedicatedInfoNASList = append(m.DedicatedInfoNASList, pdu)
	}
	u.send(u.newTransaction(m))
	return awaitRRC(u, answerTimer, func(*rrc.ReconfigurationComplete) procedure.Outcome {
		u.resume()
		return procedure.Next()
	})
}

// resume starts SRB2 and the data bearers. After a handover, those wait for their COUNTs.
func (u *ue) resume() {
	u.link.ResumeSRB2()
	if !u.awaitsCounts {
		u.link.ResumeData()
	}
}

// rlcConfig signals the RLC parameters that package lteuu uses at both ends.
var rlcConfig = lterrc.RLCConfig{Am: &lterrc.RLCConfigAm{
	UlAMRLC: lterrc.ULAMRLC{
		TPollRetransmit:  lterrc.TPollRetransmitMs80,
		PollPDU:          lterrc.PollPDUPInfinity,
		PollByte:         lterrc.PollByteKBinfinity,
		MaxRetxThreshold: lterrc.ULAMRLCMaxRetxThresholdT32,
	},
	DlAMRLC: lterrc.DLAMRLC{TReordering: lterrc.TReorderingMs20, TStatusProhibit: lterrc.TStatusProhibitMs0},
}}

// Every SRB has the same configuration.
var (
	srbRLC     = lterrc.SRBToAddModRlcConfig{ExplicitValue: &rlcConfig}
	srbChannel = lterrc.SRBToAddModLogicalChannelConfig{DefaultValue: &per.Null{}}
	onlySRB2   = srbs(2)
)

func srbs(ids ...uint8) (list lterrc.SRBToAddModList) {
	for _, id := range ids {
		list = append(list, lterrc.SRBToAddMod{SrbIdentity: id, RlcConfig: &srbRLC, LogicalChannelConfig: &srbChannel})
	}
	return list
}

var drbPDCP = lterrc.PDCPConfig{
	DiscardTimer:      new(lterrc.PDCPConfigDiscardTimerInfinity),
	RlcAM:             &lterrc.PDCPConfigRlcAM{},
	HeaderCompression: lterrc.PDCPConfigHeaderCompression{NotUsed: &per.Null{}},
}

func drbs(erabs []*erab) (list lterrc.DRBToAddModList) {
	for _, b := range erabs {
		list = append(list, lterrc.DRBToAddMod{
			EpsBearerIdentity:      new(uint8(b.data.EBI)),
			DrbIdentity:            lterrc.DRBIdentity(b.data.ID),
			LogicalChannelIdentity: &b.channel,
			RlcConfig:              &rlcConfig,
			PdcpConfig:             &drbPDCP,
			LogicalChannelConfig: &lterrc.LogicalChannelConfig{UlSpecificParameters: &lterrc.LogicalChannelConfigUlSpecificParameters{
				Priority:           4 + min(uint8(b.qos.QCI), 9),
				PrioritisedBitRate: lterrc.LogicalChannelConfigPrioritisedBitRateInfinity,
			}},
		})
	}
	return list
}
