package interrat

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
)

// Signature is a P-TMSI signature.
type Signature = umts.PTMSISignature

// swapOctet puts an octet in bits 23 to 16 of a temporary identity, sets the two
// top bits, and returns the octet that was there.
func swapOctet(id uint32, octet uint8) (uint32, uint8) {
	return id&^0xff0000 | uint32(octet)<<16 | 0xc0000000, uint8(id >> 16)
}

// MapGUTI maps a GUTI to UMTS identities (TS 23.003 2.8.2.1.2). The signature has only its
// first octet; the rest is for the NAS token.
func MapGUTI(g ident.GUTI) (ident.RAI, ident.PTMSI, Signature) {
	ptmsi, rest := swapOctet(uint32(g.MTMSI), uint8(g.MME.Code))
	return ident.RAI{PLMN: g.MME.PLMN, LAC: ident.LAC(g.MME.Group), RAC: ident.RAC(g.MME.Code)}, ident.PTMSI(ptmsi), Signature{rest}
}

// UnmapGUTI undoes MapGUTI (2.8.2.1.3).
func UnmapGUTI(area ident.RAI, ptmsi ident.PTMSI, signature Signature) ident.GUTI {
	tmsi, _ := swapOctet(uint32(ptmsi), signature[0])
	return ident.GUTI{MME: ident.GUMMEI{PLMN: area.PLMN, Group: ident.MMEGroupID(area.LAC), Code: ident.MMECode(area.RAC)}, MTMSI: ident.MTMSI(tmsi)}
}

// MapPTMSI maps a P-TMSI and its RAI to a GUTI (TS 23.003 2.8.2.2.2).
func MapPTMSI(area ident.RAI, ptmsi ident.PTMSI) ident.GUTI {
	tmsi, nri := swapOctet(uint32(ptmsi), uint8(area.RAC))
	return ident.GUTI{MME: ident.GUMMEI{PLMN: area.PLMN, Group: ident.MMEGroupID(area.LAC), Code: ident.MMECode(nri)}, MTMSI: ident.MTMSI(tmsi)}
}

// UnmapPTMSI undoes MapPTMSI (2.8.2.2.3).
func UnmapPTMSI(g ident.GUTI) (ident.RAI, ident.PTMSI) {
	ptmsi, rac := swapOctet(uint32(g.MTMSI), uint8(g.MME.Code))
	return ident.RAI{PLMN: g.MME.PLMN, LAC: ident.LAC(g.MME.Group), RAC: ident.RAC(rac)}, ident.PTMSI(ptmsi)
}

// DefaultTI is the transaction identifier, as the network sends it, of a bearer
// that was activated in LTE. It is the network's, so none of the UE's can equal it.
func DefaultTI(ebi ident.EBI) umts.TransactionID {
	const firstEBI = 5
	return umts.TransactionID{Value: uint8(ebi - firstEBI)}
}

// tiExtended in the first octet says that a second has the value (TS 24.007 11.2.3.1.3).
const tiExtended = 7

// EncodeTI returns the value of the IE of TS 24.301 9.9.4.17, which S3 carries too.
func EncodeTI(ti umts.TransactionID) []byte {
	b := []byte{min(ti.Value, tiExtended) << 4}
	if ti.ToOriginator {
		b[0] |= 0x80
	}
	if ti.Value >= tiExtended {
		b = append(b, 0x80|ti.Value)
	}
	return b
}

// ParseTI undoes EncodeTI. A bearer that has none gets its DefaultTI.
func ParseTI(b []byte, ebi ident.EBI) umts.TransactionID {
	if len(b) == 0 {
		return DefaultTI(ebi)
	}
	ti := umts.TransactionID{Value: b[0] >> 4 & 7, ToOriginator: b[0]&0x80 != 0}
	if ti.Value == tiExtended && len(b) > 1 {
		ti.Value = b[1] & 0x7f
	}
	return ti
}
