package epsnas

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
)

// Connect brings up the radio bearers with a service request (TS 24.301 5.6.1).
func (u *UE) Connect(done func(error)) {
	switch {
	case !u.inService():
		done(errNotAttached)
	case u.conn.userPlane:
		done(nil)
	default:
		u.stopHoldingBack()
		u.await(&u.waiting.service, done)
	}
}

// Paged implements eutra.NAS (5.6.2.2).
func (u *UE) Paged(byIMSI bool) {
	if u.state != Registered || u.conn.link != idle {
		return
	}
	u.retry.Stop()
	u.serviceRetry.Stop()
	u.t3346.Stop()
	if byIMSI {
		u.info("paged", "by", "imsi")
		u.forgetIdentity()
		u.deregister(locally, failure("paged by IMSI: the network has lost the UE's context"))
	} else {
		u.info("paged", "by", "s-tmsi")
		u.needs.pageAnswer = true
	}
	u.advance()
}

func (u *UE) needsService() bool {
	return u.needs.pageAnswer || u.queue.Len() > 0 || len(u.waiting.service) > 0 ||
		slices.ContainsFunc(u.transactions, (*transaction).isDue)
}

// mayRequestService lets a UE in normal service connect while T3411 runs (5.5.3.2.6).
func (u *UE) mayRequestService() bool {
	_, hasCell := u.access.Cell()
	return hasCell && u.conn.link == idle && u.inNormalService() && u.barred() == nil &&
		!u.serviceRetry.Running() && !u.t3346.Running()
}

func (u *UE) startServiceRequest() {
	u.begin(ServiceRequestInitiated)
	pdu, count, err := u.current.ServiceRequest()
	if err != nil {
		u.serviceFailed(err)
		return
	}
	cause := eutra.Data
	if u.needs.pageAnswer {
		cause = eutra.PagingResponse
	}
	u.connect(cause, pdu, count)
}

// BearersChanged implements eutra.NAS.
func (u *UE) BearersChanged() {
	if u.conn.link == idle {
		return
	}
	radio := u.access.Bearers()
	if len(radio) > 0 && !u.conn.userPlane {
		u.userPlaneUp()
	}
	u.conn.userPlane = len(radio) > 0
	if u.IsRegistered() && u.state != DeregisteredInitiated {
		u.matchRadioBearers(radio)
		u.announcePDNs()
		u.flushQueue()
	}
	u.advance()
}

// userPlaneUp completes a service request. Radio bearers need AS security, so
// they also prove that the network has the keys (4.4.2.3).
func (u *UE) userPlaneUp() {
	u.conn.secured = u.current != nil
	u.serviceAttempts, u.needs.pageAnswer = 0, false
	if u.state == ServiceRequestInitiated {
		u.enter(Registered)
		u.env.Count("service-request", "success")
		if u.needs.update == periodic { // any contact does as well (5.3.5)
			u.needs.update = noUpdate
		}
	}
	if u.IsRegistered() {
		u.info("connected")
		u.answer(&u.waiting.service, nil)
	}
}

func (u *UE) serviceRejected(r rejection) {
	u.env.Count("service-request", "rejected")
	u.warn("service-rejected", r)
	u.answer(&u.waiting.service, fmt.Errorf("service request rejected: %w", r))
	u.needs.pageAnswer = false
	u.conn.challenge.Forget()
	if u.obeyWhileRegistered(r) {
		u.dropQueue()
	} else {
		u.retryService(r)
	}
}

func (u *UE) serviceFailed(why error) {
	u.env.Count("service-request", "failed")
	u.warn("service-failed", why, "attempt", u.serviceAttempts+1)
	u.answer(&u.waiting.service, fmt.Errorf("service request failed: %w", why))
	u.retryService(why)
}

// retryService follows 5.6.1.6. After the last attempt the UE updates: unlike a
// service request, that lets a network with other keys authenticate it.
func (u *UE) retryService(why error) {
	u.enter(Registered)
	u.start(&u.serviceRetry, servicePause, nil)
	if u.serviceAttempts++; u.serviceAttempts < maxAttempts {
		return
	}
	u.serviceAttempts, u.needs.pageAnswer = 0, false
	u.dropQueue()
	u.failTransactions(why)
	u.needUpdate(recovery)
}
