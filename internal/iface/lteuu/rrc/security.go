package rrc

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/pdcp"
)

// Algorithms returns the IE.
func Algorithms(a security.Algorithms) lterrc.SecurityAlgorithmConfig {
	return lterrc.SecurityAlgorithmConfig{
		CipheringAlgorithm:     lterrc.CipheringAlgorithmR12(a.Ciphering),
		IntegrityProtAlgorithm: lterrc.SecurityAlgorithmConfigIntegrityProtAlgorithm(a.Integrity),
	}
}

// ReadAlgorithms reads the IE. Values of later releases stay unknown algorithms.
func ReadAlgorithms(ie lterrc.SecurityAlgorithmConfig) security.Algorithms {
	return security.Algorithms{
		Ciphering: security.EEA(min(ie.CipheringAlgorithm, 7)),
		Integrity: security.EIA(min(ie.IntegrityProtAlgorithm, 7)),
	}
}

// Source is the cell and C-RNTI by which a UE asks to re-establish.
type Source struct {
	PCI  ident.PCI
	RNTI ident.CRNTI
}

// ShortMAC proves to the target cell that the UE has the source cell's keys
// (TS 36.331 5.3.7.4).
func (s Source) ShortMAC(keys *pdcp.Keys, target ident.CellID) lterrc.ShortMACI {
	input, _ := lterrc.Marshal(&lterrc.VarShortMACInput{ // the ranges were checked on the way in
		CellIdentity: lterrc.CellIdentity(target),
		PhysCellId:   lterrc.PhysCellId(s.PCI),
		CRNTI:        lterrc.CRNTI(s.RNTI),
	})
	mac := keys.ShortMACI(input)
	return lterrc.ShortMACI(mac[0])<<8 | lterrc.ShortMACI(mac[1])
}

// SetLateExtension puts bytes in a reconfiguration's innermost
// lateNonCriticalExtension, which other stacks skip.
func SetLateExtension(m *Reconfiguration, extension []byte) {
	late, _ := lterrc.Marshal(&lterrc.RRCConnectionReconfigurationV8m0IEs{LateNonCriticalExtension: extension})
	m.NonCriticalExtension = &lterrc.RRCConnectionReconfigurationV890IEs{LateNonCriticalExtension: late}
}

// LateExtension returns those bytes, or nil.
func LateExtension(m *Reconfiguration) []byte {
	late, err := Optional(m.NonCriticalExtension).LateNonCriticalExtension.Decode()
	if err != nil {
		return nil
	}
	return late.LateNonCriticalExtension
}
