package enb

import (
	"log/slog"
	"math/rand/v2"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/tester"
)

const (
	signalling = s1ap.RRCEstablishmentCauseMoSignalling
	data       = s1ap.RRCEstablishmentCauseMoData
	draws      = 10_000
)

func gummeiOf(code ident.MMECode) *ident.GUMMEI {
	return &ident.GUMMEI{PLMN: ident.TestPLMN(), Group: 0x8001, Code: code}
}

// poolOf returns an eNB whose MMEs have the codes 1, 2 and so on.
func poolOf(capacities ...s1ap.RelativeMMECapacity) *ENB {
	e := &ENB{cfg: DefaultConfig(), env: &node.Env{Rand: rand.NewChaCha8([32]byte{}), Log: slog.New(slog.DiscardHandler)}}
	for i, capacity := range capacities {
		e.mmes = append(e.mmes, &mme{enb: e, ready: true, capacity: capacity, served: s1.ServedGUMMEIs(*gummeiOf(ident.MMECode(i + 1)))})
	}
	return e
}

func (m *mme) overloadWith(action s1ap.OverloadAction, percent s1ap.TrafficLoadReductionIndication) {
	start := &s1ap.OverloadStart{OverloadResponse: s1ap.OverloadResponse{OverloadAction: &action}}
	if percent > 0 {
		start.TrafficLoadReductionIndication = &percent
	}
	m.setOverload(start)
}

// route takes a connection through both decisions. It returns the MME's code, or 0 if the UE is turned away.
func (e *ENB) route(o origin) ident.MMECode {
	if e.refusalOf(origin{cause: o.cause, stmsi: o.stmsi}) != "" {
		return 0
	}
	if m := e.chooseMME(o); m != nil {
		return m.gummei().Code
	}
	return 0
}

// wantShares checks, in per cent, how many are turned away and how many each MME gets.
func wantShares(t *testing.T, what string, e *ENB, o origin, want ...int) {
	t.Helper()
	got := make([]int, len(e.mmes)+1)
	for range draws {
		got[e.route(o)]++
	}
	for i, percent := range want {
		slack := draws / 50
		if percent%100 == 0 {
			slack = 0
		}
		if off := got[i] - percent*draws/100; off < -slack || off > slack {
			t.Errorf("%s: of %d, got %v; want the percentages %v", what, draws, got, want)
			return
		}
	}
}

func TestARegisteredUEGoesToItsOwnMME(t *testing.T) {
	e := poolOf(255, 0, 255)
	wantShares(t, "S-TMSI", e, origin{cause: data, stmsi: &ident.STMSI{Code: 2}}, 0, 0, 100, 0)
	wantShares(t, "GUMMEI", e, origin{cause: signalling, gummei: gummeiOf(2)}, 0, 0, 100, 0)
	otherGroup := gummeiOf(2)
	otherGroup.Group++
	wantShares(t, "the same code in another group", e, origin{cause: signalling, gummei: otherGroup}, 0, 50, 0, 50)
	e.mmes[1].ready = false
	wantShares(t, "its MME is down", e, origin{cause: data, stmsi: &ident.STMSI{Code: 2}}, 0, 50, 0, 50)
	e.mmes[0].ready, e.mmes[2].ready = false, false
	wantShares(t, "all are down", e, origin{cause: signalling}, 100)
}

func TestNewUEsAreSharedByCapacity(t *testing.T) {
	newcomer := origin{cause: signalling}
	wantShares(t, "10, 30 and 60", poolOf(10, 30, 60), newcomer, 0, 10, 30, 60)
	wantShares(t, "none has capacity", poolOf(0, 0), newcomer, 0, 50, 50)

	e := poolOf(255, 0)
	e.mmes[0].overloadWith(s1ap.OverloadActionRejectRrcCrSignalling, 30)
	wantShares(t, "the first is overloaded", e, newcomer, 0, 0, 100)
	wantShares(t, "and is named", e, origin{cause: signalling, gummei: gummeiOf(1)}, 30, 70, 0)
	e.mmes[1].overloadWith(s1ap.OverloadActionRejectRrcCrSignalling, 90)
	wantShares(t, "both are", e, newcomer, 60, 40, 0)
	e.mmes[0].setOverload(nil)
	wantShares(t, "after Overload Stop", e, newcomer, 0, 100, 0)
}

func TestOverloadActionsRejectWhatTheyName(t *testing.T) {
	causes := []s1ap.RRCEstablishmentCause{
		s1ap.RRCEstablishmentCauseEmergency, s1ap.RRCEstablishmentCauseHighPriorityAccess, s1ap.RRCEstablishmentCauseMtAccess,
		signalling, data, s1ap.RRCEstablishmentCauseDelayTolerantAccess,
	}
	for action, rejected := range map[s1ap.OverloadAction]string{
		s1ap.OverloadActionRejectNonEmergencyMoDt:                                    "....xx",
		s1ap.OverloadActionRejectRrcCrSignalling:                                     "...xxx",
		s1ap.OverloadActionPermitEmergencySessionsAndMobileTerminatedServicesOnly:    ".x.xxx",
		s1ap.OverloadActionPermitHighPrioritySessionsAndMobileTerminatedServicesOnly: "x..xxx",
		s1ap.OverloadActionRejectDelayTolerantAccess:                                 ".....x",
	} {
		e := poolOf(255)
		e.mmes[0].overloadWith(action, 0)
		for i, cause := range causes {
			if got := e.route(origin{cause: cause, stmsi: &ident.STMSI{Code: 1}}) == 0; got != (rejected[i] == 'x') {
				t.Errorf("%v, %v: rejected is %v", action, cause, got)
			}
		}
	}
}

func TestAReductionFallsOnNewcomersFirst(t *testing.T) {
	e, registered := poolOf(255), origin{cause: data, stmsi: &ident.STMSI{Code: 1}}
	e.mmes[0].overloadWith(s1ap.OverloadActionRejectRrcCrSignalling, 40)
	rejected := 0
	for range draws / 2 {
		tester.Equal(t, "the MME of a registered UE, with newcomers to spare", e.route(registered), 1)
		if e.route(origin{cause: signalling}) == 0 {
			rejected++
		}
	}
	tester.Equal(t, "the number rejected", rejected, draws*40/100)
	wantShares(t, "with no newcomers", e, registered, 40, 60)
}
