// Package iu converts between RANAP's IEs and the project's identities, for both ends of Iu.
package iu

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
)

// Domain returns the IE for d.
func Domain(d ident.CNDomain) ranap.CNDomainIndicator { return ranap.CNDomainIndicator(d) }

// PLMN returns the IE for p, with its digits in the order of S1AP (TS 25.413 9.2.3.33).
func PLMN(p ident.PLMN) ranap.PLMNidentity { return ranap.PLMNidentity(p.RAN()) }

// ReadPLMN returns the zero PLMN if the IE has no valid digits.
func ReadPLMN(ie ranap.PLMNidentity) ident.PLMN {
	p, _ := ident.RANPLMN(ie).PLMN()
	return p
}

// LAI returns the IE for l.
func LAI(l ident.LAI) ranap.LAI {
	return ranap.LAI{PLMNidentity: PLMN(l.PLMN), LAC: ranap.LAC{byte(l.LAC >> 8), byte(l.LAC)}}
}

// ReadLAI reads the IE.
func ReadLAI(ie ranap.LAI) ident.LAI {
	return ident.LAI{PLMN: ReadPLMN(ie.PLMNidentity), LAC: ident.LAC(binary.BigEndian.Uint16(ie.LAC[:]))}
}

// RAI returns the IE for r.
func RAI(r ident.RAI) ranap.RAI { return ranap.RAI{LAI: LAI(r.LAI()), RAC: ranap.RAC{byte(r.RAC)}} }

// ReadRAI joins a location area and a routing area code, which is nil in the CS domain.
func ReadRAI(lai ranap.LAI, rac *ranap.RAC) ident.RAI {
	l := ReadLAI(lai)
	r := ident.RAI{PLMN: l.PLMN, LAC: l.LAC}
	if rac != nil {
		r.RAC = ident.RAC(rac[0])
	}
	return r
}

// SAI returns the IE for s.
func SAI(s ident.SAI) ranap.SAI {
	l := LAI(s.LAI())
	return ranap.SAI{PLMNidentity: l.PLMNidentity, LAC: l.LAC, SAC: ranap.SAC{byte(s.SAC >> 8), byte(s.SAC)}}
}

// ReadSAI reads the IE.
func ReadSAI(ie ranap.SAI) ident.SAI {
	l := ReadLAI(ranap.LAI{PLMNidentity: ie.PLMNidentity, LAC: ie.LAC})
	return ident.SAI{PLMN: l.PLMN, LAC: l.LAC, SAC: ident.SAC(binary.BigEndian.Uint16(ie.SAC[:]))}
}

// GlobalRNCID returns the IE for g.
func GlobalRNCID(g ident.GlobalRNCID) ranap.GlobalRNCID {
	return ranap.GlobalRNCID{PLMNidentity: PLMN(g.PLMN), RNCID: ranap.RNCID(g.RNC)}
}

// ReadGlobalRNCID reads the IE.
func ReadGlobalRNCID(ie ranap.GlobalRNCID) ident.GlobalRNCID {
	return ident.GlobalRNCID{PLMN: ReadPLMN(ie.PLMNidentity), RNC: ident.RNCID(ie.RNCID)}
}

// IMSI returns the IE: two digits an octet, the first in the lower half (TS 25.413 9.2.3.1).
func IMSI(imsi ident.IMSI) ranap.PermanentNASUEID {
	var b []byte
	for i := range len(imsi) {
		if digit := imsi[i] & 15; i%2 == 0 {
			b = append(b, 0xf0|digit)
		} else {
			b[i/2] &= digit<<4 | 15
		}
	}
	return ranap.PermanentNASUEID{IMSI: b}
}

// ReadIMSI reads the IE.
func ReadIMSI(ie ranap.PermanentNASUEID) (ident.IMSI, error) {
	const digits = "0123456789abcdef"
	var text []byte
	for _, octet := range ie.IMSI {
		text = append(text, digits[octet&15], digits[octet>>4])
	}
	return ident.ParseIMSI(strings.TrimSuffix(string(text), "f"))
}

// Octets returns a TEID or a TMSI as its IE has it.
func Octets[T ~uint32](v T) (b [4]byte) {
	binary.BigEndian.PutUint32(b[:], uint32(v))
	return b
}

// ReadTEID reads the IE.
func ReadTEID(ie ranap.GTPTEI) ident.TEID { return ident.TEID(binary.BigEndian.Uint32(ie[:])) }

// Address returns the IE for a, as the bare 32 or 128 bits.
func Address(a netip.Addr) ranap.TransportLayerAddress {
	b := a.Unmap().AsSlice()
	return ranap.TransportLayerAddress{Bytes: b, BitLength: uint64(8 * len(b))}
}

// ReadAddress reads a bare IP address, or one in the NSAP form of TS 25.414 that home base stations send.
func ReadAddress(ie ranap.TransportLayerAddress) (netip.Addr, error) {
	const nsapIPv4, nsapIPv6 = "\x35\x00\x01", "\x35\x00\x00"
	switch b := ie.Bytes; {
	case len(b) == 4 || len(b) == 16:
		a, _ := netip.AddrFromSlice(b)
		return a, nil
	case len(b) >= 7 && string(b[:3]) == nsapIPv4:
		return netip.AddrFrom4([4]byte(b[3:])), nil
	case len(b) == 20 && string(b[:3]) == nsapIPv6:
		return netip.AddrFrom16([16]byte(b[3:])), nil
	}
	return netip.Addr{}, fmt.Errorf("a transport layer address of %d bits is no IP address", ie.BitLength)
}

// ReadEndpoint reads the two IEs that name the end of a GTP-U tunnel. Either may be nil.
func ReadEndpoint(address *ranap.TransportLayerAddress, association *ranap.IuTransportAssociation) (gtpu.Endpoint, error) {
	if address == nil || association == nil || association.GTPTEI == nil {
		return gtpu.Endpoint{}, errors.New("the message has no tunnel endpoint")
	}
	addr, err := ReadAddress(*address)
	return gtpu.Endpoint{Addr: addr, TEID: ReadTEID(*association.GTPTEI)}, err
}

// RadioCause returns the IE for a cause of the radio network.
func RadioCause(c ranap.CauseRadioNetwork) ranap.Cause { return ranap.Cause{RadioNetwork: &c} }

// NormalRelease returns the cause of an orderly end.
func NormalRelease() ranap.Cause { return ranap.Cause{NAS: new(ranap.CauseNASNormalRelease)} }
