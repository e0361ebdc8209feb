package mme

import (
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// This file keeps a native context while its UE is in UMTS: as a detached UE's
// current one, or sealed at the SGSN. It is never in both places.

// partWithKeys says what the SGSN is told of the UE's keys, and gives them up if it parks them.
func (u *ue) partWithKeys() s10.Transfer {
	m := u.m
	if m.cfg.InterRAT.Keys != interrat.Cached || m.parking == nil || !isNative(u.current) {
		return s10.Transfer{}
	}
	container, err := m.parking.Park(u.imsi, u.parked())
	m.env.Count("parking", outcome(err))
	if err != nil {
		u.warn("parking-failed", err)
		return s10.Transfer{}
	}
	u.info("context-parked", "ksi", int(u.current.KSI()))
	u.current, u.nonCurrent = nil, nil
	return s10.Transfer{Parked: container}
}

// stayBehind follows leave, for a UE that has gone to UMTS from the context given.
func (u *ue) stayBehind(was *nassec.Context) {
	switch {
	case isNative(was): // a mapped one is not kept (TS 33.401 9.2.1)
		u.current = was
	case u.m.parking != nil:
		u.purge()
	}
}

// cachedContext returns the native context that the MME has, or gets back, for an unauthenticated UE from an SGSN; or nil.
func (u *ue) cachedContext(c s10.Context) *nassec.Context {
	m := u.m
	known := m.byIMSI[c.IMSI]
	if known != nil && isNative(known.current) {
		return known.current
	}
	if m.parking == nil || c.Transfer.Parked == nil || known != nil && known.conn != nil {
		return nil
	}
	parked, err := m.parking.Unpark(c.IMSI, c.Transfer.Parked)
	var context *nassec.Context
	if err == nil {
		context, err = nassec.Restore(security.Network, parked.NAS)
	}
	if err != nil {
		m.env.Count("unparking", "rejected")
		u.warn("parked-context-refused", err)
		return nil
	}
	if known == nil { // it holds the context if this move fails, as the container is now stale
		known = &ue{m: m, record: record{imsi: c.IMSI}}
		m.byIMSI[c.IMSI] = known
		known.startIdleTimer()
	}
	known.current, known.capability = u.watch(context), newCapability(parked.UENetworkCapability, parked.MSNetworkCapability, nil)
	if !u.capability.known() {
		u.capability = known.capability
	}
	m.env.Count("unparking", "success")
	u.info("context-unparked", "ksi", int(context.KSI()))
	return context
}

// watch puts a context that came from elsewhere under the audit and in the key log.
func (u *ue) watch(context *nassec.Context) *nassec.Context {
	context.Audit, context.WrapThreshold = u.m.env.Audit, u.m.cfg.RekeyAtCount
	u.logNASKeys(context)
	return context
}
