package epsnas

import (
	"slices"

	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// waiting holds the commands that wait for the end of a procedure.
type waiting struct {
	attach, detach, service, update waiters
	// waitLimit answers those whose procedure cannot even start.
	waitLimit *loop.Timer
}

type waiters = mobility.Waiters

const errNotAttached = failure("the UE is not attached")

// await adds done, which may be nil, to w and gets its procedure going.
func (u *UE) await(w *waiters, done func(error)) {
	if done != nil {
		*w = append(*w, done)
		u.limitWait()
	}
	u.advance()
}

func (u *UE) answer(w *waiters, err error) { w.Answer(u.env.Loop, err) }

func (u *UE) limitWait() {
	if !u.waiting.waitLimit.Running() {
		u.start(&u.waiting.waitLimit, u.cfg.Timers.T3410, u.waitExpired)
	}
}

func (u *UE) waitExpired() {
	w := &u.waiting
	unsent := slices.ContainsFunc(u.transactions, func(t *transaction) bool { return len(t.waiters) > 0 })
	if len(w.attach)+len(w.service)+len(w.update) == 0 && !unsent {
		return
	}
	why := u.obstacle()
	if why == nil {
		u.limitWait()
		return
	}
	u.answer(&w.attach, why)
	u.answer(&w.service, why)
	u.answer(&w.update, why)
	u.failTransactions(why)
}

// obstacle says why the UE does not turn to the network, or is nil if it is free to.
func (u *UE) obstacle() error {
	_, hasCell := u.access.Cell()
	switch {
	case u.conn.link != idle:
		return nil
	case !hasCell:
		return failure("no cell is in range")
	case u.barred() != nil:
		return u.barred()
	case u.t3346.Running():
		return failure("the network is congested (T3346 is running)")
	case u.retry.Running():
		return failure("the last attempt failed (T3411 or T3402 is running)")
	}
	return nil
}

// stopHoldingBack lets a command through at once, whatever the network said before.
func (u *UE) stopHoldingBack() {
	u.retry.Stop()
	u.serviceRetry.Stop()
	u.t3346.Stop()
	u.barring.Lift()
}
