package enb

import (
	"crypto/subtle"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// This file is the target's side of a handover from UTRAN (TS 23.401 5.5.2.2).

const nasParametersSize = 6 // of the NAS security parameters to E-UTRA (TS 24.301 9.9.2.7)

// offer is the K_eNB of a cached context, which the UE may take in place of the mapped one.
type offer struct {
	interrat.Offer
	keys  *pdcp.Keys
	spare *nexthop.Pair // nil unless the MME offers cell-bound keys
	taken bool
}

// admitFromUTRAN reads K_eNB itself from the NH field (TS 33.401 9.2.2.1).
func (e *ENB) admitFromUTRAN(request admission, m *s1ap.HandoverRequest) (*arrival, error) {
	if len(m.NASSecurityParameterstoEUTRAN) != nasParametersSize {
		return nil, &refusal{causeSemantic, "a handover from UTRAN needs six octets of NAS security parameters"}
	}
	chain := nexthop.NewENB(e.cfg.NextHop, security.NewKeNB(m.SecurityContext.NextHopParameter))
	request.utran, request.chainAt = m, func(*cell, *security.KeNB) nexthop.ENB { return chain }
	return e.admitUE(request)
}

// commandFromUTRAN returns the handover command (TS 36.331 5.4.2.2). The RNC reads it, so it holds no key.
func (a *arrival) commandFromUTRAN(request *s1ap.HandoverRequest) *rrc.Reconfiguration {
	u := a.ue
	bound, _ := u.enb.extensionIn(request.Extra)
	a.kind, a.spare = "utran", bound.Spare
	m := a.handoverCommand(false)
	m.RadioResourceConfigDedicated.SrbToAddModList = srbs(1, 2)
	m.SecurityConfigHO.HandoverType = lterrc.SecurityConfigHOHandoverType{InterRAT: &lterrc.SecurityConfigHOInterRAT{
		SecurityAlgorithmConfig: rrc.Algorithms(a.keys.Algorithms()), NasSecurityParamToEUTRA: [nasParametersSize]byte(request.NASSecurityParameterstoEUTRAN),
	}}
	if offered, ok := interrat.OfferFrom(request.Extra); ok {
		keys, _ := pdcp.NewKeys(offered.KeNB, a.keys.Algorithms()) // they served for the mapped key
		a.offer = &offer{Offer: offered, keys: keys, spare: bound.OfferedSpare}
		u.enb.env.Keys.Add(keylog.KeNBStar, offered.KeNB, keylog.Entry{RNTI: u.rnti})
		rrc.SetLateExtension(m, offered.ForUE())
	}
	return m
}

// takeChoice learns from the confirm whether the UE took the offer. It reports false
// if the confirm names one context and verified under the other.
func (a *arrival) takeChoice(confirm *rrc.ReconfigurationComplete) bool {
	u, o := a.ue, a.offer
	if o == nil {
		return true
	}
	choice, _ := interrat.ParseChoice(rrc.Optional(confirm.NonCriticalExtension).LateNonCriticalExtension)
	if (choice.KSI == o.KSI) != (u.link.Keys() == o.keys) {
		return false
	}
	if choice.KSI == o.KSI {
		u.takeOffer()
	}
	u.link.LogKeys(keylog.Entry{RNTI: u.rnti, Inherited: true})
	return true
}

// learnChoice sees from a re-establishment that the UE took the offer, if its confirm was lost.
func (u *ue) learnChoice(source rrc.Source, at *cell, shortMAC lterrc.ShortMACI) {
	if a := u.arrival; u.target != noArrival && a.offer != nil && u.link.Keys() == a.keys &&
		subtle.ConstantTimeEq(int32(source.ShortMAC(a.offer.keys, at.ecgi.Cell)), int32(shortMAC)) == 1 {
		u.link.Prefer(a.offer.keys)
		u.takeOffer()
	}
}

func (u *ue) takeOffer() {
	a := u.arrival
	a.offer.taken, a.spare, u.chain = true, a.offer.spare, nexthop.NewENB(u.enb.cfg.NextHop, a.offer.KeNB)
}

// outcome tells the MME that the offer was taken. o may be nil.
func (o *offer) outcome() *per.Extra {
	if o == nil || !o.taken {
		return nil
	}
	return interrat.Choice{KSI: o.KSI}.Extra()
}
