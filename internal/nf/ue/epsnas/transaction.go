package epsnas

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// transaction is a PDN connectivity or disconnect request of the UE's (TS 24.301 6.5).
type transaction struct {
	request eps.ESMMessage
	leaving *pdn        // nil for a connectivity request
	timer   *loop.Timer // T3482 or T3492
	sent    uint8
	waiters waiters
}

// isDue reports whether the request has to be sent, or sent again.
func (t *transaction) isDue() bool { return !t.timer.Running() }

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
	return find(u.transactions, func(t *transaction) bool { return t.request.Header().PTI == pti })
}

func (u *UE) sentTransaction(pti eps.PTI) *transaction {
	if t := u.transaction(pti); t != nil && t.sent > 0 {
		return t
	}
	return nil
}

func (u *UE) sendTransactions() {
	for _, t := range u.transactions {
		if !t.isDue() {
			continue
		}
		wait := u.cfg.Timers.T3482
		if t.leaving != nil {
			wait = u.cfg.Timers.T3492
		}
		t.sent++
		u.send(t.request)
		u.start(&t.timer, wait, func() {
			if t.sent == maxAttempts {
				u.transactionUnanswered(t)
			}
		})
	}
}

// transactionUnanswered follows 6.5.1.5 and 6.5.2.5. An update tells the network what the UE has left.
func (u *UE) transactionUnanswered(t *transaction) {
	if t.leaving == nil {
		u.failTransaction(t, failure("no answer from the network (T3482 expired)"))
		return
	}
	why := failure("disconnected locally: no answer from the network (T3492 expired)")
	u.failTransaction(t, why)
	u.needUpdate(recovery)
	u.keepBearers(func(b *bearer) bool { return b.pdn != t.leaving }, why)
}

// transactionRejected follows 6.5.1.4 and 6.5.2.4.
func (u *UE) transactionRejected(pti eps.PTI, cause eps.ESMCause) {
	t := u.sentTransaction(pti)
	switch {
	case t == nil:
		u.discard(discardWrongState, "detail", "a reject for no request")
	case t.leaving != nil && cause == eps.ESMInvalidEBI: // the network has no such connection
		u.keepBearers(func(b *bearer) bool { return b.pdn != t.leaving }, esmRefusal(cause))
	default:
		u.failTransaction(t, esmRefusal(cause))
	}
}

// takeESMStatus follows 6.7.
func (u *UE) takeESMStatus(m *eps.ESMStatus) {
	why := esmRefusal(m.Cause)
	u.warn("esm-status", why)
	t := u.sentTransaction(m.PTI)
	if t != nil && (m.Cause == eps.ESMInvalidPTI || m.Cause == eps.ESMInvalidEBI || m.Cause == eps.ESMMessageTypeNonExistent) {
		u.failTransaction(t, why)
	}
	if m.Cause == eps.ESMInvalidEBI {
		u.keepBearers(func(b *bearer) bool { return b.ebi != m.EBI }, why)
	}
}

func (u *UE) failTransaction(t *transaction, why error) {
	procedure := "pdn-connectivity"
	if t.leaving != nil {
		procedure = "pdn-disconnect"
	}
	u.env.Count(procedure, "failed")
	u.warn(procedure+"-failed", why)
	u.removeTransaction(t)
	u.answer(&t.waiters, why)
}

func (u *UE) failTransactions(why error) {
	for _, t := range slices.Clone(u.transactions) {
		u.failTransaction(t, why)
	}
}

func (u *UE) removeTransaction(t *transaction) {
	t.timer.Stop()
	u.transactions = without(u.transactions, t)
}
