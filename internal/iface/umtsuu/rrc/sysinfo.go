package rrc

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
)

// SystemInformation is the master information block and blocks 1, 2 and 3, whole
// in one SYSTEM INFORMATION message. It is comparable.
type SystemInformation struct {
	flat
	// ValueTag counts the changes, modulo ValueTags. It is the MIB value tag less one.
	ValueTag uint8

	RAI  ident.RAI
	Cell CellIdentity
	URA  ident.URAID
	// Domains says which core network domains the cell offers.
	Domains [2]bool
	// T3212 is in tenths of an hour.
	T3212      uint8
	IMSIAttach bool
	Barred     bool
	// MinLevel is Qrxlevmin in dBm: odd, from -115 to -25.
	MinLevel int
	// T302 also serves as T300. It is one of T302Values, and T305 of T305Values.
	T302, T305 time.Duration
	// N302 also serves as N300.
	N302 uint8
}

// ValueTags is how many values a ValueTag has.
const ValueTags = 8

// CellIdentity has 28 bits: the RNC's identity, then 16 for the cell.
type CellIdentity uint32

// RNC returns the cell's RNC.
func (c CellIdentity) RNC() ident.RNCID { return ident.RNCID(c >> 16) }

// The values that the timers can have, in the order of their enumerations.
var (
	T302Values = scale(time.Millisecond, 100, 200, 400, 600, 800, 1000, 1200, 1400, 1600, 1800, 2000, 3000, 4000, 6000, 8000)
	T305Values = scale(time.Minute, 0, 5, 10, 30, 60, 120, 360, 720)
)

func scale(unit time.Duration, counts ...time.Duration) []time.Duration {
	return each(counts, func(n time.Duration) time.Duration { return n * unit })
}

func writeBroadcast(message Message) (c utranrrc.BCCHFACHMessageType) {
	m, ok := message.(*SystemInformation)
	if !ok {
		return c
	}
	var list utranrrc.CompleteSIBList
	blocks := []per.Value{m.masterBlock(), m.block1(), &utranrrc.SysInfoType2{UraIdentityList: utranrrc.URAIdentityList{utranrrc.URAIdentity(m.URA)}}, m.block3()}
	for kind, block := range blocks {
		octets, err := utranrrc.Marshal(block)
		if err != nil {
			return c
		}
		list = append(list, utranrrc.CompleteSIBshort{
			SibType: utranrrc.SIBType(kind), SibDataVariable: utranrrc.SIBDataVariable{Bytes: octets, BitLength: uint64(8 * len(octets))},
		})
	}
	c.Dummy = &utranrrc.SystemInformationFACH{Payload: utranrrc.SystemInformationFACHPayload{CompleteSIBList: list}}
	return c
}

func (m *SystemInformation) masterBlock() *utranrrc.MasterInformationBlock {
	reference := func(block utranrrc.SIBSbTypeAndTag) (s utranrrc.SchedulingInformationSIBSb) {
		s.SibSbType, s.Scheduling.Scheduling.SibPos.Rep512 = block, new(uint8(0))
		return s
	}
	tag := new(utranrrc.CellValueTag(1))
	return &utranrrc.MasterInformationBlock{
		MibValueTag: utranrrc.MIBValueTag(m.ValueTag + 1),
		PlmnType:    utranrrc.PLMNType{GsmMAP: &utranrrc.PLMNTypeGsmMAP{PlmnIdentity: writePLMN(m.RAI.PLMN)}},
		SibSbReferenceList: each([]utranrrc.SIBSbTypeAndTag{
			{SysInfoType1: new(utranrrc.PLMNValueTag(1))}, {SysInfoType2: tag}, {SysInfoType3: tag},
		}, reference),
	}
}

// block1 has the NAS system information of TS 24.008 10.5.1.12.
func (m *SystemInformation) block1() *utranrrc.SysInfoType1 {
	const networkModeII = 1 // the cores do not coordinate
	nas := [2][]byte{{m.T3212, 0}, {byte(m.RAI.RAC), networkModeII}}
	if m.IMSIAttach {
		nas[ident.CSDomain][1] = 1
	}
	t302 := slices.Index(T302Values, m.T302)
	block := &utranrrc.SysInfoType1{
		CnCommonGSMMAPNASSysInfo: binary.BigEndian.AppendUint16(nil, uint16(m.RAI.LAC)),
		UeConnTimersAndConstants: &utranrrc.UEConnTimersAndConstants{
			T_302: new(utranrrc.T_302(t302)), N_302: new(utranrrc.N_302(m.N302)), T_305: new(utranrrc.T_305(slices.Index(T305Values, m.T305))),
		},
		UeIdleTimersAndConstants: &utranrrc.UEIdleTimersAndConstants{T_300: utranrrc.T_300(t302), N_300: utranrrc.N_300(m.N302), T_312: 1},
	}
	for domain, offered := range m.Domains {
		if offered {
			block.CnDomainSysInfoList = append(block.CnDomainSysInfoList, utranrrc.CNDomainSysInfo{
				CnDomainIdentity: utranrrc.CNDomainIdentity(domain), CnType: utranrrc.CNDomainSysInfoCnType{GsmMAP: nas[domain]}, CnDRXCycleLengthCoeff: drxCycle,
			})
		}
	}
	return block
}

func (m *SystemInformation) block3() *utranrrc.SysInfoType3 {
	block := &utranrrc.SysInfoType3{
		CellIdentity: utranrrc.CellIdentity(m.Cell),
		CellSelectReselectInfo: utranrrc.CellSelectReselectInfoSIB_3_4{
			CellSelectQualityMeasure: utranrrc.CellSelectReselectInfoSIB_3_4CellSelectQualityMeasure{CpichRSCP: null},
			ModeSpecificInfo: utranrrc.CellSelectReselectInfoSIB_3_4ModeSpecificInfo{
				Fdd: &utranrrc.CellSelectReselectInfoSIB_3_4Fdd{QQualMin: -18, QRxlevMin: utranrrc.QRxlevMin((m.MinLevel - 1) / 2)},
			},
			QHystLS: 2, MaxAllowedULTXPower: 24,
		},
		CellAccessRestriction: utranrrc.CellAccessRestriction{
			CellBarred:                 utranrrc.CellBarred{NotBarred: null},
			CellReservedForOperatorUse: utranrrc.ReservedIndicatorNotReserved, CellReservationExtension: utranrrc.ReservedIndicatorNotReserved,
		},
	}
	if m.Barred {
		block.CellAccessRestriction.CellBarred = utranrrc.CellBarred{Barred: &utranrrc.CellBarredBarred{}}
	}
	return block
}

func readBroadcast(r *reader, v *utranrrc.BCCHFACHMessage) Message {
	list := orZero(v.Message.Dummy).Payload.CompleteSIBList
	if list == nil {
		return nil
	}
	var (
		master utranrrc.MasterInformationBlock
		block1 utranrrc.SysInfoType1
		block2 utranrrc.SysInfoType2
		block3 utranrrc.SysInfoType3
	)
	blocks := []per.Value{&master, &block1, &block2, &block3}
	for _, sib := range list {
		if int(sib.SibType) < len(blocks) {
			r.fail(utranrrc.Unmarshal(sib.SibDataVariable.Bytes, blocks[sib.SibType]))
		}
	}
	fdd := block3.CellSelectReselectInfo.ModeSpecificInfo.Fdd
	if master.PlmnType.GsmMAP == nil || len(block1.CnCommonGSMMAPNASSysInfo) < 2 || len(block2.UraIdentityList) == 0 || fdd == nil {
		r.fail(errors.New("system information lacks the PLMN, location area, URA or cell selection"))
		return nil
	}
	m := &SystemInformation{
		ValueTag: uint8(master.MibValueTag - 1),

		RAI:  ident.RAI{PLMN: r.plmn(master.PlmnType.GsmMAP.PlmnIdentity), LAC: ident.LAC(binary.BigEndian.Uint16(block1.CnCommonGSMMAPNASSysInfo))},
		Cell: CellIdentity(block3.CellIdentity), URA: ident.URAID(block2.UraIdentityList[0]),
		Barred: block3.CellAccessRestriction.CellBarred.Barred != nil, MinLevel: 2*int(fdd.QRxlevMin) + 1,
	}
	m.readBlock1(&block1)
	return m
}

func (m *SystemInformation) readBlock1(block *utranrrc.SysInfoType1) {
	for _, domain := range block.CnDomainSysInfoList {
		switch nas := domain.CnType.GsmMAP; {
		case len(nas) < 2:
			continue
		case domain.CnDomainIdentity == utranrrc.CNDomainIdentityCsDomain:
			m.T3212, m.IMSIAttach = nas[0], nas[1]&1 == 1
		default:
			m.RAI.RAC = ident.RAC(nas[0])
		}
		m.Domains[domain.CnDomainIdentity&1] = true
	}
	m.T302, m.N302, m.T305 = 4*time.Second, 3, 30*time.Minute // the defaults of TS 25.331 10.3.3.43
	timers := orZero(block.UeConnTimersAndConstants)
	if timers.T_302 != nil && int(*timers.T_302) < len(T302Values) {
		m.T302 = T302Values[*timers.T_302]
	}
	if timers.N_302 != nil {
		m.N302 = uint8(*timers.N_302)
	}
	if timers.T_305 != nil {
		m.T305 = T305Values[*timers.T_305]
	}
}
