package epsnas

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node"
)

// transaction is an ESM request of the UE's (TS 24.301 6.5).
type transaction struct {
	request eps.ESMMessage
	leaving *pdn    // of a disconnect request
	about   *bearer // of a request for bearer resources; for an allocation, the default bearer
	mobility.Request
	waiters mobility.Waiters
}

// esmRefusal is an ESM cause as an error.
type esmRefusal eps.ESMCause

func (r esmRefusal) Error() string { return "ESM cause " + eps.ESMCause(r).String() }

func (u *UE) newPTI() eps.PTI {
	for {
		u.lastPTI = u.lastPTI%lastPTI + 1
		if u.transaction(u.lastPTI) == nil {
			return u.lastPTI
		}
	}
}

func (u *UE) addTransaction(request eps.ESMMessage) *transaction {
	request.Header().PTI = u.newPTI()
	t := &transaction{request: request}
	u.transactions = append(u.transactions, t)
	return t
}

func (u *UE) transaction(pti eps.PTI) *transaction {
	return node.Find(u.transactions, func(t *transaction) bool { return t.request.Header().PTI == pti })
}

func (u *UE) sentTransaction(pti eps.PTI) *transaction {
	if t := u.transaction(pti); t != nil && t.Sent() > 0 {
		return t
	}
	return nil
}

// sendTransactions sends the requests that are due. The UE must have radio bearers.
func (u *UE) sendTransactions() {
	for _, t := range u.transactions {
		if !t.Due() {
			continue
		}
		u.send(t.request)
		switch t.request.(type) {
		case *eps.PDNConnectivityRequest:
			u.AwaitAnswer(&t.Request, "T3482", u.cfg.Timers.T3482, func(why error) { u.failTransaction(t, why) })
		case *eps.PDNDisconnectRequest:
			u.AwaitAnswer(&t.Request, "T3492", u.cfg.Timers.T3492, func(why error) { u.disconnectLocally(t, why) })
		case *eps.BearerResourceAllocationRequest:
			u.AwaitAnswer(&t.Request, "T3480", u.cfg.Timers.T3480, func(why error) { u.failTransaction(t, why) })
		case *eps.BearerResourceModificationRequest:
			u.AwaitAnswer(&t.Request, "T3481", u.cfg.Timers.T3481, func(why error) { u.abandonResourceRequest(t, why) })
		}
	}
}

// disconnectLocally ends a PDN connection whose disconnect request got no answer. An
// update then tells the network which bearers are left (6.5.2.5).
func (u *UE) disconnectLocally(t *transaction, timeout error) {
	why := fmt.Errorf("disconnected locally: %w", timeout)
	u.failTransaction(t, why)
	u.NeedUpdate(mobility.Recovery)
	u.keepBearers(func(b *bearer) bool { return b.pdn != t.leaving }, why)
}

// transactionRejected follows 6.5.1.4 and 6.5.2.4.
func (u *UE) transactionRejected(pti eps.PTI, cause eps.ESMCause) {
	t := u.sentTransaction(pti)
	switch {
	case t == nil:
		u.Discard(mobility.DiscardWrongState, "detail", "a reject for no request")
	case t.leaving != nil && cause == eps.ESMInvalidEBI: // the network has no such connection
		u.keepBearers(func(b *bearer) bool { return b.pdn != t.leaving }, esmRefusal(cause))
	default:
		u.failTransaction(t, esmRefusal(cause))
	}
}

// takeESMStatus follows 6.7.
func (u *UE) takeESMStatus(m *eps.ESMStatus) {
	why := esmRefusal(m.Cause)
	u.Warn("esm-status", why)
	t := u.sentTransaction(m.PTI)
	if t != nil && (m.Cause == eps.ESMInvalidPTI || m.Cause == eps.ESMInvalidEBI || m.Cause == eps.ESMMessageTypeNonExistent) {
		u.failTransaction(t, why)
	}
	if m.Cause == eps.ESMInvalidEBI {
		u.keepBearers(func(b *bearer) bool { return b.ebi != m.EBI }, why)
	}
}

// name names the procedure in metrics and events.
func (t *transaction) name() string {
	switch t.request.(type) {
	case *eps.PDNDisconnectRequest:
		return "pdn-disconnect"
	case *eps.BearerResourceAllocationRequest:
		return "resource-allocation"
	case *eps.BearerResourceModificationRequest:
		return "resource-modification"
	}
	return "pdn-connectivity"
}

func (u *UE) failTransaction(t *transaction, why error) {
	u.Env.Count(t.name(), "failed")
	u.Warn(t.name()+"-failed", why)
	u.removeTransaction(t)
	u.Answer(&t.waiters, why)
}

func (u *UE) failTransactions(why error) {
	for _, t := range slices.Clone(u.transactions) {
		u.failTransaction(t, why)
	}
}

func (u *UE) removeTransaction(t *transaction) {
	t.Reset()
	u.transactions = without(u.transactions, t)
}
