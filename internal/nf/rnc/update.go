package rnc

import (
	"errors"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/internal/node/state"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/transport/air"
)

// updateState says whether the RNC waits for a cell update, or for the end of one.
type updateState uint8

const (
	noUpdate updateState = iota
	paged
	linkFailed
	confirmSent
)

var updateMachine = state.Declare("RNC: cell update (TS 25.331 8.3.1)",
	state.Named(noUpdate, "No cell update").
		To(paged, "traffic or a procedure for a UE in CELL_PCH or URA_PCH").
		To(linkFailed, "RLC unrecoverable error").
		To(confirmSent, "CELL UPDATE, unless the UE stays in CELL_PCH or URA_PCH"),
	state.Named(paged, "Paging the UE").To(confirmSent, "CELL UPDATE"),
	state.Named(linkFailed, "Radio link withdrawn").To(confirmSent, "CELL UPDATE"),
	state.Named(confirmSent, "CELL UPDATE CONFIRM sent").To(noUpdate, "UTRAN MOBILITY INFORMATION CONFIRM"),
)

// cellUpdate is a UE's latest cell update. A UE repeats one with the same START values,
// and gives the next one others.
type cellUpdate struct {
	request  rrc.CellUpdate
	confirm  rrc.CellUpdateConfirm
	confirms int       // how often it was sent
	heard    time.Time // its latest copy, which the UE sent before it took a confirm
}

func (u *ue) moveUpdate(to updateState) { updateMachine.Move(u.rnc.env, &u.update, to) }

// wake pages a UE in CELL_PCH or URA_PCH, which answers with a cell update.
func (u *ue) wake() {
	if u.state.Dormant() && u.update == noUpdate && !u.released() {
		u.requestUpdate(paged, func() { u.page(nil) })
	}
}

// LinkFailed implements umtsuu.Owner.
func (u *ue) LinkFailed() { u.withdrawLink("RLC unrecoverable error") }

// withdrawLink takes the radio link away, so that the UE makes the cell update that re-establishes RLC.
func (u *ue) withdrawLink(cause string) {
	if u.update == noUpdate && !u.released() {
		u.log().Warn("link-failed", "cause", cause)
		u.requestUpdate(linkFailed, func() { u.cell.SendSignal(u.address, air.Signal{Kind: air.Unknown, RNTI: u.crnti}) })
	}
}

// requestUpdate calls send about each wakeInterval, and gives the UE up after timers.procedure.
func (u *ue) requestUpdate(why updateState, send func()) {
	u.moveUpdate(why)
	limit := u.rnc.cfg.Timers.Procedure
	sends := max(1, limit/wakeInterval)
	timer := procedure.Timer{Duration: limit / sends, Retransmissions: int(sends) - 1}
	timer.Start(u.rnc.env.Loop, &u.guard, send, func(error) { u.release(viaAny, reasonLost) })
	send()
}

// verifyUpdate is the gate for CELL UPDATE and URA UPDATE. It returns the sender and the
// keys that it used, or nil for a message that must change nothing.
func (c *cell) verifyUpdate(urnti ident.URNTI, pdu []byte) (*ue, utran.Which) {
	u := c.rnc.byURNTI[urnti]
	if u == nil || u.released() {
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
		u.takeOfferedURNTI()
	}
	return u, under
}

func (u *ue) cellUpdate(c *cell, from netip.AddrPort, m *rrc.CellUpdate, under utran.Which) {
	last := &u.lastUpdate
	repeated := last.confirms > 0 && last.request.Starts == m.Starts
	if repeated && u.update != confirmSent && !last.confirm.State.Dormant() { // The UE has answered the confirm.
		u.rnc.env.Discard("rrc", string(security.DiscardDuplicate), "urnti", u.urnti(), "rb", umtsuu.RBCommon)
		return
	}
	u.cell, u.address = c, from
	if !repeated && !u.beginUpdate(m, under) {
		return
	}
	u.keysForConfirm(last.confirms)
	last.confirms++
	last.heard = u.rnc.env.Loop.Now()
	u.link.SendNow(umtsuu.RBUM, &last.confirm)
}

// beginUpdate prepares the confirm of a new cell update, and reports whether the connection goes on.
func (u *ue) beginUpdate(m *rrc.CellUpdate, under utran.Which) bool {
	var confirm rrc.CellUpdateConfirm
	if u.lastUpdate.confirms > 0 {
		confirm.Transaction = u.lastUpdate.confirm.Transaction ^ 1
	}
	// An interrupted procedure is simplest to resume with empty RLC entities.
	confirm.Reestablish = m.RLCError || u.update == linkFailed || u.procedures.Current() != nil
	confirm.State = u.stateAfterUpdate(m, confirm.Reestablish)
	u.lastUpdate = cellUpdate{request: *m, confirm: confirm}
	u.link.Pause()
	u.keysForUpdate(m, under)
	u.link.NoteStarts(m.Starts)
	if confirm.Reestablish {
		if err := u.link.Reestablish(m.Starts); err != nil {
			u.log().Warn("link-failed", "cause", err)
			u.release(viaCCCH, reasonLost)
			return false
		}
	}
	// Every update restarts the COUNT-C of speech, so a frame that the confirm overtakes must not be taken.
	if confirm.Reestablish || u.connections[ident.CSDomain] != nil {
		u.renewCRNTI()
	}
	u.pendingData.Stop()
	if confirm.State.Dormant() {
		u.logUpdate()
		return true
	}
	u.lastUpdate.confirm.CRNTI = u.crnti
	u.moveUpdate(confirmSent)
	u.restart(&u.guard, u.rnc.cfg.Timers.Procedure, func() { u.release(viaCCCH, reasonUnconfirmed) })
	u.enter(confirm.State)
	return true
}

func forTraffic(m *rrc.CellUpdate) bool {
	return m.Cause == utranrrc.CellUpdateCauseUplinkDataTransmission || m.Cause == utranrrc.CellUpdateCauseUtranPagingResponse
}

func (u *ue) stateAfterUpdate(m *rrc.CellUpdate, reestablish bool) rrc.State {
	switch {
	case u.state == rrc.CellDCH || u.connections[ident.CSDomain] != nil:
		return rrc.CellDCH
	case u.state.Dormant() && !forTraffic(m) && !reestablish && u.update == noUpdate && !u.hasProcedures():
		return u.state
	}
	return rrc.CellFACH
}

func (u *ue) logUpdate() {
	u.log().Info("cell-updated", "psc", u.cell.psc, "cause", u.lastUpdate.request.Why(), "reestablished", u.lastUpdate.confirm.Reestablish)
	u.rnc.env.Count("cell-update", "success")
}

func (u *ue) updateAnswered(m *rrc.Response) {
	if err := u.link.StartVoice(u.lastUpdate.request.Starts[ident.CSDomain], m.Voice, u.lastUpdate.heard); err != nil {
		u.log().Warn("link-failed", "cause", err)
		u.release(viaCCCH, reasonLost)
		return
	}
	u.moveUpdate(noUpdate)
	u.guard.Stop()
	u.logUpdate()
	if u.connection == settingUp {
		u.restart(&u.guard, u.rnc.cfg.Timers.Procedure, u.forget)
	}
	u.link.Continue()
	u.resumeProcedures()
	if forTraffic(&u.lastUpdate.request) {
		u.activeAt = u.rnc.env.Loop.Now()
	}
	u.renewAfterUpdate()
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
