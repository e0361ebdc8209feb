package rnc

import (
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/transport/air"
)

// ue is an RRC connection. It is the umtsuu.Owner of its link.
type ue struct {
	rnc     *RNC
	cell    *cell
	address netip.AddrPort
	link    *umtsuu.Link

	allocation termination.Grant  // the U-RNTI and its release codes
	next       *termination.Grant // offered, and not yet confirmed
	crnti      rrc.CRNTI
	imsi       ident.IMSI // as a core gave it
	state      rrc.State

	request     *requester // until RRC CONNECTION SETUP COMPLETE
	capability  rrc.Capability
	connections [2]*iuConnection
	lastRB      utran.RB

	// secured says which domains have started integrity protection.
	secured  [2]bool
	securing *securityMode

	jobs        []*job
	transaction rrc.Transaction
	update      *update
	broken      bool // RLC failed, and awaits a cell update
	releasing   bool
	gone        bool
	activeAt    time.Time

	// guard is for the UE to appear, come back or go; waking repeats the call to it.
	guard, waking, jobTimer, oldKeys, inactivity *loop.Timer
}

func (u *ue) urnti() ident.URNTI { return u.allocation.URNTI }

func (u *ue) log() *slog.Logger {
	if u.imsi == "" {
		return u.rnc.env.Log.With("urnti", u.urnti())
	}
	return u.rnc.env.Log.With("urnti", u.urnti(), "imsi", u.imsi)
}

func (u *ue) restart(slot **loop.Timer, d time.Duration, event func()) {
	u.rnc.env.Loop.Restart(slot, d, event)
}

// Transmit implements umtsuu.Owner.
func (u *ue) Transmit(f air.UMTSFrame) {
	if f.UE = uint32(u.crnti); f.Bearer == uint8(umtsuu.RBUM) {
		f.UE = uint32(u.urnti())
	}
	if u.address.IsValid() { // a UE from LTE has none until it is heard
		u.cell.sendFrame(u.address, f)
	}
}

// send queues a message that matters until it is acknowledged, and pages for it.
func (u *ue) send(rb utran.RB, m rrc.Message) {
	u.link.Send(rb, m, umtsuu.Delivery{})
	u.noteActivity()
}

// ReceiveRRC is the gate for every message on DCCH (TS 25.331 8.5.10).
func (u *ue) ReceiveRRC(rb utran.RB, pdu []byte) {
	m, malformed := rrc.Decode(air.Uplink, air.UMTSDCCH, pdu)
	under, err := u.link.Verify(rb, pdu)
	verified := err == nil
	if errors.Is(err, security.DiscardUnprotected) && u.passesUnprotected(rb, m) {
		err = nil
	}
	switch {
	case err != nil:
		u.rnc.env.Discard("rrc", security.DiscardReason(err), "urnti", u.urnti(), "rb", rb)
	case malformed != nil:
		u.rnc.env.Discard("rrc", "malformed", "urnti", u.urnti(), "cause", malformed)
	default:
		if verified {
			u.noteKeys(m, under)
		}
		u.dispatch(rb, m, verified)
	}
}

// unprotected reports whether the UE may still be without keys.
func (u *ue) unprotected() bool {
	return !u.link.Protected() || u.link.Starting() && !u.securing.completed
}

// passesUnprotected mirrors the UE's rule: SECURITY MODE COMPLETE may overtake the
// other domain's NAS messages.
func (u *ue) passesUnprotected(rb utran.RB, m rrc.Message) bool {
	var domain ident.CNDomain
	switch m := m.(type) {
	case *rrc.InitialTransfer:
		domain = m.Domain
	case *rrc.DirectTransfer:
		domain = m.Domain
	default:
		return u.unprotected()
	}
	return u.unprotected() || u.rnc.cfg.IntegrityScope == umtsuu.ScopeDomain && rb >= umtsuu.RBNAS && !u.secured[domain] && u.link.MayBeOvertaken(rb)
}

func (u *ue) dispatch(rb utran.RB, m rrc.Message, verified bool) {
	switch m := m.(type) {
	case *rrc.ConnectionSetupComplete:
		u.connected(m)
	case *rrc.HandoverComplete:
		u.detect(m)
	case *rrc.InitialTransfer:
		u.initialTransfer(m)
	case *rrc.DirectTransfer:
		u.uplinkTransfer(m)
	case *rrc.SignallingRelease:
		u.signallingReleased(m.Domain)
	case *rrc.SecurityModeComplete:
		if verified && u.securing != nil {
			u.securing.complete(m)
		}
	case *rrc.Response:
		u.response(m)
	default:
		u.rnc.env.Discard("rrc", "unexpected", "urnti", u.urnti(), "rb", rb)
	}
}

// Unreadable implements umtsuu.Owner.
func (u *ue) Unreadable() {}

// LinkFailed waits for the cell update that re-establishes RLC.
func (u *ue) LinkFailed() {
	if !u.broken && !u.releasing {
		u.broken = true
		u.log().Warn("link-failed", "cause", "RLC unrecoverable error")
		u.wake()
	}
}

// identify indexes the UE for paging. Until its keys prove it, the IMSI is only what the UE says.
func (u *ue) identify(imsi ident.IMSI) {
	if u.imsi == imsi {
		return
	}
	index := u.rnc.byIMSI
	if index[u.imsi] = slices.DeleteFunc(index[u.imsi], func(other *ue) bool { return other == u }); len(index[u.imsi]) == 0 {
		delete(index, u.imsi)
	}
	if u.imsi = imsi; imsi != "" && len(index[imsi]) < maxContexts {
		index[imsi] = append(index[imsi], u)
	}
}

// forget removes the context without a word to the UE.
func (u *ue) forget() {
	if u.gone {
		return
	}
	r := u.rnc
	u.leaveCores(causeUTRAN)
	u.gone = true
	u.link.Close()
	for _, timer := range []*loop.Timer{u.guard, u.waking, u.jobTimer, u.oldKeys, u.inactivity} {
		timer.Stop()
	}
	u.stopRequesting()
	u.identify("")
	delete(r.byCRNTI, u.crnti)
	for _, urnti := range u.urntis() {
		delete(r.byURNTI, urnti)
	}
}

// urntis returns the U-RNTIs that the UE may have.
func (u *ue) urntis() []ident.URNTI {
	if u.next == nil {
		return []ident.URNTI{u.urnti()}
	}
	return []ident.URNTI{u.urnti(), u.next.URNTI}
}
