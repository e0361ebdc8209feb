package s10

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/utran"
)

// MMContext is a UE's keys and what it supports (8.38). It has EPS keys between
// MMEs, UMTS keys to or from an SGSN, or none. Unused vectors are not passed on.
type MMContext struct {
	EPS  *EPSKeys
	UMTS *utran.KeySet // native or mapped; the wire has no room for START

	IMEISV              ident.IMEISV
	UENetworkCapability eps.UENetworkCapability
	MSNetworkCapability nas.MSNetworkCapability
	DRX                 *[2]byte        // the value of the NAS IE
	AMBR                *eps.AMBR       // subscribed, over all APNs
	NR                  gtpv2.NRContext // only between MMEs
}

// EPSKeys is an EPS security context. Its COUNTs are the lowest not yet used.
type EPSKeys struct {
	KSI              nassec.KSI // the wire has no room for its type
	KASME            security.KASME
	Algorithms       security.Algorithms
	Uplink, Downlink security.Count
	NextHop          *nexthop.Pair // for the target of a handover
}

const noKey = uint8(nassec.NoKey)

func (m MMContext) ie(from Kind) gtpv2.IE {
	common := gtpv2.MMCommon{
		DRX: m.DRX, SubscribedAMBR: m.AMBR, MEI: m.IMEISV,
		UENetworkCapability: gtpv2.Hex(m.UENetworkCapability), MSNetworkCapability: gtpv2.Hex(m.MSNetworkCapability),
	}
	umts := gtpv2.UMTSContext{KSI: noKey, MMCommon: common}
	if k := m.UMTS; k != nil {
		umts.KSI, umts.CK, umts.IK = uint8(k.KSI), k.CK.Array(), k.IK.Array()
	}
	switch {
	case from == SGSN:
		return gtpv2.IEMMContextUMTS.New(0, umts)
	case m.UMTS != nil:
		return gtpv2.IEMMContextMapped.New(0, umts)
	}
	common.Later = m.NR.Later()
	wire := gtpv2.EPSContext{KSI: noKey, MMCommon: common}
	if k := m.EPS; k != nil {
		wire.KSI, wire.KASME = k.KSI.Value(), k.KASME.Array()
		wire.Ciphering, wire.Integrity = uint8(k.Algorithms.Ciphering), uint8(k.Algorithms.Integrity)
		wire.UplinkCount, wire.DownlinkCount = uint32(k.Uplink), uint32(k.Downlink)
		if k.NextHop != nil {
			wire.NextHop = &gtpv2.Hop{NH: k.NextHop.NH.Array(), NCC: uint8(k.NextHop.NCC)}
		}
		if max(k.Uplink, k.Downlink) > nassec.MaxCount { // it would wrap to a COUNT that has been used
			wire = gtpv2.EPSContext{KSI: noKey, MMCommon: common}
		}
	}
	return gtpv2.IEMMContextEPS.New(0, wire)
}

func readMMContext(r gtpv2.Reader) (MMContext, error) {
	for _, kind := range [...]gtpv2.Kind[gtpv2.UMTSContext]{gtpv2.IEMMContextUMTS, gtpv2.IEMMContextUMTSCipher, gtpv2.IEMMContextMapped} {
		if wire, ok := kind.Get(r, 0); ok {
			m := readCommon(wire.MMCommon)
			if wire.KSI != noKey {
				m.UMTS = &utran.KeySet{KSI: utran.KSI(wire.KSI), CK: security.NewCK(wire.CK), IK: security.NewIK(wire.IK)}
			}
			return m, r.Err()
		}
	}
	wire := gtpv2.IEMMContextEPS.Need(r, 0)
	m := readCommon(wire.MMCommon)
	m.NR = wire.NR()
	if wire.KSI == noKey || r.Err() != nil {
		return m, r.Err()
	}
	m.EPS = &EPSKeys{
		KSI: nassec.KSI(wire.KSI), KASME: security.NewKASME(wire.KASME),
		Algorithms: security.Algorithms{Ciphering: security.EEA(wire.Ciphering), Integrity: security.EIA(wire.Integrity)},
		Uplink:     security.Count(wire.UplinkCount), Downlink: security.Count(wire.DownlinkCount),
	}
	// With an old context, the eNB's keys come from that one, and the chain cannot go on from KASME.
	if hop := wire.NextHop; hop != nil && wire.Old == nil {
		m.EPS.NextHop = &nexthop.Pair{NH: security.NewNH(hop.NH), NCC: nexthop.NCC(hop.NCC)}
	}
	return m, nil
}

func readCommon(c gtpv2.MMCommon) MMContext {
	return MMContext{
		IMEISV: c.MEI, DRX: c.DRX, AMBR: c.SubscribedAMBR,
		UENetworkCapability: eps.UENetworkCapability(c.UENetworkCapability), MSNetworkCapability: nas.MSNetworkCapability(c.MSNetworkCapability),
	}
}
