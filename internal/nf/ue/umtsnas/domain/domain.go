// Package domain is what MM and GMM do alike, each for its own core network
// domain (TS 24.008 clause 4), and EMM does not: the signalling connection over
// UTRAN, the temporary identity, the key set and UMTS authentication.
package domain

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

// Shared is what the two domains of one UE have in common, beyond mobility.Equipment.
type Shared struct {
	Config *Config
	// EPSCapability is nil unless the UE speaks LTE too.
	EPSCapability eps.UENetworkCapability
	// APN and PDNType are those of the first PDP context.
	APN     ident.APN
	PDNType iphost.PDNType
	Access  utra.Access
}

// Protocol is MM or GMM, as its Domain sees it.
type Protocol interface {
	mobility.Protocol
	// ConnectionEnded follows every end of the connection, and fails the
	// procedure that was using it. why is a utra.Release unless the UE ended it.
	ConnectionEnded(why error)
	// EnteredArea says that the UE is in another location or routing area.
	EnteredArea()
	// KeysTaken follows each security mode command. first is true for that of a new connection.
	KeysTaken(first bool)
	// SwitchOffDelivered says that the RNC has the message of a switch-off.
	SwitchOffDelivered()
}

// Domain is one UE's dealings with one domain.
type Domain struct {
	mobility.Entity
	Record
	*Shared
	Timers *Timers
	ID     ident.CNDomain
	// Other is the same UE's other domain.
	Other    *Domain
	protocol Protocol

	// Area is that of the last cell that the UE had. The CS domain leaves the RAC zero.
	Area ident.RAI
	// SwitchingOff says that the detach under way waits for no answer.
	SwitchingOff bool
	conn         connection
	keyOrigin    keyOrigin
}

// ErrNewArea ends a procedure that must start again in another area.
const ErrNewArea mobility.Failure = "the UE has entered another area"

// New returns a domain in which the UE is not registered.
func New(e *mobility.Equipment, s *Shared, id ident.CNDomain, p Protocol) *Domain {
	return &Domain{Entity: mobility.NewEntity(e, p, id.String()), Shared: s, Timers: &s.Config.Timers, ID: id, protocol: p}
}

// Cell returns the UE's cell, if it offers the domain.
func (d *Domain) Cell() (utra.Cell, bool) {
	cell, ok := d.Access.Cell()
	return cell, ok && (d.ID == ident.CSDomain && cell.CS || d.ID == ident.PSDomain && cell.PS)
}

// CellChanged implements utra.NAS for this domain.
func (d *Domain) CellChanged() {
	cell, ok := d.Cell()
	if d.ID == ident.CSDomain {
		cell.RAI.RAC = 0
	}
	if ok && cell.RAI != d.Area {
		d.Area = cell.RAI
		d.ResetAttempts()
		d.protocol.EnteredArea()
	}
	d.Advance()
}
