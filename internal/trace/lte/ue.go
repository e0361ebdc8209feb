package lte

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// view is where something was seen.
type view uint8

const (
	onAir view = iota
	onS1
	inLog // of the UE itself
	views
)

// ue is what lasts between connections.
type ue struct {
	*verdict.UE
	contexts []*context // the newest first
	nextHops [8]*verdict.Key
	detach   auth.DetachCode
	same     *ue
}

func (u *ue) resolve() *ue {
	for u != nil && u.same != nil {
		u = u.same
	}
	return u
}

// add makes c the newest, also if it is there already.
func (u *ue) add(c *context) *context {
	u.contexts = slices.DeleteFunc(slices.Clone(u.contexts), func(other *context) bool { return other == c })
	if len(u.contexts) == maxContexts { // challenges that came to nothing must not push out the keys in use
		for i, old := range slices.Backward(u.contexts) {
			if !old.secured() && i > 0 {
				u.contexts = slices.Delete(u.contexts, i, i+1)
				break
			}
		}
	}
	u.contexts = slices.Insert(u.contexts[:min(len(u.contexts), maxContexts-1)], 0, c)
	return c
}

func (u *ue) find(fits func(*context) bool) *context {
	if i := slices.IndexFunc(u.contexts, fits); i >= 0 {
		return u.contexts[i]
	}
	return nil
}

// context is an EPS security context, with or without its keys.
type context struct {
	challenge *auth.Challenge // nil if it is not in the capture
	ck        *verdict.Key
	ksi       nassec.KSI
	kasme     security.KASME
	key       *verdict.Key
	// why says why there is no K_ASME.
	why string
	// fault is set if K_ASME is not what the specification derives.
	fault  *verdict.Finding
	proven bool // a MAC has held under it
	// recommanded says that it has had more than one security mode command.
	recommanded bool
	searches    int
	// answered says that the UE has sent a RES, and challenged which views have had the request.
	answered   bool
	challenged [views]bool
	null       nullCiphering
	tracks     [views]track
}

// track is the use of a context, as one view has seen it.
type track struct {
	started    bool // the integrity algorithm is known
	guessed    bool // the ciphering algorithm is not
	algorithms security.Algorithms
	next       [2]security.Count // by direction
	adrift     [2]bool           // messages may have been missed
}

// track borrows from another view if this one missed the security mode command.
func (c *context) track(v view) *track {
	for _, other := range c.tracks {
		if c.tracks[v].started || !other.started {
			continue
		}
		for d, next := range other.next {
			other.next[d], other.adrift[d] = next-min(next, countsAround), true
		}
		c.tracks[v] = other
	}
	return &c.tracks[v]
}

func (c *context) secured() bool {
	return slices.ContainsFunc(c.tracks[:], func(t track) bool { return t.started })
}

// next is the furthest that any view has seen a COUNT go.
func (c *context) next(d security.Direction) (count security.Count) {
	for _, t := range c.tracks {
		count = max(count, t.next[d])
	}
	return count
}

// root is what an initial K_eNB derives from (TS 33.401 7.2.6.1, 7.2.5.2.3).
type root struct {
	context *context
	count   security.Count
}

func (r root) known() bool { return r.context != nil && !r.context.kasme.IsZero() }

// session is a NAS signalling connection in one view. It outlasts handovers.
type session struct {
	view      view
	who       *ue
	serving   ident.PLMN   // zero if it is not known
	misread   ident.PLMN   // what the S1AP octets mean in the layout of NAS
	likely    []ident.PLMN // what else names a network, if serving is not known
	given     *ident.TMSI  // the latest that the MME has assigned
	context   *context
	challenge *auth.Challenge
	// root is the latest, and earlier the one before, which a message may have crossed.
	root, earlier root
	emergency     bool
	opened        bool // its first NAS message has passed
	// excusable has the identities of unchecked NAS messages that a network may take without a valid MAC.
	excusable []uint64
}

func newSession(v view) *session { return &session{view: v, who: &ue{UE: new(verdict.UE)}} }

func (s *session) ue() *ue { return s.who.resolve() }

// why says why the session has no K_ASME.
func (s *session) why() string {
	switch {
	case s.context != nil && s.context.why != "":
		return s.context.why
	case s.context != nil && !s.context.kasme.IsZero():
		return whyNoRoot
	case s.challenge != nil && !s.challenge.Genuine:
		return s.challenge.Unverified()
	case s.challenge != nil:
		return whyNoRoot
	}
	return whyNoContext
}

// is records that the session belongs to u. If its UE had no known IMSI, the two are merged.
func (s *session) is(u *ue) {
	switch before := s.ue(); {
	case before == u:
	case before.IMSI == "":
		for _, c := range slices.Backward(before.contexts) {
			u.add(c)
		}
		u.detach = cmp.Or(before.detach, u.detach)
		before.same, before.contexts = u, nil
		before.Is(u.UE)
	default: // a temporary identity has passed to someone else
		s.who, s.context = u, nil
	}
}

func (f *Follower) learnIMSI(s *session, imsi ident.IMSI) {
	if imsi == "" {
		return
	}
	u := f.byIMSI.At(imsi)
	if u == nil {
		if u = s.ue(); u.IMSI != "" {
			u = &ue{UE: new(verdict.UE)}
		}
		f.ledger.Identify(u.UE, imsi)
		f.byIMSI.Put(imsi, u)
	}
	s.is(u)
}

// present finds the session's UE from the temporary identity that it has given.
func (f *Follower) present(s *session, stmsi ident.STMSI) {
	if u := f.bySTMSI.At(stmsi).resolve(); u != nil {
		s.is(u)
	} else {
		f.assign(s, stmsi)
	}
}

func (f *Follower) assign(s *session, stmsi ident.STMSI) {
	s.ue().Resolve().Temporary = fmt.Sprint("S-TMSI ", stmsi)
	f.bySTMSI.Put(stmsi, s.ue())
}

// opening is the first NAS message of a connection, which ties the two views together.
type opening struct {
	view view
	ue   *ue
	enb  *verdict.Node
}
