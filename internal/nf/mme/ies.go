package mme

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// This file converts the S1AP information elements that only the MME needs.

const maxBitRate, maxExtendedBitRate = 10_000_000_000, 4_000_000_000_000 // TS 36.413 9.2.1.19, 9.2.1.126

func radioCause(c s1ap.CauseRadioNetwork) s1ap.Cause { return s1ap.Cause{RadioNetwork: &c} }
func nasCause(c s1ap.CauseNas) s1ap.Cause            { return s1ap.Cause{Nas: &c} }
func protocolCause(c s1ap.CauseProtocol) s1ap.Cause  { return s1ap.Cause{Protocol: &c} }
func miscCause(c s1ap.CauseMisc) s1ap.Cause          { return s1ap.Cause{Misc: &c} }

// echoCause returns a received cause for sending on. The IE's criticality is ignore, so it may be missing.
func echoCause(c s1ap.Cause) s1ap.Cause {
	if c == (s1ap.Cause{}) {
		return radioCause(s1ap.CauseRadioNetworkUnspecified)
	}
	return c
}

func handoverTriggered(c s1ap.Cause) bool {
	return s1.HasCause(c, s1ap.CauseRadioNetworkX2HandoverTriggered, s1ap.CauseRadioNetworkS1IntraSystemHandoverTriggered)
}

// location is where an eNB last saw a UE.
type location struct {
	tai  ident.TAI
	cell ident.ECGI
}

// enbKey is a global eNB identity. Identities of different lengths are different eNBs.
type enbKey struct {
	plmn ident.PLMN
	bits uint8
	id   uint32
}

func keyOf(g s1ap.GlobalENBID) enbKey {
	plmn := s1.ReadPLMN(g.PLMNidentity)
	switch id := g.ENBID; {
	case id.MacroENBID != nil:
		return enbKey{plmn, 20, *id.MacroENBID}
	case id.HomeENBID != nil:
		return enbKey{plmn, 28, *id.HomeENBID}
	case id.ShortMacroENBID != nil:
		return enbKey{plmn, 18, *id.ShortMacroENBID}
	case id.LongMacroENBID != nil:
		return enbKey{plmn, 21, *id.LongMacroENBID}
	}
	return enbKey{}
}

// ebiOf returns 0, which names no bearer, for an identity out of range.
func ebiOf(id s1ap.ERABID) ident.EBI {
	if id < 0 || id > lastEBI {
		return 0
	}
	return ident.EBI(id)
}

func bitRateIE(rate uint64) s1ap.BitRate { return s1ap.BitRate(min(rate, maxBitRate)) }

// extendedRateIE returns what goes beside that IE for a rate that it cannot say, or nil.
func extendedRateIE(rate uint64) *s1ap.ExtendedBitRate {
	if rate <= maxBitRate {
		return nil
	}
	return new(s1ap.ExtendedBitRate(min(rate, maxExtendedBitRate)))
}

func qosIE(q pdnconn.QoS) s1ap.ERABLevelQoSParameters {
	ie := s1ap.ERABLevelQoSParameters{QCI: s1ap.QCI(q.QCI)}
	arp := &ie.AllocationRetentionPriority
	arp.PriorityLevel = s1ap.PriorityLevel(q.ARP.Priority)
	if q.ARP.MayPreempt {
		arp.PreEmptionCapability = s1ap.PreEmptionCapabilityMayTriggerPreEmption
	}
	if q.ARP.Preemptable {
		arp.PreEmptionVulnerability = s1ap.PreEmptionVulnerabilityPreEmptable
	}
	if q.IsGBR() {
		ie.GbrQosInformation = &s1ap.GBRQosInformation{
			ERABMaximumBitrateDL: bitRateIE(q.MaxDownlink), ERABMaximumBitrateUL: bitRateIE(q.MaxUplink),
			ERABGuaranteedBitrateDL: bitRateIE(q.GuaranteedDownlink), ERABGuaranteedBitrateUL: bitRateIE(q.GuaranteedUplink),

			ExtendedERABMaximumBitrateDL: extendedRateIE(q.MaxDownlink), ExtendedERABMaximumBitrateUL: extendedRateIE(q.MaxUplink),
			ExtendedERABGuaranteedBitrateDL: extendedRateIE(q.GuaranteedDownlink), ExtendedERABGuaranteedBitrateUL: extendedRateIE(q.GuaranteedUplink),
		}
	}
	return ie
}

func locationOf(tai s1ap.TAI, cell s1ap.EUTRANCGI) location {
	return location{s1.ReadTAI(tai), s1.ReadECGI(cell)}
}

func addressIE(e gtpu.Endpoint) s1ap.TransportLayerAddress { return s1.Address(e.Addr) }
func teidIE(e gtpu.Endpoint) s1ap.GTPTEID                  { return s1.TEID(e.TEID) }

// endpointOf reads an eNB's tunnel endpoint. It returns the zero Endpoint if the
// eNB has no address in the IP version of the gateway's.
func endpointOf(address s1ap.TransportLayerAddress, teid s1ap.GTPTEID, gateway gtpu.Endpoint) gtpu.Endpoint {
	addr, err := s1.ReadAddress(address, gateway.Addr.Is6())
	if err != nil || addr.Is6() != gateway.Addr.Is6() {
		return gtpu.Endpoint{}
	}
	return gtpu.Endpoint{Addr: addr, TEID: s1.ReadTEID(teid)}
}

// capabilitiesText spells out the algorithms that S1AP has bits for.
func capabilitiesText(ie s1ap.UESecurityCapabilities) string {
	const known = 0x70 // algorithms 1 to 3
	c := s1.ReadCapabilities(ie)
	return fmt.Sprintf("%v and %v", c.Ciphering&known, c.Integrity&known)
}
