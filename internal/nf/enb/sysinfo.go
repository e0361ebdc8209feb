package enb

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/transport/air"
)

// announce tells the listeners at once that the system information has changed.
func (c *cell) announce() {
	c.tag = (c.tag + 1) % 32
	c.sendSystemInformation(c.Listeners...)
}

// updateBarring bars the cells while there is no MME to serve them.
func (e *ENB) updateBarring() {
	barred := !slices.ContainsFunc(e.mmes, func(m *mme) bool { return m.ready })
	for _, c := range e.cells {
		if c.barred != barred {
			c.barred = barred
			c.announce()
		}
	}
}

func (c *cell) sendSystemInformation(to ...netip.AddrPort) {
	c.broadcast(to, air.BCH, rrc.Message{Body: c.mib()})
	c.broadcast(to, air.BCCH, rrc.Message{Body: c.sib1()})
	c.broadcast(to, air.BCCH, rrc.Message{Body: &rrc.SystemInformation{
		SibTypeAndInfo: []lterrc.SystemInformationR8IEsSibTypeAndInfo{{Sib2: &sib2}},
	}})
}

func (c *cell) mib() *rrc.MIB {
	const millisecondsPerFourFrames = 40
	return &rrc.MIB{
		DlBandwidth:       lterrc.MasterInformationBlockDlBandwidthN50,
		PhichConfig:       lterrc.PHICHConfig{PhichResource: lterrc.PHICHConfigPhichResourceOne},
		SystemFrameNumber: uint8(c.enb.env.Loop.Now().UnixMilli() / millisecondsPerFourFrames),
		PartEARFCNR17:     lterrc.MasterInformationBlockPartEARFCNR17{Spare: new(uint8)},
	}
}

func (c *cell) sib1() *rrc.SIB1 {
	sib := &rrc.SIB1{
		CellAccessRelatedInfo: lterrc.SystemInformationBlockType1CellAccessRelatedInfo{
			PlmnIdentityList: lterrc.PLMNIdentityList{{
				PlmnIdentity:               rrc.PLMN(c.tai.PLMN),
				CellReservedForOperatorUse: lterrc.PLMNIdentityInfoCellReservedForOperatorUseNotReserved,
			}},
			TrackingAreaCode: lterrc.TrackingAreaCode(c.tai.TAC),
			CellIdentity:     lterrc.CellIdentity(c.ecgi.Cell),
			CellBarred:       lterrc.SystemInformationBlockType1CellBarredNotBarred,
		},
		CellSelectionInfo:  lterrc.SystemInformationBlockType1CellSelectionInfo{QRxLevMin: -62}, // -124 dBm
		FreqBandIndicator:  lterrc.FreqBandIndicator(c.band),
		SchedulingInfoList: lterrc.SchedulingInfoList{{SiPeriodicity: lterrc.SIPeriodicityR12Rf512}},
		SiWindowLength:     lterrc.SystemInformationBlockType1SiWindowLengthMs20,
		SystemInfoValueTag: c.tag,
	}
	if c.barred {
		sib.CellAccessRelatedInfo.CellBarred = lterrc.SystemInformationBlockType1CellBarredBarred
	}
	return sib
}

// sib2 gives the UE its timers. There is no physical layer to obey the rest.
var sib2 = lterrc.SystemInformationBlockType2{
	UeTimersAndConstants: lterrc.UETimersAndConstants{
		T300: lterrc.UETimersAndConstantsT300Ms2000,
		T301: lterrc.UETimersAndConstantsT301Ms1000,
		T310: lterrc.UETimersAndConstantsT310Ms200,
		T311: lterrc.UETimersAndConstantsT311Ms3000,
	},
	RadioResourceConfigCommon: lterrc.RadioResourceConfigCommonSIB{
		RachConfigCommon:         lterrc.RACHConfigCommon{MaxHARQMsg3Tx: 4},
		PcchConfig:               lterrc.PCCHConfig{DefaultPagingCycle: lterrc.PCCHConfigDefaultPagingCycleRf128, NB: lterrc.PCCHConfigNBOneT},
		PuschConfigCommon:        puschConfig,
		SoundingRSULConfigCommon: lterrc.SoundingRSULConfigCommon{Release: &per.Null{}},
		UplinkPowerControlCommon: lterrc.UplinkPowerControlCommon{P0NominalPUSCH: -85, P0NominalPUCCH: -107},
	},
	FreqInfo:                 lterrc.SystemInformationBlockType2FreqInfo{AdditionalSpectrumEmission: 1},
	TimeAlignmentTimerCommon: lterrc.TimeAlignmentTimerInfinity,
}

var puschConfig = lterrc.PUSCHConfigCommon{PuschConfigBasic: lterrc.PUSCHConfigCommonPuschConfigBasic{NSB: 1}}
