package eutra

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/transport/air"
)

// cell is what the radio has heard from one air address.
type cell struct {
	radio      *Radio
	address    netip.AddrPort
	terminals  map[ident.CRNTI]*Terminal
	extensions *extension.Peer

	sync     air.Signal // the latest; its Kind is zero while the cell is silent
	override *air.Level // set by the signal command
	missed   int
	timer    *loop.Timer

	mib    bool
	sib1   *rrc.SIB1
	tai    ident.TAI
	timers *lterrc.UETimersAndConstants // from SIB2
}

func (c *cell) level() air.Level {
	if c.override != nil {
		return *c.override
	}
	return c.sync.Level
}

func (c *cell) audible() bool { return c.sync.Kind == air.Sync && c.level() >= outOfCoverage }

func (c *cell) acquired() bool { return c.mib && c.sib1 != nil && c.timers != nil }

// suitable is the criterion of TS 36.304 5.2.3.2, for a cell that is not barred.
func (c *cell) suitable() bool {
	return c.audible() && c.acquired() &&
		c.sib1.CellAccessRelatedInfo.CellBarred == lterrc.SystemInformationBlockType1CellBarredNotBarred &&
		c.level() > 2*air.Level(c.sib1.CellSelectionInfo.QRxLevMin)
}

func (c *cell) physical() nexthop.Cell { return nexthop.Cell{PCI: c.sync.PCI, EARFCN: c.sync.EARFCN} }

func (c *cell) identity() ident.CellID {
	return ident.CellID(c.sib1.CellAccessRelatedInfo.CellIdentity)
}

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

func (c *cell) current() bool {
	return c.sync.Kind == air.Sync && c.acquired() && c.sib1.SystemInfoValueTag == c.sync.Tag
}

func (c *cell) receive(datagram []byte) {
	if c.radio.closed { // The datagram was delayed.
		return
	}
	if !air.IsFrame(datagram) {
		c.receiveSignal(datagram)
		return
	}
	switch f, err := air.ParseFrame(datagram); {
	case err != nil || f.Direction != air.Downlink:
		c.radio.env.Discard("air", "malformed", "cause", err)
	case f.Channel == air.BCH || f.Channel == air.BCCH || f.Channel == air.PCCH:
		c.receiveBroadcast(f)
	case c.audible() && c.terminals[f.RNTI] != nil:
		c.terminals[f.RNTI].receive(f)
	}
}

func (c *cell) receiveSignal(datagram []byte) {
	switch s, err := air.ParseSignal(datagram); {
	case err != nil || s.PCI > 503 || s.EARFCN > lterrc.MaxEARFCN2:
		c.radio.env.Discard("air", "malformed", "cause", err)
	case s.Kind == air.Sync:
		c.synchronise(s)
	case !c.audible():
	case s.Kind == air.Grant && c.radio.accessing[s.Token] != nil:
		c.radio.accessing[s.Token].granted(c, s.RNTI)
	case s.Kind == air.Unknown && c.terminals[s.RNTI] != nil:
		c.terminals[s.RNTI].linkFailed("the cell no longer serves this UE")
	}
}

func (c *cell) synchronise(s air.Signal) {
	previous := c.sync
	c.sync, c.missed = s, 0
	if previous.Token != s.Token && previous.Token != 0 {
		c.restarted()
	}
	if c.current() {
		c.radio.env.Loop.Restart(&c.timer, listenInterval, c.listen)
	}
	if s != previous {
		c.radio.cellsChanged()
	}
}

// restarted forgets what the cell's last life said, as that has forgotten its UEs.
func (c *cell) restarted() {
	c.mib = false
	for _, t := range c.radio.terminals {
		if t.cell == c {
			t.linkFailed("the cell restarted")
		}
	}
}

func (c *cell) receiveBroadcast(f air.Frame) {
	m, err := rrc.Decode(air.Downlink, f.Channel, f.PDU)
	if err != nil {
		c.radio.env.Discard("rrc", "malformed", "cause", err)
		return
	}
	wasSuitable, oldTAI := c.suitable(), c.tai
	switch body := m.Body.(type) {
	case *rrc.Paging:
		c.page(body)
	case *rrc.MIB:
		c.mib = true
	case *rrc.SIB1:
		c.readSIB1(body)
	case *rrc.SystemInformation:
		for _, block := range body.SibTypeAndInfo {
			if block.Sib2 != nil {
				c.timers = &block.Sib2.UeTimersAndConstants
			}
		}
	}
	if c.suitable() != wasSuitable || c.tai != oldTAI {
		c.radio.cellsChanged()
	}
}

func (c *cell) readSIB1(sib *rrc.SIB1) {
	access := sib.CellAccessRelatedInfo
	plmn, err := rrc.ReadPLMN(access.PlmnIdentityList[0].PlmnIdentity)
	if err != nil {
		c.radio.env.Discard("rrc", "malformed", "cause", err)
		return
	}
	c.sib1, c.tai = sib, ident.TAI{PLMN: plmn, TAC: ident.TAC(access.TrackingAreaCode)}
}

// page tells the idle terminals on this cell that a paging message names (TS 36.331 5.3.2.3).
func (c *cell) page(m *rrc.Paging) {
	for _, record := range m.PagingRecordList {
		id := record.UeIdentity
		t := c.radio.byIMSI[rrc.ReadIMSI(id.Imsi)]
		if id.STMSI != nil {
			t = c.radio.bySTMSI[rrc.ReadSTMSI(id.STMSI)]
		}
		if t != nil && t.cell == c && t.state == idle && record.CnDomain == lterrc.PagingRecordCnDomainPs {
			t.nas.Paged(id.STMSI == nil)
		}
	}
}
