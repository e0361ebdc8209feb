package enb

import (
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/edrx"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// holdPaging keeps the paging of a UE with extended DRX until its window opens (TS 36.304 7.3), and reports whether it did.
func (e *ENB) holdPaging(m *s1ap.Paging) bool {
	if m.PagingEDRXInformation == nil || m.UEPagingID.STMSI == nil {
		return false
	}
	now := e.env.Loop.Now()
	opens, _ := edrx.Window(now, s1.ReadSTMSI(*m.UEPagingID.STMSI).MTMSI, edrx.ReadPagingIE(m.PagingEDRXInformation))
	switch {
	case !opens.After(now):
		return false
	case e.heldPagings == maxHeldPagings:
		e.env.Discard("s1ap", "paging_queue_full")
	default:
		e.heldPagings++
		e.env.Loop.After(opens.Sub(now), func() {
			e.heldPagings--
			e.page(m)
		})
	}
	return true
}
