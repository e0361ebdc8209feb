package mme

import (
	"unique"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// emmState is the main state of TS 24.301 5.1.3.4. The procedures that are
// running stand for the states that end in INITIATED.
type emmState uint8

const (
	deregistered emmState = iota
	registered
)

// ue is one subscriber's context (TS 23.401 5.7.2), or an unauthenticated UE's.
type ue struct {
	m      *MME
	imsi   ident.IMSI
	imeisv ident.IMEISV
	state  emmState
	// tmsi is the identity that the UE has confirmed, and offered one that it may
	// have been given. Both are valid (TS 24.301 5.4.1.6); zero is none.
	tmsi, offered  ident.MTMSI
	area, lastSeen ident.TAC

	nasSecurity
	guard detachauth.Guard
	// radioCapability is interned: phones of one model send the same kilobytes.
	radioCapability unique.Handle[string]

	subscription s6a.Subscription
	session      s11.ContextID
	bearers      []*bearer
	reserved     eps.BearerStatus // identities that the gateway is still busy with

	conn *connection // nil in ECM-IDLE
	procedures
	timer           *loop.Timer // mobile reachable, implicit detach or purge
	paging          *loop.Timer // T3413
	pagingDRX       *s1ap.PagingDRX
	unreachable     bool
	downlinkWaiting bool
	withdrawn       bool   // the HSS has declared its keys void; they serve only to tell it so
	unlocated       bool   // it came from a peer, and the HSS has yet to hear
	hssResets       uint16 // the MME's count when the HSS last heard
}

// known reports whether u is the MME's context for its IMSI, and not an unauthenticated UE.
func (u *ue) known() bool { return u.m.byIMSI[u.imsi] == u }

func (u *ue) setState(s emmState) {
	u.m.registered += int(s) - int(u.state)
	u.state = s
}

func (u *ue) info(event string, attrs ...any) {
	node.Subject[string]{Log: u.m.env.Log, Key: "imsi", Value: string(u.imsi)}.Info(event, attrs...)
}

func (u *ue) warn(event string, cause error, attrs ...any) {
	u.m.env.Log.Warn(event, append([]any{"imsi", string(u.imsi), "cause", cause.Error()}, attrs...)...)
}

// deregister ends the UE's sessions and what waits for it. Its GUTI and native
// keys stay until the purge timer ends, so that it can attach without a new challenge.
func (u *ue) deregister() {
	u.setState(deregistered)
	u.guard = detachauth.Guard{}
	u.abortJobs(errDetached)
	u.stopPaging()
	u.deleteSessions()
	u.forgetMapped()
	u.downlinkWaiting, u.unreachable, u.unlocated = false, false, false
	u.subscription, u.radioCapability = s6a.Subscription{}, unique.Handle[string]{}
	if u.conn == nil {
		u.startIdleTimer()
	}
}

// forget removes a known UE from the tables.
func (u *ue) forget() {
	u.disown()
	u.deregister()
	u.timer.Stop()
	delete(u.m.byTMSI, u.tmsi)
	delete(u.m.byTMSI, u.offered)
	delete(u.m.byIMSI, u.imsi)
}

// startIdleTimer supervises a UE that has no connection (TS 24.301 5.3.5).
func (u *ue) startIdleTimer() {
	m := u.m
	switch {
	case !u.known():
	case u.state == deregistered && u.withdrawn:
		m.env.Loop.Restart(&u.timer, 0, u.forget)
	case u.state == deregistered:
		m.env.Loop.Restart(&u.timer, m.cfg.Timers.Purge, u.purge)
	default:
		m.env.Loop.Restart(&u.timer, m.cfg.Timers.mobileReachable(), u.becomeUnreachable)
	}
}

func (u *ue) becomeUnreachable() {
	u.unreachable = true
	u.info("unreachable")
	u.timer = u.m.env.Loop.After(u.m.cfg.Timers.ImplicitDetach, func() { u.detachLocally("implicit") })
}

func (u *ue) purge() {
	u.forget()
	u.m.hss.Purge(s6a.PurgeRequest{IMSI: u.imsi, MME: u.m.hssName}, ignoreError)
}

// keepRadioCapability spares the UE from sending it at each connection (TS 23.401 5.11.2).
func (u *ue) keepRadioCapability(capability s1ap.UERadioCapability) {
	if u.radioCapability = (unique.Handle[string]{}); len(capability) > maxRadioCapability {
		u.m.env.Discard("s1ap", "radio_capability_too_long", "imsi", string(u.imsi), "octets", len(capability))
	} else if len(capability) > 0 {
		u.radioCapability = unique.Make(string(capability))
	}
}

func (u *ue) radioCapabilityIE() s1ap.UERadioCapability {
	if u.radioCapability == (unique.Handle[string]{}) {
		return nil
	}
	return s1ap.UERadioCapability(u.radioCapability.Value())
}
