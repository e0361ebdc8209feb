package lteuu

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/spare"
)

// Data is a data radio bearer. It keeps each packet until the peer has it and
// all before it, and sends what is left again, under the same COUNTs, when it
// resumes. The receiver drops duplicates, so it needs no reordering buffer.
type Data struct {
	bearer
	EBI ident.EBI

	pdcp     pdcp.DRB
	queue    []Packet
	inFlight int
}

// Packet is an IP packet that the peer has not acknowledged.
type Packet struct {
	IP []byte
	// Count is set once the packet is Numbered, and never changes.
	Count    security.Count
	Numbered bool
}

// AddData adds a suspended bearer.
func (l *Link) AddData(id uint8, ebi ident.EBI) (*Data, error) {
	switch {
	case l.keys == nil:
		return nil, errors.New("a data bearer needs AS security")
	case len(l.Data) == MaxDataBearers:
		return nil, fmt.Errorf("a UE has at most %d data bearers", MaxDataBearers)
	case slices.ContainsFunc(l.Data, func(d *Data) bool { return d.ID == id || d.EBI == ebi }):
		return nil, fmt.Errorf("DRB %d or EPS bearer %d is in use", id, ebi)
	}
	d := &Data{bearer: bearer{link: l, channel: air.DRB, ID: id}, EBI: ebi}
	if err := d.pdcp.Init(l.side.Role, int(id), l.keys); err != nil {
		return nil, err
	}
	d.pdcp.Audit = l.side.Env.Audit
	l.Data = append(l.Data, d)
	return d, nil
}

// Remove takes the bearer off its link.
func (d *Data) Remove() {
	d.stop()
	// A copy, as the link may be going through its bearers.
	d.link.Data = slices.DeleteFunc(slices.Clone(d.link.Data), func(other *Data) bool { return other == d })
}

// Bearer returns the radio bearer of an EPS bearer, or nil.
func (l *Link) Bearer(ebi ident.EBI) *Data {
	for _, d := range l.Data {
		if d.EBI == ebi {
			return d
		}
	}
	return nil
}

// PDCP gives a handover the COUNTs to transfer.
func (d *Data) PDCP() *pdcp.DRB { return &d.pdcp }

// Unacknowledged returns the packets that a handover must forward. They are lent until the next acknowledgement.
func (d *Data) Unacknowledged() []Packet { return d.queue }

// Send queues a copy of a packet.
func (d *Data) Send(p Packet) {
	switch env := d.link.side.Env; {
	case len(p.IP) == 0 || len(p.IP) > MaxPacket:
		env.Discard("pdcp", "packet_size", "octets", len(p.IP))
	case len(d.queue) == MaxQueuedPackets:
		env.Discard("pdcp", "queue_full")
	default:
		p.IP = append(spare.Take(len(p.IP)), p.IP...)
		d.queue = append(d.queue, p)
		d.pump()
	}
}

func (d *Data) start() {
	d.upper = d
	d.pump()
}

func (d *Data) stop() {
	d.suspend()
	d.inFlight = 0
}

func (d *Data) pump() {
	for d.isRunning() && !d.link.draining() && d.inFlight < min(len(d.queue), maxPacketsInFlight) {
		if d.transmit(&d.queue[d.inFlight]) != nil {
			break // RLC is full until the next acknowledgement, or the COUNTs are spent
		}
		d.inFlight++
	}
	d.link.schedule()
}

func (d *Data) transmit(p *Packet) (err error) {
	if !p.Numbered {
		if p.Count, err = d.pdcp.Assign(); err != nil {
			return err
		}
		p.Numbered = true
	}
	side := d.link.side
	if side.sealed, err = d.pdcp.Seal(side.sealed[:0], p.Count, p.IP); err != nil {
		return err
	}
	d.link.used++
	return d.entity().Send(d.link.now(), side.sealed)
}

// Acknowledged implements rlc.Owner.
func (d *Data) Acknowledged(n int) {
	for _, p := range d.queue[:n] {
		spare.Give(p.IP)
	}
	d.queue, d.inFlight = slices.Delete(d.queue, 0, n), d.inFlight-n
	d.pump()
	d.link.checkDrained()
}

// Deliver implements rlc.Owner.
func (d *Data) Deliver(pdu []byte) {
	header := min(len(pdu), pdcp.DRBHeaderSize)
	packet, _, err := d.pdcp.Open(pdu[header:header], pdu)
	switch {
	case errors.Is(err, security.DiscardDuplicate): // expected after a handover
	case err != nil:
		d.link.side.Env.Discard("pdcp", security.DiscardReason(err), "cause", err)
	default:
		d.link.used++
		d.link.owner.ReceivePacket(d, packet)
	}
}
