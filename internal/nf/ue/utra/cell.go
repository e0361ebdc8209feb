package utra

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/nf/ue/coverage"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

// cell is a cell in range, with its system information. It implements coverage.System.
type cell struct {
	coverage.Cell
	radio      *Radio
	extensions *extension.Peer

	info *rrc.SystemInformation
	// fresh says that info has come since the last Sync, and stale that it may be from before the cell's restart.
	fresh, stale bool
	// changedRNC is when info last named another RNC than it had before.
	changedRNC time.Time
}

func (c *cell) psc() ident.PSC { return ident.PSC(c.Sync.PCI) }

// usable is the criterion S of TS 25.304 5.2.3.1.2.
func (c *cell) usable() bool {
	return c.Heard() && c.info != nil && int(c.Level()) > c.info.MinLevel
}

// Informed implements coverage.System.
func (c *cell) Informed() bool { return c.info != nil && !c.stale && c.info.ValueTag == c.Sync.Tag }

func (c *cell) sendFrame(f air.UMTSFrame) {
	if c.InRange() {
		c.Send(f.Append(c.Buffer()))
	}
}

// Receive implements coverage.System.
func (c *cell) Receive(datagram []byte) {
	if !air.IsUMTSFrame(datagram) {
		c.receiveSignal(datagram)
		return
	}
	switch f, err := air.ParseUMTSFrame(datagram); {
	case err != nil || f.Direction != air.Downlink:
		c.radio.env.Discard("air", "malformed", "cause", err)
	case f.Bearer == 0:
		c.receiveCommon(f)
	case c.info != nil && c.InRange():
		to := c.withCRNTI(f.UE)
		if f.Bearer == uint8(umtsuu.RBUM) {
			to = c.radio.byURNTI[ident.URNTI(f.UE)]
		}
		if to != nil {
			to.receive(c, f)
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
		c.stale = !c.fresh && (c.stale || s.Token != c.Sync.Token)
		c.fresh = false
		c.Synchronise(s)
	case s.Kind == air.Unknown && c.InRange():
		if conn := c.withCRNTI(uint32(s.RNTI)); conn != nil && conn.cell == c && conn.active() {
			conn.updateCell(utranrrc.CellUpdateCauseRadiolinkFailure)
		}
	}
}

// Restarted implements coverage.System. The dedicated and shared channels fail, but a
// UE that only listens to paging notices nothing.
func (c *cell) Restarted() {
	for _, t := range c.radio.terminals {
		if conn := t.conn; conn != nil && conn.cell == c && conn.active() {
			conn.updateCell(utranrrc.CellUpdateCauseRadiolinkFailure)
		}
	}
}

func (c *cell) receiveCommon(f air.UMTSFrame) {
	if f.Channel != air.UMTSBCCH && !c.InRange() {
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
		if c.info != nil && c.info.Cell.RNC() != m.Cell.RNC() {
			c.changedRNC = c.radio.env.Loop.Now()
		}
		c.info, c.fresh = m, true
		if changed {
			c.radio.coverage.CellsChanged()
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
			c.release(rrc.ReleaseRecord{Group: group, Cause: m.Cause}, m.Half, m.Keys, "ccch")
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
		c.release(record, m.Half, m.Keys, "paging")
	}
}
