package rnc

import (
	"errors"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/internal/node/state"
)

var rrcMachine = state.Declare("RNC: RRC state (TS 25.331 7.2.2)",
	state.Named(rrc.CellDCH, "CELL_DCH").To(rrc.CellFACH, "timers.dch").To(rrc.CellPCH, "the operator").To(rrc.URAPCH, "the operator"),
	state.Named(rrc.CellFACH, "CELL_FACH").To(rrc.CellDCH, "packets, a RAB or a CS connection").To(rrc.CellPCH, "timers.fach").To(rrc.URAPCH, "timers.fach"),
	state.Named(rrc.CellPCH, "CELL_PCH").To(rrc.CellFACH, "cell update for traffic").To(rrc.CellDCH, "cell update with a CS connection"),
	state.Named(rrc.URAPCH, "URA_PCH").To(rrc.CellFACH, "cell update for traffic").To(rrc.CellDCH, "cell update with a CS connection"),
)

// noteActivity records that there is traffic, and pages a dormant UE for it.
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
	if u.released() {
		return
	}
	limit, step := u.nextStepDown()
	switch left := u.activeAt.Add(limit).Sub(u.rnc.env.Loop.Now()); {
	case limit == 0 || u.hasProcedures():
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
	case u.unused():
		return unusedTime, func() { u.release(viaAny, reasonUnused) }
	case u.state.Dormant():
		return cfg.Timers.PCH, func() { u.release(viaAny, reasonInactivity) }
	case u.connections[ident.CSDomain] != nil:
		return 0, nil
	case u.state == rrc.CellDCH:
		return cfg.Timers.DCH, func() { u.changeState(rrc.CellFACH, ignoreResult) }
	}
	return cfg.Timers.FACH, func() { u.changeState(cfg.PCHState, ignoreResult) }
}

// changeState orders another RRC state by a physical channel reconfiguration (TS 25.331 8.2.6).
func (u *ue) changeState(to rrc.State, done func(error)) {
	if u.state == to && !u.hasProcedures() {
		done(nil)
		return
	}
	u.enqueue(done, func() procedure.Outcome {
		if to != rrc.CellDCH && len(u.rabs(ident.CSDomain)) > 0 {
			return procedure.Fail(errors.New("a call needs CELL_DCH"))
		}
		return u.exchange(&rrc.StateChange{State: to, Transaction: u.newTransaction()}, rrc.StateProcedure, func(m *rrc.Response) procedure.Outcome {
			u.activeAt = u.rnc.env.Loop.Now()
			if m.Failed {
				return procedure.Fail(errRefused)
			}
			u.enter(to)
			return procedure.Next()
		})
	})
}

func (u *ue) enter(to rrc.State) {
	if to != u.state {
		rrcMachine.Move(u.rnc.env, &u.state, to)
		u.log().Info("state-changed", "state", to)
	}
	if !to.Dormant() {
		return
	}
	u.link.Pause()
	if u.link.Pending() {
		// It may be only the order itself, whose acknowledgement is on its way, so look again later.
		u.restart(&u.pendingData, wakeInterval, func() {
			if u.link.Pending() {
				u.wake()
			}
		})
	}
}
