package mme

import (
	"encoding/binary"
	"fmt"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// This file tells eNBs and UEs what they need for dual connectivity with NR (TS 23.401 4.3.2a, TS 33.401 E.3).

// nrAlgorithms is a UE's NR algorithms as S1AP has them: number 1 in the first bit (TS 36.413 9.2.1.127).
type nrAlgorithms struct{ ciphering, integrity uint16 }

// nr reads the UE additional security capability, which starts with the null algorithms (TS 24.301 9.9.3.53).
func (c ueCapability) nr() (_ nrAlgorithms, ok bool) {
	ie := c.additional()
	if len(ie) < 4 {
		return nrAlgorithms{}, false
	}
	return nrAlgorithms{binary.BigEndian.Uint16(ie) << 1, binary.BigEndian.Uint16(ie[2:]) << 1}, true
}

// nrIE returns the NR UE Security Capabilities, or nil for a UE that has named none.
func (c ueCapability) nrIE() *s1ap.NRUESecurityCapabilities {
	nr, ok := c.nr()
	if !ok {
		return nil
	}
	bits := func(set uint16) per.BitString {
		return per.BitString{Bytes: binary.BigEndian.AppendUint16(nil, set), BitLength: 16}
	}
	return &s1ap.NRUESecurityCapabilities{
		NRencryptionAlgorithms:          s1ap.NRencryptionAlgorithms(bits(nr.ciphering)),
		NRintegrityProtectionAlgorithms: s1ap.NRintegrityProtectionAlgorithms(bits(nr.integrity)),
	}
}

// readNRAlgorithms reads the IE, whose strings may be of any length.
func readNRAlgorithms(ie *s1ap.NRUESecurityCapabilities) nrAlgorithms {
	first16 := func(b []byte) uint16 {
		var padded [2]byte
		copy(padded[:], b)
		return binary.BigEndian.Uint16(padded[:])
	}
	return nrAlgorithms{first16(ie.NRencryptionAlgorithms.Bytes), first16(ie.NRintegrityProtectionAlgorithms.Bytes)}
}

// String spells out algorithms 1 to 3, the only ones that eNBs of every release pass on.
func (a nrAlgorithms) String() string {
	names := func(prefix string, set uint16) (list []string) {
		for n := 1; n <= 3; n++ {
			if set&(1<<(16-n)) != 0 {
				list = append(list, fmt.Sprint(prefix, n))
			}
		}
		return list
	}
	return fmt.Sprintf("%v and %v", names("nea", a.ciphering), names("nia", a.integrity))
}

// sameAlgorithms reports whether an eNB that has c would have nothing to learn from other.
func (c ueCapability) sameAlgorithms(other ueCapability) bool {
	return c.algorithms() == other.algorithms() && c.value().additional == other.value().additional
}

// checkNRCapabilities warns if the source eNB gave the target other NR algorithms than the UE has. The
// acknowledge has the right ones in any case, as a source without dual connectivity passes none on.
func (s *pathSwitch) checkNRCapabilities() {
	want, known := s.conn.ue.capability.nr()
	if !known || s.req.NRUESecurityCapabilities == nil {
		return
	}
	if got := readNRAlgorithms(s.req.NRUESecurityCapabilities); got.String() != want.String() {
		s.reportMismatch(got.String(), want.String())
	}
}

func (r *record) nrRestricted() bool { return r.subscription.Access&s6a.NRNotAllowed != 0 }

// usesNR reports whether the UE can use NR as a secondary RAT, and may.
func (r *record) usesNR() bool { return r.capability.network().Has(eps.UEDCNR) && !r.nrRestricted() }

// withNRRestriction tells a UE that could use NR if it may not (TS 24.301 5.5.1.2.4).
func (r *record) withNRRestriction(features eps.NetworkFeatures) eps.NetworkFeatures {
	if r.nrRestricted() && r.capability.network().Has(eps.UEDCNR) {
		return features.With(eps.NetworkRestrictsDCNR)
	}
	return features
}

// restrictionList returns the Handover Restriction List for a UE in a network (TS 36.413 9.2.1.22),
// or nil if there is nothing to say and nothing to take back.
func (c *connection) restrictionList(serving ident.PLMN) *s1ap.HandoverRestrictionList {
	restricted, equivalents := c.ue.nrRestricted(), c.m.equivalentTo(serving)
	if !restricted && !c.enbRestrictsNR && len(c.m.cfg.Areas.EquivalentPLMNs) == 0 {
		return nil
	}
	list := &s1ap.HandoverRestrictionList{ServingPLMN: s1.PLMN(serving)}
	for _, plmn := range equivalents {
		list.EquivalentPLMNs = append(list.EquivalentPLMNs, s1.PLMN(plmn))
	}
	if restricted {
		list.NRrestrictioninEPSasSecondaryRAT = new(s1ap.NRrestrictioninEPSasSecondaryRATNRrestrictedinEPSasSecondaryRAT)
	}
	return list
}

// tellRestrictions returns that list for a message to the serving eNB.
func (c *connection) tellRestrictions() *s1ap.HandoverRestrictionList {
	list := c.restrictionList(c.ue.servingPLMN())
	c.enbRestrictsNR = c.ue.nrRestricted()
	return list
}

// staleRestrictions reports whether the subscription has changed since the eNB was told of it.
func (c *connection) staleRestrictions() bool {
	return c.state == established && c.ue.state == registered && c.enbRestrictsNR != c.ue.nrRestricted()
}

// addNRContext gives a Downlink NAS Transport what the eNB has had from no other message. The
// capabilities wait until the UE has protected them, or has seen them replayed.
func (c *connection) addNRContext(msg *s1ap.DownlinkNASTransport) {
	if c.secured && c.state == signallingOnly {
		msg.NRUESecurityCapabilities = c.ue.capability.nrIE()
	}
	if c.staleRestrictions() {
		msg.HandoverRestrictionList = c.tellRestrictions()
	}
}
