// Package s6a is how an MME, an SGSN (S6d) or an MSC uses an HSS, embedded or
// remote. Each request matches a Diameter command of TS 29.272, whose clauses the
// comments cite. "MME" stands for any of the three where no other is named.
//
// Everything runs on the MME's loop. A done function is called exactly once, and
// it and the Handler's methods always run as later events, never inside a call.
package s6a

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/security/aka"
)

// HSS is a home subscriber server. Each of its errors wraps a [*Denial], ErrNoVector or ErrUnavailable.
type HSS interface {
	// SetHandler names who takes the HSS's own requests. Call it first.
	SetHandler(Handler)
	// AuthenticationInfo returns one fresh vector (5.2.3.1).
	AuthenticationInfo(req AuthenticationRequest, done func(aka.Vector, error))
	// Quintet returns one fresh UTRAN vector, for an SGSN or an MSC.
	Quintet(req AuthenticationRequest, done func(aka.Quintet, error))
	// UpdateLocation registers the MME as the one that serves a subscriber (5.2.1.1).
	UpdateLocation(req UpdateLocationRequest, done func(Subscription, error))
	// Purge says that the MME has dropped all it knew of a subscriber (5.2.1.3).
	Purge(req PurgeRequest, done func(error))
}

// Handler is the MME's side.
type Handler interface {
	// CancelLocation tells the MME that it no longer serves a subscriber (5.2.1.2).
	CancelLocation(req CancelLocationRequest)
	// InsertSubscriberData has the MME change the subscription that it holds (5.2.2.1).
	// The error is ErrUnknownSubscriber if it knows no such subscriber.
	InsertSubscriberData(imsi ident.IMSI, change func(Subscription) Subscription) error
	// Reset says that an HSS may have lost its registrations, so each UE must be registered again (5.2.4.1).
	Reset()
}

// Home is an HSS that also serves nodes in other processes. Their requests name a realm.
type Home interface {
	HSS
	// SetRemote names the way to those nodes.
	SetRemote(Remote)
	// RepeatRequests says that nodes which could not be reached may be within reach.
	RepeatRequests()
}

// Remote carries an HSS's requests to nodes in other processes.
type Remote interface {
	// CancelLocation calls done with nil once the node has answered.
	CancelLocation(to Node, req CancelLocationRequest, done func(error))
	// InsertSubscriberData does likewise.
	InsertSubscriberData(to Node, req InsertRequest, done func(error))
}

// InsertRequest gives a node the whole of a subscription that has changed (5.2.2).
type InsertRequest struct {
	IMSI         ident.IMSI
	Subscription Subscription
	// NumberWithdrawn says that the node may hold an MSISDN, and the subscription has none.
	NumberWithdrawn bool
}

// ErrNoRoute says that no connection leads to a node.
var ErrNoRoute = errors.New("no connection leads to the node")

// AuthenticationRequest asks for a vector.
type AuthenticationRequest struct {
	IMSI    ident.IMSI
	Serving ident.PLMN
	Resync  *Resync  // after a synchronisation failure
	Kind    NodeKind // of who asks; each kind's vectors have an IND of their own
}

// Resync is a USIM's AUTS and the challenge that it answered.
type Resync struct {
	RAND aka.RAND
	AUTS aka.AUTS
}

// NodeKind is a kind of serving node. A subscriber may have one of each.
type NodeKind uint8

// The kinds.
const (
	MME NodeKind = iota
	SGSN
	MSC
)

func (k NodeKind) String() string { return [...]string{"mme", "sgsn", "msc"}[k] }

// MMEName tells the MMEs of one HSS apart: Diameter's Origin-Host.
type MMEName string

// Node is a serving node as the HSS addresses it.
type Node struct {
	Kind  NodeKind
	Name  MMEName
	Realm string
}

// UpdateLocationRequest follows a successful authentication.
type UpdateLocationRequest struct {
	IMSI    ident.IMSI
	IMEISV  ident.IMEISV // may be empty
	Serving ident.PLMN
	MME     MMEName
	Realm   string // of a node in another process
	Kind    NodeKind
	// InitialAttach is not an area update. It also cancels the other packet
	// node: the SGSN for an MME, the MME for an SGSN.
	InitialAttach bool
	// SingleRegistration makes an MME's area update cancel the SGSN too.
	SingleRegistration bool
}

// Cancels says whether r ends the registration of another node, and why (5.2.1.1.3).
func (r UpdateLocationRequest) Cancels(kind NodeKind, name MMEName) (Cancellation, bool) {
	moved := MovedToOtherMME
	if kind != MME {
		moved = MovedToOtherSGSN
	}
	switch {
	case kind == r.Kind && name == r.MME, kind != r.Kind && (kind == MSC || r.Kind == MSC):
		return 0, false
	case kind == SGSN && r.Kind == MME && r.SingleRegistration:
		return moved, true
	case r.InitialAttach:
		return AttachedElsewhere, true
	default:
		return moved, kind == r.Kind
	}
}

// PurgeRequest ends the registration that MME made, if it still stands.
type PurgeRequest struct {
	IMSI ident.IMSI
	MME  MMEName
	Kind NodeKind
}

// CancelLocationRequest is for the MME that was registered.
type CancelLocationRequest struct {
	IMSI   ident.IMSI
	Reason Cancellation
}

// Cancellation is why a location is cancelled, numbered as in 7.3.24.
type Cancellation uint8

// The reasons. Only a withdrawal makes the MME send a Detach Request.
const (
	MovedToOtherMME       Cancellation = 0
	MovedToOtherSGSN      Cancellation = 1 // or, for an MSC, to another MSC
	SubscriptionWithdrawn Cancellation = 2
	MovedByIWF            Cancellation = 3 // to a node that speaks MAP
	AttachedElsewhere     Cancellation = 4
	// ReattachRequired is a withdrawal with that flag (7.3.152), as after a change of keys.
	// It has no number of its own on the wire; this one is stored.
	ReattachRequired Cancellation = 128
)

// Withdraws reports whether the node must give up all keys of the subscriber (TS 33.401 7.2.5.1).
func (c Cancellation) Withdraws() bool { return c == SubscriptionWithdrawn || c == ReattachRequired }

func (c Cancellation) String() string {
	switch c {
	case SubscriptionWithdrawn:
		return "subscription withdrawn"
	case ReattachRequired:
		return "subscription withdrawn, re-attach required"
	case AttachedElsewhere:
		return "attached through another MME"
	case MovedToOtherSGSN, MovedByIWF:
		return "moved to another node"
	default:
		return "moved to another MME"
	}
}
