package lte

import (
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/nexthop"
)

// The COUNTs of the first K_eNB after UMTS: under a mapped context (TS 33.401 9.2.2.1),
// and the lowest under one that the MME kept.
const (
	mappedCount security.Count = math.MaxUint32
	cachedCount security.Count = 1 << 31
)

func (x *context) atHandover(count security.Count) auth.Pair {
	ck, ik := x.kasme.MapAtHandover(count)
	return auth.Pair{CK: ck, IK: ik, From: x.key, How: fmt.Sprint("mapped with downlink NAS COUNT ", count)}
}

// Pairs yields what the UE's own contexts, and those lately in use, map to (TS 33.401 A.8, A.13).
func (f *Follower) Pairs(imsi ident.IMSI) iter.Seq[auth.Pair] {
	var contexts []*context
	if u := f.byIMSI.At(imsi); u != nil {
		contexts = slices.Clone(u.contexts)
	}
	for x := range f.lately.All() {
		contexts = append(contexts, x)
	}
	return f.keys.OrCarried(imsi, func(yield func(auth.Pair) bool) {
		for _, x := range contexts {
			for n := security.Count(0); n < 2*countsAround && !x.kasme.IsZero(); n++ {
				around := func(d security.Direction) security.Count {
					next := x.next(d)
					return next - min(next, countsAround/2) + n
				}
				ck, ik := x.kasme.MapInIdle(around(security.Uplink))
				if !yield(x.atHandover(around(security.Downlink))) ||
					!yield(auth.Pair{CK: ck, IK: ik, From: x.key, How: fmt.Sprint("mapped with uplink NAS COUNT ", around(security.Uplink))}) {
					return
				}
			}
		}
	})
}

func (f *Follower) leave(c carrier, body *rrc.MobilityFromEUTRA) {
	handover, x := body.Purpose.Handover, c.session.context
	if handover == nil || handover.NasSecurityParamFromEUTRA == nil || x == nil || x.kasme.IsZero() {
		return
	}
	t := x.track(onAir)
	next := t.next[security.Downlink]
	count := next + (security.Count(handover.NasSecurityParamFromEUTRA[0])-next)%16
	t.next[security.Downlink], t.adrift[security.Downlink] = count+1, true // the way back may spend another
	f.UMTS.Expect(c.Message, x.atHandover(count), handover.TargetRATMessageContainer)
}

// registerCS takes the MS identity of a combined accept, which may be nil.
func (f *Follower) registerCS(s *session, identity *nas.MobileIdentity) {
	if imsi := s.ue().IMSI; imsi != "" && identity != nil && identity.TMSI != nil {
		f.UMTS.RegisterCS(imsi, *identity.TMSI)
	}
}

// expectFallback allows for the uplink COUNT that a UE's NAS token will spend in UMTS (TS 33.401 9.1.1).
func (s *session) expectFallback(kind eps.ServiceType) {
	if s.context != nil && kind <= eps.ServiceEmergencyCSFallback {
		s.context.track(s.view).adrift[security.Uplink] = true
	}
}

// mapped gives a session the context that has a K'_ASME.
func (f *Follower) mapped(m *verdict.Message, s *session, from auth.Pair, p interrat.ToEUTRA) *context {
	kasme := security.MapKASMEAtHandover(from.CK, from.IK, p.Nonce)
	f.learnIMSI(s, from.IMSI())
	x := s.ue().find(func(x *context) bool { return x.kasme == kasme })
	if x == nil {
		begun := track{started: true, algorithms: p.Algorithms}
		x = s.ue().add(&context{ksi: p.KSI | nassec.Mapped, kasme: kasme, tracks: [views]track{begun, begun, begun}})
		x.key = f.ledger.Key(verdict.Key{Name: "K_ASME", How: "mapped at handover", Parent: from.From, Source: from.Source, UE: s.ue().UE, Frame: m.Frame, Secret: kasme})
	}
	s.context, s.root, s.opened = x, root{x, mappedCount}, true
	return x
}

// Expect takes a handover from UMTS.
func (f *Follower) Expect(m *verdict.Message, keys auth.Pair, command []byte) {
	entry, err := rrc.ReadEntry(command)
	if err != nil {
		return
	}
	s, mobility := newSession(onAir), entry.MobilityControlInfo
	f.mapped(m, s, keys, interrat.ParseToEUTRA(entry.Security.NasSecurityParamToEUTRA))
	a := access{algorithms: rrc.ReadAlgorithms(entry.Security.SecurityAlgorithmConfig), hasAlgorithms: true}
	a.suspects = func(yield func(origin) bool) {
		for _, x := range s.ue().contexts {
			for n := security.Count(0); n < countsBeyond && !x.kasme.IsZero(); n++ {
				if !yield(root{x, cachedCount + n}.origin(nil)) {
					return
				}
			}
		}
	}
	target := place{nexthop.Cell{PCI: ident.PCI(mobility.TargetPhysCellId), EARFCN: ident.EARFCN(rrc.Optional(mobility.CarrierFreq).DlCarrierFreq)}, true, true}
	rnti := ident.CRNTI(mobility.NewUEIdentity)
	f.hops.Put(rnti, prepend(f.hops.At(rnti), &hop{at: m.Time, session: s, place: target, keys: f.withKey(a, s.root.origin(nil), m), command: entry.Reconfiguration}))
}

// admit checks the K_eNB of a Handover Request from UMTS. It comes in the place of an NH.
func (f *Follower) admit(c carrier, conn *connection, m *s1ap.HandoverRequest) {
	p, sent := interrat.ParseToEUTRA([6]byte(m.NASSecurityParameterstoEUTRAN)), security.NewKeNB(m.SecurityContext.NextHopParameter)
	for from := range f.UMTS.Pairs("") {
		if security.MapKASMEAtHandover(from.CK, from.IK, p.Nonce).KeNB(mappedCount) == sent {
			f.mapped(c.Message, c.session, from, p)
			c.UE = c.session.ue().UE
			break
		}
	}
	f.newKeNB(c, conn, sent, m.Extra)
	if _, offered := interrat.OfferFrom(m.Extra); offered {
		conn.chain = chain{} // the MME offers a kept context too, and S1 does not show which the UE takes
	}
}

// someoneElses finds the context of a UE that has come back under an identity mapped from UMTS.
func (n *nasCheck) someoneElses() (*context, nasTrial, bool) {
	if n.short() || n.direction != security.Uplink || n.session.ue().IMSI != "" {
		return nil, nasTrial{}, false
	}
	for x := range n.lately.All() {
		if trial, passed, ok := n.gate(x); ok && !passed {
			n.learnIMSI(n.session, auth.Pair{From: x.key}.IMSI())
			return x, trial, true
		}
	}
	return nil, nasTrial{}, false
}

// mapInIdle finds the K'_ASME of a security mode command that has nonces (TS 33.401 A.11).
func (n *nasCheck) mapInIdle(x *context) (nasTrial, bool) {
	trial := n.trial(x)
	if n.command == nil || n.command.ReplayedNonceUE == nil || n.command.NonceMME == nil {
		return trial, false
	}
	nonce := func(b *[4]byte) security.Nonce { return security.Nonce(binary.BigEndian.Uint32(b[:])) }
	trial.Count = security.Count(n.Sequence)
	for from := range n.UMTS.Pairs(n.session.ue().IMSI) {
		trial.kasme = security.MapKASMEInIdle(from.CK, from.IK, nonce(n.command.ReplayedNonceUE), nonce(n.command.NonceMME))
		if !trial.holds(n.protectedNAS) {
			continue
		}
		n.learnIMSI(n.session, from.IMSI())
		if x.kasme != trial.kasme { // a KSI may name one mapped context after another
			key := n.ledger.Key(verdict.Key{Name: "K_ASME", How: "mapped in idle mode", Parent: from.From, Source: from.Source, UE: n.session.ue().UE, Frame: n.Frame, Secret: trial.kasme})
			*x = context{ksi: x.ksi, kasme: trial.kasme, key: key}
		}
		x.tracks[n.session.view] = track{started: true, algorithms: trial.algorithms}
		return trial, true
	}
	return trial, false
}
