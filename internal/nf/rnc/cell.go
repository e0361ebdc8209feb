package rnc

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/ran"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

// cell is one air socket, and its common channels.
type cell struct {
	*ran.Air
	rnc  *RNC
	psc  ident.PSC
	sai  ident.SAI
	info rrc.SystemInformation
	sync air.Signal

	common umtsrlc.UM // downlink CCCH
	pages  []*rrc.Paging
	paging *loop.Timer // runs while PCCH is busy
}

func (r *RNC) startCell(index int, cfg CellConfig) (err error) {
	lac := cmp.Or(cfg.LAC, 1)
	c := &cell{
		rnc: r, psc: cfg.PSC,
		sai: ident.SAI{PLMN: r.cfg.PLMN, LAC: lac, SAC: cmp.Or(cfg.SAC, 1)},
		info: rrc.SystemInformation{
			RAI:  ident.RAI{PLMN: r.cfg.PLMN, LAC: lac, RAC: cmp.Or(cfg.RAC, 1)},
			Cell: rrc.CellIdentity(r.cfg.ID)<<16 | rrc.CellIdentity(index+1), URA: cmp.Or(cfg.URA, 1),
			Domains: [2]bool{r.cores[0] != nil, r.cores[1] != nil}, T3212: r.cfg.T3212, IMSIAttach: true,
			Barred: true, MinLevel: minLevel, T302: r.cfg.Timers.T302, N302: n302, T305: r.cfg.Timers.T305,
		},
		sync: air.Signal{
			Kind: air.Sync, Token: r.random.Uint32() | 1, PCI: ident.PCI(cfg.PSC),
			EARFCN: ident.EARFCN(cmp.Or(cfg.UARFCN, defaultUARFCN)), Level: cmp.Or(cfg.Signal, defaultSignal),
		},
	}
	address := cmp.Or(cfg.Air, netip.AddrPortFrom(r.cfg.Address, defaultAirPort+uint16(index)))
	if c.Air, err = ran.ListenAir(r.env, address, c.receive); err != nil {
		return err
	}
	r.cells = append(r.cells, c)
	c.Broadcast(c.announce)
	return nil
}

// openCells lifts the bar when every core has answered, or a while after the first.
func (r *RNC) openCells() {
	open := func() {
		for _, c := range r.cells {
			if c.info.Barred {
				c.info.Barred = false
				c.announceChange()
			}
		}
	}
	if !slices.ContainsFunc(r.cores[:], func(c *core) bool { return c != nil && !c.ready }) {
		r.opening.Stop()
		open()
	} else if r.opening == nil {
		r.opening = r.env.Loop.After(openingTime, open)
	}
}

// announceChange gives the system information a new value tag, which the Sync repeats.
func (c *cell) announceChange() {
	c.info.ValueTag = (c.info.ValueTag + 1) % rrc.ValueTags
	c.sync.Tag = c.info.ValueTag
	c.announce(c.Listeners...)
}

func (c *cell) announce(to ...netip.AddrPort) {
	c.broadcast(to, air.UMTSBCCH, &c.info)
	for _, l := range to {
		c.SendSignal(l, c.sync)
	}
}

func (c *cell) broadcast(to []netip.AddrPort, channel air.UMTSChannel, m rrc.Message) {
	for _, part := range rrc.InHalves(m, c.rnc.cfg.TerminationHalves) {
		c.transmit(to, channel, part)
	}
}

func (c *cell) transmit(to []netip.AddrPort, channel air.UMTSChannel, m rrc.Message) {
	if len(to) == 0 {
		return
	}
	pdu, err := rrc.Encode(air.Downlink, channel, m, false)
	if err == nil && channel == air.UMTSCCCH {
		pdu, err = c.common.Send(pdu, nil)
	}
	if err != nil {
		c.rnc.env.Discard("rrc", "not_sent", "cause", err)
		return
	}
	f := air.UMTSFrame{Direction: air.Downlink, Channel: channel, UE: uint32(c.info.Cell), PDU: pdu}
	for _, l := range to {
		c.Send(l, f.Append(c.Buffer()))
	}
}

func (c *cell) sendCommon(m rrc.Message) { c.broadcast(c.Listeners, air.UMTSCCCH, m) }

func (c *cell) receive(from netip.AddrPort, datagram []byte) {
	if !air.IsUMTSFrame(datagram) {
		c.receiveSignal(from, datagram)
		return
	}
	f, err := air.ParseUMTSFrame(datagram)
	switch u := c.rnc.addressee(f); {
	case err != nil || f.Direction != air.Uplink:
		c.rnc.env.Discard("air", "malformed", "from", from, "cause", err)
	case f.Bearer == 0:
		if c.hear(from) {
			c.receiveCommon(from, f)
		}
	case u == nil || u.cell != c: // a late frame, from before a release or a cell update
	case u.isAwaited():
		u.address = from // The address is not fixed until the UE's answer deciphers.
		u.link.Receive(f)
	case u.address != from:
		c.rnc.env.Discard("air", "wrong_address", "from", from, "urnti", u.urnti())
	case u.connection == settingUp && f.Bearer > uint8(umtsuu.RBRRC): // NAS waits for the UE's capability; RLC will repeat it
	case !u.released() || f.Bearer == uint8(umtsuu.RBUM):
		u.link.Receive(f)
	}
}

func (r *RNC) addressee(f air.UMTSFrame) *ue {
	if f.Bearer == uint8(umtsuu.RBUM) {
		return r.byURNTI[ident.URNTI(f.UE)]
	}
	if f.UE > 0xffff {
		return nil
	}
	return r.byCRNTI[rrc.CRNTI(f.UE)]
}

func (c *cell) receiveSignal(from netip.AddrPort, datagram []byte) {
	switch s, err := air.ParseSignal(datagram); {
	case err != nil:
		c.rnc.env.Discard("air", "malformed", "from", from, "cause", err)
	case s.Kind == air.Acquire && c.hear(from):
		c.announce(from)
	case s.Kind == air.Listen && c.hear(from):
		c.SendSignal(from, c.sync)
	}
}

// hear notes a listener, and sends a new one the release of the UEs of earlier runs.
// It reports false if the cell has too many.
func (c *cell) hear(from netip.AddrPort) bool {
	known, admitted := c.Knows(from), c.Hear(from)
	if admitted && !known {
		c.releaseLost(from)
	}
	return admitted
}

func (c *cell) receiveCommon(from netip.AddrPort, f air.UMTSFrame) {
	m, err := rrc.Decode(air.Uplink, f.Channel, f.PDU)
	switch m := m.(type) {
	case nil:
		c.rnc.env.Discard("rrc", "malformed", "from", from, "cause", err)
	case *rrc.ConnectionRequest:
		c.admit(from, m)
	case *rrc.CellUpdate:
		if u, under := c.verifyUpdate(m.URNTI, f.PDU); u != nil {
			u.cellUpdate(c, from, m, under)
		}
	case *rrc.URAUpdate:
		if u, _ := c.verifyUpdate(m.URNTI, f.PDU); u != nil {
			u.uraUpdate(c, from)
		}
	default:
		c.rnc.env.Discard("rrc", "unexpected", "from", from)
	}
}
