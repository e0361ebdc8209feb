package rnc

import (
	"errors"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
)

// update is a UE's latest cell update (TS 25.331 8.3.1). A UE repeats one with the
// same START values, and gives the next one others.
type update struct {
	request  *rrc.CellUpdate
	confirm  rrc.CellUpdateConfirm
	confirms int
	answered bool
}

// unanswered reports whether the RNC waits for the answer to its confirm.
func (p *update) unanswered() bool { return p != nil && p.confirm.CRNTI != 0 && !p.answered }

// updater is the gate for CELL UPDATE and URA UPDATE. One that fails changes nothing.
func (c *cell) updater(urnti ident.URNTI, pdu []byte) (*ue, utran.Which) {
	u := c.rnc.byURNTI[urnti]
	if u == nil || u.releasing {
		c.releaseUnknown(urnti)
		return nil, 0
	}
	if u.isAwaited() {
		return nil, 0
	}
	under, err := u.link.Verify(umtsuu.RBCommon, pdu)
	if errors.Is(err, security.DiscardUnprotected) && u.unprotected() {
		under, err = utran.Old, nil
	}
	if err != nil {
		c.rnc.env.Discard("rrc", security.DiscardReason(err), "urnti", urnti, "rb", umtsuu.RBCommon)
		return nil, 0
	}
	if urnti != u.urnti() {
		u.takeNextURNTI()
	}
	return u, under
}

func (u *ue) cellUpdate(c *cell, from netip.AddrPort, m *rrc.CellUpdate, under utran.Which) {
	repeated := u.update != nil && u.update.request.Starts == m.Starts
	if repeated && u.update.answered {
		u.rnc.env.Discard("rrc", string(security.DiscardDuplicate), "urnti", u.urnti(), "rb", umtsuu.RBCommon)
		return
	}
	u.cell, u.address = c, from
	if !repeated && !u.beginUpdate(m, under) {
		return
	}
	if u.securing != nil {
		u.securing.beforeConfirm(u.update.confirms)
	}
	u.update.confirms++
	u.link.SendNow(umtsuu.RBUM, &u.update.confirm)
}

func (u *ue) beginUpdate(m *rrc.CellUpdate, under utran.Which) bool {
	p := &update{request: m}
	if u.update != nil {
		p.confirm.Transaction = u.update.confirm.Transaction ^ 1
	}
	// A procedure that is cut in two is simplest to resume from a clean start.
	p.confirm.Reestablish = m.RLCError || u.broken || u.running() != nil
	p.confirm.State = u.stateAfterUpdate(m, p.confirm.Reestablish)
	u.link.Pause()
	if u.update = p; u.securing != nil {
		u.securing.interrupted(m, under)
	}
	for domain, start := range m.Starts {
		u.link.NoteStart(ident.CNDomain(domain), start)
	}
	if p.confirm.Reestablish {
		if err := u.link.Reestablish(m.Starts); err != nil {
			u.log().Warn("link-failed", "cause", err)
			u.release(viaCCCH, reasonLost)
			return false
		}
		u.renewCRNTI()
	}
	u.broken = false
	u.guard.Stop()
	u.waking.Stop()
	if p.confirm.State.Dormant() {
		u.logUpdate()
		return true
	}
	p.confirm.CRNTI = u.crnti
	u.restart(&u.guard, u.rnc.cfg.Timers.Procedure, func() { u.release(viaCCCH, reasonUnconfirmed) })
	u.jobTimer.Stop()
	u.enter(p.confirm.State)
	return true
}

func forTraffic(m *rrc.CellUpdate) bool {
	return m.Cause == utranrrc.CellUpdateCauseUplinkDataTransmission || m.Cause == utranrrc.CellUpdateCauseUtranPagingResponse
}

func (u *ue) stateAfterUpdate(m *rrc.CellUpdate, reestablish bool) rrc.State {
	switch {
	case u.state == rrc.CellDCH || u.connections[ident.CSDomain] != nil:
		return rrc.CellDCH
	case u.state.Dormant() && !forTraffic(m) && !reestablish && !u.guard.Running() && len(u.jobs) == 0:
		return u.state
	}
	return rrc.CellFACH
}

func (u *ue) logUpdate() {
	u.log().Info("cell-updated", "psc", u.cell.psc, "cause", u.update.request.Why(), "reestablished", u.update.confirm.Reestablish)
	u.rnc.env.Count("cell-update", "success")
}

func (u *ue) updateAnswered() {
	u.update.answered = true
	u.guard.Stop()
	u.logUpdate()
	if u.request != nil {
		u.restart(&u.guard, u.rnc.cfg.Timers.Procedure, u.forget)
	}
	u.link.Continue()
	u.resumeJob()
	if forTraffic(u.update.request) {
		u.activeAt = u.rnc.env.Loop.Now()
	}
	u.superviseActivity()
}

func (u *ue) uraUpdate(c *cell, from netip.AddrPort) {
	if u.state != rrc.URAPCH {
		u.rnc.env.Discard("rrc", "unexpected", "urnti", u.urnti(), "rb", umtsuu.RBCommon)
		return
	}
	u.cell, u.address = c, from
	u.link.SendNow(umtsuu.RBUM, &rrc.URAUpdateConfirm{URA: c.info.URA})
	u.log().Info("ura-updated", "ura", c.info.URA, "psc", c.psc)
}
