package eps

import "slices"

// UEFeature is a bit of the UE network capability beyond the algorithms (9.9.3.34):
// the index of its octet in the value, and then its mask.
type UEFeature uint16

// The features of a UE that a network acts on.
const (
	UEExtendedPCO UEFeature = 5<<8 | 0x80
	UEDCNR        UEFeature = 6<<8 | 0x10 // dual connectivity with NR
	UEN1Mode      UEFeature = 6<<8 | 0x20
)

// Has reports whether the UE has a feature.
func (c UENetworkCapability) Has(f UEFeature) bool { return hasBit(c, f) }

// With returns a copy of c that also has these features.
func (c UENetworkCapability) With(features ...UEFeature) UENetworkCapability {
	return withBits(c, features)
}

// NetworkFeature is a bit of the EPS network feature support (9.9.3.12A), numbered like a UEFeature.
type NetworkFeature uint16

// The features of a network that a UE acts on.
const (
	NetworkIMSVoice         NetworkFeature = 0x01
	NetworkEmergencyBearers NetworkFeature = 0x02
	NetworkPacketServiceESR NetworkFeature = 0x20 // Extended Service Request for packet services
	NetworkExtendedPCO      NetworkFeature = 1<<8 | 0x08
	NetworkRestrictsDCNR    NetworkFeature = 1<<8 | 0x20
)

// NetworkFeatures is the EPS network feature support (9.9.3.12A). Octets that are left out count as zero.
type NetworkFeatures []byte

// Has reports whether the network has a feature.
func (n NetworkFeatures) Has(f NetworkFeature) bool { return hasBit(n, f) }

// With returns a copy of n that also has these features.
func (n NetworkFeatures) With(features ...NetworkFeature) NetworkFeatures {
	return withBits(n, features)
}

func hasBit[F ~uint16](b []byte, f F) bool { return int(f>>8) < len(b) && b[f>>8]&byte(f) != 0 }

func withBits[F ~uint16](b []byte, features []F) []byte {
	b = slices.Clone(b)
	for _, f := range features {
		for len(b) <= int(f>>8) {
			b = append(b, 0)
		}
		b[f>>8] |= byte(f)
	}
	return b
}

// VoiceDomain is where a UE would have its calls in E-UTRAN (TS 24.008 10.5.5.28).
type VoiceDomain uint8

// The voice domain preferences.
const (
	VoiceCSOnly VoiceDomain = iota
	VoiceIMSOnly
	VoiceCSPreferred
	VoiceIMSPreferred
)

// VoicePreference is the voice domain preference and UE's usage setting (9.9.3.44).
type VoicePreference struct {
	Domain      VoiceDomain
	DataCentric bool // A UE that is not is voice centric: it leaves a network that gives it no voice.
}

const usageDataCentric = 0x04

// Encode returns the IE's value.
func (p VoicePreference) Encode() []byte {
	if p.DataCentric {
		return []byte{byte(p.Domain) | usageDataCentric}
	}
	return []byte{byte(p.Domain)}
}

// DecodeVoicePreference reads the IE's value. ok is false if the UE sent none.
func DecodeVoicePreference(b []byte) (p VoicePreference, ok bool) {
	if len(b) == 0 {
		return p, false
	}
	return VoicePreference{VoiceDomain(b[0] & 3), b[0]&usageDataCentric != 0}, true
}

// The values of the small IEs of the combined procedures.
const (
	AdditionalTypeSMSOnly uint8 = 1 // a bit of the additional update type (9.9.3.0B)

	AdditionalResultCSFallbackNotPreferred uint8 = 1 // 9.9.3.0A
	AdditionalResultSMSOnly                uint8 = 2

	CSFallbackRejected uint8 = 0 // CSFB response (9.9.3.5)
	CSFallbackAccepted uint8 = 1

	PagedByIMSI uint8 = 0 // paging identity (9.9.3.25A)
	PagedByTMSI uint8 = 1

	NoValidTMSI uint8 = 0 // TMSI status (9.9.3.31)
)
