package utra

import (
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
)

// update is a cell or URA update under way (TS 25.331 8.3.1). Its message is the
// same each time that it is sent.
type update struct {
	cell       *rrc.CellUpdate
	ura        *rrc.URAUpdate
	reverted   bool
	sent       uint8 // V302
	unreadable int
}

// wake leaves CELL_PCH or URA_PCH.
func (c *connection) wake(cause utranrrc.CellUpdateCause) {
	if c.conn == c && c.state.Dormant() && !c.lost && (c.update == nil || c.update.cell == nil) {
		c.updateCell(cause)
	}
}

func (c *connection) updatePeriodically() {
	switch {
	case c.update != nil:
	case c.state == rrc.URAPCH:
		c.updateURA(true)
	default:
		c.updateCell(utranrrc.CellUpdateCausePeriodicalCellUpdate)
	}
}

func (c *connection) updateCell(cause utranrrc.CellUpdateCause) {
	if c.arrival != nil { // the way back is to LTE
		return
	}
	c.link.Pause()
	c.radio.endFaultsAtCellUpdate()
	m := &rrc.CellUpdate{
		URNTI: c.assigned.URNTI, Cause: cause,
		RLCError: cause == utranrrc.CellUpdateCauseRlcUnrecoverableError || c.link.Changing(),
	}
	c.update = &update{cell: m, reverted: c.abortSecurity()}
	if c.radio.cfg.SMCSync == umtsuu.SyncIndicator && c.link.Protected() {
		m.Reverted = new(c.update.reverted)
	}
	m.Starts = c.link.NextStarts(c.keys, c.lastStarts)
	c.lastStarts = m.Starts
	c.sendUpdate()
}

func (c *connection) updateURA(periodic bool) {
	c.update = &update{ura: &rrc.URAUpdate{URNTI: c.assigned.URNTI, Periodic: periodic}}
	c.sendUpdate()
}

func (c *connection) sendUpdate() {
	u := c.update
	switch {
	case c.lost:
		return
	case u.sent > c.cell.info.N302:
		c.radio.env.Loop.Restart(&c.retry, 0, func() { c.fail("no readable answer to a cell or URA update") })
		return
	case u.cell != nil:
		c.link.SendNow(umtsuu.RBCommon, u.cell)
	default:
		c.link.SendNow(umtsuu.RBCommon, u.ura)
	}
	u.sent++
	c.radio.env.Loop.Restart(&c.retry, c.cell.info.T302, c.sendUpdate)
}

func (c *connection) cellUpdateConfirmed(m *rrc.CellUpdateConfirm) {
	u := c.update
	if u == nil || u.cell == nil || c.lastConfirm != nil && *c.lastConfirm == m.Transaction {
		return // a repeat for the last update
	}
	c.update, c.lastConfirm = nil, &m.Transaction
	c.retry.Stop()
	if u.reverted && !c.link.Reverted() {
		c.log().Info("security-resumed", "domain", c.securing)
	}
	c.settle()
	c.awaitRepeat()
	if m.Reestablish {
		if err := c.link.Reestablish(u.cell.Starts); err != nil {
			c.fail("RLC cannot be re-established: " + err.Error())
			return
		}
	}
	c.log().Info("cell-updated", "psc", c.cell.psc(), "cause", u.cell.Why(), "attempts", u.sent)
	if m.CRNTI != 0 {
		c.setCRNTI(m.CRNTI)
		c.link.Send(umtsuu.RBRRC, &rrc.Response{Procedure: rrc.MobilityProcedure, Transaction: m.Transaction}, umtsuu.Delivery{Volatile: true, Urgent: true})
	}
	if c.enter(m.State); !m.State.Dormant() {
		c.link.Continue()
	}
}

func (c *connection) uraUpdateConfirmed(m *rrc.URAUpdateConfirm) {
	if c.update == nil || c.update.ura == nil {
		return
	}
	c.update = nil
	c.retry.Stop()
	c.log().Info("ura-updated", "ura", m.URA, "psc", c.cell.psc())
	c.enter(rrc.URAPCH)
}
