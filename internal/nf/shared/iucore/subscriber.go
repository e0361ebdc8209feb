package iucore

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security/utran"
)

// Subscriber is what a node holds for one IMSI (TS 23.008).
type Subscriber struct {
	IMSI ident.IMSI
	// Keys is the latest key set, which the UE names in its next request.
	Keys         utran.KeySet
	Subscription s6a.Subscription
	Conn         *Conn // nil while idle
	User         User

	core           *Core
	registered     bool
	atHSS          bool   // the HSS knows that this node serves it
	hssResets      uint16 // the node's count when the HSS last heard
	spent          bool   // see SpendKeys
	retained       bool   // see KeysRetained
	withdrawn      bool   // see KeysWithdrawn
	tmsi           registration.TMSI[ident.TMSI]
	area, lastSeen ident.RAI
	guard          detachauth.Guard

	jobs         procedure.Queue[*Procedure]
	reachability registration.Reachability
	paging       *loop.Timer
	dismissal    *loop.Timer
}

// Admit returns the record for an IMSI that has been proved, and makes one if need be.
func (n *Core) Admit(imsi ident.IMSI) (*Subscriber, error) {
	if s := n.byIMSI[imsi]; s != nil {
		return s, nil
	}
	if len(n.byIMSI) >= n.cfg.MaxUEs {
		return nil, fmt.Errorf("the node holds max-ues (%d) contexts", n.cfg.MaxUEs)
	}
	s := &Subscriber{core: n, IMSI: imsi}
	s.User = n.domain.NewUser(s)
	n.byIMSI[imsi] = s
	s.startIdleTimer()
	return s, nil
}

// Registered reports whether the UE is attached. s may be nil.
func (s *Subscriber) Registered() bool { return s != nil && s.registered }

// Area returns where the UE last registered.
func (s *Subscriber) Area() ident.RAI { return s.area }

// KeysInUse returns the key set that the RNC has, or the zero value while the UE is idle.
func (s *Subscriber) KeysInUse() utran.KeySet {
	if s.Conn == nil {
		return utran.KeySet{}
	}
	return s.Conn.inUse
}

// Register marks the UE as attached in an area.
func (s *Subscriber) Register(area ident.RAI) {
	if !s.registered {
		s.registered = true
		s.core.registered++
	}
	s.area, s.lastSeen = area, area
	s.startIdleTimer()
}

// Detach ends a registration without a NAS message. The TMSI and keys stay
// until the purge timer ends, so that the UE can return without a challenge.
func (s *Subscriber) Detach(by string, attrs ...any) {
	if !s.registered {
		return
	}
	s.Info("detached", append([]any{"by", by}, attrs...)...)
	s.registered, s.guard = false, detachauth.Guard{}
	s.core.registered--
	s.dismissal.Stop()
	s.User.Deregistered()
	s.abortJobs(ErrDetached)
	s.startIdleTimer()
	s.Conn.Wake()
}

func (s *Subscriber) connected() {
	s.core.supervisor.Stop(&s.reachability)
	s.stopPaging("success")
	s.Info("connected", "rnc", int(s.Conn.rnc.id.RNC))
	if s.core.Serves(s.Conn.Area.LAI()) {
		s.lastSeen = s.Conn.Area
	}
}

func (s *Subscriber) disconnected(why error) {
	s.Info("idle", "cause", why.Error())
	s.User.Disconnected(why)
	s.startIdleTimer()
	s.core.Env.Loop.Post(s.page) // for the jobs that are left
}

// startIdleTimer supervises a UE that has no connection (TS 23.060 6.2.3, TS 23.012 3.6.1.3).
func (s *Subscriber) startIdleTimer() {
	switch {
	case s.Conn != nil:
	case s.registered:
		s.core.supervisor.Idle(&s.reachability, s)
	default:
		s.core.supervisor.Detached(&s.reachability, s, s.withdrawn)
	}
}

// Forget detaches the subscriber and removes it from the tables.
func (s *Subscriber) Forget(by string) {
	if s.Detach(by); s.Conn != nil {
		s.Conn.Release(ErrDetached)
	}
	s.core.supervisor.Stop(&s.reachability)
	s.core.tmsis.Release(s.tmsi)
	delete(s.core.byIMSI, s.IMSI)
}

// Info logs an event.
func (s *Subscriber) Info(event string, attrs ...any) { s.core.info(s.IMSI, event, attrs) }

// Warn logs a refusal or a failure.
func (s *Subscriber) Warn(event string, cause error, attrs ...any) {
	s.core.warn(s.IMSI, event, cause, attrs)
}

func (n *Core) info(imsi ident.IMSI, event string, attrs []any) {
	n.Env.Log.Info(event, append([]any{"imsi", string(imsi)}, attrs...)...)
}

func (n *Core) warn(imsi ident.IMSI, event string, cause error, attrs []any) {
	n.Env.Log.Warn(event, append([]any{"imsi", string(imsi), "cause", cause.Error()}, attrs...)...)
}
