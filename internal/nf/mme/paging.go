package mme

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/edrx"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// DownlinkData takes a Downlink Data Notification (TS 23.401 5.3.4.3).
func (h gatewayHandler) DownlinkData(n s11.DownlinkDataNotification) {
	u := h.find(n.UE)
	if u == nil {
		h.m.gateway.DownlinkDataFailed(n.Context, s11.ErrContextNotFound)
		return
	}
	if c := u.conn; c != nil && c.state == established {
		if !n.ErrorIndication { // The notification has crossed the request that gave the gateway the eNB's tunnels.
			return
		}
		c.release(s1ap.Cause{Transport: new(s1ap.CauseTransportTransportResourceUnavailable)})
	}
	if u.saving.edrx && u.unpageable() == nil {
		h.m.gateway.ExtendBuffering(n.Context, u.longestWindowPaging())
	}
	u.downlinkWaiting = true
	u.wake()
}

// page is the paging procedure (TS 24.301 5.6.2). Any verified message from the UE ends it.
func (u *ue) page() {
	m, attempt := u.m, 0
	if why := u.unpageable(); why != nil {
		u.stopWaitingForUE(why)
		return
	}
	send := func() {
		attempt++
		u.sendPaging(attempt)
	}
	ecmStates.Move(m.env, &u.ecm, paged)
	if u.saving.edrx {
		u.pageInWindow(1)
		return
	}
	send()
	t3413 := procedure.Timer{Name: "T3413", Duration: m.cfg.Timers.T3413, Retransmissions: pagingRetransmissions}
	t3413.Start(m.env.Loop, &u.paging, send, func(error) { u.pagingFailed() })
}

func (u *ue) pagingFailed() {
	u.m.env.Count("paging", "timeout")
	u.warn("paging-failed", errUnreachable)
	u.stopWaitingForUE(errUnreachable)
}

func (u *ue) sendPaging(attempt int) {
	enbs := 0
	for e, areas := range u.m.enbsIn(u.pagingAreas()) {
		enbs++
		for id := range u.pagingIdentities {
			if u.m.maySend() {
				e.send(u.pagingMessage(id, areas))
			}
		}
	}
	u.info("paging", "attempt", attempt, "enbs", enbs)
}

func (u *ue) pagingMessage(id ident.STMSI, areas eps.TAIList) *s1ap.Paging {
	paging := &s1ap.Paging{
		UEIdentityIndexValue: identityIndex(u.imsi),
		UEPagingID:           s1ap.UEPagingID{STMSI: new(s1.STMSI(id))},
		CNDomain:             s1ap.CNDomainPs,
	}
	for _, area := range areas {
		paging.TAIList = append(paging.TAIList, s1ap.TAIItem{TAI: s1.TAI(area)})
	}
	if u.drxCycle != 0 {
		paging.PagingDRX = new(s1ap.PagingDRXV32 + s1ap.PagingDRX(u.drxCycle-drxCycle32))
	}
	if u.saving.edrx {
		paging.PagingEDRXInformation = edrx.PagingIE(u.saving.drx)
	}
	return paging
}

// identityIndex is the IMSI mod 1024 (TS 36.304 7.1).
func identityIndex(imsi ident.IMSI) s1ap.UEIdentityIndexValue {
	index := 0
	for _, digit := range imsi {
		index = (index*10 + int(digit-'0')) % 1024
	}
	return s1ap.UEIdentityIndexValue(index)
}

func (u *ue) stopPaging() {
	u.paging.Stop()
	u.paging = nil
	if u.ecm == paged {
		ecmStates.Move(u.m.env, &u.ecm, idle)
	}
}

// stopWaitingForUE stops paging, and fails the data and the jobs that wait for the UE.
func (u *ue) stopWaitingForUE(why error) {
	u.stopPaging()
	if u.downlinkWaiting {
		u.downlinkWaiting = false
		u.store()
		u.m.gateway.DownlinkDataFailed(u.session, s11.ErrUENotResponding)
	}
	u.jobs.EndAll(why)
}
