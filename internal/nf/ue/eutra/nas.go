// Package eutra is a UE's LTE access stratum: cell selection, RRC (TS 36.331),
// PDCP and RLC. One Radio serves all the Terminals of a process.
package eutra

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/security"
)

// NAS is the layer above a terminal. Its methods are never called from inside a
// call to the terminal's Access, so each may use the Access freely.
type NAS interface {
	// CellChanged says that Access.Cell has a new answer: after cell selection,
	// handover or re-establishment, or when no cell is left.
	CellChanged()
	// Paged says that an idle terminal heard its S-TMSI, or its IMSI.
	Paged(byIMSI bool)
	// PagedForCall is Paged for the CS domain.
	PagedForCall(byIMSI bool)
	// Connected says that the message given to Connect is on its way.
	Connected()
	// Released reports the end of a connection or of the attempt at one, unless Disconnect ended it.
	Released(why Release)
	// ReceiveNAS is given a downlink message to keep. The messages of an RRC
	// reconfiguration come after its bearers are ready.
	ReceiveNAS(pdu []byte)
	// BearersChanged says that Access.Bearers has a new answer while connected.
	// It follows the messages of the same reconfiguration.
	BearersChanged()
	// ReceivePacket is given a downlink IP packet, which it must not keep.
	ReceivePacket(bearer ident.EBI, packet []byte)
	// RootKey returns the K_ASME of the current context, and the uplink NAS COUNT
	// that K_eNB derives from (TS 33.401 7.2.6.2, 7.2.9.2). It is asked at the AS
	// security mode command and at a key change on the fly.
	RootKey() (key security.KASME, count security.Count, ok bool)
}

// Access is what NAS can ask of its terminal.
type Access interface {
	// Cell returns the cell that the terminal camps on or is connected to.
	Cell() (cell Cell, ok bool)
	// SetSTMSI sets the identity that the terminal is paged by; nil for none.
	SetSTMSI(id *ident.STMSI)
	// Connect sets up an RRC connection and sends an initial NAS message on it.
	// The terminal must be idle.
	Connect(request Request, pdu []byte)
	// SendNAS sends a message on the connection. Messages that a handover or a
	// re-establishment interrupts are sent again, so one may arrive twice. It keeps pdu.
	SendNAS(pdu []byte)
	// Flush calls done once the eNB has acknowledged all NAS messages, or the
	// connection has ended, for whatever reason.
	Flush(done func())
	// Bearers returns the EPS bearers that have a radio bearer, in rising order.
	Bearers() []ident.EBI
	// SendPacket copies an IP packet, and reports whether the bearer exists.
	SendPacket(bearer ident.EBI, packet []byte) bool
	// Disconnect drops the connection, or the attempt at one, without signalling.
	Disconnect()
}

// Cell is what NAS knows of a cell.
type Cell struct {
	TAI ident.TAI `json:"tai"`
	PCI ident.PCI `json:"pci"`
}

// Request is what RRC needs from NAS to connect (TS 24.301 5.3.1.1, Annex D).
type Request struct {
	Cause Cause
	// STMSI is given when the UE is registered in the cell's tracking area, and
	// otherwise RegisteredMME if it has a GUTI.
	STMSI         *ident.STMSI
	RegisteredMME *ident.GUMMEI
}

// Cause is why a UE connects.
type Cause uint8

// Establishment causes.
const (
	Signalling Cause = iota
	Data
	PagingResponse
	Emergency
)

// Release is why a connection ended.
type Release string

// The ways that a connection ends.
const (
	// ReleasedByNetwork is an ordinary RRC connection release.
	ReleasedByNetwork Release = "released by the network"
	// LoadBalancing asks for a tracking area update without the registered MME.
	LoadBalancing Release = "released for load balancing"
	// Redirected sends the UE to UMTS.
	Redirected Release = "redirected to UMTS"
	// NotEstablished means that the initial message was never sent.
	NotEstablished Release = "connection not established"
	// ConnectionFailure asks for NAS recovery (TS 24.301 5.5.3.2.2 i).
	ConnectionFailure Release = "RRC connection failure"
)
