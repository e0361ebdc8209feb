package epsnas

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
)

// This file is the UE's requests for bearer resources (TS 24.301 6.5.3, 6.5.4). The network
// answers with an activation, a modification or a deactivation that has the request's PTI.

// filterIdentifiers is the parameter of a traffic flow aggregate that names existing filters (TS 24.008 10.5.6.12).
const filterIdentifiers = 3

// RequestBearer asks for resources for a traffic flow. An empty apn means the first PDN connection.
func (u *UE) RequestBearer(apn ident.APN, qci uint8, rate uint64, filters []tft.Filter, done func(error)) {
	if !u.inService() {
		done(mobility.ErrNotAttached)
		return
	}
	p := u.pdns[0]
	if apn != "" {
		p = u.pdnNamed(apn)
	}
	switch {
	case p == nil:
		done(fmt.Errorf("the UE has no PDN connection to %q", apn))
	case qci == 0 || qci == 255:
		done(mobility.Failure("qci must be 1 to 254"))
	case len(filters) == 0:
		done(mobility.Failure("a bearer needs a filter, such as filter='udp remote-port 5060'"))
	default:
		flow, err := tft.TFT{Operation: tft.Create, Filters: u.newFilters(p, filters)}.Encode()
		if err != nil {
			done(err)
			return
		}
		u.requestResources(&eps.BearerResourceAllocationRequest{LinkedEBI: p.ebi, TFT: flow, QoS: symmetricQoS(qci, rate)}, u.bearer(p.ebi), done)
	}
}

// ModifyBearer asks for more filters on a dedicated bearer, for another guaranteed rate, or both. ebi 0 means the last.
func (u *UE) ModifyBearer(ebi ident.EBI, rate uint64, filters []tft.Filter, done func(error)) {
	b, err := u.dedicatedBearer(ebi)
	if err == nil && rate == 0 && len(filters) == 0 {
		err = mobility.Failure("give gbr=, filter= or both")
	}
	if err != nil {
		done(err)
		return
	}
	var ids []byte
	for _, f := range b.filters {
		ids = append(ids, f.ID)
	}
	flow := tft.TFT{Operation: tft.NoOperation}
	if len(filters) > 0 { // They are linked to one that exists (6.5.4.2).
		flow, ids = tft.TFT{Operation: tft.AddFilters, Filters: u.newFilters(b.pdn, filters)}, ids[:min(len(ids), 1)]
	}
	flow.Parameters = []tft.Parameter{{ID: filterIdentifiers, Data: ids}}
	request := &eps.BearerResourceModificationRequest{FilterEBI: b.ebi}
	if rate != 0 {
		request.QoS = new(symmetricQoS(b.qos.QCI, rate))
	}
	if request.TFT, err = flow.Encode(); err != nil {
		done(err)
		return
	}
	u.requestResources(request, b, done)
}

// ReleaseBearer gives up all the filters of a dedicated bearer, and so the bearer. ebi 0 means the last.
func (u *UE) ReleaseBearer(ebi ident.EBI, done func(error)) {
	b, err := u.dedicatedBearer(ebi)
	if err != nil {
		done(err)
		return
	}
	flow, err := tft.TFT{Operation: tft.DeleteFilters, Filters: b.filters}.Encode()
	if err != nil {
		done(err)
		return
	}
	u.requestResources(&eps.BearerResourceModificationRequest{FilterEBI: b.ebi, TFT: flow, Cause: new(eps.ESMRegularDeactivation)}, b, done)
}

func (u *UE) dedicatedBearer(ebi ident.EBI) (*bearer, error) {
	if !u.inService() {
		return nil, mobility.ErrNotAttached
	}
	for _, b := range slices.Backward(u.bearers) {
		if !b.isDefault() && (ebi == 0 || b.ebi == ebi) {
			return b, nil
		}
	}
	if ebi == 0 {
		return nil, mobility.Failure("the UE has no dedicated bearer")
	}
	return nil, fmt.Errorf("the UE has no dedicated bearer %d", ebi)
}

// newFilters gives filters precedences that the connection does not use yet. The network numbers them (9.9.4.15).
func (u *UE) newFilters(p *pdn, filters []tft.Filter) []tft.Filter {
	var used []tft.Filter
	for _, b := range u.bearers {
		if b.pdn == p {
			used = append(used, b.filters...)
		}
	}
	filters = tft.New(1, slices.Concat(used, filters)...).Filters[len(used):]
	for i := range filters {
		filters[i].ID = 0
	}
	return filters
}

func symmetricQoS(qci uint8, rate uint64) eps.QoS {
	return eps.QoS{QCI: qci, MaxUplink: rate, MaxDownlink: rate, GuaranteedUplink: rate, GuaranteedDownlink: rate}
}

func (u *UE) requestResources(request eps.ESMMessage, about *bearer, done func(error)) {
	if len(u.transactions) >= maxTransactions {
		done(fmt.Errorf("%d requests are waiting for the network already", len(u.transactions)))
		return
	}
	t := u.addTransaction(request)
	t.about = about
	u.LiftRestrictions()
	u.await(&t.waiters, done)
}

// releases reports whether the request gives a whole bearer up.
func (t *transaction) releases() bool {
	request, ok := t.request.(*eps.BearerResourceModificationRequest)
	return ok && request.Cause != nil
}

// resourcesAnswered ends the request that a message of the network answers, if there is one. err is why the UE refused that message.
func (u *UE) resourcesAnswered(pti eps.PTI, err error) {
	if t := u.sentTransaction(pti); t != nil && t.about != nil {
		u.endResourceRequest(t, err)
	}
}

// dropResourceRequests ends the requests about bearers that have gone (6.5.3.5, 6.5.4.5 c).
func (u *UE) dropResourceRequests(why error) {
	for _, t := range slices.Clone(u.transactions) {
		switch {
		case t.about == nil || t.about.state != bearerInactive:
		case t.releases():
			u.endResourceRequest(t, nil)
		default:
			u.endResourceRequest(t, fmt.Errorf("bearer %d has gone: %w", t.about.ebi, why))
		}
	}
}

func (u *UE) endResourceRequest(t *transaction, err error) {
	if err != nil {
		u.failTransaction(t, err)
		return
	}
	u.removeTransaction(t)
	u.Env.Count(t.name(), "success")
	u.Answer(&t.waiters, nil)
}

// resourcesRejected follows 6.5.3.4, 6.5.4.4 and 6.5.4.5.
func (u *UE) resourcesRejected(pti eps.PTI, cause eps.ESMCause) {
	t, why := u.sentTransaction(pti), esmRefusal(cause)
	switch {
	case t == nil || t.about == nil:
		u.Discard(mobility.DiscardWrongState, "detail", "a reject for no request")
	case cause == eps.ESMInvalidEBI:
		u.keepBearers(func(b *bearer) bool { return b != t.about }, why)
	case cause == eps.ESMRequestRejected:
		u.abandonResourceRequest(t, why)
	default:
		u.failTransaction(t, why)
	}
}

// abandonResourceRequest fails a request. A bearer that was to go is released
// locally, and an update tells the network (6.5.4.5 a and d).
func (u *UE) abandonResourceRequest(t *transaction, why error) {
	if !t.releases() {
		u.failTransaction(t, why)
		return
	}
	why = fmt.Errorf("released locally: %w", why)
	u.failTransaction(t, why)
	u.NeedUpdate(mobility.Recovery)
	u.keepBearers(func(b *bearer) bool { return b != t.about }, why)
}
