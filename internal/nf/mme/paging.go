package mme

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// DownlinkData is TS 23.401 5.3.4.3.
func (h gatewayHandler) DownlinkData(n s11.DownlinkDataNotification) {
	u := h.find(n.UE)
	if u == nil {
		h.m.gateway.DownlinkDataFailed(n.Context, s11.ErrContextNotFound)
		return
	}
	if c := u.conn; c != nil && c.state == established {
		if !n.ErrorIndication { // it crossed the eNB's tunnels on their way
			return
		}
		c.release(s1ap.Cause{Transport: new(s1ap.CauseTransportTransportResourceUnavailable)})
	}
	u.downlinkWaiting = true
	u.wake()
}

// page is TS 24.301 5.6.2. Any verified message from the UE ends it.
func (u *ue) page() {
	if u.unreachable {
		u.giveUpReaching(errUnreachable)
		return
	}
	u.pageAgain(1)
}

func (u *ue) pageAgain(attempt int) {
	m := u.m
	if attempt > 1+pagingRetransmissions {
		m.env.Count("paging", "timeout")
		u.warn("paging-failed", errUnreachable)
		u.giveUpReaching(errUnreachable)
		return
	}
	enbs := 0
	// A UE that lost its connection before it could update is still where it was last seen.
	for _, tac := range slices.Compact([]ident.TAC{u.area, u.lastSeen}) {
		for _, e := range m.byArea[tac] {
			enbs++
			for _, tmsi := range [...]ident.MTMSI{u.tmsi, u.offered} {
				if tmsi != 0 {
					e.send(u.pagingMessage(tmsi, tac))
				}
			}
		}
	}
	u.info("paging", "attempt", attempt, "enbs", enbs)
	u.paging = m.env.Loop.After(m.cfg.Timers.T3413, func() { u.pageAgain(attempt + 1) })
}

func (u *ue) pagingMessage(tmsi ident.MTMSI, tac ident.TAC) *s1ap.Paging {
	index := 0
	for _, digit := range u.imsi { // IMSI mod 1024 (TS 36.304 7.1)
		index = (index*10 + int(digit-'0')) % 1024
	}
	return &s1ap.Paging{
		UEIdentityIndexValue: s1ap.UEIdentityIndexValue(index),
		UEPagingID:           s1ap.UEPagingID{STMSI: new(s1.STMSI(u.m.guti(tmsi).STMSI()))},
		PagingDRX:            u.pagingDRX,
		CNDomain:             s1ap.CNDomainPs,
		TAIList:              s1ap.TAIList{{TAI: s1.TAI(ident.TAI{PLMN: u.m.cfg.PLMN, TAC: tac})}},
	}
}

// The shortest and the longest cycle in a DRX parameter.
const drxCycle32, drxCycle256 = 6, 9

// keepDRX notes a UE's own paging cycle, if its DRX parameter has one (TS 24.008 10.5.5.6).
func (u *ue) keepDRX(parameter []byte) {
	if len(parameter) != 2 {
		return
	}
	if u.pagingDRX = nil; drxCycle32 <= parameter[1]>>4 && parameter[1]>>4 <= drxCycle256 {
		u.pagingDRX = new(s1ap.PagingDRXV32 + s1ap.PagingDRX(parameter[1]>>4-drxCycle32))
	}
}

func (u *ue) stopPaging() {
	u.paging.Stop()
	u.paging = nil
}

// giveUpReaching fails all that waits for the UE to connect.
func (u *ue) giveUpReaching(why error) {
	u.stopPaging()
	if u.downlinkWaiting {
		u.downlinkWaiting = false
		u.m.gateway.DownlinkDataFailed(u.session, s11.ErrUENotResponding)
	}
	u.abortJobs(why)
}
