package enb

import (
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
)

// reconfiguration is a change of bearers that the UE has yet to confirm. It is
// sent again after a re-establishment.
type reconfiguration struct {
	// first also sets up SRB2 and measurements.
	first    bool
	added    []*erab
	released lterrc.DRBToReleaseList
	nas      [][]byte
	done     func()
}

// reconfigure runs an RRC reconfiguration without mobility (TS 36.331 5.3.5.3).
func (u *ue) reconfigure(r *reconfiguration) {
	u.unconfirmed = r
	u.sendReconfiguration(r, r.done)
}

func (u *ue) sendReconfiguration(r *reconfiguration, confirmed func()) {
	m := &rrc.Reconfiguration{RadioResourceConfigDedicated: &lterrc.RadioResourceConfigDedicated{
		DrbToAddModList:  drbs(r.added),
		DrbToReleaseList: r.released,
	}}
	if r.first {
		m.RadioResourceConfigDedicated.SrbToAddModList = srbs(2)
		m.MeasConfig = u.replaceMeasurements(u.cell)
	}
	for _, pdu := range r.nas {
		m.DedicatedInfoNASList = append(m.DedicatedInfoNASList, pdu)
	}
	u.send(rrc.Message{Transaction: u.nextTransaction(), Body: m})
	await(u, answerTime, func(*rrc.ReconfigurationComplete) {
		u.unconfirmed = nil
		u.resume()
		confirmed()
	})
}

// resume starts SRB2 and the data bearers. After a handover, those wait for their COUNTs.
func (u *ue) resume() {
	u.link.ResumeSRB2()
	if u.arrival == nil || !u.arrival.uncounted {
		u.link.ResumeData()
	}
}

// rlcConfig says what internal/iface/lteuu does.
var rlcConfig = lterrc.RLCConfig{Am: &lterrc.RLCConfigAm{
	UlAMRLC: lterrc.ULAMRLC{
		TPollRetransmit:  lterrc.TPollRetransmitMs80,
		PollPDU:          lterrc.PollPDUPInfinity,
		PollByte:         lterrc.PollByteKBinfinity,
		MaxRetxThreshold: lterrc.ULAMRLCMaxRetxThresholdT32,
	},
	DlAMRLC: lterrc.DLAMRLC{TReordering: lterrc.TReorderingMs20, TStatusProhibit: lterrc.TStatusProhibitMs0},
}}

func srbs(ids ...uint8) (list lterrc.SRBToAddModList) {
	for _, id := range ids {
		list = append(list, lterrc.SRBToAddMod{
			SrbIdentity:          id,
			RlcConfig:            &lterrc.SRBToAddModRlcConfig{ExplicitValue: &rlcConfig},
			LogicalChannelConfig: &lterrc.SRBToAddModLogicalChannelConfig{DefaultValue: &per.Null{}},
		})
	}
	return list
}

func drbs(erabs []*erab) (list lterrc.DRBToAddModList) {
	for _, b := range erabs {
		list = append(list, lterrc.DRBToAddMod{
			EpsBearerIdentity:      new(uint8(b.data.EBI)),
			DrbIdentity:            lterrc.DRBIdentity(b.data.ID),
			LogicalChannelIdentity: &b.channel,
			RlcConfig:              &rlcConfig,
			PdcpConfig: &lterrc.PDCPConfig{
				DiscardTimer:      new(lterrc.PDCPConfigDiscardTimerInfinity),
				RlcAM:             &lterrc.PDCPConfigRlcAM{},
				HeaderCompression: lterrc.PDCPConfigHeaderCompression{NotUsed: &per.Null{}},
			},
			LogicalChannelConfig: &lterrc.LogicalChannelConfig{UlSpecificParameters: &lterrc.LogicalChannelConfigUlSpecificParameters{
				Priority:           4 + min(uint8(b.qos.QCI), 9),
				PrioritisedBitRate: lterrc.LogicalChannelConfigPrioritisedBitRateInfinity,
			}},
		})
	}
	return list
}
