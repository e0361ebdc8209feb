package msc

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/node/state"
)

// This file fetches a UE from LTE for a call (TS 23.272 clause 7, TS 29.118 5.1.2).

type fallbackState uint8

const (
	noFallback fallbackState = iota
	fallbackPaged
	fallbackAwaited
)

var fallbackStates = state.Declare("MSC: terminating CS fallback (TS 29.118 5.1.2)",
	state.Named(noFallback, "No paging").To(fallbackPaged, "Paging Request"),
	state.Named(fallbackPaged, "Paged through the MME").To(fallbackAwaited, "Service Request").To(noFallback, "the paging ends, or the MME refuses it"),
	state.Named(fallbackAwaited, "Awaited in UMTS").To(noFallback, "the paging ends, or the MME refuses it"),
)

var errDeclined = errors.New("the UE declined the call in LTE")

func (u *ue) setFallback(to fallbackState) { fallbackStates.Move(u.m.Env, &u.sgs.fallback, to) }

// Page implements iucore.Detour. The RNCs page too unless the UE is most likely in LTE.
func (u *ue) Page(attempt int) (onIu bool) {
	if u.sgs.fallback == fallbackAwaited {
		return attempt > 1
	}
	u.setFallback(fallbackPaged)
	request := u.pagingRequest(sgsap.ServiceCall)
	if u.call != nil && u.call.remote.Digits != "" {
		request.CLI, _ = u.call.remote.AppendBinary(nil) // Without it the call is still offered.
	}
	u.Info("sgs-paging", "attempt", attempt)
	u.sendSGs(request)
	return attempt > 1 || !u.confirmedByMME() || !u.sgs.mme.Connected()
}

// confirmedByMME is "Confirmed by Radio Contact", which the MME's restart clears (TS 29.118 5.8.3).
func (u *ue) confirmedByMME() bool { return u.sgs.mmeResets == u.sgs.mme.Resets }

func (u *ue) pagingRequest(service sgsap.Service) *sgsap.Message {
	request := &sgsap.Message{Type: sgsap.PagingRequest, Service: service, TMSI: u.KnownTMSI()}
	if u.confirmedByMME() {
		request.LAI = u.Area().LAI()
	}
	return request
}

// fallbackBegun gives a UE that has answered in LTE the whole time of a paging to reach UMTS, as Ts14 does.
func (u *ue) fallbackBegun() {
	if u.sgs.fallback == fallbackPaged {
		u.setFallback(fallbackAwaited)
		u.Info("cs-fallback", "direction", "terminating")
		u.RestartPaging()
	}
}

// PagingEnded implements iucore.Detour. A UE should not leave LTE for a call that is over (TS 29.118 5.13.2).
func (u *ue) PagingEnded(came bool) {
	if u.sgs.fallback != noFallback && !came {
		u.sendSGs(&sgsap.Message{Type: sgsap.ServiceAbortRequest})
	}
	u.setFallback(noFallback)
}

// callOver ends the paging for a call whose caller has given up.
func (u *ue) callOver(why error) {
	if u.sgs.fallback != noFallback {
		u.FailPaging(why)
	}
}

// rejectedByMME takes a Paging Reject or an Alert Reject (TS 29.118 5.1.2.4, 5.3.2.3).
func (u *ue) rejectedByMME(cause sgsap.Cause) {
	paged := u.sgs.fallback != noFallback
	switch {
	case cause == sgsap.CauseCallRejectedByUser && paged:
		u.setFallback(noFallback)
		u.FailPaging(errDeclined)
	case cause == sgsap.CauseCallRejectedByUser:
	case u.sgs.state != sgsAssociated || u.KnownTMSI() == nil: // The reject may be older than the update.
		u.m.centre.Absent(u.IMSI, errNoAssociation)
	default:
		u.leaveSGs(fmt.Errorf("the MME does not serve the UE: %v", cause))
		u.RestartPaging()
	}
}

// unreachableInLTE asks to be told when the UE is next heard (TS 29.118 5.1.2.5, 5.3.2).
// A call's paging goes on, as the UE may have stayed in UMTS after an earlier call.
func (u *ue) unreachableInLTE(cause sgsap.Cause) {
	u.m.centre.Absent(u.IMSI, fmt.Errorf("the MME cannot page the phone: %v", cause))
	u.sendSGs(&sgsap.Message{Type: sgsap.AlertRequest})
}
