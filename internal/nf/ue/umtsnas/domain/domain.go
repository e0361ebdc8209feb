// Package domain is what MM and GMM do alike, each for its own core network
// domain (TS 24.008 clause 4): the signalling connection, the temporary
// identity, the key set, authentication, and holding back after a refusal.
package domain

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// Equipment is the rest of the UE, as both domains see it.
type Equipment struct {
	Env         *node.Env
	Config      *Config
	Termination mobility.Termination
	IMSI        ident.IMSI
	IMEISV      ident.IMEISV
	USIM        *aka.USIM
	IP          *iphost.Host
	// EPSCapability is nil unless the UE speaks LTE too.
	EPSCapability eps.UENetworkCapability
	// APN and PDNType are those of the first PDP context.
	APN     ident.APN
	PDNType iphost.PDNType
	// Admit calls start, now or later, when it is this UE's turn to register.
	Admit func(start func())
	// Save stores both domains and the USIM's state, and calls done, now or
	// later, once they would outlast the process.
	Save   func(done func(error))
	Access utra.Access
}

// Protocol is MM or GMM, as its Domain sees it.
type Protocol interface {
	// Advance starts whatever is needed and may be done now. It ends every event.
	Advance()
	// ConnectionEnded follows every end of the connection, and fails the
	// procedure that was using it. why is a Released unless the UE ended it.
	ConnectionEnded(why error)
	// StartProcedureTimer starts the timer of the running procedure, if any.
	StartProcedureTimer()
	// EnteredArea says that the UE is in another location or routing area.
	EnteredArea()
	// Deregister ends the registration and all that depends on it.
	Deregister(by Initiator, why error)
}

// Domain is one UE's dealings with one domain.
type Domain struct {
	*Equipment
	Timers *Timers
	ID     ident.CNDomain
	// Other is the same UE's other domain.
	Other    *Domain
	protocol Protocol

	// Wanted is whether the user wants the UE registered.
	Wanted bool
	// Indicating says that an IMSI detach is under way.
	Indicating bool
	Conn       Connection
	// Area is that of the last cell that the UE had. The CS domain leaves the RAC zero.
	Area ident.RAI
	// ProcedureTimer supervises the procedure that the UE has started.
	ProcedureTimer *loop.Timer
	NetworkName    string

	registration
	keys
	restraint
}

// New returns a domain in which the UE is not registered.
func New(e *Equipment, id ident.CNDomain, p Protocol) *Domain {
	return &Domain{Equipment: e, Timers: &e.Config.Timers, ID: id, protocol: p}
}

// Advance lets the protocol act on what has changed.
func (d *Domain) Advance() { d.protocol.Advance() }

// Cell returns the UE's cell, if it offers the domain.
func (d *Domain) Cell() (utra.Cell, bool) {
	cell, ok := d.Access.Cell()
	return cell, ok && (d.ID == ident.CSDomain && cell.CS || d.ID == ident.PSDomain && cell.PS)
}

// CellChanged is the domain's share of utra.NAS.
func (d *Domain) CellChanged() {
	cell, ok := d.Cell()
	if d.ID == ident.CSDomain {
		cell.RAI.RAC = 0
	}
	if ok && cell.RAI != d.Area {
		d.Area, d.Attempts = cell.RAI, 0
		d.Retry.Stop()
		d.protocol.EnteredArea()
	}
	d.Advance()
}

// Start runs a timer. expired may be nil for a timer that only holds something back.
func (d *Domain) Start(slot **loop.Timer, after time.Duration, expired func()) {
	d.Env.Loop.Restart(slot, after, func() {
		if expired != nil {
			expired()
		}
		d.Advance()
	})
}

// Answer ends a wait.
func (d *Domain) Answer(w *mobility.Waiters, err error) { w.Answer(d.Env.Loop, err) }

// Info logs an event.
func (d *Domain) Info(event string, attrs ...any) { d.Env.Log.Info(event, d.about(attrs)...) }

// Warn logs a refusal or a failure.
func (d *Domain) Warn(event string, cause error, attrs ...any) {
	d.Env.Log.Warn(event, d.about(append([]any{"cause", cause.Error()}, attrs...))...)
}

// Discard counts and logs a dropped message.
func (d *Domain) Discard(reason error, attrs ...any) {
	d.Env.Discard("nas", security.DiscardReason(reason), d.about(attrs)...)
}

func (d *Domain) about(attrs []any) []any {
	return append([]any{"imsi", d.IMSI, "domain", d.ID.String()}, attrs...)
}

// Failure is why a procedure failed, in words.
type Failure string

func (f Failure) Error() string { return string(f) }

// Failures that both domains have.
const (
	ErrDetached    Failure = "the UE was told to detach"
	ErrReattached  Failure = "the UE was told to attach before it could detach"
	ErrNotAttached Failure = "the UE is not attached"
	ErrNewArea     Failure = "the UE has entered another area"
)

// Expired is the failure of a procedure whose timer ran out.
func Expired(timer string) error {
	return Failure("no answer from the network (" + timer + " expired)")
}

// Initiator is who ended a registration, a call or a PDP context.
type Initiator string

// The initiators.
const (
	ByUE      Initiator = "ue"
	ByNetwork Initiator = "network"
	Locally   Initiator = "local" // the UE, without a word to the network
)
