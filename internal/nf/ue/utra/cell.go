package utra

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

// cell is what the radio has heard from one air address.
type cell struct {
	radio   *Radio
	address netip.AddrPort

	sync     air.Signal // the latest; its Kind is zero while the cell is silent
	override *air.Level // set by the signal command
	missed   int
	timer    *loop.Timer

	info *rrc.SystemInformation
	// The system information came with no Sync yet; it is current unless stale.
	fresh, stale bool
}

func (c *cell) psc() ident.PSC { return ident.PSC(c.sync.PCI) }

func (c *cell) level() air.Level {
	if c.override != nil {
		return *c.override
	}
	return c.sync.Level
}

func (c *cell) inRange() bool { return c.level() >= outOfCoverage }

// usable is the criterion S of TS 25.304 5.2.3.1.2.
func (c *cell) usable() bool {
	return c.sync.Kind == air.Sync && c.info != nil && int(c.level()) > c.info.MinLevel
}

func (c *cell) current() bool { return c.sync.Kind == air.Sync && c.info != nil && !c.stale }

// listen keeps the cell's Sync and system information coming.
func (c *cell) listen() {
	if c.missed++; c.missed > maxMissedSyncs && c.sync.Kind == air.Sync {
		c.sync.Kind = 0
		c.radio.cellsChanged()
	}
	kind := air.Acquire
	if c.current() {
		kind = air.Listen
	}
	c.radio.sendSignal(c, air.Signal{Kind: kind})
	c.radio.env.Loop.Restart(&c.timer, retryInterval, c.listen)
}

func (c *cell) receive(datagram []byte) {
	if c.radio.closed { // The datagram was delayed.
		return
	}
	if !air.IsUMTSFrame(datagram) {
		c.receiveSignal(datagram)
		return
	}
	var to *connection
	switch f, err := air.ParseUMTSFrame(datagram); {
	case err != nil || f.Direction != air.Downlink:
		c.radio.env.Discard("air", "malformed", "cause", err)
	case f.Bearer == 0:
		c.receiveCommon(f)
	case c.info != nil && c.inRange():
		if to = c.withCRNTI(f.UE); f.Bearer == uint8(umtsuu.RBUM) {
			to = c.radio.byURNTI[ident.URNTI(f.UE)]
		}
		if to != nil && to.cell == c {
			to.receive(f)
		}
	}
}

func (c *cell) withCRNTI(id uint32) *connection {
	if c.info == nil || id > 0xffff {
		return nil
	}
	return c.radio.byCRNTI[rncCRNTI{c.info.Cell.RNC(), rrc.CRNTI(id)}]
}

func (c *cell) receiveSignal(datagram []byte) {
	switch s, err := air.ParseSignal(datagram); {
	case err != nil || s.PCI > 511:
		c.radio.env.Discard("air", "malformed", "cause", err)
	case s.Kind == air.Sync:
		c.synchronise(s)
	case s.Kind == air.Unknown && c.inRange():
		if conn := c.withCRNTI(uint32(s.RNTI)); conn != nil && conn.cell == c && conn.active() {
			conn.updateCell(utranrrc.CellUpdateCauseRadiolinkFailure)
		}
	}
}

func (c *cell) synchronise(s air.Signal) {
	previous := c.sync
	c.sync, c.missed = s, 0
	c.stale = !c.fresh && (c.stale || s.Tag != previous.Tag || s.Token != previous.Token)
	c.fresh = false
	if c.current() {
		c.radio.env.Loop.Restart(&c.timer, listenInterval, c.listen)
	}
	if previous.Token != s.Token && previous.Token != 0 {
		c.restarted()
	}
	if s != previous {
		c.radio.cellsChanged()
	}
}

// restarted breaks the dedicated and shared channels. A UE that only listens to
// paging notices nothing.
func (c *cell) restarted() {
	for _, t := range c.radio.terminals {
		if conn := t.conn; conn != nil && conn.cell == c && conn.active() {
			conn.updateCell(utranrrc.CellUpdateCauseRadiolinkFailure)
		}
	}
}

func (c *cell) receiveCommon(f air.UMTSFrame) {
	if f.Channel != air.UMTSBCCH && !c.inRange() {
		return
	}
	var m rrc.Message
	pdu, err := f.PDU, error(nil)
	if f.Channel == air.UMTSCCCH {
		pdu, err = umtsrlc.ReadUM(pdu, nil)
	}
	if err == nil {
		m, err = rrc.Decode(air.Downlink, f.Channel, pdu)
	}
	switch m := m.(type) {
	case nil:
		c.radio.env.Discard("rrc", "malformed", "cause", err)
	case *rrc.SystemInformation:
		changed := c.info == nil || *c.info != *m
		if c.info, c.fresh = m, true; changed {
			c.radio.cellsChanged()
		}
	case *rrc.Paging:
		c.page(m)
	case *rrc.ConnectionSetup:
		if t := c.radio.requesting[m.Identity]; t != nil && t.cell == c {
			t.setUp(m)
		}
	case *rrc.ConnectionReject:
		if t := c.radio.requesting[m.Identity]; t != nil && t.cell == c {
			t.rejected(m.Wait)
		}
	case *rrc.CommonRelease:
		for _, group := range m.Groups {
			c.release(rrc.ReleaseRecord{Group: group, Cause: m.Cause}, m.Keys, "ccch")
		}
	}
}

// page follows TS 25.331 8.1.2.3.
func (c *cell) page(m *rrc.Paging) {
	for _, record := range m.Idle {
		t := c.radio.byTMSI[domainTMSI{record.Domain, record.TMSI}]
		if record.ByIMSI {
			t = c.radio.byIMSI[record.IMSI]
		}
		if t != nil && t.cell == c && !t.connected() {
			t.paged(record.Page)
		}
	}
	for _, record := range m.Connected {
		if conn := c.radio.byURNTI[record.URNTI]; conn != nil && conn.cell == c && conn.dormant() && !conn.lost {
			conn.wake(utranrrc.CellUpdateCauseUtranPagingResponse)
			if record.Page != nil {
				conn.paged(*record.Page)
			}
		}
	}
	for _, record := range m.Releases {
		c.release(record, m.Keys, "paging")
	}
}
