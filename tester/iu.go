package tester

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
)

// CoreAddress says where an MSC or an SGSN listens on Iu.
type CoreAddress struct {
	Domain    ident.CNDomain
	M3UA      netip.AddrPort
	PointCode sccp.PointCode
}

// Iu is a peer's end of Iu. M3UA and SCCP run by themselves, and the script plays
// RANAP (TS 25.413). The inbox has the connectionless messages.
type Iu struct {
	Inbox[ranap.Message]
	Domain ident.CNDomain
	// Address is the peer's own, which it also gives for its tunnels.
	Address netip.Addr
	// Received holds every PDU that has come, on any connection or on none.
	Received [][]byte
	// Watch, if set, sees each message as it comes. The connection is nil for a connectionless one.
	Watch func(*IuConnection, ranap.Message)

	service *sigtran.Service
	remote  sigtran.Address
	opened  []*IuConnection // by the other end, until Accept
}

func newIu(n *Network, owner string, domain ident.CNDomain, cfg sigtran.Config, remote sccp.PointCode) *Iu {
	n.Helper()
	p := &Iu{Inbox: newInbox[ranap.Message](n, owner), Domain: domain, Address: cfg.Source, remote: sigtran.RANAP(remote)}
	var err error
	p.service, err = sigtran.Start(n.host(owner, cfg.Source), cfg, iuEvents{p})
	n.keep(p, err)
	return p
}

type iuEvents struct{ p *Iu }

func (iuEvents) Reachable(sccp.PointCode, bool)            {}
func (e iuEvents) Unitdata(_ sigtran.Address, data []byte) { e.p.receive(&e.p.Inbox, nil, data) }

func (e iuEvents) Accept(conn *sigtran.Conn) sigtran.ConnHandler {
	c := &IuConnection{Inbox: newInbox[ranap.Message](e.p.Network, e.p.owner), iu: e.p, conn: conn}
	e.p.opened = append(e.p.opened, c)
	return connectionEvents{c}
}

type connectionEvents struct{ c *IuConnection }

func (e connectionEvents) Receive(_ *sigtran.Conn, data []byte) {
	e.c.iu.receive(&e.c.Inbox, e.c, data)
}
func (e connectionEvents) Closed(*sigtran.Conn, error) { e.c.Closed = true }

func (p *Iu) receive(in *Inbox[ranap.Message], c *IuConnection, data []byte) {
	p.Received = append(p.Received, data)
	msg, err := ranap.Decode(data)
	in.put(data, msg, err)
	if err == nil && p.Watch != nil {
		p.Watch(c, msg)
	}
}

// Encode returns a message's PDU.
func (p *Iu) Encode(msg ranap.Message) []byte {
	p.Helper()
	data, err := ranap.Append(nil, msg)
	p.Must(err)
	return data
}

// Send sends a connectionless message.
func (p *Iu) Send(msg ranap.Message) {
	p.Helper()
	p.Must(p.service.Send(p.remote, p.Encode(msg)))
}

// SendBytes sends any octets as a connectionless message. They are lost if SCCP cannot carry them.
func (p *Iu) SendBytes(data []byte) { _ = p.service.Send(p.remote, data) }

// Connect opens a signalling connection with any first octets.
func (p *Iu) Connect(first []byte) *IuConnection {
	p.Helper()
	c := &IuConnection{Inbox: newInbox[ranap.Message](p.Network, p.owner), iu: p}
	var err error
	c.conn, err = p.service.Connect(p.remote, first, connectionEvents{c})
	p.Must(err)
	return c
}

// Accept waits for the next signalling connection that the other end opens.
func (p *Iu) Accept() *IuConnection {
	p.Helper()
	p.Until("a connection to "+p.owner, func() bool { return len(p.opened) > 0 })
	c := p.opened[0]
	p.opened = p.opened[1:]
	return c
}

// Close ends the peer's associations. It returns nil.
func (p *Iu) Close() error {
	p.service.Close()
	return nil
}

// IuConnection is either end of an Iu signalling connection.
type IuConnection struct {
	Inbox[ranap.Message]
	// ID is set on a connection that [RNC.Open] made.
	ID ranap.IuSignallingConnectionIdentifier
	// Closed says that SCCP has released it.
	Closed bool

	iu   *Iu
	conn *sigtran.Conn
}

// Send sends a message on the connection.
func (c *IuConnection) Send(msg ranap.Message) { c.SendBytes(c.iu.Encode(msg)) }

// SendBytes sends any octets on the connection. They are lost if the connection has closed.
func (c *IuConnection) SendBytes(data []byte) { _ = c.conn.Send(data) }

// SayBytes sends any octets as a NAS message.
func (c *IuConnection) SayBytes(pdu []byte) { c.Send(&ranap.DirectTransfer{NASPDU: pdu}) }

// HearBytes returns the NAS PDU of the next message, which must be a Direct Transfer or an Initial UE Message.
func (c *IuConnection) HearBytes() []byte {
	c.Helper()
	msg := c.next("a NAS message")
	if initial, ok := msg.(*ranap.InitialUEMessage); ok {
		return initial.NASPDU
	}
	return as[*ranap.DirectTransfer](c, msg).NASPDU
}

// Close releases the SCCP connection, which is the core's part after an Iu Release Complete.
func (c *IuConnection) Close() {
	c.Closed = true
	c.conn.Release()
}

// Released is an RNC's step: it completes an Iu Release Command, and requires the core to close the connection (8.5).
func (c *IuConnection) Released() {
	c.Helper()
	Expect[*ranap.IuReleaseCommand](c)
	c.Send(&ranap.IuReleaseComplete{})
	c.Until("SCCP's release", func() bool { return c.Closed })
	c.Quiet()
}

// Lose is an RNC's step: it tells the core that the radio link has failed (8.4).
func (c *IuConnection) Lose() {
	c.Helper()
	c.Send(&ranap.IuReleaseRequest{Cause: iu.RadioCause(ranap.CauseRadioNetworkRadioConnectionWithUELost)})
	c.Released()
}
