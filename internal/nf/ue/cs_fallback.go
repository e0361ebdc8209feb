package ue

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/epsnas"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// This file takes a UE from LTE to UMTS for a call, and back (TS 23.272).

// visit is a stay in UMTS for a call.
type visit struct {
	// stranded says that there was no LTE cell when the call ended, and that the MSC has been told.
	stranded bool
	leave    *loop.Timer
}

func (u *ue) call(number umts.PartyNumber, done func(error)) {
	cs := u.umts().CS
	switch {
	case u.inUse == UMTS:
		cs.Call(number, done)
	case u.moving:
		done(errors.New("the UE is being handed over"))
	default:
		u.lte().FallBack(epsnas.Call{Dial: func() { cs.FallBackToCall(number, done) }, Failed: done})
	}
}

func (u *ue) hangUp(done func(error)) {
	if u.inUse == LTE && u.lte().CancelFallback() {
		done(nil)
	} else {
		u.umts().CS.Calls.HangUp(done)
	}
}

// csDomain implements epsnas.CSDomain.
type csDomain struct{ *ue }

func (u csDomain) Location() (*ident.LAI, bool) {
	cs := u.umts().CS
	if cs.Home == nil {
		return nil, false
	}
	return new(cs.Home.LAI()), cs.TMSI != nil
}

func (u csDomain) Registered(lai ident.LAI, identity *nas.MobileIdentity) {
	u.umts().CS.RegisteredByMME(lai, identity)
}

func (u csDomain) Obstacle() error {
	switch s := u.umts(); {
	case !slices.Contains(s.CS.Config.Domains, ident.CSDomain):
		return errors.New("umts-domains does not have cs")
	case !s.hasCell():
		return errors.New("no UMTS cell is in range")
	case u.moving:
		return errors.New("the UE is being handed over")
	case s.CS.OutOfService() != nil:
		return fmt.Errorf("in UMTS, %w", s.CS.OutOfService())
	}
	return nil
}

// FallBack asks for the call before the routing area update, which need not delay it.
func (u csDomain) FallBack(call epsnas.Call) {
	move := u.moveTo(UMTS, "cs-fallback")
	u.visit = new(visit)
	if call.Dial != nil {
		call.Dial()
	} else {
		u.umts().CS.FallBackToAnswer(call.PagedByIMSI)
	}
	u.umts().PS.Reselect(move, nil)
}

// considerReturn takes a visitor back to LTE once its call is over. It lets a GMM procedure end
// first, as a UE that left in the middle of one would not know which node has its sessions.
func (u *ue) considerReturn() {
	v := u.visit
	if v == nil || v.leave.Running() {
		return
	}
	v.leave = u.node.env.Loop.After(returnPause, func() {
		switch s := u.umts(); {
		case u.visit != v || !s.CS.IsQuiet():
		case u.pinned || u.change != nil || !s.PS.Wanted: // A command has decided otherwise.
			u.visit = nil
		case u.moving || s.PS.ProcedureTimer.Running():
			u.considerReturn()
		case u.lte().hasCell():
			u.lte().reselect(u.moveTo(LTE, "call-ended"), nil)
		case !v.stranded: // The update ends the SGs association, so that the next call is paged here.
			v.stranded = true
			s.CS.Update(false, func(error) {})
		}
	})
}
