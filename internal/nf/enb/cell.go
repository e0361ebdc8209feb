package enb

import (
	"cmp"
	"log/slog"
	"math/bits"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/iface/ran"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/transport/air"
)

// cellInfo is what identifies a cell, here or at a neighbour.
type cellInfo struct {
	nexthop.Cell
	ecgi ident.ECGI
	tai  ident.TAI
}

// info fills in the defaults of a configured cell.
func (c NeighbourConfig) info(plmn ident.PLMN) cellInfo {
	identity := c.ENB.Cell(cmp.Or(c.Cell, 1))
	return cellInfo{
		Cell: nexthop.Cell{PCI: c.PCI, EARFCN: cmp.Or(c.EARFCN, defaultEARFCN), Identity: identity},
		ecgi: ident.ECGI{PLMN: plmn, Cell: identity},
		tai:  ident.TAI{PLMN: plmn, TAC: cmp.Or(c.TAC, 1)},
	}
}

// cell is one air socket and the UEs on it.
type cell struct {
	*ran.Air
	cellInfo
	enb   *ENB
	band  uint8
	level air.Level
	epoch uint32

	ues      node.Table[ident.CRNTI, ue]
	lastRNTI ident.CRNTI
	// terminals treats all the cell's UEs as one peer, so that an extension which they lack is reported once.
	terminals *extension.Peer

	barred bool
	tag    uint8 // systemInfoValueTag
}

func (e *ENB) startCell(index int, cfg CellConfig) (c *cell, err error) {
	c = &cell{
		cellInfo:  NeighbourConfig{PCI: cfg.PCI, EARFCN: cfg.EARFCN, ENB: e.cfg.ID, Cell: uint8(index + 1), TAC: cfg.TAC}.info(e.cfg.PLMN),
		enb:       e,
		band:      cmp.Or(cfg.Band, defaultBand),
		level:     cmp.Or(cfg.Signal, defaultSignal),
		epoch:     uint32(e.env.Rand.Uint64()) | 1,
		barred:    true,
		terminals: e.extensions.Add(slog.Any("cell", cfg.PCI)),
		// Wireshark knows a UE by its C-RNTI alone, so each cell starts far from the others.
		lastRNTI: ident.CRNTI(bits.Reverse16(uint16(cfg.PCI))),
	}
	address := cmp.Or(cfg.Air, netip.AddrPortFrom(e.cfg.Address, defaultAirPort+uint16(index)))
	if c.Air, err = ran.ListenAir(e.env, address, c.receive); err != nil {
		return nil, err
	}
	c.Broadcast(c.sendSystemInformation)
	return c, nil
}

func (c *cell) sendFrame(to netip.AddrPort, f air.Frame) {
	f.Direction = air.Downlink
	c.Send(to, f.Append(c.Buffer()))
}

func (c *cell) receive(from netip.AddrPort, datagram []byte) {
	if !air.IsFrame(datagram) {
		c.receiveSignal(from, datagram)
		return
	}
	f, err := air.ParseFrame(datagram)
	switch u := c.ues.Get(f.RNTI); {
	case err != nil || f.Direction != air.Uplink:
		c.enb.env.Discard("air", "malformed", "from", from, "cause", err)
	case u == nil || u.cell != c || u.rnti != f.RNTI: // late frames after a release or handover
	case u.address != from:
		c.enb.env.Discard("air", "wrong_address", "from", from, "rnti", f.RNTI)
	case f.Channel == air.CCCH:
		u.receiveCCCH(f.PDU)
	case u.link != nil:
		u.link.Receive(f)
	}
}

func (c *cell) receiveSignal(from netip.AddrPort, datagram []byte) {
	switch s, err := air.ParseSignal(datagram); {
	case err != nil:
		c.enb.env.Discard("air", "malformed", "from", from, "cause", err)
	case (s.Kind == air.Listen || s.Kind == air.Acquire) && c.Hear(from):
		if s.Kind == air.Acquire {
			c.sendSystemInformation(from)
		}
		c.SendSignal(from, air.Signal{Kind: air.Sync, Token: c.epoch, PCI: c.PCI, EARFCN: c.EARFCN, Level: c.level, Tag: c.tag})
	case s.Kind == air.Preamble:
		c.answerPreamble(from, s)
	case s.Kind == air.Check && c.ues.Get(s.RNTI) == nil:
		c.SendSignal(from, air.Signal{Kind: air.Unknown, RNTI: s.RNTI})
	}
}

// answerPreamble gives a new UE a C-RNTI, or lets in one that a handover sent here.
func (c *cell) answerPreamble(from netip.AddrPort, s air.Signal) {
	if s.RNTI == 0 {
		if u := c.enb.newUE(c); u != nil {
			u.address, s.RNTI = from, u.rnti
			u.limitState(accessTime, func() { u.drop(causeUELost) })
		}
	} else if u := c.ues.Get(s.RNTI); u == nil || !u.handoverAccess(c, s.RNTI, from) {
		return
	}
	if s.RNTI != 0 {
		c.SendSignal(from, air.Signal{Kind: air.Grant, Token: s.Token, RNTI: s.RNTI})
	}
}

// reserveRNTI allocates C-RNTIs in turn, so that each is reused as late as possible.
func (c *cell) reserveRNTI(u *ue) (ident.CRNTI, bool) {
	// Keeping a tenth free keeps the search short.
	if c.ues.Len() >= (lastRNTI-firstRNTI)/10*9 {
		return 0, false
	}
	for {
		if c.lastRNTI++; c.lastRNTI < firstRNTI || c.lastRNTI > lastRNTI {
			c.lastRNTI = firstRNTI
		}
		if c.ues.Get(c.lastRNTI) == nil {
			c.ues.Put(c.lastRNTI, u)
			return c.lastRNTI, true
		}
	}
}

func (c *cell) broadcast(to []netip.AddrPort, channel air.Channel, m rrc.Message) {
	pdu, err := rrc.Encode(m)
	if err != nil {
		c.enb.env.Discard("rrc", "not_sent", "cause", err)
		return
	}
	for _, l := range to {
		c.sendFrame(l, air.Frame{Channel: channel, PDU: pdu})
	}
}

func (e *ENB) cellWithPCI(pci ident.PCI) *cell {
	return node.Find(e.cells, func(c *cell) bool { return c.PCI == pci })
}

func (e *ENB) cellWithECGI(ecgi ident.ECGI) *cell {
	return node.Find(e.cells, func(c *cell) bool { return c.ecgi == ecgi })
}
