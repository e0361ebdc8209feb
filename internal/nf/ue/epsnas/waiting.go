package epsnas

import (
	"slices"

	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
)

// await adds done, which may be nil, to w and gets its procedure going.
func (u *UE) await(w *mobility.Waiters, done func(error)) {
	if done != nil {
		*w = append(*w, done)
		u.limitWait()
	}
	u.Advance()
}

func (u *UE) limitWait() {
	if !u.waitLimit.Running() {
		u.Start(&u.waitLimit, u.cfg.Timers.T3410, u.waitExpired)
	}
}

// waitExpired fails the waiting commands if something keeps the UE from the network, and otherwise waits on.
func (u *UE) waitExpired() {
	w := &u.Waiting
	unsent := slices.ContainsFunc(u.transactions, func(t *transaction) bool { return len(t.waiters) > 0 })
	if len(w.Attach)+len(w.Service)+len(w.Update) == 0 && !unsent {
		return
	}
	why := u.obstacle()
	if why == nil {
		u.limitWait()
		return
	}
	u.FailCommands(why)
	u.failTransactions(why)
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
		return mobility.Failure("the last attempt failed (T3411 or T3402 is running)")
	}
	return nil
}
