package iucore

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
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

	core       *Core
	registered bool
	atHSS      bool   // the HSS knows that this node serves it
	hssResets  uint16 // the node's count when the HSS last heard
	spent      bool   // see SpendKeys
	retained   bool   // see KeysRetained
	withdrawn  bool   // see KeysWithdrawn
	// tmsi is the identity that the UE has confirmed, and offered one that it may
	// have been given. Both are valid (TS 24.008 4.3.1.5); zero is none.
	tmsi, offered  ident.TMSI
	area, lastSeen ident.RAI
	guard          detachauth.Guard

	jobs        procedure.Queue[*Procedure]
	timer       *loop.Timer // mobile reachable, implicit detach or purge
	paging      *loop.Timer
	dismissal   *loop.Timer
	unreachable bool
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
	s.registered, s.unreachable, s.guard = false, false, detachauth.Guard{}
	s.core.registered--
	s.dismissal.Stop()
	s.User.Deregistered()
	s.abortJobs(ErrDetached)
	s.startIdleTimer()
	s.Conn.Wake()
}

func (s *Subscriber) connected() {
	s.timer.Stop()
	s.stopPaging("success")
	s.unreachable = false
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
	n := s.core
	switch {
	case s.Conn != nil:
	case !s.registered && s.withdrawn:
		n.Env.Loop.Restart(&s.timer, 0, s.purge)
	case !s.registered:
		n.Env.Loop.Restart(&s.timer, n.timers.Purge, s.purge)
	default:
		n.Env.Loop.Restart(&s.timer, n.domain.MobileReachable, func() {
			s.unreachable = true
			s.Info("unreachable")
			s.timer = n.Env.Loop.After(n.timers.ImplicitDetach, func() { s.Detach("implicit") })
		})
	}
}

// Forget detaches the subscriber and removes it from the tables.
func (s *Subscriber) Forget(by string) {
	if s.Detach(by); s.Conn != nil {
		s.Conn.Release(ErrDetached)
	}
	s.timer.Stop()
	delete(s.core.byTMSI, s.tmsi)
	delete(s.core.byTMSI, s.offered)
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
