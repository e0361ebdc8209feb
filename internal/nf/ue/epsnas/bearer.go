package epsnas

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
)

// bearer is an active EPS bearer context.
type bearer struct {
	ebi     ident.EBI
	pdn     *pdn
	qos     eps.QoS
	filters []tft.Filter
	// needsRadio is false only while a new bearer waits for its first radio bearer.
	needsRadio bool
}

const errIdentityReused = failure("the network gave its identity to a new bearer")

func (b *bearer) isDefault() bool { return b.ebi == b.pdn.ebi }

func (u *UE) bearer(ebi ident.EBI) *bearer {
	return find(u.bearers, func(b *bearer) bool { return b.ebi == ebi })
}

func (u *UE) bearerStatus() (status eps.BearerStatus) {
	for _, b := range u.bearers {
		status = status.With(b.ebi)
	}
	return status
}

// activateDedicatedBearer follows TS 24.301 6.4.2.
func (u *UE) activateDedicatedBearer(m *eps.ActivateDedicatedBearerRequest) {
	header, linked := eps.ESMHeader{EBI: m.EBI}, u.bearer(m.LinkedEBI)
	filters, err := dedicatedFilters(m.TFT)
	if m.EBI < firstEBI || m.EBI == m.LinkedEBI || linked == nil || !linked.isDefault() {
		err = esmRefusal(eps.ESMInvalidEBI)
	}
	if err != nil {
		u.refuseBearer(&eps.ActivateDedicatedBearerReject{ESMHeader: header, Cause: esmCause(err)}, err)
		return
	}
	if old := u.bearer(m.EBI); old != nil { // 6.4.2.5
		u.removeBearer(old, errIdentityReused)
	}
	b := &bearer{ebi: m.EBI, pdn: linked.pdn, qos: m.QoS}
	u.bearers = append(u.bearers, b)
	u.setFilters(b, filters)
	u.send(&eps.ActivateDedicatedBearerAccept{ESMHeader: header})
	u.env.Count("bearer-activation", "success")
	u.info("bearer-activated", "ebi", b.ebi, "linked", linked.ebi, "qci", b.qos.QCI)
}

func dedicatedFilters(encoded tft.Encoded) ([]tft.Filter, error) {
	template, err := encoded.Decode()
	if err != nil {
		return nil, err
	}
	if template.Operation != tft.Create {
		return nil, esmRefusal(eps.ESMSemanticErrorInTFT)
	}
	return template.Apply(nil)
}

// modifyBearer follows 6.4.3.
func (u *UE) modifyBearer(m *eps.ModifyBearerRequest) {
	header, b := eps.ESMHeader{EBI: m.EBI}, u.bearer(m.EBI)
	filters, err := modifiedFilters(b, m.TFT)
	if err != nil {
		u.refuseBearer(&eps.ModifyBearerReject{ESMHeader: header, Cause: esmCause(err)}, err)
		return
	}
	if m.QoS != nil {
		b.qos = *m.QoS
	}
	u.setFilters(b, filters)
	u.send(&eps.ModifyBearerAccept{ESMHeader: header})
	u.env.Count("bearer-modification", "success")
	u.info("bearer-modified", "ebi", b.ebi, "qci", b.qos.QCI)
}

func modifiedFilters(b *bearer, encoded tft.Encoded) ([]tft.Filter, error) {
	if b == nil {
		return nil, esmRefusal(eps.ESMInvalidEBI)
	}
	if encoded == nil {
		return b.filters, nil
	}
	template, err := encoded.Decode()
	if err != nil {
		return nil, err
	}
	filters, err := template.Apply(b.filters)
	if err == nil && len(filters) == 0 && !b.isDefault() {
		return nil, fmt.Errorf("%w: a dedicated bearer needs a filter", esmRefusal(eps.ESMSemanticErrorInTFT))
	}
	return filters, err
}

// setFilters lets each filter displace one of another bearer with its precedence (6.4.2.4 d).
func (u *UE) setFilters(b *bearer, filters []tft.Filter) {
	displaced := func(old tft.Filter) bool {
		return slices.ContainsFunc(filters, func(f tft.Filter) bool { return f.Precedence == old.Precedence })
	}
	for _, other := range u.bearers {
		if other != b && other.pdn == b.pdn && slices.ContainsFunc(other.filters, displaced) {
			other.filters = slices.DeleteFunc(slices.Clone(other.filters), displaced)
			b.pdn.classifier.Set(other.ebi, other.filters)
		}
	}
	b.filters = filters
	b.pdn.classifier.Set(b.ebi, filters)
}

func (u *UE) refuseBearer(reject eps.ESMMessage, why error) {
	u.send(reject)
	u.env.Count("bearer-request", "refused")
	u.warn("bearer-refused", why, "ebi", reject.Header().EBI)
}

func esmCause(err error) eps.ESMCause {
	if fault, ok := errors.AsType[*tft.Error](err); ok {
		return eps.ESMCause(fault.Cause)
	}
	if refusal, ok := errors.AsType[esmRefusal](err); ok {
		return eps.ESMCause(refusal)
	}
	return eps.ESMProtocolError
}

// deactivateBearer follows 6.4.4, and accepts for a bearer that has gone already (7.3.2).
func (u *UE) deactivateBearer(m *eps.DeactivateBearerRequest) {
	u.send(&eps.DeactivateBearerAccept{ESMHeader: eps.ESMHeader{EBI: m.EBI}})
	b := u.bearer(m.EBI)
	if b == nil {
		return
	}
	u.keepBearers(func(other *bearer) bool { return other != b }, esmRefusal(m.Cause))
	if m.Cause == eps.ESMReactivationRequested && b.isDefault() && u.IsRegistered() {
		u.requestPDN(b.pdn.apn, b.pdn.kind)
	}
}

// matchRadioBearers deactivates the bearers that the network gave no radio bearer (5.6.1.4, 6.4.4.6).
func (u *UE) matchRadioBearers(radio []ident.EBI) {
	for _, b := range u.bearers {
		b.needsRadio = b.needsRadio || slices.Contains(radio, b.ebi)
	}
	u.keepBearers(func(b *bearer) bool { return !b.needsRadio || slices.Contains(radio, b.ebi) }, failure("it has no radio bearer"))
}

// keepBearers deactivates the other bearers locally. A UE without any is detached (6.4.4.6).
func (u *UE) keepBearers(keep func(*bearer) bool, why error) {
	had := len(u.pdns) > 0
	for _, b := range slices.Clone(u.bearers) {
		if !keep(b) && u.bearer(b.ebi) == b {
			u.removeBearer(b, why)
		}
	}
	if had && len(u.pdns) == 0 && u.state != DeregisteredInitiated {
		u.deregister(locally, fmt.Errorf("the last bearer has gone: %w", why))
	}
}

// removeBearer removes a bearer, and with a default bearer its whole PDN connection.
func (u *UE) removeBearer(b *bearer, why error) {
	p := b.pdn
	if !b.isDefault() {
		u.bearers = without(u.bearers, b)
		p.classifier.Set(b.ebi, nil)
		u.info("bearer-deactivated", "ebi", b.ebi, "cause", why.Error())
		return
	}
	u.bearers = slices.DeleteFunc(u.bearers, func(other *bearer) bool { return other.pdn == p })
	u.pdns = without(u.pdns, p)
	p.ip.Close()
	u.info("pdn-disconnected", "apn", string(p.apn), "cause", why.Error())
	u.answer(&p.waiters, why)
	if t := find(u.transactions, func(t *transaction) bool { return t.leaving == p }); t != nil {
		u.removeTransaction(t)
		u.env.Count("pdn-disconnect", "success")
		u.answer(&t.waiters, nil)
	}
}
