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

// utranSource is what such a request has beyond an ordinary one.
type utranSource struct {
	parameters [6]byte // NAS security parameters to E-UTRA
	extra      *per.Extra
}

// offer is the K_eNB of a cached context, which the UE may take in place of the mapped one.
type offer struct {
	interrat.Offer
	keys  *pdcp.Keys
	spare *nexthop.Pair // nil unless the MME offers cell-bound keys
	taken bool
}

// fromUTRAN takes the NH field for K_eNB itself (TS 33.401 9.2.2.1).
func (a admission) fromUTRAN(m *s1ap.HandoverRequest) (admission, *refusal) {
	if len(m.NASSecurityParameterstoEUTRAN) != len(utranSource{}.parameters) {
		return admission{}, &refusal{causeSemantic, "a handover from UTRAN needs six octets of NAS security parameters"}
	}
	chain := nexthop.NewENB(a.mme.enb.cfg.NextHop, security.NewKeNB(m.SecurityContext.NextHopParameter))
	a.chainAt = func(*cell, *security.KeNB) nexthop.ENB { return chain }
	a.utran = &utranSource{[6]byte(m.NASSecurityParameterstoEUTRAN), m.Extra}
	return a, nil
}

// expectFromUTRAN returns the command (TS 36.331 5.4.2.2). The RNC reads it, so it holds no key.
func (u *ue) expectFromUTRAN(a *arrival, from *utranSource) rrc.Message {
	bound, _ := u.enb.extensionIn(from.extra)
	u.state, u.arrival, a.kind, a.spare = arriving, a, "utran", bound.Spare
	command := u.handoverCommand(false, nil)
	m := command.Body.(*rrc.Reconfiguration)
	m.RadioResourceConfigDedicated.SrbToAddModList = srbs(1, 2)
	m.SecurityConfigHO.HandoverType = lterrc.SecurityConfigHOHandoverType{InterRAT: &lterrc.SecurityConfigHOInterRAT{
		SecurityAlgorithmConfig: rrc.Algorithms(a.keys.Algorithms()), NasSecurityParamToEUTRA: from.parameters,
	}}
	if offered, ok := interrat.OfferFrom(from.extra); ok {
		keys, _ := pdcp.NewKeys(offered.KeNB, a.keys.Algorithms()) // they served for the mapped key
		a.offer = &offer{Offer: offered, keys: keys, spare: bound.OfferedSpare}
		u.enb.env.Keys.Add(keylog.KeNBStar, offered.KeNB, keylog.Entry{RNTI: u.rnti})
		rrc.SetLateExtension(m, offered.ForUE())
	}
	return command
}

// takeChoice gives up a UE whose confirm names one context and verified under the other.
func (u *ue) takeChoice(confirm *rrc.ReconfigurationComplete) bool {
	o := u.arrival.offer
	if o == nil {
		return true
	}
	choice, _ := interrat.ParseChoice(rrc.Optional(confirm.NonCriticalExtension).LateNonCriticalExtension)
	if (choice.KSI == o.KSI) != (u.link.Keys() == o.keys) {
		u.log().Warn("handover-failed", "cause", "the confirm names a KSI whose keys did not protect it")
		u.abandon(causeRadioProcedure)
		return false
	}
	if choice.KSI == o.KSI {
		u.takeOffer()
	}
	u.link.LogKeys(keylog.Entry{RNTI: u.rnti, Inherited: true})
	return true
}

// choseOffer learns the choice from a re-establishment, if the confirm was lost.
func (u *ue) choseOffer(source rrc.Source, at *cell, shortMAC lterrc.ShortMACI) bool {
	a := u.arrival
	if a == nil || a.offer == nil || u.link.Keys() != a.keys ||
		subtle.ConstantTimeEq(int32(source.ShortMAC(a.offer.keys, at.ecgi.Cell)), int32(shortMAC)) != 1 {
		return false
	}
	u.link.Prefer(a.offer.keys)
	u.takeOffer()
	return true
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
