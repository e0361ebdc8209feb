package enb

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/transport/air"
)

// page broadcasts in each cell of the listed tracking areas (TS 36.413 8.5). The air has
// no paging occasions, so it waits only for the window of a UE with extended DRX.
func (e *ENB) page(m *s1ap.Paging) {
	if e.holdPaging(m) {
		return
	}
	record := lterrc.PagingRecord{CnDomain: lterrc.PagingRecordCnDomain(m.CNDomain)}
	if id := m.UEPagingID.STMSI; id != nil {
		record.UeIdentity.STMSI = rrc.STMSI(s1.ReadSTMSI(*id))
	} else {
		record.UeIdentity.Imsi = rrc.IMSI(readIMSI(m.UEPagingID.IMSI))
	}
	for _, c := range e.cells {
		if slices.ContainsFunc(m.TAIList, func(item s1ap.TAIItem) bool { return s1.ReadTAI(item.TAI) == c.tai }) {
			c.broadcast(c.Listeners, air.PCCH, rrc.Message{Body: &rrc.Paging{PagingRecordList: lterrc.PagingRecordList{record}}})
		}
	}
}

// readIMSI reads TBCD digits up to the filler (9.2.3.11).
func readIMSI(tbcd s1ap.IMSI) ident.IMSI {
	var digits []byte
	for _, octet := range tbcd {
		for _, digit := range [2]byte{octet & 15, octet >> 4} {
			if digit <= 9 {
				digits = append(digits, '0'+digit)
			}
		}
	}
	return ident.IMSI(digits)
}
