package mme

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// This file is the life of a context that was mapped from UMTS keys: what it may
// protect, and when it ends.

// trust is how far the MME relies on a mapped context.
type trust uint8

const (
	trusted     trust = iota // it serves as a native one does
	provisional              // it serves until AKA has given a native one
	exposed                  // an RNC may have its keys, so it protects only the signalling that replaces it
)

// trustIn judges a mapped context by what the node that sent its keys says of them.
func (c InterRAT) trustIn(from s10.Transfer) trust {
	switch {
	case c.Keys != interrat.Mapped && !from.Retained:
		return exposed
	case c.Keys == interrat.Cached || c.AKA:
		return provisional
	}
	return trusted
}

// checkKeyGuards logs a fallback if the SGSN or the target eNB cannot do what the
// setting inter-rat-keys asks in a handover. It fails instead if fallback is refuse.
func (m *MME) checkKeyGuards(sgsn s10.Peer, target *enb, from s10.Transfer) error {
	mode := m.cfg.InterRAT.Keys
	if mode == interrat.Mapped {
		return nil
	}
	peer := m.pool.extensions[sgsn]
	if from.Retained {
		peer.Announce(extension.InterRAT)
	} else if err := peer.FallBack(extension.InterRAT, "the SGSN sent keys that its RNC has, so data waits for AKA"); err != nil {
		return err
	}
	return target.extensions.Need(extension.InterRAT.If(mode == interrat.Cached))
}

func isNative(c *nassec.Context) bool { return c != nil && !c.KSI().IsMapped() }
func isMapped(c *nassec.Context) bool { return c != nil && c.KSI().IsMapped() }

func (u *ue) keysExposed() bool { return isMapped(u.current) && u.trust == exposed }

// needsAKA reports whether a mapped context is due to be replaced. That waits for the
// tracking area update after the handover, which gives the UE its GUTI.
func (u *ue) needsAKA() bool {
	return isMapped(u.current) && u.trust != trusted && u.tmsi.Confirmed != 0
}

// keysIdentify reports whether a request that verifies under the UE's keys shows
// who sent it. If not, the sender is authenticated as any unauthenticated UE is.
func (u *ue) keysIdentify() bool {
	return !isMapped(u.current) || u.trust != exposed && u.state == registered
}

// learnKeyType takes the UE's word, in a verified request, that its context is a
// mapped one. A standard MME cannot say so on S10.
func (u *ue) learnKeyType(ksi eps.KSI) {
	if !ksi.Mapped || !isNative(u.current) || u.current.KSI().Value() != ksi.Value {
		return
	}
	snapshot := u.current.Snapshot()
	snapshot.KSI |= nassec.Mapped
	context, _ := nassec.Restore(security.Network, snapshot) // only the type differs from a context in use
	u.current = u.auditContext(context)
}

// forgetMapped deletes the mapped context of a detached UE, once nothing more can
// be sent under it (TS 24.301 4.4.2.1, TS 33.401 7.2.5.1).
func (u *ue) forgetMapped() {
	if isMapped(u.current) && u.state == deregistered && !u.conn.usable() {
		u.current, u.nonCurrent = nil, nil
	}
}

// holdDataIfExposed starts a re-key after a handover if an RNC may know K_eNB. Until it is over,
// the gateway is not told of the eNB's tunnels, and so keeps the downlink. The tracking area
// update is accepted only afterwards, and the UE's uplink waits for that.
func (c *connection) holdDataIfExposed() {
	u := c.ue
	if !u.keysExposed() {
		return
	}
	c.holdsData = true
	u.info("data-held")
	r := &rekey{done: ignoreError}
	r.ksiInUE = eps.KSI{Value: u.current.KSI().Value()}
	r.define(u, "rekey", r.finished,
		r.awaitUpdate,
		r.authenticate,
		r.commandSecurityMode,
		r.changeKeNB,
		r.releaseData,
		procedure.Do(func() { u.info("data-released") }),
	)
	u.startNow(&r.ueProcedure)
}

// awaitUpdate lets the UE say what it supports before algorithms are chosen
// (TS 33.401 9.2.2.1). One that has stayed in its tracking area may send no update.
func (r *rekey) awaitUpdate() procedure.Outcome {
	u := r.ue
	return procedure.Await(procedure.Timer{Duration: u.m.cfg.Timers.HandoverWait}, nil, func(t *update) procedure.Outcome {
		u.conn.takeCapability(u.capability.updatedBy(t.req))
		return procedure.Next()
	}).OnTimeout(procedure.Next)
}

func (r *rekey) releaseData() procedure.Outcome {
	r.ue.conn.holdsData = false
	return r.ue.conn.updateGateway()
}
