// Package s1 converts between S1AP's IEs and the project's own types, for
// both ends of S1.
package s1

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/security"
)

// PLMN returns the IE.
func PLMN(p ident.PLMN) s1ap.PLMNidentity { return s1ap.PLMNidentity(p.RAN()) }

// ReadPLMN returns the zero PLMN, which matches no network, for bad digits.
func ReadPLMN(ie s1ap.PLMNidentity) ident.PLMN {
	p, _ := ident.RANPLMN(ie).PLMN()
	return p
}

// TAC returns the IE.
func TAC(t ident.TAC) s1ap.TAC { return s1ap.TAC{byte(t >> 8), byte(t)} }

// ReadTAC reads the IE.
func ReadTAC(ie s1ap.TAC) ident.TAC { return ident.TAC(binary.BigEndian.Uint16(ie[:])) }

// TAI returns the IE.
func TAI(t ident.TAI) s1ap.TAI { return s1ap.TAI{PLMNidentity: PLMN(t.PLMN), TAC: TAC(t.TAC)} }

// ReadTAI reads the IE.
func ReadTAI(ie s1ap.TAI) ident.TAI {
	return ident.TAI{PLMN: ReadPLMN(ie.PLMNidentity), TAC: ReadTAC(ie.TAC)}
}

// ECGI returns the IE.
func ECGI(e ident.ECGI) s1ap.EUTRANCGI {
	return s1ap.EUTRANCGI{PLMNidentity: PLMN(e.PLMN), CellID: s1ap.CellIdentity(e.Cell)}
}

// ReadECGI reads the IE.
func ReadECGI(ie s1ap.EUTRANCGI) ident.ECGI {
	return ident.ECGI{PLMN: ReadPLMN(ie.PLMNidentity), Cell: ident.CellID(ie.CellID)}
}

// GlobalENBID returns the IE for a macro eNB.
func GlobalENBID(p ident.PLMN, id ident.ENBID) s1ap.GlobalENBID {
	return s1ap.GlobalENBID{PLMNidentity: PLMN(p), ENBID: s1ap.ENBID{MacroENBID: new(uint32(id))}}
}

// ReadENBID returns the number of an eNB of any kind.
func ReadENBID(ie s1ap.ENBID) ident.ENBID {
	for _, id := range []*uint32{ie.MacroENBID, ie.HomeENBID, ie.ShortMacroENBID, ie.LongMacroENBID} {
		if id != nil {
			return ident.ENBID(*id)
		}
	}
	return 0
}

// GUMMEI returns the IE.
func GUMMEI(g ident.GUMMEI) s1ap.GUMMEI {
	return s1ap.GUMMEI{
		PLMNIdentity: PLMN(g.PLMN),
		MMEGroupID:   s1ap.MMEGroupID{byte(g.Group >> 8), byte(g.Group)},
		MMECode:      s1ap.MMECode{byte(g.Code)},
	}
}

// ReadGUMMEI reads the IE.
func ReadGUMMEI(ie s1ap.GUMMEI) ident.GUMMEI {
	return ident.GUMMEI{
		PLMN:  ReadPLMN(ie.PLMNIdentity),
		Group: ident.MMEGroupID(binary.BigEndian.Uint16(ie.MMEGroupID[:])),
		Code:  ident.MMECode(ie.MMECode[0]),
	}
}

// ServedGUMMEIs returns the IE of an MME that has one identity.
func ServedGUMMEIs(g ident.GUMMEI) s1ap.ServedGUMMEIs {
	ie := GUMMEI(g)
	return s1ap.ServedGUMMEIs{{ServedPLMNs: s1ap.ServedPLMNs{ie.PLMNIdentity}, ServedGroupIDs: s1ap.ServedGroupIDs{ie.MMEGroupID}, ServedMMECs: s1ap.ServedMMECs{ie.MMECode}}}
}

// MaxNameLength is that of an eNB's or an MME's name (TS 36.413 9.1.8.4, 9.1.8.5).
const MaxNameLength = 150

// CheckName holds such a name to ASN.1's PrintableString.
func CheckName(name string) error {
	const printable = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 '()+,-./:=?"
	if name == "" || len(name) > MaxNameLength || strings.Trim(name, printable) != "" {
		return fmt.Errorf("name %q must be 1 to %d letters, digits, spaces or '()+,-./:=?", name, MaxNameLength)
	}
	return nil
}

// STMSI returns the IE.
func STMSI(s ident.STMSI) s1ap.STMSI {
	return s1ap.STMSI{MMEC: s1ap.MMECode{byte(s.Code)}, MTMSI: fourOctets(uint32(s.MTMSI))}
}

// ReadSTMSI reads the IE.
func ReadSTMSI(ie s1ap.STMSI) ident.STMSI {
	return ident.STMSI{Code: ident.MMECode(ie.MMEC[0]), MTMSI: ident.MTMSI(binary.BigEndian.Uint32(ie.MTMSI[:]))}
}

// TEID returns the octets of the IE, in S1AP or X2AP.
func TEID(t ident.TEID) [4]byte { return fourOctets(uint32(t)) }

// ReadTEID reads them.
func ReadTEID(ie [4]byte) ident.TEID { return ident.TEID(binary.BigEndian.Uint32(ie[:])) }

// Address returns the IE.
func Address(a netip.Addr) s1ap.TransportLayerAddress {
	return s1ap.TransportLayerAddress{Bytes: a.AsSlice(), BitLength: uint64(a.BitLen())}
}

// ReadAddress reads an IPv4 or IPv6 address. Of an IE with both (TS 36.414 5.1)
// it returns the IPv6 one only if asked to.
func ReadAddress(ie s1ap.TransportLayerAddress, preferIPv6 bool) (netip.Addr, error) {
	octets := ie.Bytes
	switch {
	case ie.BitLength == 160 && preferIPv6:
		octets = octets[4:]
	case ie.BitLength == 160:
		octets = octets[:4]
	case ie.BitLength != 32 && ie.BitLength != 128:
		return netip.Addr{}, fmt.Errorf("transport layer address has %d bits, not 32, 128 or 160", ie.BitLength)
	}
	a, _ := netip.AddrFromSlice(octets)
	return a, nil
}

// Capabilities returns the IE.
func Capabilities(c security.Capabilities) s1ap.UESecurityCapabilities {
	bits := func(v uint16) per.BitString {
		return per.BitString{Bytes: binary.BigEndian.AppendUint16(nil, v), BitLength: 16}
	}
	eea, eia := c.S1AP()
	return s1ap.UESecurityCapabilities{
		EncryptionAlgorithms:          s1ap.EncryptionAlgorithms(bits(eea)),
		IntegrityProtectionAlgorithms: s1ap.IntegrityProtectionAlgorithms(bits(eia)),
	}
}

// ReadCapabilities reads the IE, whose strings may be of any length.
func ReadCapabilities(ie s1ap.UESecurityCapabilities) security.Capabilities {
	first16 := func(b []byte) uint16 {
		var padded [2]byte
		copy(padded[:], b)
		return binary.BigEndian.Uint16(padded[:])
	}
	return security.CapabilitiesFromS1AP(first16(ie.EncryptionAlgorithms.Bytes), first16(ie.IntegrityProtectionAlgorithms.Bytes))
}

// RadioCause returns a cause of the radio network layer.
func RadioCause(c s1ap.CauseRadioNetwork) s1ap.Cause { return s1ap.Cause{RadioNetwork: &c} }

// HasCause reports whether c is one of these causes of the radio network layer.
func HasCause(c s1ap.Cause, among ...s1ap.CauseRadioNetwork) bool {
	return c.RadioNetwork != nil && slices.Contains(among, *c.RadioNetwork)
}

// NamesUnknownUE reports whether c says that its sender has no UE with the given S1AP IDs (TS 36.413 10.6).
func NamesUnknownUE(c s1ap.Cause) bool {
	return HasCause(c, s1ap.CauseRadioNetworkUnknownMmeUeS1apId, s1ap.CauseRadioNetworkUnknownEnbUeS1apId, s1ap.CauseRadioNetworkUnknownPairUeS1apId)
}

// CauseText names a cause for a log.
func CauseText(c s1ap.Cause) string {
	switch {
	case c.RadioNetwork != nil:
		return c.RadioNetwork.String()
	case c.Transport != nil:
		return c.Transport.String()
	case c.Nas != nil:
		return c.Nas.String()
	case c.Protocol != nil:
		return c.Protocol.String()
	case c.Misc != nil:
		return c.Misc.String()
	}
	return "unknown"
}

func fourOctets(v uint32) (b [4]byte) {
	binary.BigEndian.PutUint32(b[:], v)
	return b
}
