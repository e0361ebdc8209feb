package s6adiam

import "github.com/keyhop/keyhop/internal/iface/diameter"

// Supported-Features and its members (TS 29.229 6.3.29 to 6.3.31).
var (
	supportedFeatures = optional(628)
	featureVendor     = diameter.Attribute{Code: 266}
	featureListID     = optional(629)
	featureList       = optional(630)
)

// featuresAVP announces "NR as Secondary RAT" (table 7.3.10/2). Without it an HSS sends
// neither the restriction of NR nor rates above 2^32 bit/s.
func featuresAVP() diameter.AVP {
	const list, nrAsSecondaryRAT = 2, 1 << 27
	return supportedFeatures.Group(featureVendor.Number(vendor3GPP), featureListID.Number(list), featureList.Number(nrAsSecondaryRAT))
}
