package enb

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
)

// The eNB adds no secondary gNB, but it passes a UE's NR security capabilities on: to a
// target that may, and in a path switch to the MME, which compares them (TS 33.216 4.2.2.1.15).

// storeNRCapabilities takes the IE from any message of the MME's that has it.
func (r *record) storeNRCapabilities(ie *s1ap.NRUESecurityCapabilities) {
	if ie != nil {
		r.nrCapabilities = ie
	}
}

func x2NRCapabilities(ie *s1ap.NRUESecurityCapabilities) *x2ap.NRUESecurityCapabilities {
	if ie == nil {
		return nil
	}
	return &x2ap.NRUESecurityCapabilities{
		NRencryptionAlgorithms:          x2ap.NRencryptionAlgorithms(ie.NRencryptionAlgorithms),
		NRintegrityProtectionAlgorithms: x2ap.NRintegrityProtectionAlgorithms(ie.NRintegrityProtectionAlgorithms),
	}
}

func readX2NRCapabilities(ie *x2ap.NRUESecurityCapabilities) *s1ap.NRUESecurityCapabilities {
	if ie == nil {
		return nil
	}
	return &s1ap.NRUESecurityCapabilities{
		NRencryptionAlgorithms:          s1ap.NRencryptionAlgorithms(ie.NRencryptionAlgorithms),
		NRintegrityProtectionAlgorithms: s1ap.NRintegrityProtectionAlgorithms(ie.NRintegrityProtectionAlgorithms),
	}
}
