package domain

import (
	"time"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security/aka"
)

// Link is the state of a signalling connection.
type Link uint8

// The states.
const (
	Idle Link = iota
	Connecting
	Connected
)

// Connection is the domain's signalling connection, and all that ends with it.
type Connection struct {
	Link Link
	// Secured says that the domain has started integrity protection.
	Secured   bool
	Challenge mobility.Challenge
	// answered is the RAND of the last good challenge, and confirmed that of the last
	// that a security mode command has followed. Each may be nil.
	answered, confirmed *aka.RAND
	// sequence is V(SD) of TS 24.007 11.2.3.2.3.
	sequence uint8
	// unused is T3240 or T3340.
	unused *loop.Timer
}

// Released is an end of the connection that the access stratum reported.
type Released utra.Release

func (r Released) Error() string { return string(r) }

// Initiate sends a message on the connection, or as the initial message of a new one.
func (d *Domain) Initiate(cause utra.Cause, m umts.Message) {
	if numbered, ok := m.(umts.Sequenced); ok {
		*numbered.SendSequence(), d.Conn.sequence = d.Conn.sequence, (d.Conn.sequence+1)%4
	}
	pdu, err := umts.Encode(m)
	switch {
	case err != nil:
		d.Warn("not-sent", err)
	case d.Conn.Link == Idle:
		d.Conn.Link = Connecting
		d.Access.Connect(d.ID, cause, pdu)
	default:
		d.Access.SendNAS(d.ID, pdu)
	}
}

// Send sends a message on the connection, if there is one.
func (d *Domain) Send(m umts.Message) {
	if d.Conn.Link != Idle {
		d.Initiate(utra.Signalling, m)
	}
}

// Connected is the domain's share of utra.NAS.
func (d *Domain) Connected() {
	if d.Conn.Link == Connecting {
		d.Conn.Link = Connected
		d.Advance()
	}
}

// Released is the domain's share of utra.NAS.
func (d *Domain) Released(why utra.Release) {
	if d.Conn.Link != Idle {
		d.ended(Released(why))
		d.Advance()
	}
}

// Abandon releases the connection locally, and fails what was using it.
func (d *Domain) Abandon(why error) {
	if d.Conn.Link != Idle {
		d.Access.Disconnect(d.ID)
	}
	d.ended(why)
}

func (d *Domain) ended(why error) {
	d.Conn.unused.Stop()
	d.Conn.Challenge.Stop()
	d.Conn, d.inUse = Connection{}, nil
	d.protocol.ConnectionEnded(why)
}

// AwaitRelease runs T3240 or T3340 while the connection has no use, and
// releases it if the network does not (4.4.4.8, 4.7.1.9).
func (d *Domain) AwaitRelease(unused bool, wait time.Duration) {
	switch c := &d.Conn; {
	case !unused || c.Link != Connected || c.Challenge.Deadline.Running():
		c.unused.Stop()
	case !c.unused.Running():
		d.Start(&c.unused, wait, func() { d.Abandon(Failure("the network did not release the connection")) })
	}
}
