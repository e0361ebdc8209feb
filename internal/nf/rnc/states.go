package rnc

import (
	"errors"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/transport/air"
)

// noteActivity says that there is traffic, which a UE in a paging state is woken for.
func (u *ue) noteActivity() {
	u.activeAt = u.rnc.env.Loop.Now()
	if u.state.Dormant() {
		u.wake()
	} else if !u.inactivity.Running() {
		u.superviseActivity()
	}
}

// superviseActivity steps a silent UE down: CELL_DCH, CELL_FACH, a paging state, idle.
func (u *ue) superviseActivity() {
	if u.releasing || u.gone {
		return
	}
	limit, step := u.nextStepDown()
	switch left := u.activeAt.Add(limit).Sub(u.rnc.env.Loop.Now()); {
	case limit == 0 || len(u.jobs) > 0:
		u.inactivity.Stop()
	case left > 0:
		u.restart(&u.inactivity, left, u.superviseActivity)
	default:
		step()
	}
}

func (u *ue) nextStepDown() (silence time.Duration, step func()) {
	cfg := u.rnc.cfg
	switch {
	case u.connections == [2]*iuConnection{}:
		return unusedTime, func() { u.release(viaAny, reasonUnused) }
	case u.state.Dormant():
		return cfg.Timers.PCH, func() { u.release(viaAny, reasonInactivity) }
	case u.connections[ident.CSDomain] != nil:
		return 0, nil
	case u.state == rrc.CellDCH:
		return cfg.Timers.DCH, func() { u.changeState(rrc.CellFACH, func(error) {}) }
	}
	return cfg.Timers.FACH, func() { u.changeState(cfg.PCHState, func(error) {}) }
}

// changeState follows TS 25.331 8.2.6.
func (u *ue) changeState(to rrc.State, done func(error)) {
	if u.state == to && len(u.jobs) == 0 {
		done(nil)
		return
	}
	order := func() {
		if to != rrc.CellDCH && len(u.rabs(ident.CSDomain)) > 0 {
			done(errors.New("a call needs CELL_DCH"))
			u.finishJob()
			return
		}
		u.ask(&rrc.StateChange{State: to, Transaction: u.expect(rrc.StateProcedure, func(m *rrc.Response) {
			u.activeAt = u.rnc.env.Loop.Now()
			if m.Failed {
				done(errRefused)
			} else {
				u.enter(to)
				done(nil)
			}
			u.finishJob()
		})})
	}
	u.enqueue(&job{start: order, abort: done})
}

func (u *ue) enter(state rrc.State) {
	if state != u.state {
		u.state = state
		u.log().Info("state-changed", "state", state)
	}
	if !state.Dormant() {
		return
	}
	if u.link.Pause(); u.link.Pending() {
		// The order itself may be among what awaits acknowledgement, which is on its way.
		u.restart(&u.waking, wakeInterval, func() {
			if u.link.Pending() {
				u.wake()
			}
		})
	}
}

// wake asks for a cell update until one comes: by paging, or by taking the radio
// link away from a UE whose RLC has failed.
func (u *ue) wake() {
	if u.guard.Running() || u.releasing || u.gone || !u.state.Dormant() && !u.broken {
		return
	}
	u.restart(&u.guard, u.rnc.cfg.Timers.Procedure, func() { u.release(viaAny, reasonLost) })
	u.call()
}

func (u *ue) call() {
	if u.state.Dormant() {
		u.page(nil)
	} else {
		u.cell.sendSignal(u.address, air.Signal{Kind: air.Unknown, RNTI: u.crnti})
	}
	u.restart(&u.waking, wakeInterval, u.call)
}
