package eutra

import (
	"slices"

	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
)

// capabilityKind is all that the capability of a Release 8 category 4 UE depends on here.
type capabilityKind struct {
	band lterrc.FreqBandIndicator
	umts bool
}

// capability returns the message that has only the UE-EUTRA-Capability, which the radio's terminals share.
func (r *Radio) capability(k capabilityKind) (*rrc.CapabilityInformation, error) {
	if known := r.capabilities[k]; known != nil {
		return known, nil
	}
	capability := lterrc.UEEUTRACapability{AccessStratumRelease: lterrc.AccessStratumReleaseRel8, UeCategory: 4}
	capability.RfParameters.SupportedBandListEUTRA = lterrc.SupportedBandListEUTRA{{BandEUTRA: k.band}}
	capability.MeasParameters.BandListEUTRA = lterrc.BandListEUTRA{{InterFreqBandList: lterrc.InterFreqBandList{{}}}}
	if k.umts {
		capability.InterRATParameters.UtraFDD = &lterrc.IRATParametersUTRAFDD{SupportedBandListUTRAFDD: lterrc.SupportedBandListUTRAFDD{lterrc.SupportedBandUTRAFDDBandI}}
		capability.MeasParameters.BandListEUTRA[0].InterRATBandList = lterrc.InterRATBandList{{InterRATNeedForGaps: false}}
	}
	encoded, err := lterrc.Marshal(&capability)
	if err != nil {
		return nil, err
	}
	r.capabilities[k] = &rrc.CapabilityInformation{
		UeCapabilityRATContainerList: lterrc.UECapabilityRATContainerList{{RatType: lterrc.RATTypeEutra, UeCapabilityRATContainer: encoded}},
	}
	return r.capabilities[k], nil
}

// sendCapability describes the UE for the serving cell's band (TS 36.331 5.6.3.3).
func (t *Terminal) sendCapability(transaction lterrc.RRCTransactionIdentifier, m *rrc.CapabilityEnquiry) {
	answer, err := t.radio.capability(capabilityKind{t.cell.sib1.FreqBandIndicator, t.UMTS != nil})
	if err != nil {
		t.discard("rrc", "not_sent", err)
		return
	}
	if !slices.Contains(m.UeCapabilityRequest, lterrc.RATTypeEutra) {
		answer = new(rrc.CapabilityInformation)
	}
	if slices.Contains(m.UeCapabilityRequest, lterrc.RATTypeUtra) && t.UMTS != nil {
		utra := lterrc.UECapabilityRATContainer{RatType: lterrc.RATTypeUtra, UeCapabilityRATContainer: t.UMTS.HandoverInfo()}
		answer = &rrc.CapabilityInformation{UeCapabilityRATContainerList: append(slices.Clip(answer.UeCapabilityRATContainerList), utra)}
	}
	t.send(rrc.Message{Transaction: transaction, Body: answer})
}
