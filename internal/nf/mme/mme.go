// Package mme is the mobility management entity of TS 23.401: S1AP towards
// eNBs, NAS towards UEs, clients of an HSS, a gateway and a VLR, S10 towards its peers,
// and S3 towards SGSNs (umts*.go).
//
// Four things hold its state:
//
//	enb           an SCTP association, and what its S1 Setup said
//	s1Connection  a pair of UE S1AP IDs at one eNB
//	connection    a UE's time in ECM-CONNECTED; an S1 handover moves it to another s1Connection
//	ue            a subscriber's record and procedures, which outlive connections
//
// Every connection starts with an unauthenticated UE, which is in no table. Only a
// message that verifies under a known UE's keys (gate.go), or a new authentication,
// moves the connection to that UE. An unauthenticated UE becomes a known one itself
// when it attaches (attach.go), or when a peer hands its context over (context.go).
// An idle UE rests as plain data until it is looked up (resting.go).
package mme

import (
	"fmt"
	"io"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/nf/mme/parkfile"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/resting"
)

// MME is a running MME. It implements node.Node.
type MME struct {
	env         *node.Env
	cfg         Config
	hss         s6a.HSS
	gateway     s11.Gateway
	hssName     s6a.MMEName // the name at start; a configuration update does not change it
	withdrawals s6a.Withdrawals
	vlr         sgs.VLR // nil if UEs attach for EPS only
	vlrResets   uint16
	hssResets   uint16
	listener    io.Closer
	stopped     bool

	associations  map[node.Association]*enb
	enbs          map[enbKey]*enb // those that S1 Setup has named
	byArea        map[ident.TAI][]*enb
	byGNB         map[gnbKey][]*enb
	s1Connections node.Table[s1ap.MMEUES1APID, s1Connection]
	lastS1APID    s1ap.MMEUES1APID
	byIMSI        *resting.Table[ue]
	byTMSI        *registration.TMSITable[ident.MTMSI, ue]
	imsiPaging    *registration.IMSIPaging
	supervisor    registration.Supervisor[ue]

	registered, bearers, procedures, handovers int

	extensions *extension.Peers

	pool    pool
	parking *parkfile.File // nil unless contexts are parked
	overload
	keeping
	inheritance
	repose

	scratch scratch
}

// scratch is memory for messages that are sent at once, so that each needs no allocation.
type scratch struct {
	s1ap, nas    []byte
	transport    s1ap.DownlinkNASTransport
	contextSetup s1ap.InitialContextSetupRequest
}

// Start listens for eNBs.
func Start(env *node.Env, cfg Config, hss s6a.HSS, gateway s11.Gateway) (*MME, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	m := &MME{
		env: env, cfg: cfg, hss: hss, gateway: gateway, hssName: s6a.MMEName(cfg.Name),
		extensions:   extension.NewPeers(env, cfg.Fallback),
		associations: map[node.Association]*enb{},
		enbs:         map[enbKey]*enb{},
		byArea:       map[ident.TAI][]*enb{},
		byGNB:        map[gnbKey][]*enb{},
		repose:       repose{apnLists: apnLists{}},
		supervisor: registration.Supervisor[ue]{
			Env: env, MobileReachable: registration.MobileReachable(cfg.Timers.T3412, cfg.Timers.MobileReachable), ImplicitDetach: cfg.Timers.ImplicitDetach, Purge: cfg.Timers.Purge,
			OnAsleep:         func(u *ue) { u.info("asleep") },
			OnUnreachable:    func(u *ue) { u.info("unreachable") },
			OnImplicitDetach: (*ue).detachImplicitly,
			OnPurge:          (*ue).purge,
		},
	}
	m.imsiPaging = registration.NewIMSIPaging(env, imsiPager{m})
	m.byIMSI = resting.NewTable(env.Loop, host{m})
	m.byTMSI = registration.NewTMSITable[ident.MTMSI, ue](env.Rand, registration.PacketDomain, m.byIMSI.Shelf)
	if path := cfg.InterRAT.Parking; path != "" && cfg.InterRAT.Keys == interrat.Cached {
		err := env.Locks.Hold(path)
		if err != nil {
			return nil, fmt.Errorf("parking: %s: %w", path, err)
		}
		if m.parking, err = parkfile.Open(path, env.Rand); err != nil {
			return nil, fmt.Errorf("parking: %w", err)
		}
	}
	hss.SetHandler(hssHandler{m})
	gateway.SetHandler(gatewayHandler{m})
	listener, err := env.Net.ListenSCTP(cfg.S1, node.PPIDS1AP, s1Handler{m})
	if err != nil {
		return nil, fmt.Errorf("cannot listen for S1AP on %v: %w", cfg.S1, err)
	}
	m.listener = listener
	return m, nil
}

// Gauges implements node.Node.
func (m *MME) Gauges() map[string]int {
	gauges := map[string]int{
		"enbs":            len(m.enbs),
		"s1_connections":  m.s1Connections.Len(),
		"registered_ues":  m.registered,
		"detached_ues":    m.byIMSI.Len() - m.registered,
		"bearers":         m.bearers,
		"procedures":      m.procedures,
		"handovers":       m.handovers,
		"backlog":         m.backlog,
		"waiting_pagings": m.imsiPaging.Waiting(),
	}
	if m.journal != nil {
		gauges["unstored_records"] = m.journal.Pending()
	}
	if m.pool.Service != nil {
		gauges["s10_relocations"] = m.pool.Relocations()
	}
	return gauges
}

// Stop closes the associations, which tells each eNB to release its UEs.
func (m *MME) Stop(done func()) {
	m.stopped = true
	m.review.Stop()
	m.imsiPaging.Stop()
	m.byIMSI.Stop()
	for _, e := range m.sortedENBs() {
		e.forget(errStopped)
	}
	for u := range m.byIMSI.Awake() {
		u.abortAll(errStopped)
		m.supervisor.Stop(&u.reachability)
		u.stopPaging()
	}
	m.listener.Close()
	if m.journal != nil {
		m.journal.Close(done)
		return
	}
	done()
}

func (m *MME) gummei() ident.GUMMEI {
	return ident.GUMMEI{PLMN: m.cfg.PLMN, Group: m.cfg.Group, Code: m.cfg.Code}
}
