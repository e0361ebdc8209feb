package epsnas

import (
	"slices"

	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
)

// await adds done, which may be nil, to w and gets its procedure going.
func (u *UE) await(w *mobility.Waiters, done func(error)) {
	w.Add(done)
	u.Advance()
}

func (u *UE) isAwaited() bool {
	return u.Awaited() || u.sms.Due() || slices.ContainsFunc(u.transactions, func(t *transaction) bool { return len(t.waiters) > 0 })
}

func (u *UE) giveUp(why error) {
	if u.isAwaited() {
		u.FailCommands(why)
		u.failTransactions(why)
		u.sms.Fail(why)
	}
}

// obstacle says why the UE does not turn to the network, or is nil if it is free to.
func (u *UE) obstacle() error {
	_, hasCell := u.access.Cell()
	switch {
	case u.Conn.Link != mobility.Idle:
		return nil
	case !hasCell:
		return mobility.ErrNoCell
	case u.barred() != nil:
		return u.barred()
	case u.Congestion.Running():
		return mobility.Failure("the network is congested (T3346 is running)")
	case u.Retry.Running():
		return mobility.Failure("the last attempt failed (T3411, T3402 or T3396 is running)")
	}
	return nil
}
