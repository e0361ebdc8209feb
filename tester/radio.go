package tester

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
)

// Radio is an LTE UE as an eNB sees it on the air link. RLC and PDCP run by themselves, and the
// script plays RRC (TS 36.331). [Expect] and Send name a message by its innermost
// type, such as [lterrc.RRCConnectionSetupR8IEs]. A message that fails its integrity check fails the script.
type Radio struct {
	Inbox[RRCMessage]
	// Cell and SIB1 describe the cell that it camps on, and RNTI is its identity there.
	Cell nexthop.Cell
	SIB1 *lterrc.SystemInformationBlockType1
	RNTI ident.CRNTI
	// Chain gives its K_eNB. The script sets it before security starts, and before a key change.
	Chain nexthop.UE
	// CellBound says that it accepts cell-bound keys.
	CellBound bool
	// Transaction is that of the last message read, and goes in the next one sent.
	Transaction lterrc.RRCTransactionIdentifier
	// Packets holds what has come on the data bearers.
	Packets [][]byte
	// Deaf makes it hear nothing, so that RLC acknowledges nothing.
	Deaf bool

	side    lteuu.Side
	socket  node.UDPSocket
	cell    netip.AddrPort
	signals []air.Signal
	link    *lteuu.Link
	last    pdcp.Received
}

// RRCMessage is an RRC message that a [Radio] has received.
type RRCMessage struct {
	Transaction lterrc.RRCTransactionIdentifier
	Body        per.Value

	received pdcp.Received
}

// NewRadio returns a UE that camps on the cell at an address.
func NewRadio(n *Network, cell netip.AddrPort) *Radio {
	n.Helper()
	local := node.LocalFor([]netip.AddrPort{cell})
	r := &Radio{Inbox: newInbox[RRCMessage](n, "the UE"), side: lteuu.Side{Env: n.host("ue", local.Addr()), Role: security.UE}}
	var err error
	r.socket, err = r.side.Env.Net.ListenUDP(local, r.receive)
	n.keep(r.socket, err)
	r.Camp(cell)
	return r
}

// Camp leaves the present cell, and reads a cell's system information. For a while it then hears paging.
func (r *Radio) Camp(cell netip.AddrPort) {
	r.Helper()
	if r.link != nil {
		r.link.Suspend()
	}
	r.cell, r.SIB1 = cell, nil
	sync := r.signal(air.Signal{Kind: air.Acquire}, air.Sync)
	r.Cell = nexthop.Cell{PCI: sync.PCI, EARFCN: sync.EARFCN}
	r.Until("SIB1", func() bool { return r.SIB1 != nil })
}

// Access runs random access, with the C-RNTI of a handover command, or with 0 to be given one.
func (r *Radio) Access(rnti ident.CRNTI) {
	r.Helper()
	r.RNTI = r.signal(air.Signal{Kind: air.Preamble, Token: uint32(r.side.Env.Rand.Uint64()), RNTI: rnti}, air.Grant).RNTI
}

func (r *Radio) signal(s air.Signal, answer air.Kind) air.Signal {
	r.Helper()
	r.signals = nil
	r.socket.Send(r.cell, s.Append(nil))
	answers := func(s air.Signal) bool { return s.Kind == answer }
	r.Until("an answer from the cell at "+r.cell.String(), func() bool { return slices.ContainsFunc(r.signals, answers) })
	return r.signals[slices.IndexFunc(r.signals, answers)]
}

func (r *Radio) receive(from netip.AddrPort, datagram []byte) {
	if from != r.cell || r.Deaf {
		return
	}
	if s, err := air.ParseSignal(datagram); err == nil && !air.IsFrame(datagram) {
		r.signals = append(r.signals, s)
		return
	}
	switch f, err := air.ParseFrame(datagram); {
	case err != nil:
		r.put(datagram, RRCMessage{}, err)
	case f.RNTI != 0 && f.RNTI != r.RNTI: // for a connection that it has left
	case f.Channel != air.SRB && f.Channel != air.DRB:
		r.receiveRRC(f.Channel, pdcp.Received{SDU: slices.Clone(f.PDU)})
	case r.link != nil:
		r.link.Receive(f)
	}
}

func (r *Radio) receiveRRC(channel air.Channel, received pdcp.Received) {
	m, err := rrc.Decode(air.Downlink, channel, received.SDU)
	switch body := m.Body.(type) {
	case *rrc.MIB, *rrc.SystemInformation:
	case *rrc.SIB1:
		r.SIB1 = body
	default:
		r.put(received.SDU, RRCMessage{m.Transaction, body, received}, err)
	}
}

func (r *Radio) next(want string) any {
	r.Helper()
	m := r.Inbox.next(want).(RRCMessage)
	r.Transaction, r.last = m.Transaction, m.received
	return m.Body
}

// Send sends a message: one that asks for a connection on CCCH, and any other on SRB1.
func (r *Radio) Send(body per.Value) {
	r.Helper()
	pdu, err := rrc.Encode(rrc.Message{Transaction: r.Transaction, Body: body})
	r.Must(err)
	switch body.(type) {
	case *rrc.Request, *rrc.ReestablishmentRequest:
		radioLink{r}.Transmit(air.CCCH, 0, pdu)
	default:
		r.SendBytes(pdu)
	}
}

// SendBytes sends any octets on SRB1, with the protection that is in use.
func (r *Radio) SendBytes(pdu []byte) {
	r.Helper()
	Equal(r, "whether the UE has a connection", r.link != nil, true)
	r.Must(r.link.SendRRC(pdu))
}

// SendPacket sends a packet on the radio bearer of an EPS bearer.
func (r *Radio) SendPacket(bearer ident.EBI, packet []byte) {
	r.Helper()
	Equal(r, "whether the UE has the bearer", r.link != nil && r.link.Bearer(bearer) != nil, true)
	r.link.Bearer(bearer).Send(lteuu.Packet{IP: packet})
}

// radioLink is the radio as its bearers see it.
type radioLink struct{ *Radio }

func (r radioLink) Transmit(channel air.Channel, bearer uint8, pdu []byte) {
	r.socket.Send(r.cell, air.Frame{Direction: air.Uplink, RNTI: r.RNTI, Channel: channel, Bearer: bearer, PDU: pdu}.Append(nil))
}

func (r radioLink) ReceivePacket(_ *lteuu.Data, packet []byte) {
	r.Packets = append(r.Packets, slices.Clone(packet))
}

func (r radioLink) ReceiveRRC(m pdcp.Received) { r.receiveRRC(air.SRB, m) }
func (r radioLink) RefusedRRC(why error)       { r.faultf("the UE refuses an RRC message: %w", why) }
func (radioLink) SignallingAcknowledged()      {}
func (radioLink) LinkFailed()                  {}
