package enb

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// origin is what a new connection says of itself, by which an MME is chosen.
type origin struct {
	cause  s1ap.RRCEstablishmentCause
	stmsi  *ident.STMSI
	gummei *ident.GUMMEI
}

// refusalOf returns why a connection request is to be rejected, or "".
func (e *ENB) refusalOf(o origin) string {
	if e.ues.Len()-e.accessing >= e.cfg.MaxUEs {
		return "the eNB has max-ues connections"
	}
	candidates := e.candidates(o)
	if len(candidates) == 0 {
		return "no MME is connected"
	}
	if slices.ContainsFunc(candidates, (*mme).acceptsLoad) || !e.anyOf(candidates).overload.sheds(o) {
		return ""
	}
	return "the MME is overloaded"
}

func (m *mme) acceptsLoad() bool { return m.ready && m.overload == nil }

func (e *ENB) anyOf(mmes []*mme) *mme { return mmes[e.env.Rand.Uint64()%uint64(len(mmes))] }

// candidates returns the UE's own MME if that is connected, and otherwise all
// that are (TS 23.401 4.3.8.3).
func (e *ENB) candidates(o origin) (ready []*mme) {
	for _, m := range e.mmes {
		switch {
		case !m.ready:
		case o.stmsi != nil && m.hasCode(o.stmsi.Code), o.stmsi == nil && o.gummei != nil && m.serves(*o.gummei):
			return []*mme{m}
		default:
			ready = append(ready, m)
		}
	}
	return ready
}

// chooseMME draws among the candidates by their capacity (4.3.7.2). It takes one with no
// capacity only if no other is free of overload. It returns nil if the UE is to be released.
func (e *ENB) chooseMME(o origin) (chosen *mme) {
	candidates, total := e.candidates(o), uint64(0)
	if len(candidates) == 0 {
		return nil
	}
	// The UE names its registered MME only in its Setup Complete, so refusalOf could not apply that MME's overload.
	if o.stmsi == nil && slices.ContainsFunc(e.mmes, (*mme).acceptsLoad) && len(candidates) == 1 && candidates[0].overload.sheds(o) {
		return nil
	}
	if slices.ContainsFunc(candidates, (*mme).acceptsLoad) {
		candidates = slices.DeleteFunc(candidates, func(m *mme) bool { return m.overload != nil })
	}
	for _, m := range candidates {
		if weight := uint64(m.capacity); weight > 0 {
			if total += weight; e.env.Rand.Uint64()%total < weight {
				chosen = m
			}
		}
	}
	if chosen == nil {
		chosen = e.anyOf(candidates)
	}
	return chosen
}

func (m *mme) hasCode(code ident.MMECode) bool {
	return slices.ContainsFunc(m.served, func(item s1ap.ServedGUMMEIsItem) bool {
		return slices.Contains(item.ServedMMECs, s1ap.MMECode{byte(code)})
	})
}

func (m *mme) serves(gummei ident.GUMMEI) bool {
	ie := s1.GUMMEI(gummei)
	return slices.ContainsFunc(m.served, func(item s1ap.ServedGUMMEIsItem) bool {
		return slices.Contains(item.ServedPLMNs, ie.PLMNIdentity) && slices.Contains(item.ServedGroupIDs, ie.MMEGroupID) &&
			slices.Contains(item.ServedMMECs, ie.MMECode)
	})
}

// gummei returns the MME's first identity.
func (m *mme) gummei() (g ident.GUMMEI) {
	if len(m.served) > 0 {
		item := m.served[0]
		g = s1.ReadGUMMEI(s1ap.GUMMEI{PLMNIdentity: item.ServedPLMNs[0], MMEGroupID: item.ServedGroupIDs[0], MMECode: item.ServedMMECs[0]})
	}
	return g
}

// overload is an Overload Start in force (TS 36.413 8.7.6).
type overload struct {
	action  s1ap.OverloadAction
	percent int
	owed    int // hundredths of a rejection
}

// maxOwed is how many rejections may be put off, in the hope of a UE without an S-TMSI.
const maxOwed = 10

func (m *mme) setOverload(start *s1ap.OverloadStart) {
	if start == nil {
		m.overload = nil
		m.enb.env.Log.Info("overload-stopped", "mme", m.address)
		return
	}
	m.overload = &overload{action: rrc.Optional(start.OverloadResponse.OverloadAction), percent: 100}
	if percent := start.TrafficLoadReductionIndication; percent != nil {
		m.overload.percent = int(*percent)
	}
	m.enb.env.Log.Warn("overload-started", "mme", m.address, "cause", m.overload.action, "reduction", m.overload.percent)
}

// sheds reports whether to turn a connection away. The MME says how many, and
// not which: a UE with an S-TMSI is spared while there are others to reject.
func (l *overload) sheds(o origin) bool {
	if l == nil || !l.covers(o.cause) {
		return false
	}
	due := 100
	if o.stmsi != nil && l.percent < 100 {
		due *= maxOwed
	}
	if l.owed += l.percent; l.owed < due {
		return false
	}
	l.owed -= 100
	return true
}

func (l *overload) covers(cause s1ap.RRCEstablishmentCause) bool {
	if cause == s1ap.RRCEstablishmentCauseMtAccess {
		return false
	}
	emergency, priority := cause == s1ap.RRCEstablishmentCauseEmergency, cause == s1ap.RRCEstablishmentCauseHighPriorityAccess
	switch l.action {
	case s1ap.OverloadActionRejectNonEmergencyMoDt:
		return !emergency && !priority && cause != s1ap.RRCEstablishmentCauseMoSignalling
	case s1ap.OverloadActionRejectRrcCrSignalling:
		return !emergency && !priority
	case s1ap.OverloadActionPermitEmergencySessionsAndMobileTerminatedServicesOnly:
		return !emergency
	case s1ap.OverloadActionRejectDelayTolerantAccess, s1ap.OverloadActionNotAcceptMoDataOrDelayTolerantAccessFromCPCIoT:
		return cause == s1ap.RRCEstablishmentCauseDelayTolerantAccess
	default:
		return !priority
	}
}
