package ue

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// System is a radio system.
type System uint8

// The systems.
const (
	LTE System = iota
	UMTS
)

func (s System) String() string {
	if s == LTE {
		return "lte"
	}
	return "umts"
}

// MarshalText writes what String returns.
func (s System) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads lte or umts, in either letter case.
func (s *System) UnmarshalText(text []byte) error {
	i := slices.Index([]string{LTE.String(), UMTS.String()}, strings.ToLower(strings.TrimSpace(string(text))))
	if i < 0 {
		return fmt.Errorf("system %.20q must be lte or umts", text)
	}
	*s = System(i)
	return nil
}

// system is a UE's NAS and access stratum for one System. A done of attach may be nil.
type system interface {
	attach(domains []ident.CNDomain, done func(error))
	detach(domains []ident.CNDomain, switchOff bool, done func(error))
	update(p updateParams, done func(error))
	connect(done func(error))
	addPDN(apn ident.APN, kind iphost.PDNType, done func(error))
	removePDN(apn ident.APN, done func(error))
	ipInterface(apn ident.APN) (*iphost.Interface, error)

	hasCell() bool
	// isWanted reports whether the UE is registered or means to be.
	isWanted() bool
	isRegistered() bool
	// canLeave reports whether there is a registration to take to the other system.
	canLeave() bool
	leave() mobility.Move
	// reselect takes in an idle UE. done may be nil.
	reselect(m mobility.Move, done func(error))
	describe(*Status)
	addTo(*totals)
}

// selection is a UE's choice of system. It registers in one at a time, and only camps in the other.
type selection struct {
	inUse System
	// pinned says that a command chose the system.
	pinned bool
	// change is the change of system that waits for a detach, or nil.
	change *change
	// moving says that a handover to the other system is being tried.
	moving bool
	search *loop.Timer
}

type change struct{ done func(error) }

func (u *ue) system() system { return u.systems[u.inUse] }

func (u *ue) attach(domains []ident.CNDomain, done func(error)) {
	u.cancelChange()
	u.system().attach(domains, done)
	u.considerSystems()
}

func (u *ue) detach(domains []ident.CNDomain, switchOff bool, done func(error)) {
	u.cancelChange()
	u.pinned = u.pinned && len(domains) > 0
	u.system().detach(domains, switchOff, done)
}

// attachIn attaches in a system that a command names, and keeps to it until a detach.
func (u *ue) attachIn(to System, domains []ident.CNDomain, done func(error)) {
	switch {
	case u.systems[to] == nil:
		done(fmt.Errorf("the UE does not speak %v: add it to the setting systems", to))
	case to == LTE && len(domains) > 0:
		done(errNoDomains)
	case to == u.inUse:
		u.pinned = true
		u.attach(domains, done)
	default:
		u.pinned = true
		u.changeTo(to, domains, done)
	}
}

// changeTo detaches from the system in use, and then attaches in another.
func (u *ue) changeTo(to System, domains []ident.CNDomain, done func(error)) {
	u.cancelChange()
	c := &change{done}
	u.change = c
	u.system().detach(nil, false, func(error) { // a local detach will do
		if u.change == c {
			u.change, u.inUse = nil, to
			u.node.env.Log.Info("system-selected", "imsi", u.ip.IMSI, "system", to.String())
			u.attach(domains, done)
		}
	})
}

func (u *ue) cancelChange() {
	if c := u.change; c != nil && c.done != nil {
		c.done(errors.New("another command came before the UE could change system"))
	}
	u.change = nil
}

// considerSystems makes a UE that is not registered turn, after searchTime, to
// the most preferred system that has a cell. One that is registered moves only
// if its own system has none.
func (u *ue) considerSystems() {
	if len(u.node.cfg.Systems) == 1 || u.search.Running() {
		return
	}
	u.search = u.node.env.Loop.After(searchTime, func() {
		preferred := u.node.cfg.Systems
		i := slices.IndexFunc(preferred, func(s System) bool { return u.systems[s].hasCell() })
		switch s := u.system(); {
		case i < 0 || preferred[i] == u.inUse || u.pinned || u.change != nil || u.moving:
		case s.isWanted() && !s.isRegistered():
			u.changeTo(preferred[i], nil, nil)
		case s.canLeave() && !s.hasCell():
			u.reselect(preferred[i], nil)
		}
	})
}
