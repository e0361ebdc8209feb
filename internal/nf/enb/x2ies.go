package enb

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
)

// X2AP has its own copies of many S1AP types. The eNB keeps the S1AP ones.

func x2PLMN(p ident.PLMN) x2ap.PLMNIdentity { return x2ap.PLMNIdentity(p.RAN()) }

func x2ECGI(e ident.ECGI) x2ap.ECGI {
	return x2ap.ECGI{PLMNIdentity: x2PLMN(e.PLMN), EUTRANcellIdentifier: x2ap.EUTRANCellIdentifier(e.Cell)}
}

func readX2ECGI(ie x2ap.ECGI) ident.ECGI {
	return ident.ECGI{PLMN: s1.ReadPLMN(s1ap.PLMNidentity(ie.PLMNIdentity)), Cell: ident.CellID(ie.EUTRANcellIdentifier)}
}

func x2GUMMEI(g ident.GUMMEI) x2ap.GUMMEI {
	ie := s1.GUMMEI(g)
	return x2ap.GUMMEI{GUGroupID: x2ap.GUGroupID{PLMNIdentity: x2PLMN(g.PLMN), MMEGroupID: x2ap.MMEGroupID(ie.MMEGroupID)}, MMECode: x2ap.MMECode(ie.MMECode)}
}

func readX2GUMMEI(ie x2ap.GUMMEI) ident.GUMMEI {
	return s1.ReadGUMMEI(s1ap.GUMMEI{
		PLMNIdentity: s1ap.PLMNidentity(ie.GUGroupID.PLMNIdentity), MMEGroupID: s1ap.MMEGroupID(ie.GUGroupID.MMEGroupID), MMECode: s1ap.MMECode(ie.MMECode),
	})
}

func x2Capabilities(c security.Capabilities) x2ap.UESecurityCapabilities {
	ie := s1.Capabilities(c)
	return x2ap.UESecurityCapabilities{
		EncryptionAlgorithms:          x2ap.EncryptionAlgorithms(ie.EncryptionAlgorithms),
		IntegrityProtectionAlgorithms: x2ap.IntegrityProtectionAlgorithms(ie.IntegrityProtectionAlgorithms),
	}
}

func readX2Capabilities(ie x2ap.UESecurityCapabilities) security.Capabilities {
	return s1.ReadCapabilities(s1ap.UESecurityCapabilities{
		EncryptionAlgorithms:          s1ap.EncryptionAlgorithms(ie.EncryptionAlgorithms),
		IntegrityProtectionAlgorithms: s1ap.IntegrityProtectionAlgorithms(ie.IntegrityProtectionAlgorithms),
	})
}

func x2AMBR(r s1ap.UEAggregateMaximumBitrate) x2ap.UEAggregateMaximumBitRate {
	return x2ap.UEAggregateMaximumBitRate{
		UEaggregateMaximumBitRateDownlink: x2ap.BitRate(r.UEaggregateMaximumBitRateDL),
		UEaggregateMaximumBitRateUplink:   x2ap.BitRate(r.UEaggregateMaximumBitRateUL),
	}
}

func readX2AMBR(r x2ap.UEAggregateMaximumBitRate) s1ap.UEAggregateMaximumBitrate {
	return s1ap.UEAggregateMaximumBitrate{
		UEaggregateMaximumBitRateDL: s1ap.BitRate(r.UEaggregateMaximumBitRateDownlink),
		UEaggregateMaximumBitRateUL: s1ap.BitRate(r.UEaggregateMaximumBitRateUplink),
	}
}

func x2QoS(q s1ap.ERABLevelQoSParameters) x2ap.ERABLevelQoSParameters {
	arp := q.AllocationRetentionPriority
	ie := x2ap.ERABLevelQoSParameters{QCI: x2ap.QCI(q.QCI), AllocationAndRetentionPriority: x2ap.AllocationAndRetentionPriority{
		PriorityLevel:           x2ap.PriorityLevel(arp.PriorityLevel),
		PreEmptionCapability:    x2ap.PreEmptionCapability(arp.PreEmptionCapability),
		PreEmptionVulnerability: x2ap.PreEmptionVulnerability(arp.PreEmptionVulnerability),
	}}
	if r := q.GbrQosInformation; r != nil {
		ie.GbrQosInformation = &x2ap.GBRQosInformation{
			ERABMaximumBitrateDL: x2ap.BitRate(r.ERABMaximumBitrateDL), ERABMaximumBitrateUL: x2ap.BitRate(r.ERABMaximumBitrateUL),
			ERABGuaranteedBitrateDL: x2ap.BitRate(r.ERABGuaranteedBitrateDL), ERABGuaranteedBitrateUL: x2ap.BitRate(r.ERABGuaranteedBitrateUL),
		}
	}
	return ie
}

func readX2QoS(ie x2ap.ERABLevelQoSParameters) s1ap.ERABLevelQoSParameters {
	arp := ie.AllocationAndRetentionPriority
	q := s1ap.ERABLevelQoSParameters{QCI: s1ap.QCI(ie.QCI), AllocationRetentionPriority: s1ap.AllocationAndRetentionPriority{
		PriorityLevel:           s1ap.PriorityLevel(arp.PriorityLevel),
		PreEmptionCapability:    s1ap.PreEmptionCapability(arp.PreEmptionCapability),
		PreEmptionVulnerability: s1ap.PreEmptionVulnerability(arp.PreEmptionVulnerability),
	}}
	if r := ie.GbrQosInformation; r != nil {
		q.GbrQosInformation = &s1ap.GBRQosInformation{
			ERABMaximumBitrateDL: s1ap.BitRate(r.ERABMaximumBitrateDL), ERABMaximumBitrateUL: s1ap.BitRate(r.ERABMaximumBitrateUL),
			ERABGuaranteedBitrateDL: s1ap.BitRate(r.ERABGuaranteedBitrateDL), ERABGuaranteedBitrateUL: s1ap.BitRate(r.ERABGuaranteedBitrateUL),
		}
	}
	return q
}
